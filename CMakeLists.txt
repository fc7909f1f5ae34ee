cmake_minimum_required(VERSION 3.20)

file(STRINGS pyproject.toml version_line REGEX "^version = ")
string(REGEX MATCH "[0-9]+\\.[0-9]+\\.[0-9]+" version "${version_line}")
project(coarea VERSION ${version} LANGUAGES CXX)

option(COAREA_PYTHON "Build the Python module" OFF)
option(COAREA_TESTS "Build the C++ tests" OFF)
option(COAREA_JOIN "Compile each folder as one source: a clean build is sooner" ON)
option(COAREA_OPENMP "Use OpenMP where the compiler has it" ON)

if(NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
  set(CMAKE_BUILD_TYPE Release)
endif()
set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
add_compile_options(-Wall -Wextra -fno-math-errno)

include(cpp/cmake/join.cmake)
file(GLOB_RECURSE sources CONFIGURE_DEPENDS cpp/src/*.cpp)
list(FILTER sources EXCLUDE REGEX "/cpp/src/(targets/.*|runtime/parallel)\\.cpp$")
join_by_folder(sources cpp/src)
add_library(coarea STATIC ${sources})
add_library(coarea::coarea ALIAS coarea)
target_compile_features(coarea PUBLIC cxx_std_17)
target_include_directories(coarea
  PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/cpp/include>
  PRIVATE cpp/src)

include(cpp/cmake/threads.cmake)

if(COAREA_PYTHON)
  find_package(Python REQUIRED COMPONENTS Interpreter Development.Module)
  find_package(pybind11 CONFIG REQUIRED)
  file(GLOB bindings CONFIGURE_DEPENDS cpp/bindings/*.cpp)
  join_by_folder(bindings cpp/bindings)
  pybind11_add_module(_core MODULE NO_EXTRAS ${bindings})
  target_include_directories(_core PRIVATE cpp/src cpp/bindings)
  # The bindings hold no numerics, and are the slowest part to compile.
  target_compile_options(_core PRIVATE -O1)
  target_compile_definitions(_core PRIVATE COAREA_VERSION="${PROJECT_VERSION}")
  target_link_libraries(_core PRIVATE coarea)
  install(TARGETS _core LIBRARY DESTINATION .)
endif()

if(COAREA_TESTS)
  enable_testing()
  file(GLOB tests CONFIGURE_DEPENDS cpp/tests/*.cpp)
  add_executable(coarea_tests ${tests})
  target_include_directories(coarea_tests PRIVATE cpp/src)
  target_compile_options(coarea_tests PRIVATE -O1)
  target_link_libraries(coarea_tests PRIVATE coarea Threads::Threads)
  add_test(NAME coarea_tests COMMAND coarea_tests)
endif()

include(cpp/cmake/kernels.cmake)
include(cpp/cmake/install.cmake)

if(COAREA_PYTHON AND EXISTS ${PROJECT_SOURCE_DIR}/bench/smoothing)
  add_subdirectory(bench/smoothing EXCLUDE_FROM_ALL)
endif()
