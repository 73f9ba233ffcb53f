# Flags for this project's own programs. None of them reaches a user of the library.
include(CheckCXXCompilerFlag)

add_library(meniscus_own_build INTERFACE)
target_compile_options(meniscus_own_build INTERFACE -Wall -Wextra $<$<BOOL:${MENISCUS_WARNINGS_AS_ERRORS}>:-Werror>)

if(MENISCUS_NATIVE)
  # g++ keeps to 256 bits unless it is told otherwise.
  foreach(flag -march=native -mprefer-vector-width=512)
    string(MAKE_C_IDENTIFIER "MENISCUS_HAS${flag}" is_supported)
    check_cxx_compiler_flag(${flag} ${is_supported})
    if(${is_supported})
      target_compile_options(meniscus_own_build INTERFACE ${flag})
    endif()
  endforeach()
endif()

# For a target without kernels of its own.
function(meniscus_optimise_lightly name)
  if(NOT Kokkos_DEVICES MATCHES "CUDA")
    target_compile_options(${name} PRIVATE -Og)
  endif()
endfunction()

# meniscus_add_program(NAME SOURCES...)
function(meniscus_add_program name)
  add_executable(${name} ${ARGN})
  target_link_libraries(${name} PRIVATE meniscus::meniscus meniscus_own_build)
endfunction()
