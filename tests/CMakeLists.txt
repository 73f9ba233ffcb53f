find_package(Catch2 REQUIRED)
find_package(Eigen3 REQUIRED NO_MODULE)
find_package(Python3 REQUIRED COMPONENTS Interpreter)

file(GLOB unit_sources CONFIGURE_DEPENDS */*_test.cpp)
meniscus_add_program(unit_tests ${unit_sources} main.cpp)
target_link_libraries(unit_tests PRIVATE meniscus::compiled meniscus::c Catch2::Catch2 Eigen3::Eigen)
# The command's tests run the optimised kernels. These are small, and build three times as fast this way.
target_compile_options(unit_tests PRIVATE -O0)
set_target_properties(unit_tests PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
set_source_files_properties(main.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
meniscus_add_program(first_readme_program release/readme_program.cpp)
target_link_libraries(first_readme_program PRIVATE meniscus::compiled)
add_custom_target(test_programs DEPENDS unit_tests first_readme_program meniscus_command embedding own_momentum dissolved_tracer)

add_test(NAME unit COMMAND unit_tests)
add_test(NAME unit_on_three_ranks COMMAND ${MPIEXEC_EXECUTABLE} ${MPIEXEC_NUMPROC_FLAG} 3 $<TARGET_FILE:unit_tests> "[ranks]")
add_test(NAME embedding COMMAND embedding 128 6)
add_test(NAME first_readme_program COMMAND first_readme_program)
set_tests_properties(first_readme_program PROPERTIES PASS_REGULAR_EXPRESSION "\n0.07 0.1(7[6-9]|8[0-3])") # the paper has 0.180
add_test(NAME own_momentum COMMAND own_momentum)
if(MENISCUS_FORTRAN)
  add_dependencies(test_programs fortran_host)
  add_test(NAME fortran_host COMMAND fortran_host)
  add_test(NAME fortran_host_on_two_ranks COMMAND ${MPIEXEC_EXECUTABLE} ${MPIEXEC_NUMPROC_FLAG} 2 $<TARGET_FILE:fortran_host>)
endif()

# The emulation of a device and the sanitisers are for the CPU.
if(NOT Kokkos_DEVICES MATCHES "CUDA")
  meniscus_add_program(device_access loops/device_access.cpp)
  add_test(NAME device_access COMMAND device_access)
  meniscus_add_kernels(meniscus_emulated_kernels)
  add_executable(meniscus_emulated)
  target_link_libraries(meniscus_emulated PRIVATE meniscus_runner meniscus_emulated_kernels)
  target_compile_definitions(meniscus_emulated_kernels PRIVATE MENISCUS_EMULATE_DEVICE)
  target_compile_options(meniscus_emulated_kernels PRIVATE -O0)

  meniscus_add_program(fuzz io/fuzz.cpp)
  target_link_libraries(fuzz PRIVATE meniscus::io -fsanitize=address,undefined)
  target_compile_options(fuzz PRIVATE -O0 -g1 -fsanitize=address,undefined -fno-sanitize-recover=all)
  add_dependencies(test_programs device_access meniscus_emulated fuzz)
endif()

file(GLOB python_tests CONFIGURE_DEPENDS command/test_*.py package/test_*.py)
foreach(file ${python_tests})
  get_filename_component(name ${file} NAME_WE)
  string(REPLACE "test_" "" name ${name})
  add_test(NAME ${name} COMMAND Python3::Interpreter -m pytest -q -p no:cacheprovider ${file})
endforeach()

set_tests_properties(python slow_flows parallel survival package PROPERTIES COST 100) # the longest start first

get_directory_property(all_tests TESTS)
set(environment MENISCUS_COMMAND=$<TARGET_FILE:meniscus_command> OMP_NUM_THREADS=1 OMPI_MCA_rmaps_base_oversubscribe=1
                OMP_WAIT_POLICY=passive OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1)
set_tests_properties(${all_tests} PROPERTIES ENVIRONMENT "${environment}" TIMEOUT 900)
foreach(test IN LISTS all_tests) # Open MPI's shared folder would let one test fail another
  set(folder ${CMAKE_CURRENT_BINARY_DIR}/mpi/${test})
  file(MAKE_DIRECTORY ${folder})
  set_property(TEST ${test} APPEND PROPERTY ENVIRONMENT OMPI_MCA_orte_tmpdir_base=${folder})
endforeach()
