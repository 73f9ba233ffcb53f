// The numerical settings. Each is declared once, here: the struct, its checks, the reader of case files, their schema
// and the manual's table all follow from this list.
#pragma once

#include <meniscus/linear/linear_system.hpp>

// SETTING(type, name, default, published, range, meaning). Programs rely on the order, so new ones go last.
// clang-format off
#define MENISCUS_SETTINGS(SETTING) \
  SETTING(double, interface_width, 0.58, 1, between(0.5, 4), \
    "The interface's width ε over the largest spacing. Below 1 it needs high_order_advection and exact_profile.") \
  SETTING(bool, high_order_advection, true, false, any_value, \
    "The face value of φ is of sixth order for the equilibrium profile. At fourth order, small oscillations gain " \
    "energy. In a fast stream, that of the velocity comes from upstream.") \
  SETTING(bool, exact_profile, true, false, any_value, \
    "A flat interface at rest has no flux, and the speed of sharpening follows the local flow.") \
  SETTING(bool, balanced_force, true, false, any_value, \
    "Surface tension is σκ∇H with H = 3φ² − 2φ³, which pressure cancels where κ is constant. It also lets an " \
    "interface pass an outlet.") \
  SETTING(bool, interface_curvature, true, false, any_value, \
    "The curvature is that of the surface that holds the fluid's volume, not of the level set through the cell. In " \
    "3D it assumes a sphere. Nor does it see a second interface across a gap.") \
  SETTING(bool, chebyshev_sweeps, true, false, any_value, \
    "The sweeps have Chebyshev weights in place of 0.16, which leave at most an eighth of a short wave's divergence.") \
  SETTING(bool, initial_pressure, true, false, any_value, \
    "A solve comes before the first step, so that no sound wave starts.") \
  SETTING(bool, summed_fluxes, false, true, any_value, \
    "Stage 2 starts again from summed fluxes. Otherwise it projects the state that the substeps ended with.") \
  SETTING(double, purity, 1e-5, 0, between(0, 1e-3), \
    "Between cells in which φ(1 − φ) is smaller than this, φ is only carried upwind.") \
  SETTING(double, weno_threshold, 2e-3, 1e-6, between(1e-12, 1e3), \
    "The small number in the WENO weights, over the largest speed squared. A larger one damps less; from 0.01, a " \
    "coarse inviscid drop gains energy.") \
  SETTING(int, viscous_passes, 3, 0, between(0, 8), \
    "With 0, a substep keeps to the explicit viscous limit. Any other value lets the viscous filter lift it.") \
  SETTING(int, sweeps, 11, 10, between(2, most_sweeps), \
    "The pressure sweeps in a substep. With Chebyshev weights, creeping flows and very short steps get 23 or 24.") \
  SETTING(double, sweep_memory, 0.45, 0, between(0, 0.5), \
    "The sweeps start from this share of the last substep's change of pressure, which makes the fluid less " \
    "compressible. Above ½, sound would grow.") \
  SETTING(double, substep_multiple, 3, 1, between(1e-3, 100), \
    "The longest substep over the capillary limit Δtσ.") \
  SETTING(double, advective_multiple, 1.5, 1, between(1e-3, 2), \
    "The most by which viscosity may lengthen the advective limit. With 1 or less, rough walls do not lengthen it either.") \
  SETTING(PoissonMethod, poisson_method, PoissonMethod::automatic, PoissonMethod::flexgmres_pfmg, any_value, \
    "The automatic solver hands hypre a coarser grid. The others are hypre's, on the whole grid. A period that is no " \
    "power of two always gets BoomerAMG, since PFMG cannot coarsen it.") \
  SETTING(double, poisson_tolerance, 3e-2, 1e-7, between(1e-14, 0.1), \
    "The residual of a solve over the divergence before it, which is already small. The solves that start a run use " \
    "1e-5 at most. Below 1e-7, the flow is in double precision.") \
  SETTING(int, poisson_iterations, 500, 500, between(1, 1e6), \
    "A solve that needs more iterations is an error.") \
  SETTING(bool, second_order_stress, true, false, any_value, \
    "The viscous stress is corrected between unlike fluids and at no-slip sides.") \
  SETTING(bool, double_precision, false, true, any_value, \
    "All fields and formulas are in double precision. Otherwise only φ, the pressure and the sums of volume are.") \
  SETTING(double, level_tolerance, 0.01, 0.01, between(1e-6, 0.1), \
    "On an adaptive grid, a cell splits if a second difference of its velocity exceeds this share of the largest " \
    "speed.")
// clang-format on

namespace meniscus {

struct Scheme {
#define MENISCUS_DECLARE(type, name, by_default, in_paper, range, meaning) type name = by_default;
  MENISCUS_SETTINGS(MENISCUS_DECLARE)
#undef MENISCUS_DECLARE

  // Yamashita, Matsushita and Suekane, arXiv:2608.23110.
  static Scheme published() {
#define MENISCUS_PUBLISHED(type, name, by_default, in_paper, range, meaning) in_paper,
    return {MENISCUS_SETTINGS(MENISCUS_PUBLISHED)};
#undef MENISCUS_PUBLISHED
  }
};

namespace detail {

// It bounds the cost of a substep.
inline constexpr int most_sweeps = 24;

// The error that automatic steps aim for. Manual, "Automatic steps".
inline constexpr double default_step_tolerance = 3e-3;

// A solve to more digits than single precision has would be lost in it.
inline bool wants_double_precision(const Scheme& scheme) {
  constexpr double single_precision = 1e-7;
  return scheme.double_precision || scheme.poisson_tolerance < single_precision;
}

struct Setting {
  const char* name;
  double lowest, highest;
  const char* meaning;
};

// visit(setting, pointer to its member of Scheme) for each.
template <class Visit>
void visit_settings(const Visit& visit) {
  const auto between = [](double lowest, double highest) { return Vector<2>{lowest, highest}; };
  const Vector<2> any_value = between(-infinity, infinity);
#define MENISCUS_VISIT(type, name, by_default, in_paper, range, meaning) \
  visit(Setting{#name, (range)[0], (range)[1], meaning}, &Scheme::name);
  MENISCUS_SETTINGS(MENISCUS_VISIT)
#undef MENISCUS_VISIT
}

MENISCUS_SET_UP inline void validate(const Scheme& scheme) {
  visit_settings([&](const Setting& setting, auto member) {
    const auto value = static_cast<double>(scheme.*member);
    require(value >= setting.lowest && value <= setting.highest, "scheme.", setting.name, " must lie between ",
            setting.lowest, " and ", setting.highest, ", but is ", value);
  });
}

}  // namespace detail
}  // namespace meniscus
