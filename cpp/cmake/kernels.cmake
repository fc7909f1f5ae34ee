# Compiles the kernels of cpp/src/targets once for each instruction set, into its own namespace.

if(NOT XSIMD_INCLUDE_DIR)
  find_package(xsimd 14 CONFIG QUIET)
  if(xsimd_FOUND)
    get_target_property(XSIMD_INCLUDE_DIR xsimd INTERFACE_INCLUDE_DIRECTORIES)
  endif()
endif()
if(NOT XSIMD_INCLUDE_DIR)
  find_package(Python COMPONENTS Interpreter QUIET)
  if(Python_FOUND)
    execute_process(
      COMMAND ${Python_EXECUTABLE} -c
        "from importlib.util import find_spec as f; print(f('pythran').submodule_search_locations[0])"
      OUTPUT_VARIABLE XSIMD_INCLUDE_DIR OUTPUT_STRIP_TRAILING_WHITESPACE ERROR_QUIET)
  endif()
endif()
set(xsimd_major 0)
set(xsimd_seen "none was found")
foreach(folder IN LISTS XSIMD_INCLUDE_DIR)
  if(EXISTS "${folder}/xsimd/config/xsimd_config.hpp")
    file(STRINGS "${folder}/xsimd/config/xsimd_config.hpp" line REGEX "define XSIMD_VERSION_MAJOR")
    string(REGEX MATCH "[0-9]+" xsimd_major "${line}")
    set(xsimd_seen "${folder} has version ${xsimd_major}")
  endif()
endforeach()
if(NOT xsimd_major GREATER_EQUAL 14)
  message(FATAL_ERROR "coarea needs the xsimd 14 headers, and ${xsimd_seen}: install xsimd, or "
    "`pip install 'pythran>=0.19'` (which carries them), or set XSIMD_INCLUDE_DIR to the folder "
    "that holds xsimd/xsimd.hpp")
endif()

# Asked of the compiler, because CMAKE_SYSTEM_PROCESSOR names the host when a Mac cross-compiles.
include(CheckCXXSymbolExists)
check_cxx_symbol_exists(__x86_64__ "cstddef" COAREA_X86)
set(all_targets baseline)
if(COAREA_X86)
  list(APPEND all_targets avx2 avx512)
endif()
set(COAREA_TARGETS "${all_targets}" CACHE STRING
  "Instruction sets to compile for, narrowest first; one alone builds sooner")
mark_as_advanced(COAREA_TARGETS)

set(avx2_flags -mavx2 -mfma)
# GCC 12 warns about the undefined vectors in its own AVX-512 header.
set(avx512_flags -mavx512f -mavx512cd -mavx512dq -mfma
  $<$<CXX_COMPILER_ID:GNU>:-Wno-uninitialized> $<$<CXX_COMPILER_ID:GNU>:-Wno-maybe-uninitialized>)

# The two sampling estimators are each as large as all the rest, and stay apart.
file(GLOB kernels CONFIGURE_DEPENDS cpp/src/targets/*.cpp)
file(GLOB large_kernels CONFIGURE_DEPENDS cpp/src/targets/*_fibre*.cpp)
# One asset's gamma and errors are differences, which magnify rounding. So its kernels fuse only
# the operations that they say, and every compiler gives the same bits.
set(unfused_kernels column.cpp line.cpp)
list(TRANSFORM unfused_kernels PREPEND ${PROJECT_SOURCE_DIR}/cpp/src/targets/)
list(REMOVE_ITEM kernels ${large_kernels} ${unfused_kernels})
join_by_folder(kernels cpp/src)
join_by_folder(unfused_kernels cpp/src _unfused)
set_source_files_properties(${unfused_kernels} PROPERTIES COMPILE_OPTIONS -ffp-contract=off)
file(GLOB tables CONFIGURE_DEPENDS cpp/src/targets/tables/*.cpp)
join_by_folder(tables cpp/src)
target_sources(coarea PRIVATE ${tables})
# GCC would write out each loop over the assets 16 times, and try to vectorise vectors.
if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU")
  set_source_files_properties(cpp/src/targets/own_fibres.cpp PROPERTIES
    COMPILE_OPTIONS "--param=max-completely-peel-times=4;-fno-tree-vectorize")
endif()
set(listed "")
foreach(name IN LISTS COAREA_TARGETS)
  add_library(coarea_${name} OBJECT ${large_kernels} ${kernels} ${unfused_kernels})
  target_include_directories(coarea_${name} PRIVATE cpp/include cpp/src)
  target_include_directories(coarea_${name} SYSTEM PRIVATE ${XSIMD_INCLUDE_DIR})
  target_compile_definitions(coarea_${name} PRIVATE COAREA_TARGET=${name})
  target_compile_options(coarea_${name} PRIVATE ${${name}_flags})
  # After the portable objects, so that the linker keeps their copy of any shared inline function.
  target_sources(coarea PRIVATE $<TARGET_OBJECTS:coarea_${name}>)
  string(APPEND listed " X(${name}, __VA_ARGS__)")
endforeach()

file(CONFIGURE OUTPUT generated/built_targets.hpp
  CONTENT "#define COAREA_TARGETS(X, ...)${listed}\n")
set_source_files_properties(${tables} PROPERTIES
  INCLUDE_DIRECTORIES ${PROJECT_BINARY_DIR}/generated)
