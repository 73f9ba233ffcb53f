// Keeps the substeps' compression out of φ. Manual, "Giving the volume back".
#pragma once

#include <meniscus/operators/face_kick.hpp>

namespace meniscus::detail {

// A cell of the volume v holds v + C of fluid, and φ is the denser one's share of that. `next_phi` comes with
// φ* = φ + Δt div F. This conserves Σ (v + C) φ, and leaves pure fluid pure:
//   C ← C − v Δt div u,   φ ← φ + (φ* − φ + φ Δt div u)/(1 + C/v)
template <int D, class Space, class Metric>
void store_compression(const SubstepTile<D, Space, Metric>& tile, Input phi, const Inputs<D> face_velocity,
                       Output excess_volume, Output next_phi) {
  const Metric metric = tile.metric;
  const double volume_per_speed = tile.dt * metric.inverse_h;
  tile.for_each_cell(KOKKOS_LAMBDA(Index i) {
    constexpr double least_filling = 0.5;  // only a step that is far too long empties a cell that much
    const double gain = volume_per_speed * net_inflow<D>(metric, face_velocity, i);
    const double excess = excess_volume[i] + gain;
    const double inverse_volume = metric.inverse_volume(i);
    const double change = next_phi[i] - phi[i] - phi[i] * gain * inverse_volume;
    excess_volume[i] = excess;
    next_phi[i] = phi[i] + change / max(1 + excess * inverse_volume, +least_filling);
  });
}

}  // namespace meniscus::detail
