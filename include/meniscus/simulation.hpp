// Cases and their runs. Link with meniscus::io.
//
// The kernels of both dimensions take a minute or more to compile. A file that defines MENISCUS_KERNELS_ELSEWHERE
// before this header leaves them out, and other files then each say MENISCUS_COMPILE_KERNELS(2) or (3).
#pragma once

#include <meniscus/simulation/simulation.hpp>

#ifndef MENISCUS_KERNELS_ELSEWHERE
#include <meniscus/io.hpp>
#include <meniscus/simulation/make_model.hpp>

#define MENISCUS_COMPILE_KERNELS(D)                                  \
  template bool meniscus::detail::plans_levels<D>(const CaseInput&); \
  template std::unique_ptr<meniscus::detail::Model> meniscus::detail::make_model<D>(const CaseInput&, bool)
#endif
