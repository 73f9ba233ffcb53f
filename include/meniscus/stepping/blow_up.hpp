// Says when, where and probably why a run has blown up.
#pragma once

#include <meniscus/stepping/step_limits.hpp>

namespace meniscus::detail {

// The centre of the cell with the largest velocity, a NaN counting as largest.
template <int D, class Space>
MENISCUS_SET_UP Vector<D> fastest_place(const State<D, Space>& state) {
  Index fastest = -1;
  Cell<D> place{};
  for (const Field<Space>& component : state.velocity) {
    const std::vector<double> values = component.to_host();
    visit_cells(state.layout.interior(), [&](const Cell<D>& cell) {
      const Index speed = magnitude_bits(values[state.layout.index(cell)]);
      if (speed > fastest) place = cell;
      fastest = max(fastest, speed);
    });
  }
  const Communicator& world = state.block.world;
  const bool is_here = world.max(fastest) == fastest;
  const Index number = world.max(is_here ? state.block.whole_grid().number(place + state.block.offset) : -1);
  return state.block.coordinates().center(state.block.whole_grid().cell(number) - state.block.offset);
}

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
  const std::string cause = multiple > 2 ? text("an explicit step of ", multiple,
                                                " times the capillary limit. Lower time.capillary_multiple, "
                                                "or use the subcycling stepper with scheme.substep_multiple = 1")
                                         : "a feature or a speed that the grid does not resolve. Check the units and "
                                           "the boundaries, or refine the grid";
  throw SolverError(text("the run blew up at t = ", state.history.time, " near ", fastest_place(state), ": ", symptom,
                         ". The likely cause is ", cause, "."));
}

}  // namespace meniscus::detail
