find_package(CLI11 REQUIRED)

foreach(part css html js)
  file(READ report/report.${part} REPORT_${part})
  set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS report/report.${part})
endforeach()
configure_file(report/page.hpp.in report_page.hpp @ONLY)

# The parts without kernels share one translation unit, since most of their build time goes into the headers.
add_executable(meniscus_command simulation_3d.cpp simulation_2d.cpp main.cpp check.cpp report.cpp run.cpp)
set_source_files_properties(simulation_3d.cpp simulation_2d.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
set_target_properties(meniscus_command PROPERTIES OUTPUT_NAME meniscus UNITY_BUILD ON INSTALL_RPATH_USE_LINK_PATH ON)
set_source_files_properties(${CMAKE_CURRENT_BINARY_DIR}/CMakeFiles/meniscus_command.dir/Unity/unity_0_cxx.cxx
                            PROPERTIES COMPILE_OPTIONS -O1)
target_include_directories(meniscus_command SYSTEM PRIVATE ${CMAKE_CURRENT_BINARY_DIR})
target_link_libraries(meniscus_command PRIVATE meniscus::io meniscus_own_build CLI11::CLI11)
install(TARGETS meniscus_command)
