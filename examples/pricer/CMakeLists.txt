cmake_minimum_required(VERSION 3.20)
project(pricer LANGUAGES CXX)

find_package(coarea 0.1 REQUIRED)

add_executable(pricer pricer.cpp)
target_link_libraries(pricer PRIVATE coarea::coarea)
