# One source uses OpenMP and only it gets the flag, so the rest compile the same with or without.

add_library(coarea_parallel OBJECT cpp/src/runtime/parallel.cpp)
target_include_directories(coarea_parallel PRIVATE cpp/include cpp/src)
target_sources(coarea PRIVATE $<TARGET_OBJECTS:coarea_parallel>)

find_package(Threads REQUIRED)
target_link_libraries(coarea PRIVATE Threads::Threads)

if(COAREA_OPENMP)
  find_package(OpenMP COMPONENTS CXX)
endif()
if(COAREA_OPENMP AND OpenMP_CXX_FOUND)
  target_link_libraries(coarea_parallel PRIVATE OpenMP::OpenMP_CXX)
  # An installed copy picks its runtime in coareaConfig.cmake.
  set(openmp_runtime ${OpenMP_CXX_LIBRARIES})
  target_link_libraries(coarea PRIVATE "$<BUILD_INTERFACE:${openmp_runtime}>")
else()
  set(openmp_runtime "")
  message(STATUS "coarea: no OpenMP, so every run will use one thread")
endif()
