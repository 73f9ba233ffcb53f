find_package(CLI11 REQUIRED)

# The part without kernels needs no speed.
add_library(meniscus_runner OBJECT main.cpp)
if(NOT Kokkos_DEVICES MATCHES "CUDA")
  target_compile_options(meniscus_runner PRIVATE -Og)
endif()
target_link_libraries(meniscus_runner PUBLIC meniscus::io meniscus_own_build PRIVATE CLI11::CLI11)

# meniscus_add_command(NAME) makes that program, and NAME_kernels.
function(meniscus_add_command name)
  set(here ${CMAKE_CURRENT_FUNCTION_LIST_DIR})
  add_library(${name}_kernels OBJECT ${here}/kernels_3d.cpp ${here}/kernels_2d.cpp)
  target_link_libraries(${name}_kernels PUBLIC meniscus::io meniscus_own_build)
  add_executable(${name})
  target_link_libraries(${name} PRIVATE ${name}_kernels meniscus_runner)
endfunction()

meniscus_add_command(meniscus_command)
set_target_properties(meniscus_command PROPERTIES OUTPUT_NAME meniscus INSTALL_RPATH_USE_LINK_PATH ON)
install(TARGETS meniscus_command)
