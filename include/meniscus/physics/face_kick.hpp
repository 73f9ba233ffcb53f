// Forces and pressure change the velocity at faces. A cell takes the mean of its faces' change.
#pragma once

#include <meniscus/physics/state.hpp>

namespace meniscus::detail {

// Scales `values` on the sides across `axis`: by `at_fixed_pressure` on an outlet, and by zero elsewhere.
template <int D, class Space, class T>
void close_sides(const Tile<D, Space>& tile, const Block<D>& block, int axis, const Cells<D>& faces, Span<T> values,
                 T at_fixed_pressure) {
  for (int side = 2 * axis; side < 2 * axis + 2; ++side) {
    const Cells<D> layer = block.on_side(side, faces);

    if (block.sides[side].fixes_pressure()) {
      tile.for_each_in_layer(layer, KOKKOS_LAMBDA(Index i) { values[i] *= at_fixed_pressure; });
    } else {
      tile.for_each_in_layer(layer, KOKKOS_LAMBDA(Index i) { values[i] = 0; });
    }
  }
}

// One axis's part of the inflow b = −h Σ ±a u/Δx
template <class Metric>
MENISCUS_FORMULA double inflow_along(const Metric& metric, int axis, Index cell, double below, double above) {
  return (metric.area(axis, cell) * below - metric.area(axis, cell + metric.step(axis)) * above) *
         (metric.inverse_spacing[axis] / metric.inverse_h);
}

template <int D, class Metric>
MENISCUS_FORMULA double net_inflow(const Metric& metric, const Array<Span<double>, D>& face_velocity, Index i) {
  double sum = 0;
  MENISCUS_UNROLL
  for (int d = 0; d < D; ++d)
    sum += inflow_along(metric, d, i, face_velocity[d][i], face_velocity[d][i + metric.step(d)]);
  return sum;
}

// θ = ρ / (ρ + Δt μ c) is the share of a kick that the implicit drag leaves. Without it, a steady flow would slip along
// a wall by one substep's acceleration.
struct Mobility {
  Mixture mixture;
  Span<double> phi;
  double dt;

  template <class Metric>
  MENISCUS_FORMULA double operator()(const Metric& metric, int component, Index cell) const {
    if constexpr (Metric::is_uniform) {
      return 1;
    } else {
      const double density = mixture.density(phi[cell]);
      return density / metric.with_drag(density, dt * mixture.viscosity(phi[cell]), component, cell);
    }
  }
};

struct KickedFace {
  Span<double> predicted, kick;
  Mobility mobility;

  // u_f = ⟨u*⟩ + ⟨θ⟩ k
  template <class Metric>
  MENISCUS_FORMULA double speed(const Metric& metric, int axis, Index i) const {
    const Index s = metric.step(axis);
    const double share = 0.5 * (mobility(metric, axis, i - s) + mobility(metric, axis, i));
    return if_open(metric, axis, i, face_mean(predicted, i, s) + share * kick[i]);
  }

  // (k)_{f→c}
  template <class Metric>
  MENISCUS_FORMULA double cell_kick(const Metric& metric, int axis, Index cell) const {
    return faces_to_cell(metric, axis, cell, kick[cell], kick[cell + metric.step(axis)]);
  }

  // θ (k)_{f→c}
  template <class Metric>
  MENISCUS_FORMULA double cell_change(const Metric& metric, int axis, Index cell) const {
    return mobility(metric, axis, cell) * cell_kick(metric, axis, cell);
  }
};

// Takes u* from the spare vector, and the kick from the tile's scratch.
template <int D, class Space>
KickedFace kicked_face(const Tile<D, Space>& tile, const State<D, Space>& state, int axis, double dt) {
  return {state.spare_vector[axis].span(), tile.scratch(axis), {state.mixture, state.phi.span(), dt}};
}

struct IgnoreInflow {
  MENISCUS_FORMULA void operator()(Index /*cell*/, double /*inflow*/) const {}
};

// u_c = u* + θ (k)_{f→c}, and the cell's lower faces. then(i, inflow) shares the pass over memory.
template <int D, class Metric, class Then>
struct KickCell {
  Metric metric;
  Array<KickedFace, D> faces;
  Array<Span<double>, D> face_velocity, velocity;
  Then then;

  MENISCUS_FORMULA void operator()(Index i) const {
    double inflow = 0;
    Vector<D> at_faces{};
    Vector<D> at_cell{};
    MENISCUS_UNROLL
    for (int d = 0; d < D; ++d) {
      // One mobility for all axes lets the compiler share its work.
      const KickedFace face{faces[d].predicted, faces[d].kick, faces[0].mobility};
      at_faces[d] = face.speed(metric, d, i);
      at_cell[d] = face.predicted[i] + face.cell_change(metric, d, i);
      inflow += inflow_along(metric, d, i, at_faces[d], face.speed(metric, d, i + metric.step(d)));
    }
    MENISCUS_UNROLL
    for (int d = 0; d < D; ++d) {
      velocity[d][i] = at_cell[d];
      face_velocity[d][i] = at_faces[d];
    }
    then(i, inflow);
  }
};

template <int D, class Space, class Metric>
void kick_last_faces(const Tile<D, Space>& tile, const Metric& metric, int axis, KickedFace face,
                     Span<double> velocity) {
  tile.for_each_in_layer(tile.last_faces(axis), KOKKOS_LAMBDA(Index i) { velocity[i] = face.speed(metric, axis, i); });
}

// The drag acts on the kicks for `dt`.
template <int D, class Space, class Metric, class Then = IgnoreInflow>
void apply_kicks(const Tile<D, Space>& tile, const State<D, Space>& state, const Metric& metric, double dt,
                 const Then& then = {}) {
  KickCell<D, Metric, Then> kernel{metric, {}, spans(state.face_velocity), spans(state.velocity), then};
  for (int d = 0; d < D; ++d) kernel.faces[d] = kicked_face(tile, state, d, dt);
  tile.for_each(tile.cells, kernel);
  for (int d = 0; d < D; ++d) kick_last_faces(tile, metric, d, kernel.faces[d], kernel.face_velocity[d]);
}

}  // namespace meniscus::detail
