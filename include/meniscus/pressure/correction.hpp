// Applies a change of pressure to the flow.
#pragma once

#include <meniscus/pressure/pressure_equation.hpp>

namespace meniscus::detail {

// k = −β Δq,  u_f += k,  u_c += (k)_{f→c},  p += ρ₂ h q/Δt. Reports the largest face speed.
template <int D, class Metric, class T>
struct Correct {
  Metric metric;
  Array<Span<T>, D> couplings;
  Span<T> q;
  Array<Span<double>, D> face_velocity, velocity;
  Span<double> pressure;
  double pressure_per_q;

  MENISCUS_FORMULA double kick(int axis, Index i) const {
    T flow = couplings[axis][i] * (q[i - metric.step(axis)] - q[i]);
    if constexpr (!Metric::is_uniform) flow /= max(metric.areas[axis][i], 1e-30F);
    return flow * static_cast<T>(metric.inverse_h / metric.inverse_spacing[axis]);
  }

  MENISCUS_FORMULA Index kick_face(int axis, Index i, double kick) const {
    const double speed = face_velocity[axis][i] + kick;
    face_velocity[axis][i] = speed;
    return magnitude_bits(speed);
  }

  MENISCUS_FORMULA Index operator()(Index i) const {
    Index fastest = 0;
    MENISCUS_UNROLL
    for (int d = 0; d < D; ++d) {
      const double below = kick(d, i);
      velocity[d][i] += faces_to_cell(metric, d, i, below, kick(d, i + metric.step(d)));
      fastest = max(fastest, kick_face(d, i, below));
    }
    pressure[i] += pressure_per_q * q[i];
    return fastest;
  }

  template <class Space>
  void finish(const Tile<D, Space>& tile) const {
    const Correct self = *this;
    for (int d = 0; d < D; ++d)
      tile.for_each_in_layer(
          tile.last_faces(d), KOKKOS_LAMBDA(Index i) { return self.kick_face(d, i, self.kick(d, i)); });
  }
};

// Needs q one cell into the neighbours, and zero beyond the sides.
template <int D, class Space, class Metric, class T>
void correct(State<D, Space>& state, const Metric& metric, const Array<Field<Space, T>, D>& couplings,
             const Field<Space, T>& q, double dt) {
  const Correct<D, Metric, T> kernel{metric,
                                     spans(couplings),
                                     q.span(),
                                     spans(state.face_velocity),
                                     spans(state.velocity),
                                     state.pressure.span(),
                                     state.mixture.heavy_density() * state.h() / dt};
  const HaloFields<D> changed = state.flow_halo();
  const double fastest = state.tiles.run("meniscus::correct", [&](const Tile<D, Space>& tile) {
    tile.for_each(tile.cells, kernel);
    kernel.finish(tile);
    state.halo.fill_row_ends(tile, changed, state.flow_depth);
  });
  state.halo.fill(changed, state.flow_depth, /*has_row_ends=*/true);
  state.max_face_speed = state.block.world.max_magnitude(fastest);
}

}  // namespace meniscus::detail
