// Paper, step (a): joins the longest explicit steps that the operators allow.
#pragma once

#include <meniscus/flow/state.hpp>
#include <meniscus/operators/phase_field.hpp>

namespace meniscus::detail {

// A limit that does not apply is infinite.
struct StepLimits {
  double capillary, viscous, advective, gravity;
  double without_passes, passes_everywhere;  // the explicit viscous limits of the stiffer fluid and of the other
  double substep_multiple;
  double others = infinity;

  double without_capillary() const { return std::min({viscous, advective, gravity, others}); }

  double substep() const {
    const double longest = min(substep_multiple * capillary, without_capillary());
    // Viscous passes through both fluids cost half a substep, so they must lengthen it by more than that.
    constexpr double cost_with_passes = 1.5;
    return longest > passes_everywhere && longest < cost_with_passes * without_passes ? without_passes : longest;
  }
};

// In the flow or on a side.
template <int D, class Space>
double fastest_speed(const State<D, Space>& state) {
  double speed = state.max_face_speed;
  for (const Boundary& side : state.block.sides) speed = max(speed, norm(side.velocity));
  return speed;
}

// The limits that hold whatever the stepper's parts, for a smallest spacing of h.
template <int D, class Space>
StepLimits limits_of_flow(const State<D, Space>& state, double h) {
  constexpr double courant_number = 0.95;  // the paper's
  return {state.surface_tension.step_limit(h),
          state.viscous_passes.step_limit(h),
          courant_number * h / fastest_speed(state),
          state.body_forces.step_limit(state.block, state.fluids, h),
          explicit_viscous_limit<D>(state.fluids, h),
          max(explicit_viscous_limit<D>(state.fluids[0], h), explicit_viscous_limit<D>(state.fluids[1], h)),
          state.scheme.substep_multiple};
}

template <int D, class Space>
VolumeFlux<D> volume_flux_of(const State<D, Space>& state, const std::optional<Vector<D>>& spacing = {}) {
  return {state.scheme, state.fluids, spacing.value_or(state.block.spacing), state.has_walls};
}

// The first of the fewest equal parts of `span` that are no longer than `limit`. A tiny last part would spike the
// pressure.
inline double first_equal_part(double span, double limit) {
  constexpr double rounding = 1e-9;
  return span / max(1.0, std::ceil(span / limit - rounding));
}

}  // namespace meniscus::detail
