// The pressure on a side that fixes it:  p = P + head + σκ̄ (H − H_ref) + suction.  docs/method.md explains the terms.
#pragma once

#include <meniscus/physics/outlet_interface.hpp>
#include <vector>

namespace meniscus::detail {

// Whether the pressure on a side varies with the weight of the fluid along `axis`.
template <int D, class Space>
bool follows_weight(const State<D, Space>& state, int side, int axis) {
  const Boundary& boundary = state.block.sides[side];
  return boundary.fixes_pressure() && !boundary.states_pressure && axis != side / 2 && state.gravity[axis] != 0 &&
         !state.block.is_periodic(axis);
}

template <int D, class Space, class Metric>
Field<Space> weigh_side(const State<D, Space>& state, const Metric& metric, int side) {
  const Cells<D> faces = state.block.side_faces(side);
  const Field<Space>& weighed = state.outlets[side].areas_and_masses;
  const auto values = weighed.span();
  const auto phi = state.phi.span();
  const Mixture mixture = state.mixture;
  const bool is_stepped = state.balances_surface_tension();
  const Index inner = state.block.to_inner_cell(side);
  for_each_numbered<Space>(
      "meniscus::weigh_side", state.layout, faces, KOKKOS_LAMBDA(Index i, Index n) {
        values[2 * n] = metric.area(side / 2, i);
        values[2 * n + 1] =
            values[2 * n] * mixture.density(select(is_stepped, smooth_step(phi[i + inner]), phi[i + inner]));
      });
  return weighed;
}

// ∫ρ g dx from the top, with the side's mean density at each height. One entry for each layer of the whole grid, and a
// last one for the foot.
template <int D, class Space>
std::vector<double> head_along(const State<D, Space>& state, int side, int axis, const std::vector<double>& weighed) {
  const Block<D>& block = state.block;
  const Cells<D> faces = block.side_faces(side);
  const Index layers = block.global_cells[axis];
  std::vector<double> sums(2 * layers + 2);
  visit_cells(faces, [&](const Cell<D>& face) {
    for (int k = 0; k < 2; ++k) {
      sums[2 * Index{face[axis] + block.offset[axis]} + k] += weighed[2 * faces.number(face) + k];
      sums[2 * layers + k] += weighed[2 * faces.number(face) + k];
    }
  });
  block.world.reduce(sums.data(), static_cast<int>(sums.size()), MPI_SUM);

  std::vector<double> heads(layers + 1);
  for (Index depth = 0; depth < layers; ++depth) {
    const Index layer = state.gravity[axis] > 0 ? depth : layers - 1 - depth;
    const Index source = sums[2 * layer] > 0 ? layer : layers;  // a solid may close a layer
    const double weight =
        std::abs(state.gravity[axis]) * block.spacing[axis] * sums[2 * source + 1] / (sums[2 * source] + tiny);
    heads[layer] = heads.back() + 0.5 * weight;
    heads.back() += weight;
  }
  return heads;
}

// A side whose pressure is not stated takes the weight of the fluid along it, and agrees with the sides that it meets.
template <int D, class Space, class Metric>
void update_heads(State<D, Space>& state, const Metric& metric) {
  const Block<D>& block = state.block;
  Array<std::vector<double>, 2 * D> heads;
  for (int axis = 0; axis < D; ++axis) {
    const int foot = 2 * axis + int{state.gravity[axis] > 0};
    const Boundary& below = block.sides[foot];
    const Boundary& above = block.sides[foot ^ 1];
    std::optional<double> at_foot;
    for (int side = 0; side < 2 * D; ++side) {
      if (!follows_weight(state, side, axis)) continue;
      const std::vector<double> column = head_along(state, side, axis, weigh_side(state, metric, side).to_host());
      const double at_top = above.states_pressure   ? above.pressure
                            : below.states_pressure ? below.pressure - column.back()
                                                    : 0;
      const Cells<D> faces = block.side_faces(side);
      heads[side].resize(faces.count());
      visit_cells(faces, [&](const Cell<D>& face) {
        heads[side][faces.number(face)] += at_top + column[face[axis] + block.offset[axis]];
      });
      at_foot = at_foot.value_or(at_top + column.back());
    }
    if (!at_foot || !below.fixes_pressure() || below.states_pressure) continue;
    heads[foot].resize(block.side_faces(foot).count());
    for (double& head : heads[foot]) head += *at_foot;
  }
  for (int side = 0; side < 2 * D; ++side) {
    if (!heads[side].empty()) state.outlets[side].head.assign(heads[side]);
  }
}

// Replaces the ghosts that the halo has reflected in the side's own pressure P.
template <int D, class Space>
void impose_outlet_pressures(const State<D, Space>& state) {
  const auto phi = state.phi.span();
  const auto pressure = state.pressure.span();
  for (int side = 0; side < 2 * D; ++side) {
    if (!state.block.sides[side].fixes_pressure()) continue;
    const Outlet<Space>& outlet = state.outlets[side];
    const auto head = outlet.head.span();
    const double jump = state.surface_tension * outlet.curvature;
    const double level = state.block.sides[side].pressure + outlet.suction - jump * outlet.reference;
    const Index inner = state.block.to_inner_cell(side);
    const Index ghost = -state.layout.stride[side / 2] - inner;
    for_each_numbered<Space>(
        "meniscus::outlet_pressure", state.layout, state.block.side_faces(side), KOKKOS_LAMBDA(Index i, Index n) {
          pressure[i + ghost] = 2 * (level + head[n] + jump * smooth_step(phi[i + inner])) - pressure[i + inner];
        });
  }
}

// Follows update_interface, and needs the ghosts of the pressure.
template <int D, class Space, class Metric>
void update_outlets(State<D, Space>& state, const Metric& metric) {
  update_heads(state, metric);
  if (state.balances_surface_tension()) {
    for (int side = 0; side < 2 * D; ++side) {
      if (state.block.sides[side].fixes_pressure()) let_interface_pass(state, metric, side);
    }
  }
  impose_outlet_pressures(state);
}

}  // namespace meniscus::detail
