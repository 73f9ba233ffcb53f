// Cases and their runs. Link with meniscus::io.
//
// The kernels of both dimensions take minutes to compile, unless they come from meniscus::compiled. A file that defines
// MENISCUS_KERNELS_ELSEWHERE before this header leaves them out too, and other files then each say
// MENISCUS_COMPILE_KERNELS(2) or (3).
#pragma once

#include <meniscus/simulation/simulation.hpp>

#ifndef MENISCUS_KERNELS_ELSEWHERE
#include <meniscus/io.hpp>
#endif

#if !defined(MENISCUS_KERNELS_ELSEWHERE) && !defined(MENISCUS_HAS_USUAL_KERNELS)
#include <meniscus/simulation/make_model.hpp>

#define MENISCUS_COMPILE_KERNELS(D)                                  \
  template bool meniscus::detail::plans_levels<D>(const CaseInput&); \
  template std::unique_ptr<meniscus::detail::Model> meniscus::detail::make_model<D>(const CaseInput&, bool)
#endif
