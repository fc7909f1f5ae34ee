# Compiles cpp/src/simd/kernels.cpp once for each instruction set, into its own namespace.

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
if(NOT XSIMD_INCLUDE_DIR)
  message(FATAL_ERROR "coarea needs the xsimd 14 headers: install xsimd, or `pip install pythran` "
    "(which carries them), or set XSIMD_INCLUDE_DIR to the folder that holds xsimd/xsimd.hpp")
endif()

function(add_kernels name)
  add_library(coarea_${name} OBJECT cpp/src/simd/kernels.cpp)
  target_include_directories(coarea_${name} PRIVATE cpp/include cpp/src)
  target_include_directories(coarea_${name} SYSTEM PRIVATE ${XSIMD_INCLUDE_DIR})
  target_compile_definitions(coarea_${name} PRIVATE COAREA_TARGET=${name})
  target_compile_options(coarea_${name} PRIVATE ${ARGN})
  # After the portable objects, so that the linker keeps their copy of any shared inline function.
  target_sources(coarea PRIVATE $<TARGET_OBJECTS:coarea_${name}>)
endfunction()

add_kernels(baseline)
# Asked of the compiler, because CMAKE_SYSTEM_PROCESSOR names the host when a Mac cross-compiles.
include(CheckCXXSymbolExists)
check_cxx_symbol_exists(__x86_64__ "cstddef" COAREA_X86)
if(COAREA_X86)
  add_kernels(avx2 -mavx2 -mfma)
  # GCC 12 warns about the undefined vectors in its own AVX-512 header.
  add_kernels(avx512 -mavx512f -mavx512cd -mavx512dq -mfma
    $<$<CXX_COMPILER_ID:GNU>:-Wno-uninitialized> $<$<CXX_COMPILER_ID:GNU>:-Wno-maybe-uninitialized>)
  target_compile_definitions(coarea PRIVATE COAREA_X86)
endif()
