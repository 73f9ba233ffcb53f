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

}  // namespace meniscus::detail
