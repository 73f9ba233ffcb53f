# Finds what the headers need. The installed package uses this file too.
# Targets are global, so that a project that adds this one as a subdirectory sees them.
set(meniscus_saved_global ${CMAKE_FIND_PACKAGE_TARGETS_GLOBAL})
set(CMAKE_FIND_PACKAGE_TARGETS_GLOBAL ON)

if(NOT TARGET Kokkos::kokkos)
  # `./do libraries` may have built one. The user's own, in Kokkos_ROOT, comes first.
  find_package(Kokkos REQUIRED HINTS $ENV{MENISCUS_CACHE}/kokkos-openmp $ENV{XDG_CACHE_HOME}/meniscus/kokkos-openmp
                                     $ENV{HOME}/.cache/meniscus/kokkos-openmp)
  if(NOT Kokkos_DEVICES MATCHES "OPENMP|CUDA")
    message(WARNING "This Kokkos has neither OpenMP nor CUDA, so Meniscus will use one core per rank.")
  endif()
endif()

set(MPI_CXX_SKIP_MPICXX ON)
find_package(MPI REQUIRED COMPONENTS CXX)

# Debian's hypre has no CMake package.
if(NOT TARGET HYPRE::HYPRE)
  find_package(HYPRE CONFIG QUIET)
endif()
if(NOT TARGET HYPRE::HYPRE)
  find_path(HYPRE_INCLUDE_DIR HYPRE_struct_ls.h PATH_SUFFIXES include hypre include/hypre HINTS ${HYPRE_ROOT} ENV HYPRE_ROOT)
  find_library(HYPRE_LIBRARY HYPRE PATH_SUFFIXES lib lib64 HINTS ${HYPRE_ROOT} ENV HYPRE_ROOT)
  if(NOT HYPRE_INCLUDE_DIR OR NOT HYPRE_LIBRARY)
    message(FATAL_ERROR "hypre was not found. Install it (libhypre-dev on Debian), or set HYPRE_ROOT.")
  endif()
  add_library(HYPRE::HYPRE UNKNOWN IMPORTED GLOBAL)
  set_target_properties(HYPRE::HYPRE PROPERTIES IMPORTED_LOCATION ${HYPRE_LIBRARY}
                                                INTERFACE_INCLUDE_DIRECTORIES ${HYPRE_INCLUDE_DIR})
endif()

# Only meniscus::io needs these, so their absence is no error here.
if(NOT TARGET meniscus::io_dependencies)
  enable_language(C)
  set(HDF5_PREFER_PARALLEL ON)
  find_package(HDF5 QUIET COMPONENTS C)
  find_package(nlohmann_json QUIET)
  find_package(PNG QUIET)
  find_package(TIFF QUIET)
  find_package(ZLIB QUIET)
  find_path(MUPARSER_INCLUDE_DIR muParser.h)
  find_library(MUPARSER_LIBRARY muparser)
  set(meniscus_io_missing)
  foreach(need HDF5_IS_PARALLEL nlohmann_json_FOUND PNG_FOUND TIFF_FOUND ZLIB_FOUND MUPARSER_INCLUDE_DIR MUPARSER_LIBRARY)
    if(NOT ${need})
      list(APPEND meniscus_io_missing ${need})
    endif()
  endforeach()
  if(meniscus_io_missing)
    message(STATUS "meniscus::io needs parallel HDF5, nlohmann-json, libpng, libtiff, zlib and muparser. Not set: ${meniscus_io_missing}")
  else()
    add_library(meniscus::io_dependencies INTERFACE IMPORTED GLOBAL)
    target_include_directories(meniscus::io_dependencies INTERFACE ${MUPARSER_INCLUDE_DIR})
    target_link_libraries(meniscus::io_dependencies INTERFACE HDF5::HDF5 nlohmann_json::nlohmann_json PNG::PNG TIFF::TIFF
                                                              ZLIB::ZLIB ${MUPARSER_LIBRARY})
  endif()
endif()

set(CMAKE_FIND_PACKAGE_TARGETS_GLOBAL ${meniscus_saved_global})
