// Notices that a run has blown up.
#pragma once

#include <meniscus/physics/blow_up.hpp>
#include <meniscus/stepping/step_limits.hpp>

namespace meniscus::detail {

// The steps shrink as the speed grows, so a blow-up may stall the clock, or wreck φ, long before anything overflows.
template <int D, class Space>
void require_sound(const State<D, Space>& state, double last_step, double phi_excess = 0) {
  const StepLimits limits = step_limits(state);
  const bool is_finite = std::isfinite(state.max_face_speed);
  const bool has_stalled = limits.advective < 1e-11 * state.history.time;
  if (is_finite && !has_stalled && phi_excess < 0.5) return;

  const std::string symptom = !is_finite    ? std::string("the velocity is not finite")
                              : has_stalled ? text("the speed has reached ", state.max_face_speed)
                                            : text("phi has left [0, 1] by ", phi_excess);
  const double multiple = last_step / limits.capillary;
  if (multiple < 3.5) throw_blow_up(state, symptom);
  throw_blow_up(state, symptom,
                text("an explicit step of ", multiple,
                     " times the capillary limit. Lower time.capillary_multiple, "
                     "or use the subcycling stepper with the default scheme.substep_multiple"));
}

}  // namespace meniscus::detail
