// The longest explicit step that each effect allows.
#pragma once

#include <meniscus/physics/viscous_passes.hpp>

namespace meniscus::detail {

// A limit that does not apply is infinite.
struct StepLimits {
  double capillary, viscous, advective, gravity;
  double without_passes, passes_everywhere;  // the explicit viscous limits of the stiffer fluid and of the other

  double without_capillary() const { return std::min({viscous, advective, gravity}); }

  double substep(const Scheme& scheme) const {
    const double longest = min(scheme.substep_multiple * capillary, without_capillary());
    // Viscous passes through both fluids cost half a substep, so they must lengthen it by more than that.
    constexpr double cost_with_passes = 1.5;
    return longest > passes_everywhere && longest < cost_with_passes * without_passes ? without_passes : longest;
  }
};

template <int D>
double fastest_side(const Block<D>& block) {
  double speed = 0;
  for (const Boundary& side : block.sides) speed = max(speed, norm(side.velocity));
  return speed;
}

template <int D, class Space>
StepLimits step_limits(const State<D, Space>& state, const Vector<D>& spacing) {
  const double h = smallest(spacing);
  const double epsilon = state.scheme.interface_width * largest(spacing);
  const Fluid& light = state.fluids.light();
  const Fluid& heavy = state.fluids.heavy();

  const double speed = max(state.max_face_speed, fastest_side(state.block));
  // A drop of pressure between two outlets accelerates the fluid as gravity does.
  double acceleration = norm(state.gravity);
  for (const Boundary& from : state.block.sides) {
    for (const Boundary& to : state.block.sides) {
      if (!from.fixes_pressure() || !to.fixes_pressure()) continue;
      acceleration = max(acceleration, (from.pressure - to.pressure) /
                                           (light.density * smallest(state.block.upper - state.block.lower)));
    }
  }
  // A substep may carry the fluid ½ h²/2Dε. Forward Euler takes u²Δt/2 from the viscosity along each axis, so it goes
  // farther only as long as Δt ≤ ν/u².
  const double distance = 0.5 * h * h / (2 * D * epsilon);
  const double damped = min(light.viscosity / light.density, heavy.viscosity / heavy.density) / speed;
  return {
      capillary_limit(state, h),
      viscous_limit(state, h),
      min(std::min({0.95 * h, max(distance, damped), state.scheme.advective_multiple * distance}) / speed,
          distance / resting_sharpening_speed(state, h)),
      // ½ √(h/g)
      0.5 * std::sqrt(h / acceleration),
      explicit_viscous_limit<D>(state.fluids, h),
      max(explicit_viscous_limit<D>(light, h), explicit_viscous_limit<D>(heavy, h)),
  };
}

template <int D, class Space>
StepLimits step_limits(const State<D, Space>& state) {
  return step_limits(state, state.block.spacing);
}

// The first of the fewest equal parts of `span` that are no longer than `limit`. A tiny last part would spike the
// pressure.
inline double first_equal_part(double span, double limit) {
  constexpr double rounding = 1e-9;
  return span / max(1.0, std::ceil(span / limit - rounding));
}

}  // namespace meniscus::detail
