# cmake --install and cpack.
include(CMakePackageConfigHelpers)

set(package_dir ${CMAKE_INSTALL_DATADIR}/cmake/meniscus)
install(DIRECTORY include/ TYPE INCLUDE)
install(DIRECTORY examples/cases DESTINATION ${CMAKE_INSTALL_DATADIR}/meniscus)
install(TARGETS meniscus meniscus_io EXPORT meniscus_targets)
foreach(target meniscus_compiled meniscus_c meniscus_fortran)
  if(TARGET ${target})
    install(TARGETS ${target} EXPORT meniscus_targets)
  endif()
endforeach()
if(MENISCUS_FORTRAN)
  install(DIRECTORY ${PROJECT_BINARY_DIR}/src/modules/ DESTINATION ${CMAKE_INSTALL_INCLUDEDIR}/meniscus/fortran)
endif()
install(EXPORT meniscus_targets NAMESPACE meniscus:: FILE targets.cmake DESTINATION ${package_dir})
write_basic_package_version_file(meniscusConfigVersion.cmake COMPATIBILITY AnyNewerVersion ARCH_INDEPENDENT)
configure_file(cmake/meniscusConfig.cmake.in meniscusConfig.cmake @ONLY)
install(FILES cmake/dependencies.cmake ${PROJECT_BINARY_DIR}/meniscusConfig.cmake
              ${PROJECT_BINARY_DIR}/meniscusConfigVersion.cmake DESTINATION ${package_dir})

set(CPACK_GENERATOR TGZ)
set(CPACK_SOURCE_IGNORE_FILES "/\\\\.git/;/build/;^${PROJECT_SOURCE_DIR}/results/")
include(CPack)
