// Notices that a run has blown up.
#pragma once

#include <meniscus/flow/refinement.hpp>
#include <meniscus/pressure/blow_up.hpp>
#include <meniscus/stepping/step_limits.hpp>

namespace meniscus::detail {

// How far φ has left [0, 1].
template <int D, class Space>
double phi_excess(const Domain<D, Space>& domain, ExactInput phi) {
  const double farthest = domain.tiles.for_each("meniscus::phi_excess", Deviation{phi, 0.5});
  return domain.block.world.max_magnitude(farthest) - 0.5;
}

// The steps shrink as the speed grows, so a blow-up may stall the clock, or wreck φ, long before anything overflows.
template <int D, class Space>
void check_for_blow_up(const State<D, Space>& state, const StepLimits& limits, double last_step, double excess = 0) {
  constexpr double stalled_share = 1e-11;  // of the time so far: no run takes that many steps
  constexpr double most_excess = 0.5;      // far beyond what compression leaves
  constexpr double stable_multiple = 3.5;  // of the capillary limit: the interface's width keeps less than this stable
  const double time = state.history.time;
  const bool is_finite = std::isfinite(state.max_face_speed);
  const bool has_stalled = limits.advective < stalled_share * time;
  if (is_finite && !has_stalled && excess < most_excess) return;

  const std::string symptom = !is_finite    ? std::string("the velocity is not finite")
                              : has_stalled ? text("the speed has reached ", state.max_face_speed)
                                            : text("phi has left [0, 1] by ", excess);
  const double multiple = last_step / limits.surface;
  if (multiple < stable_multiple) throw_blow_up(state, state.velocity, time, symptom);
  throw_blow_up(state, state.velocity, time, symptom,
                text("an explicit step of ", multiple,
                     " times the capillary limit. Lower time.capillary_multiple, "
                     "or use the subcycling stepper with the default scheme.substep_multiple"));
}

}  // namespace meniscus::detail
