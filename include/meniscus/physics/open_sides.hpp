// What crosses the open sides.
#pragma once

#include <meniscus/physics/state.hpp>

namespace meniscus::detail {

// Imposes the entering fluid in the volume flux, F = −u φ_upwind, and records what crosses.
template <int D, class Space, class Metric>
void cross_open_side(const Tile<D, Space>& tile, const State<D, Space>& state, const Metric& metric, int side,
                     Span<double> flux, double dt) {
  const int axis = side / 2;
  const Boundary& boundary = state.block.sides[side];
  const bool names_fluid = boundary.names_fluid();
  const double named_phi = names_fluid && state.fluids.is_heavy(boundary.fluid) ? 1 : 0;
  const double inward = side % 2 == 0 ? 1 : -1;
  const double volume_per_speed = dt * state.block.unit_volume() / state.block.spacing[axis];
  const Index inner = state.block.to_inner_cell(side);
  const Layout<D> layout = state.layout;
  const Cells<D> faces = state.block.side_faces(side);
  const auto phi = state.phi.span();
  const auto velocity = state.face_velocity[axis].span();
  const auto intake = spans(state.recent_intake[side]);

  tile.for_each(
      state.block.on_side(side, tile.cells.faces(axis)), KOKKOS_LAMBDA(Index i) {
        const double inside = phi[i + inner];
        const double outside = names_fluid ? named_phi : inside > 0.5 ? 1 : 0;
        const double crossing = inward * velocity[i] > 0 ? outside : inside;
        flux[i] = -velocity[i] * crossing;

        const double volume = inward * velocity[i] * metric.area(axis, i) * volume_per_speed;
        const Index n = faces.number(layout.cell(i));
        intake[0][n] += volume * (1 - crossing);
        intake[1][n] += volume * crossing;
      });
}

// The substeps compress the fluid slightly, and the projection lets the excess out again. Since it leaves φ alone,
// that counts as light fluid, which the outlets share in proportion to their traffic.
template <int D>
void release_compression(const Boundaries<D>& sides, Intake& intake) {
  double excess = 0;
  Array<double, 2 * D> shares{};
  for (int side = 0; side < 2 * D; ++side) {
    excess += intake[side][0] + intake[side][1];
    if (sides[side].fixes_pressure()) shares[side] = std::abs(intake[side][0]) + std::abs(intake[side][1]) + 1e-100;
  }
  const double total = std::accumulate(shares.begin(), shares.end(), 0.0);
  for (int side = 0; side < 2 * D && total > 0; ++side) intake[side][0] -= excess * shares[side] / total;
}

// Returns what has come in since the last call, summed over the ranks.
template <int D, class Space>
Intake collect_intake(State<D, Space>& state) {
  Intake intake{};
  if (std::none_of(state.block.sides.begin(), state.block.sides.end(), std::mem_fn(&Boundary::is_open))) return intake;
  for (int side = 0; side < 2 * D; ++side) {
    for (int fluid = 0; fluid < 2 && state.block.sides[side].is_open(); ++fluid) {
      for (const double volume : state.recent_intake[side][fluid].to_host()) intake[side][fluid] += volume;
      state.recent_intake[side][fluid].clear();
    }
  }
  state.block.world.reduce(intake[0].begin(), sizeof intake / sizeof(double), MPI_SUM);
  release_compression<D>(state.block.sides, intake);
  return intake;
}

}  // namespace meniscus::detail
