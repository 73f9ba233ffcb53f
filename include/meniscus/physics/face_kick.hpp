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
      tile.for_each(layer, KOKKOS_LAMBDA(Index i) { values[i] *= at_fixed_pressure; });
    } else {
      tile.for_each(layer, KOKKOS_LAMBDA(Index i) { values[i] = 0; });
    }
  }
}

template <class Metric, class FaceBase>
struct KickFace {
  Metric metric;
  int axis;
  FaceBase base;
  Span<double> kick, velocity;

  MENISCUS_FORMULA Index operator()(Index i) const {
    const double speed = if_open(metric, axis, i, base(i) + kick[i]);
    velocity[i] = speed;
    return magnitude_bits(speed);
  }
};

// u_f = base_f + k,  u_c = base_c + (k)_{f→c}. Reports the largest face speed.
template <int D, class Space, class Metric, class FaceBase>
void apply_kick(const Tile<D, Space>& tile, const State<D, Space>& state, const Metric& metric, int axis,
                Span<double> kick, const FaceBase& face_base, Span<double> cell_base) {
  const auto at_faces = state.face_velocity[axis].span();
  const auto at_cells = state.velocity[axis].span();
  const Index s = metric.stride[axis];
  const KickFace<Metric, FaceBase> update_face{metric, axis, face_base, kick, at_faces};
  tile.for_each(
      tile.cells, KOKKOS_LAMBDA(Index i) {
        at_cells[i] = cell_base[i] + faces_to_cell(metric, axis, i, kick[i], kick[i + s]);
        return update_face(i);
      });
  const Cells<D> faces = tile.own_faces(axis);
  tile.for_each(faces.with(axis, tile.cells.upper[axis], faces.upper[axis]), update_face);
}

struct FaceMeanOf {
  Span<double> values;
  Index stride;
  MENISCUS_FORMULA double operator()(Index i) const { return face_mean(values, i, stride); }
};

}  // namespace meniscus::detail
