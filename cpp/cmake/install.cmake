# Installs the archive, the public headers and the files that find_package(coarea) reads.

if(SKBUILD)
  # `coarea --cmakedir` names lib/, also where the system's habit is lib64/.
  set(CMAKE_INSTALL_LIBDIR lib)
endif()
include(GNUInstallDirs)
include(CMakePackageConfigHelpers)
set(package_dir ${CMAKE_INSTALL_LIBDIR}/cmake/coarea)

if(openmp_runtime AND CMAKE_CXX_COMPILER_ID STREQUAL "GNU")
  # By name, because the path belongs to this machine's GCC and a wheel travels.
  set(openmp_runtime gomp)
endif()
configure_file(cpp/cmake/coareaConfig.cmake.in coareaConfig.cmake @ONLY)
# Every release keeps the programs of the earlier ones working.
write_basic_package_version_file(coareaConfigVersion.cmake COMPATIBILITY AnyNewerVersion)

install(TARGETS coarea EXPORT coareaTargets INCLUDES DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
install(DIRECTORY cpp/include/coarea TYPE INCLUDE)
install(EXPORT coareaTargets NAMESPACE coarea:: DESTINATION ${package_dir})
install(FILES ${PROJECT_BINARY_DIR}/coareaConfig.cmake ${PROJECT_BINARY_DIR}/coareaConfigVersion.cmake
  DESTINATION ${package_dir})
if(NOT SKBUILD)
  install(FILES NOTICE TYPE DOC)
endif()
