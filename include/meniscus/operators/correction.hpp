// Applies a change of pressure to the flow.
#pragma once

#include <meniscus/operators/pressure_equation.hpp>

namespace meniscus::detail {

// Paper, step (h), for the change of pressure:
// k = −β Δq,  u_f += k,  u_c += (k)_{f→c},  p += ρ₂ h q/Δt. Reports the largest face speed.
template <int D, class Metric, class T>
struct Correct {
  Metric metric;
  Array<Span<T>, D> couplings;
  Span<T> q;
  Outputs<D> face_velocity, velocity;
  Output pressure;
  double pressure_per_q;

  MENISCUS_FORMULA double kick(int axis, Index i) const {
    T flow = couplings[axis][i] * (q[i - metric.step(axis)] - q[i]);
    constexpr float least_area = 1e-30F;  // a closed face has no coupling either, so its kick is zero
    if constexpr (!Metric::is_uniform) flow /= max<T>(metric.areas[axis][i], least_area);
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

  // For a face that lies below no cell.
  MENISCUS_FORMULA Index operator()(int axis, Index i) const { return kick_face(axis, i, kick(axis, i)); }
};

// δp = ρ₂ h q/Δt
inline double pressure_per_q(const Mixture& mixture, double h, double dt) { return mixture.heavy_density() * h / dt; }

// Changes all of `motion`, with its ghosts. Needs q one cell into the neighbours, and zero beyond the sides.
template <int D, class Space, class Metric, class T>
void correct(Domain<D, Space>& domain, const Metric& metric, const Array<Field<Space, T>, D>& couplings,
             const Field<Space, T>& q, double pressure_per_q, Motion<D, Space>& motion) {
  const Correct<D, Metric, T> kernel{metric,
                                     spans(couplings),
                                     q.span(),
                                     spans(motion.face_velocity),
                                     spans(motion.velocity),
                                     motion.pressure.span(),
                                     pressure_per_q};
  HaloFields<D> changed = velocity_halo<D>(domain.block.sides, motion.velocity);
  changed.add(motion.pressure, pressure_reflections<D>(domain.block.sides));
  const double fastest = domain.tiles.run("meniscus::correct", [&](const Tile<D, Space>& tile) {
    tile.run_together(Loop{tile.cells, tile.active, kernel}, LayerLoop{tile.last_faces(), kernel});
    domain.halo.fill_row_ends(tile, changed, ghosts_beyond_sides);
  });
  domain.halo.fill(changed, ghosts_beyond_sides, /*has_row_ends=*/true);
  motion.max_face_speed = domain.block.world.max_magnitude(fastest);
}

}  // namespace meniscus::detail
