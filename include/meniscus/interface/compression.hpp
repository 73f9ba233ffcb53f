// Keeps the substeps' compression out of φ. Manual, "Giving the volume back".
#pragma once

#include <meniscus/passes/face_kick.hpp>

namespace meniscus::detail {

// A cell of the volume v holds v + C of fluid, and φ is the denser one's share of that. `next_phi` comes with
// φ* = φ + Δt div F. This conserves Σ (v + C) φ, and leaves pure fluid pure:
//   C ← C − v Δt div u,   φ ← φ + (φ* − φ + φ Δt div u)/(1 + C/v)
template <int D>
struct StoreCompression {
  static constexpr Simd simd = Simd::with_metric;

  Metric<D> metric;
  double dt;
  ExactInput phi;
  Inputs<D> face_velocity;
  ExactOutput excess_volume, next_phi;

  template <class I>
  MENISCUS_FORMULA void operator()(I i) const {
    using R = Exact<I>;
    constexpr double least_filling = 0.5;  // only a step that is far too long empties a cell that much
    const R gain = -dt * outflow(metric, i, stored_exactly(face_velocity));
    const R excess = excess_volume.exact(i) + gain;
    const auto inverse_volume = converted<R>(metric.inverse_volume(i));
    // In pure fluid both terms have the same rounding error.
    const R change = next_phi.exact(i) - (phi.exact(i) + phi.exact(i) * gain * inverse_volume);
    next_phi.set(i, phi.exact(i) + change / max(1 + excess * inverse_volume, +least_filling));
    excess_volume.set(i, excess);
  }
};

// A junction's coarse face holds the fine ones' mean speed only to its own precision. The coarse cell stores the rest,
// so that the lighter fluid's volume is kept as exactly as the denser one's.
template <int D>
struct StoreJunctionCompression {
  Vector<D> dt_over_spacing;
  Inputs<D> face_velocity;
  ExactOutput excess_volume, phi;

  MENISCUS_FORMULA void operator()(const JunctionView<D>& junction) const {
    const Junction<D>& own = junction.own;
    const Input& speed = face_velocity[junction.axis];
    const double rest = junction.mean_of_faces(speed) - speed.in_slot(own.coarse_face);
    const double gain = -junction.sign * dt_over_spacing[junction.axis] * own.coarse_area * rest;
    const double filling = 1.0 / own.coarse_inverse_volume + excess_volume.in_slot(own.coarse);
    phi.in_slot(own.coarse) *= filling / (filling + gain);
    excess_volume.in_slot(own.coarse) += gain;
  }
};

}  // namespace meniscus::detail
