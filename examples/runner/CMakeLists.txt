find_package(CLI11 REQUIRED)

foreach(part css html js)
  file(READ report/report.${part} REPORT_${part})
  set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS report/report.${part})
endforeach()
configure_file(report/page.hpp.in report_page.hpp @ONLY)

# The parts without kernels need no speed. Most of their build time goes into the headers, so they share one unit.
add_library(meniscus_runner OBJECT main.cpp check.cpp report.cpp run.cpp)
set_target_properties(meniscus_runner PROPERTIES UNITY_BUILD ON)
if(NOT Kokkos_DEVICES MATCHES "CUDA")
  target_compile_options(meniscus_runner PRIVATE -Og)
endif()
target_include_directories(meniscus_runner SYSTEM PRIVATE ${CMAKE_CURRENT_BINARY_DIR})
target_link_libraries(meniscus_runner PUBLIC meniscus::io meniscus_own_build PRIVATE CLI11::CLI11)

function(meniscus_add_command name)
  add_executable(${name} ${CMAKE_CURRENT_FUNCTION_LIST_DIR}/simulation_3d.cpp ${CMAKE_CURRENT_FUNCTION_LIST_DIR}/simulation_2d.cpp)
  target_link_libraries(${name} PRIVATE meniscus_runner)
endfunction()

meniscus_add_command(meniscus_command)
set_target_properties(meniscus_command PROPERTIES OUTPUT_NAME meniscus INSTALL_RPATH_USE_LINK_PATH ON)
install(TARGETS meniscus_command)
