// The whole library, but for files: see meniscus/io.hpp.
#pragma once

#include <iostream>
#include <meniscus/core/runtime.hpp>
#include <meniscus/diagnostics/drops.hpp>
#include <meniscus/diagnostics/samples.hpp>
#include <meniscus/diagnostics/totals.hpp>
#include <meniscus/geometry/mesh.hpp>
#include <meniscus/geometry/voxels.hpp>
#include <meniscus/laboratory/diffusivity.hpp>
#include <meniscus/laboratory/permeability.hpp>
#include <meniscus/physics/polymer.hpp>
#include <meniscus/physics/shear_thinning.hpp>
#include <meniscus/physics/surfactant.hpp>
#include <meniscus/physics/varying_tension.hpp>
#include <meniscus/stepping/baseline_steppers.hpp>
#include <meniscus/stepping/subcycling_stepper.hpp>

// What most programs use, and takes long to compile. The target meniscus::compiled holds these, for the default
// execution space.
// NOLINTBEGIN(bugprone-macro-parentheses): they stand before declarations
#define MENISCUS_USUAL_KERNELS(KIND, D)                                                                     \
  namespace meniscus {                                                                                      \
  KIND detail::State<D, detail::DefaultSpace>& Flow<D>::build() const;                                      \
  KIND Step SubcyclingStepper<D, detail::DefaultSpace>::step(Flow<D>&, double);                             \
  KIND SummedFluxes<D, detail::DefaultSpace> Subcycler<D, detail::DefaultSpace>::advance(Flow<D>&, double); \
  namespace detail {                                                                                        \
  KIND void refresh(State<D, DefaultSpace>&);                                                               \
  KIND void regrid(State<D, DefaultSpace>&, const Tree<D>&);                                                \
  KIND std::unique_ptr<LinearSolver<D, DefaultSpace>> make_solver(const State<D, DefaultSpace>&);           \
  KIND Array<FluidTotals<D>, 2> sum_fluids(const State<D, DefaultSpace>&);                                  \
  KIND double sum_kinetic_energy(const State<D, DefaultSpace>&, const Mixture&);                            \
  KIND Areas sum_interface_areas(const State<D, DefaultSpace>&, const Cells<D>&);                           \
  KIND Extremes extremes(const Flow<D>&);                                                                   \
  }                                                                                                         \
  }
// NOLINTEND(bugprone-macro-parentheses)

#ifdef MENISCUS_HAS_USUAL_KERNELS
MENISCUS_USUAL_KERNELS(extern template, 2)
MENISCUS_USUAL_KERNELS(extern template, 3)
#endif
