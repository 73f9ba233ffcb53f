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

// The same kick on a junction's faces, and with a velocity on its cells, each of which takes half.
template <int D>
struct CorrectJunction {
  const double* couplings;
  Output q;
  Vector<D> h_over_spacing;
  Outputs<D> face_velocity, velocity;

  MENISCUS_FORMULA void operator()(const JunctionView<D>& junction) const {
    const Junction<D>& own = junction.own;
    const double kick = junction.sign * couplings[junction.number] / h_over_spacing[junction.axis] *
                        junction.template drop<double>([&](Slot slot) { return q.in_slot(slot); });
    const Output &faces = face_velocity[junction.axis], &cells = velocity[junction.axis];
    junction.for_parts([&](int lane, float area) {
      if (area == 0) return;
      faces.in_slot(own.fine_face + lane) += kick;
      if (cells.data != nullptr) cells.in_slot(own.fine + lane) += 0.5 * kick;
    });
    faces.in_slot(own.coarse_face) = junction.mean_of_faces(faces);
    if (cells.data != nullptr) cells.in_slot(own.coarse) += 0.5 * kick;
  }
};

template <int D, class Space>
[[gnu::noinline]] void correct_junctions(const Domain<D, Space>& domain, const SweepFields<D, Space>& fields,
                                         const Output& q, const Outputs<D>& face_velocity,
                                         const Outputs<D>& velocity = {}) {
  domain.junctions.for_each(
      "meniscus::correct",
      CorrectJunction<D>{fields.junctions.data(), q, in_cells(domain.block, domain.h()), face_velocity, velocity});
}

// δp = ρ₂ h q/Δt
inline double pressure_per_q(const Mixture& mixture, double h, double dt) { return mixture.heavy_density() * h / dt; }

// Changes all of `motion`, with its ghosts. Needs q one cell into the neighbours, and zero beyond the sides.
template <int D, class Space, class Q>
void correct(const Domain<D, Space>& domain, const SweepFields<D, Space>& fields, const Q& q, double pressure_per_q,
             Motion<D, Space>& motion) {
  const PressureKick<D, Q> kick{domain.metric, fields.couplings, q};
  const Correct<D, Q> kernel{kick, spans(motion.face_velocity), spans(motion.velocity), motion.pressure.exact(),
                             pressure_per_q};
  const double fastest = domain.tiles.run("meniscus::correct", [&](const Tile<D, Space>& tile) {
    tile.run_together(Loop{tile.cells, tile.active, kernel},
                      FaceLoop{tile.last_faces(), tile.active, CorrectFace<D, Q>{kick, kernel.face_velocity}});
  });
  correct_junctions(domain, fields, {q.data, q.addresses, q.is_double}, kernel.face_velocity, kernel.velocity);
  HaloFields<D> changed = velocity_halo<D>(domain.block.sides, motion.velocity);
  domain.halo.fill(changed.add(motion.pressure, pressure_reflections<D>(domain.block.sides), Prolongation::linear),
                   ghosts_beyond_sides);
  motion.max_face_speed = domain.block.world.max_magnitude(fastest);
}

}  // namespace meniscus::detail
