// Says when, where and probably why a run has blown up.
#pragma once

#include <meniscus/physics/state.hpp>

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

inline constexpr const char* unresolved_flow =
    "a feature or a speed that the grid does not resolve. Check the units and the boundaries, or refine the grid";

template <int D, class Space>
[[noreturn]] void throw_blow_up(const State<D, Space>& state, const std::string& symptom,
                                const std::string& cause = unresolved_flow) {
  throw SolverError(text("the run blew up at t = ", state.history.time, " near ", fastest_place(state), ": ", symptom,
                         ". The likely cause is ", cause, "."));
}

}  // namespace meniscus::detail
