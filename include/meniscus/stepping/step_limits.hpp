// Paper, step (a): joins the longest explicit steps that the operators allow.
#pragma once

#include <meniscus/flow/state.hpp>
#include <meniscus/interface/phase_field.hpp>

namespace meniscus::detail {

inline constexpr double first_substeps = 8;  // in a step: few enough that the first is seldom taken twice

// A limit that does not apply is infinite.
struct StepLimits {
  double capillary, viscous, advective, gravity;
  double without_filter, filter_everywhere;  // the explicit viscous limits of the stiffer fluid and of the other
  double substep_multiple;
  double surface;  // the capillary limit, as viscosity and added inertia lengthen it
  double others = infinity;

  double without_capillary() const { return std::min({viscous, advective, gravity, others}); }

  double substep() const {
    const double longest = min(substep_multiple * surface, without_capillary());
    // The viscous filter through both fluids costs half a substep, so it must lengthen it by more than that.
    constexpr double cost_with_filter = 1.5;
    return longest > filter_everywhere && longest < cost_with_filter * without_filter ? without_filter : longest;
  }
};

// Between lids, the pressure would lag behind a substep much longer than the time ρd²/12μ in which the flow settles.
inline constexpr double settling_times_between_lids = 2;

template <int D>
double limit_between_lids(const Block<D>& block, const Mixture& inertia) {
  const double diffusivity = max(inertia.viscosity(0) / inertia.density(0), inertia.viscosity(1) / inertia.density(1));
  return settling_times_between_lids / (Lids::drag(block.depth) * diffusivity);
}

// Up to this length, a substep of a viscous flow is as accurate as that of any other.
template <int D, class Space>
double plain_viscous_substep(const State<D, Space>& state, double h) {
  const double waves = state.surface_tension.step_limit(h);
  return std::isfinite(waves) ? state.scheme.substep_multiple * waves : longest_banded_substep<D>(state.mixture, h);
}

// A longer one needs a plan.
template <int D, class Space>
double unplanned_substep(const State<D, Space>& state, double h) {
  return std::min({plain_viscous_substep(state, h), longest_banded_substep<D>(state.mixture, h),
                   limit_between_lids(state.block, state.mixture)});
}

// The limits that hold whatever the stepper's parts, for a smallest spacing of h.
template <int D, class Space>
StepLimits limits_of_flow(const State<D, Space>& state, double h) {
  constexpr double courant_number = 0.95;  // the paper's
  constexpr double most_growth = 0.1;      // of the fluid in a cell
  const SurfaceTension<D, Space>& surface = state.surface_tension;
  const Vector<2> explicit_limits{explicit_viscous_limit<D>(state.inertia, 0, h),
                                  explicit_viscous_limit<D>(state.inertia, 1, h)};
  return {surface.step_limit(h),
          std::min({state.viscous_filter.step_limit(state.inertia, h), limit_between_lids(state.block, state.inertia),
                    max(longest_banded_substep<D>(state.mixture, h), state.plan.viscous)}),
          courant_number * h / fastest_speed(state),
          max(state.body_forces.step_limit(state.block, state.fluids, h),
              min(state.plan.viscous, state.body_forces.creeping_limit(state.block, state.mixture))),
          smallest(explicit_limits),
          largest(explicit_limits),
          state.scheme.substep_multiple,
          clamp(state.plan.viscous / state.scheme.substep_multiple, surface.step_limit(h),
                surface.damped_step_limit(state.inertia, h)),
          min(state.plan.sides, most_growth / state.largest_source)};
}

template <int D, class Space>
VolumeFlux<D> volume_flux_of(const State<D, Space>& state, const std::optional<Vector<D>>& spacing = {}) {
  return {state.scheme,
          state.fluids,
          spacing.value_or(state.block.spacing),
          {state.has_walls, state.has_rough_walls, state.block.has_slip}};
}

// The first of the fewest equal parts of `span` that are no longer than `limit`. A tiny last part would spike the
// pressure.
inline double first_equal_part(double span, double limit) {
  constexpr double rounding = 1e-9;
  return span / max(1.0, std::ceil(span / limit - rounding));
}

}  // namespace meniscus::detail
