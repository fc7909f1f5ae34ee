# The benchmarks' finite-difference rival, one module for each instruction set. It shares no code
# with the library. Only `--target _grid` builds it.

add_custom_target(_grid)
foreach(name IN LISTS COAREA_TARGETS)
  pybind11_add_module(_grid_${name} MODULE NO_EXTRAS module.cpp)
  set_target_properties(_grid_${name} PROPERTIES LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
  target_compile_definitions(_grid_${name} PRIVATE GRID_MODULE=_grid_${name})
  target_compile_options(_grid_${name} PRIVATE ${${name}_flags} -ffp-contract=fast)
  add_dependencies(_grid _grid_${name})
endforeach()
