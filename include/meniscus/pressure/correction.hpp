// Applies a change of pressure to the flow.
#pragma once

#include <meniscus/pressure/pressure_equation.hpp>

namespace meniscus::detail {

// Paper, step (h), for the change of pressure:  k = −β Δq
template <int D, class Q>
struct PressureKick {
  Metric<D> metric;
  Inputs<D> couplings;
  Q q;

  template <class A, class I>
  MENISCUS_FORMULA Number<I> operator()(A d, I i) const {
    Number<I> flow = -couplings[d][i] * face_difference(q, i, stride_of(d));
    constexpr double least_area = 1e-30;  // a closed face has no coupling either, so its kick is zero
    if constexpr (is_cut<I>) flow = flow / max(metric.area(d, i), +least_area);
    return flow * (metric.inverse_h / metric.inverse_spacing[d]);
  }
};

// u_f += k
template <int D, class Q>
struct CorrectFace {
  static constexpr Simd simd = Simd::always_cut;

  PressureKick<D, Q> kick;
  Outputs<D> face_velocity;

  template <class A, class I>
  MENISCUS_FORMULA Number<I> operator()(A d, I i) const {
    const Number<I> speed = face_velocity[d][i] + kick(d, i);
    face_velocity[d].set(i, speed);
    return speed;
  }
};

// u_f += k,  u_c += (k)_{f→c},  p += ρ₂ h q/Δt. Reports the largest face speed.
template <int D, class Q>
struct Correct {
  static constexpr Simd simd = Q::is_exact ? Simd::always_cut : Simd::with_metric;

  PressureKick<D, Q> kick;
  Outputs<D> face_velocity, velocity;
  ExactOutput pressure;
  double pressure_per_q;

  template <class I>
  MENISCUS_FORMULA Number<I> operator()(I i) const {
    const auto at_faces = by_axis<D>([&](auto d) { return face_velocity[d][i] + kick(d, i); });
    const auto at_cell = by_axis<D>([&](auto d) {
      return velocity[d][i] + faces_to_cell(kick.metric, d, i, kick(d, i), kick(d, i + stride_of(d)));
    });
    pressure.add(i, pressure_per_q * kick.q.exact(i));
    Number<I> fastest = 0;
    for_axes<D>([&](auto d) {
      velocity[d].set(i, at_cell[d]);
      face_velocity[d].set(i, at_faces[d]);
      fastest = larger_magnitude(fastest, at_faces[d]);
    });
    return fastest;
  }
};

// δp = ρ₂ h q/Δt
inline double pressure_per_q(const Mixture& mixture, double h, double dt) { return mixture.heavy_density() * h / dt; }

// Changes all of `motion`, with its ghosts. Needs q one cell into the neighbours, and zero beyond the sides.
template <int D, class Space, class Q>
void correct(const Domain<D, Space>& domain, const VectorField<D, Space>& couplings, const Q& q, double pressure_per_q,
             Motion<D, Space>& motion) {
  const PressureKick<D, Q> kick{domain.metric, couplings, q};
  const Correct<D, Q> kernel{kick, spans(motion.face_velocity), spans(motion.velocity), motion.pressure.exact(),
                             pressure_per_q};
  const double fastest = domain.tiles.run("meniscus::correct", [&](const Tile<D, Space>& tile) {
    tile.run_together(Loop{tile.cells, tile.active, kernel},
                      FaceLoop{tile.last_faces(), tile.active, CorrectFace<D, Q>{kick, kernel.face_velocity}});
  });
  HaloFields<D> changed = velocity_halo<D>(domain.block.sides, motion.velocity);
  domain.halo.fill(changed.add(motion.pressure, pressure_reflections<D>(domain.block.sides)), ghosts_beyond_sides);
  motion.max_face_speed = domain.block.world.max_magnitude(fastest);
}

}  // namespace meniscus::detail
