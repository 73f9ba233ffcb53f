find_package(CLI11 REQUIRED)

add_library(meniscus_runner OBJECT main.cpp)
target_link_libraries(meniscus_runner PUBLIC meniscus::io meniscus_own_build PRIVATE CLI11::CLI11)
meniscus_optimise_lightly(meniscus_runner)

add_executable(meniscus_command)
target_link_libraries(meniscus_command PRIVATE meniscus_runner meniscus::compiled)
set_target_properties(meniscus_command PROPERTIES OUTPUT_NAME meniscus INSTALL_RPATH_USE_LINK_PATH ON)
if(builds_python)
  install(TARGETS meniscus_command DESTINATION ${SKBUILD_SCRIPTS_DIR})
else()
  install(TARGETS meniscus_command)
endif()
