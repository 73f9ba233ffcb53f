// Says when, where and probably why a run has blown up.
#pragma once

#include <meniscus/geometry/domain.hpp>

namespace meniscus::detail {

// The centre of the cell with the largest velocity, a NaN counting as largest.
template <int D, class Space>
MENISCUS_SET_UP Vector<D> fastest_place(const Domain<D, Space>& domain, const VectorField<D, Space>& velocity) {
  Index fastest = -1;
  Cell<D> place{};
  for (const BrickField<Space>& component : velocity) {
    const HostValues<double> values = component.to_host();
    domain.visit_leaves([&](const Block<D>& /*own*/, const Cell<D>& cell) {
      const Index speed = magnitude_bits(values[cell]);
      if (speed > fastest) place = cell;
      fastest = max(fastest, speed);
    });
  }
  place = finer(one_cell(place + domain.levels.block_of(place).offset), domain.levels.level_of(place)).lower;
  const Communicator& world = domain.block.world;
  const bool is_here = world.max(fastest) == fastest;
  const Index number = world.max(is_here ? domain.block.whole_grid().number(place) : -1);
  return domain.block.center(domain.block.whole_grid().cell(number) - domain.block.offset);
}

inline constexpr const char* unresolved_flow =
    "a feature or a speed that the grid does not resolve. Check the units and the boundaries, or refine the grid";

template <int D, class Space>
[[noreturn]] void throw_blow_up(const Domain<D, Space>& domain, const VectorField<D, Space>& velocity, double time,
                                const std::string& symptom, const std::string& cause = unresolved_flow) {
  throw SolverError(text("the run blew up at t = ", time, " near ", fastest_place(domain, velocity), ": ", symptom,
                         ". The likely cause is ", cause, "."));
}

}  // namespace meniscus::detail
