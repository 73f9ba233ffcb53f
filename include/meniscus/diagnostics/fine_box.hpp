// Whether the interface keeps to the fine box of a graded grid. Every rank must call this.
#pragma once

#include <meniscus/flow/state.hpp>

namespace meniscus::detail {

// The first side of the fine box that has an interface beyond it.
template <int D, class Space>
std::optional<int> side_where_interface_is_coarse(State<D, Space>& state) {
  if (!state.block.is_graded) return std::nullopt;
  const Cells<D> all = state.layout.interior();
  const Cells<D> fine = state.block.fine_box();
  const Input phi = state.phi.span();
  Array<double, 2 * D> mixings{};
  for (int side = 0; side < 2 * D; ++side) {
    const int axis = side / 2;
    const Cells<D> beyond =
        side % 2 == 0 ? all.clipped(axis, 0, fine.lower[axis]) : all.clipped(axis, fine.upper[axis], all.upper[axis]);
    mixings[side] = state.tiles.for_each(
        "meniscus::fine_box", beyond, *state.interface.shape().band,
        KOKKOS_LAMBDA(Index i) { return magnitude_bits(clip(phi[i]) * (1 - clip(phi[i]))); });
  }
  state.block.world.reduce(mixings.begin(), 2 * D, MPI_MAX);
  constexpr double core = 0.1 * 0.9;  // of φ(1 − φ). The tails come to no harm in the first wider cells.
  const auto* const found = std::find_if(mixings.begin(), mixings.end(), [](double mixing) { return mixing > core; });
  return found == mixings.end() ? std::nullopt : std::optional<int>(found - mixings.begin());
}

}  // namespace meniscus::detail
