cmake_minimum_required(VERSION 3.24)

file(STRINGS include/meniscus/core/runtime.hpp version_line REGEX "char\\* version =")
string(REGEX MATCH "[0-9]+\\.[0-9]+\\.[0-9]+" version "${version_line}")
# C is only for finding HDF5.
project(meniscus VERSION ${version} DESCRIPTION "Two-phase flows that surface tension dominates" LANGUAGES C CXX)

option(MENISCUS_BUILD_COMMAND "Build the meniscus command" ${PROJECT_IS_TOP_LEVEL})
option(MENISCUS_BUILD_EXAMPLES "Build the examples and benchmarks" ${PROJECT_IS_TOP_LEVEL})
option(MENISCUS_BUILD_TESTS "Build the tests" ${PROJECT_IS_TOP_LEVEL})
option(MENISCUS_NATIVE "Tune this project's own programs for this processor" ON)
option(MENISCUS_WARNINGS_AS_ERRORS "Stop at a warning in this project's own programs" OFF)

if(PROJECT_IS_TOP_LEVEL)
  if(NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
    set(CMAKE_BUILD_TYPE Release CACHE STRING "The kind of build" FORCE)
  endif()
  set(CMAKE_CXX_EXTENSIONS OFF)
  set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
  set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)
endif()

include(GNUInstallDirs)
include(cmake/dependencies.cmake)

add_library(meniscus INTERFACE)
add_library(meniscus::meniscus ALIAS meniscus)
target_include_directories(meniscus INTERFACE $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>
                                              $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
target_compile_features(meniscus INTERFACE cxx_std_17)
target_link_libraries(meniscus INTERFACE Kokkos::kokkos HYPRE::HYPRE MPI::MPI_CXX)
# Square roots and choices vectorise only with these. Unlike fast-math, they change no result.
target_compile_options(meniscus INTERFACE
  "$<$<COMPILE_LANG_AND_ID:CXX,GNU,Clang,AppleClang>:-fno-math-errno;-fno-trapping-math>")

add_library(meniscus_io INTERFACE)
add_library(meniscus::io ALIAS meniscus_io)
set_target_properties(meniscus_io PROPERTIES EXPORT_NAME io)
target_link_libraries(meniscus_io INTERFACE meniscus meniscus::io_dependencies)

if(MENISCUS_BUILD_COMMAND OR MENISCUS_BUILD_EXAMPLES OR MENISCUS_BUILD_TESTS)
  include(cmake/own_build.cmake)
endif()
if(MENISCUS_BUILD_COMMAND)
  add_subdirectory(examples/runner)
endif()
if(MENISCUS_BUILD_EXAMPLES)
  add_subdirectory(examples)
  add_subdirectory(benchmarks)
endif()
if(MENISCUS_BUILD_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
if(PROJECT_IS_TOP_LEVEL)
  include(cmake/package.cmake)
endif()
