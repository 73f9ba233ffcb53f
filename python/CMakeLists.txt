if(meniscus_io_missing)
  message(FATAL_ERROR "The package needs parallel HDF5, nlohmann-json, libpng, libtiff, zlib and muparser. Not set: ${meniscus_io_missing}")
endif()
find_package(Python 3.10 REQUIRED COMPONENTS Interpreter Development.Module)
find_package(nanobind CONFIG REQUIRED)

# nanobind would optimise the kernels for size.
set(runner ${PROJECT_SOURCE_DIR}/examples/runner)
add_library(python_kernels OBJECT ${runner}/kernels_3d.cpp ${runner}/kernels_2d.cpp)
set_target_properties(python_kernels PROPERTIES POSITION_INDEPENDENT_CODE ON CXX_VISIBILITY_PRESET hidden)
target_link_libraries(python_kernels PUBLIC meniscus::io meniscus_own_build)

nanobind_add_module(_core NB_SUPPRESS_WARNINGS bindings.cpp)
target_link_libraries(_core PRIVATE python_kernels)
set_target_properties(_core PROPERTIES INSTALL_RPATH_USE_LINK_PATH ON)
install(TARGETS _core LIBRARY DESTINATION meniscus)
