// The longest explicit step that each effect allows.
#pragma once

#include <meniscus/physics/viscous_passes.hpp>

namespace meniscus::detail {

// A limit that does not apply is infinite.
struct StepLimits {
  double capillary, viscous, advective, gravity;

  double without_capillary() const { return std::min({viscous, advective, gravity}); }
  double substep(const Scheme& scheme) const { return min(scheme.substep_multiple * capillary, without_capillary()); }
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
      std::min({0.95 * h, max(distance, damped), state.scheme.advective_multiple * distance}) / speed,
      // ½ √(h/g)
      0.5 * std::sqrt(h / acceleration),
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
