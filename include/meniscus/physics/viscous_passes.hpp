// Steps beyond the explicit viscous limit. That limit comes from the shortest waves alone, so a few cheap passes
// filter them out of the whole change of velocity w = u* + θk − u. Momentum is conserved, the step stays of first
// order, and a steady flow, which has no change, is left as it is.
#pragma once

#include <meniscus/physics/forces.hpp>

namespace meniscus::detail {

// ½ h² / 2Dν
template <int D>
double explicit_viscous_limit(const Fluid& fluid, double h) {
  return 0.5 * h * h * fluid.density / (2 * D * fluid.viscosity);
}

template <int D>
double explicit_viscous_limit(const FluidPair& fluids, double h) {
  return min(explicit_viscous_limit<D>(fluids[0], h), explicit_viscous_limit<D>(fluids[1], h));
}

// After n passes, a wave that would change by y changes by y (1 − y)ⁿ, which is at most nⁿ/(n + 1)ⁿ⁺¹. The margin is
// for the interface, where a face's viscosity meets a lighter cell.
inline double viscous_gain(int passes) {
  constexpr double margin = 0.56;
  return passes == 0 ? 1 : margin * std::pow(passes + 1, passes + 1) / std::pow(passes, passes);
}

template <int D, class Space>
int most_viscous_passes(const State<D, Space>& state) {
  return state.scheme.summed_fluxes ? 0 : state.scheme.viscous_passes;
}

template <int D, class Space>
double viscous_limit(const State<D, Space>& state, double h) {
  return viscous_gain(most_viscous_passes(state)) * explicit_viscous_limit<D>(state.fluids, h);
}

// Whether the step exceeds half of a cell's own explicit limit.
struct IsStiff {
  Mixture mixture;
  Span<double> phi;
  double largest_diffusivity;  // h²/4DΔt

  MENISCUS_FORMULA double excess(Index i) const {
    return 2 * mixture.viscosity(phi[i]) - largest_diffusivity * mixture.density(phi[i]);
  }
  MENISCUS_FORMULA bool operator()(Index i) const { return excess(i) > 0; }
};

// w ← w + Δt (1 + g) div(m ∇w)/(ρ + Δt μ c),  m = 0.85 min(⟨μ⟩/gain, ρ̃ h²/4DΔt) beside a stiff cell, else zero.
// With ρ̃ the harmonic mean of the two densities, no wave changes its sign. The cell's gain and drag are those of the
// viscous term itself: with any others, the two together would amplify some waves.
template <int D, class Metric>
struct ViscousPass {
  Metric metric;
  IsStiff stiff;
  Array<Span<double>, D> velocity, before, after;
  double dt, inverse_gain;
  // At full strength, the passes would remove all damping of a checkerboard.
  static constexpr double strength_left = 0.85;

  MENISCUS_FORMULA void operator()(Index i) const {
    const Mixture& mixture = stiff.mixture;
    const double density = mixture.density(stiff.phi[i]);
    Vector<D> change{};
    MENISCUS_UNROLL
    for (int d = 0; d < D; ++d) {
      const Index s = metric.step(d);
      const Vector<2> others{mixture.density(stiff.phi[i - s]), mixture.density(stiff.phi[i + s])};
      const Vector<2> inverse_sums = reciprocals(Vector<2>{density + others[0], density + others[1]});
      const double below = strength(i, s, 2 * density * others[0] * inverse_sums[0]);
      const double above = strength(i + s, s, 2 * density * others[1] * inverse_sums[1]);
      MENISCUS_UNROLL
      for (int c = 0; c < D; ++c)
        change[c] +=
            metric.inverse_spacing[d] * net_flux(metric, d, i, below * step(c, i, s), above * step(c, i + s, s));
    }
    MENISCUS_UNROLL
    for (int c = 0; c < D; ++c) {
      const double mass = metric.with_drag(density, dt * mixture.viscosity(stiff.phi[i]), c, i);
      change[c] = before[c][i] + strength_left * dt * (1 + metric.viscous_gain(i)) / mass * change[c];
    }
    MENISCUS_UNROLL
    for (int c = 0; c < D; ++c) after[c][i] = change[c];
  }

  MENISCUS_FORMULA double strength(Index face, Index stride, double harmonic_density) const {
    const double viscosity =
        0.5 * (stiff.mixture.viscosity(stiff.phi[face - stride]) + stiff.mixture.viscosity(stiff.phi[face]));
    const double least = min(inverse_gain * viscosity, stiff.largest_diffusivity * harmonic_density);
    return select_by_sign(stiff.excess(face), select_by_sign(stiff.excess(face - stride), 0, least), least);
  }

  MENISCUS_FORMULA double step(int component, Index face, Index stride) const {
    return face_difference(before[component], face, stride) - face_difference(velocity[component], face, stride);
  }
};

template <int D, class Space, class Metric>
void take_kick_from_velocity(const Tile<D, Space>& tile, const State<D, Space>& state, const Metric& metric, int axis,
                             double dt) {
  const KickedFace face = kicked_face(tile, state, axis, dt);
  const auto velocity = state.velocity[axis].span();
  tile.for_each(
      tile.cells, state.stiff_band, KOKKOS_LAMBDA(Index i) { velocity[i] -= face.cell_change(metric, axis, i); });
}

// The old velocity is no longer needed, so it becomes u − θk, from which u* differs by w.
template <int D, class Space, class Metric>
void take_kicks_from_velocity(State<D, Space>& state, const Metric& metric, double dt) {
  state.tiles.run("meniscus::viscous_kicks", [&](const Tile<D, Space>& tile) {
    find_kicks(tile.only(state.stiff_faces), state, dt, [](const auto& stage) { stage.add_all_forces(); });
    for (int d = 0; d < D; ++d) take_kick_from_velocity(tile, state, metric, d, dt);
  });
  state.halo.fill(state.halo_of(state.velocity), 1);
}

// Filters u*, in the spare vector, as often as `dt` needs. The face velocity is not needed at this point of a substep,
// so the passes use it as their second buffer.
template <int D, class Space, class Metric>
void extend_viscous_limit(State<D, Space>& state, const Metric& metric, double dt) {
  constexpr double rounding = 1e-6;
  const double excess = dt / explicit_viscous_limit<D>(state.fluids, state.h()) - rounding;
  int passes = 0;
  while (passes < most_viscous_passes(state) && viscous_gain(passes) < excess) ++passes;
  if (passes == 0) return;

  const IsStiff stiff{state.mixture, state.phi.span(), square(state.h()) / (4 * D * dt)};
  state.stiff_cells.template mark<Space>(state.layout, state.block.grown(1), 2, stiff);
  state.stiff_band.widen(state.stiff_cells, state.tiles.active);
  state.stiff_faces.widen(state.stiff_band, state.tiles.active);
  take_kicks_from_velocity(state, metric, dt);

  Array<Array<Field<Space>, D>, 2> buffers{state.spare_vector, state.face_velocity};
  for (int pass = 0; pass < passes; ++pass) {
    if (pass > 0) state.halo.fill(state.halo_of(buffers[0]), 1);
    const ViscousPass<D, Metric> kernel{
        metric, stiff, spans(state.velocity), spans(buffers[0]), spans(buffers[1]), dt, 1 / viscous_gain(passes)};
    state.tiles.for_each("meniscus::viscous_pass", state.layout.interior(), state.stiff_band, kernel);
    std::swap(buffers[0], buffers[1]);
  }
  for (int c = 0; c < D && passes % 2 == 1; ++c) {
    const auto from = buffers[0][c].span();
    const auto to = buffers[1][c].span();
    state.tiles.for_each(
        "meniscus::viscous_pass", state.layout.interior(), state.stiff_band,
        KOKKOS_LAMBDA(Index i) { to[i] = from[i]; });
  }
  state.halo.fill(state.halo_of(state.spare_vector), 1);
}

}  // namespace meniscus::detail
