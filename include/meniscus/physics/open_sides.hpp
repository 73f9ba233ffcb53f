// What crosses the open sides.
#pragma once

#include <meniscus/physics/face_kick.hpp>

namespace meniscus::detail {

// Imposes the entering fluid in the volume flux, F = −u φ_upwind, and records what crosses.
template <int D, class Space, class Metric>
void cross_open_side(const Tile<D, Space>& tile, const State<D, Space>& state, const Metric& metric, int side,
                     Span<double> flux, double dt) {
  const int axis = side / 2;
  const Boundary& boundary = state.block.sides[side];
  const bool names_fluid = boundary.names_fluid();
  const double named_phi = names_fluid && state.fluids.is_heavy(boundary.fluid) ? 1 : 0;
  const bool is_smooth = lets_interface_through(state, side);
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
        // A step at φ = ½ would lift or lower a level interface by up to half a cell, and its head would feed that.
        const double backflow = is_smooth ? smooth_step(inside) : inside > 0.5 ? 1 : 0;
        const double outside = names_fluid ? named_phi : backflow;
        const double crossing = inward * velocity[i] > 0 ? outside : inside;
        flux[i] = -velocity[i] * crossing;

        const double volume = inward * velocity[i] * metric.area(axis, i) * volume_per_speed;
        const Index n = faces.number(layout.cell(i));
        intake[0][n] += volume * (1 - crossing);
        intake[1][n] += volume * crossing;
      });
}

// The substeps squeeze the fluids slightly, so a little more or less comes in than goes out. Measured in the cells,
// that closes the balance of volume by another way than the sides' own count.
template <int D, class Space, class Metric>
void record_compression(const Tile<D, Space>& tile, const State<D, Space>& state, const Metric& metric, double dt) {
  const auto velocity = spans(state.face_velocity);
  const auto compression = state.recent_compression.span();
  const double volume_per_speed = dt * state.block.unit_volume() / state.h();
  tile.for_each(
      tile.cells, KOKKOS_LAMBDA(Index i) { compression[i] += volume_per_speed * net_inflow<D>(metric, velocity, i); });
}

template <int D, class Space>
void forget_intake(State<D, Space>& state) {
  for (const auto& side : state.recent_intake) {
    for (const Field<Space>& fluid : side) fluid.clear();
  }
  state.recent_compression.clear();
}

// Adds what has come in since the last call to the history.
template <int D, class Space>
void book_intake(State<D, Space>& state) {
  if (!state.has_open_side()) return;
  Intake intake{};
  for (int side = 0; side < 2 * D; ++side) {
    for (int fluid = 0; fluid < 2 && state.block.sides[side].is_open(); ++fluid) {
      for (const double volume : state.recent_intake[side][fluid].to_host()) intake[side][fluid] += volume;
    }
  }
  state.block.world.reduce(intake[0].begin(), sizeof intake / sizeof(double), MPI_SUM);
  state.history.intake = state.history.intake + intake;

  const auto compression = state.recent_compression.span();
  state.history.compression += state.template sum<1>(
      "meniscus::compression", state.layout.interior(),
      KOKKOS_LAMBDA(Index i, const Cell<D>& /*cell*/) { return Array<double, 1>{compression[i]}; })[0];
  forget_intake(state);
}

}  // namespace meniscus::detail
