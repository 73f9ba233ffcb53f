# Provides Kokkos as ./do does. pip must not install system packages, so those that are missing are only named.
execute_process(COMMAND ${CMAKE_COMMAND} -E env MENISCUS_ONLY_NAME_PACKAGES=1 bash ${PROJECT_SOURCE_DIR}/do libraries
                OUTPUT_VARIABLE found_kokkos OUTPUT_STRIP_TRAILING_WHITESPACE RESULT_VARIABLE failed)
if(failed)
  message(FATAL_ERROR "A library that Meniscus needs is missing; the lines above name it.")
endif()
if(found_kokkos AND NOT Kokkos_ROOT)
  set(Kokkos_ROOT ${found_kokkos})
endif()
