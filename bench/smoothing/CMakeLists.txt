# The benchmarks' C++ rival. Only `--target _smoothing` builds it.

pybind11_add_module(_smoothing MODULE NO_EXTRAS module.cpp)
set_target_properties(_smoothing PROPERTIES LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
target_include_directories(_smoothing PRIVATE
  ${PROJECT_SOURCE_DIR}/cpp/src ${PROJECT_BINARY_DIR}/generated)
target_compile_options(_smoothing PRIVATE -O1)
target_link_libraries(_smoothing PRIVATE coarea)

# With the flags of the library's own kernels.
foreach(name IN LISTS COAREA_TARGETS)
  add_library(smoothing_${name} OBJECT kernel.cpp)
  target_include_directories(smoothing_${name} PRIVATE
    ${PROJECT_SOURCE_DIR}/cpp/include ${PROJECT_SOURCE_DIR}/cpp/src)
  target_include_directories(smoothing_${name} SYSTEM PRIVATE ${XSIMD_INCLUDE_DIR})
  target_compile_definitions(smoothing_${name} PRIVATE COAREA_TARGET=${name})
  target_compile_options(smoothing_${name} PRIVATE ${${name}_flags})
  # GCC 12 takes the branch in which `new[]` refuses an impossible size for a fault.
  target_compile_options(smoothing_${name} PRIVATE
    $<$<CXX_COMPILER_ID:GNU>:-Wno-alloc-size-larger-than>)
  target_sources(_smoothing PRIVATE $<TARGET_OBJECTS:smoothing_${name}>)
endforeach()
