# meniscus_add_kernels(NAME) compiles the usual kernels into that library.
function(meniscus_add_kernels name)
  set(here ${CMAKE_CURRENT_FUNCTION_LIST_DIR})
  add_library(${name} STATIC ${here}/kernels_3d.cpp ${here}/kernels_2d.cpp)
  set_target_properties(${name} PROPERTIES POSITION_INDEPENDENT_CODE ON VISIBILITY_INLINES_HIDDEN ON)
  target_link_libraries(${name} PUBLIC meniscus::io PRIVATE $<BUILD_INTERFACE:meniscus_own_build>)
  target_compile_options(${name} PRIVATE $<$<CXX_COMPILER_ID:GNU,Clang>:-fno-semantic-interposition>)
  target_compile_definitions(${name} INTERFACE MENISCUS_HAS_USUAL_KERNELS)
endfunction()

meniscus_add_kernels(meniscus_compiled)
add_library(meniscus::compiled ALIAS meniscus_compiled)
set_target_properties(meniscus_compiled PROPERTIES EXPORT_NAME compiled)

if(builds_python)
  return()
endif()

add_library(meniscus_c STATIC c_interface.cpp)
add_library(meniscus::c ALIAS meniscus_c)
set_target_properties(meniscus_c PROPERTIES EXPORT_NAME c POSITION_INDEPENDENT_CODE ON)
target_link_libraries(meniscus_c PRIVATE meniscus::compiled $<BUILD_INTERFACE:meniscus_own_build>)
target_include_directories(meniscus_c INTERFACE $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>
                                                $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
meniscus_optimise_lightly(meniscus_c)

if(MENISCUS_FORTRAN)
  add_library(meniscus_fortran STATIC meniscus.f90)
  add_library(meniscus::fortran ALIAS meniscus_fortran)
  set_target_properties(meniscus_fortran PROPERTIES EXPORT_NAME fortran POSITION_INDEPENDENT_CODE ON
                                                    Fortran_MODULE_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR}/modules)
  target_link_libraries(meniscus_fortran PRIVATE meniscus::c $<BUILD_INTERFACE:meniscus_own_build>)
  target_include_directories(meniscus_fortran INTERFACE $<BUILD_INTERFACE:${CMAKE_CURRENT_BINARY_DIR}/modules>
                                                        $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}/meniscus/fortran>)
endif()
