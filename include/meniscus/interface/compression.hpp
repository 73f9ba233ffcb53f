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

// A junction's coarse face holds the fine ones' mean speed only to its own precision. The rest enters the coarse cell
// as compression, so both volumes are kept, and pure fluid stays pure to the last bit:
//   F = ⟨F_fine + φ u_fine⟩ − φ u,   C ← C ∓ a Δt (⟨u_fine⟩ − u)/Δx
template <int D>
struct PassVolumeOn {
  Vector<D> dt_over_spacing;
  ExactInput phi;
  Inputs<D> face_velocity;
  Outputs<D> fluxes;
  ExactOutput excess_volume;

  MENISCUS_FORMULA void operator()(const JunctionView<D>& junction) const {
    const Junction<D>& own = junction.own;
    const Input& speeds = face_velocity[junction.axis];
    const Output& flux = fluxes[junction.axis];
    const double fraction = phi.in_slot(own.coarse), speed = speeds.in_slot(own.coarse_face);
    const double unlike = junction.template sum<double>(
        [&](int lane) { return flux.in_slot(own.fine_face + lane) + fraction * speeds.in_slot(own.fine_face + lane); });
    flux.in_slot(own.coarse_face) = unlike / own.coarse_area - fraction * speed;
    excess_volume.in_slot(own.coarse) -=
        junction.sign * dt_over_spacing[junction.axis] * own.coarse_area * (junction.mean_of_faces(speeds) - speed);
  }
};

}  // namespace meniscus::detail
