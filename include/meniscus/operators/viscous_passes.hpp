// Steps beyond the explicit viscous limit. That limit comes from the shortest waves alone, so a few cheap passes
// filter them out of the whole change of velocity w = u* + θk − u. Momentum is conserved, the step stays of first
// order, and a steady flow, which has no change, is left as it is. Manual, "The viscous limit".
#pragma once

#include <meniscus/operators/face_kick.hpp>
#include <meniscus/operators/scheme.hpp>

namespace meniscus::detail {

// Paper, step (a):  ½ Δt_μ = ½ h²/2Dν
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

struct PhiBetween {
  Input phi;
  double lowest, highest;

  MENISCUS_FORMULA bool operator()(Index i) const { return min(phi[i] - lowest, highest - phi[i]) >= 0; }
};

// Whether the step exceeds half of a cell's own explicit limit.
struct IsStiff {
  Mixture mixture;
  Input phi;
  double largest_diffusivity;  // h²/4DΔt

  MENISCUS_FORMULA double excess(Index i) const {
    return 2 * mixture.viscosity(phi[i]) - largest_diffusivity * mixture.density(phi[i]);
  }
  // An interval of φ that holds all stiff cells, and is far quicker to test.
  PhiBetween bounds() const {
    constexpr int parts = 64;
    PhiBetween between{phi, infinity, -infinity};
    for (int part = 0; part < parts; ++part) {
      const double from = part * (1.0 / parts), to = from + 1.0 / parts;
      if (2 * max(mixture.viscosity(from), mixture.viscosity(to)) <= largest_diffusivity * mixture.density(from))
        continue;
      between.lowest = min(between.lowest, part == 0 ? -infinity : from);
      between.highest = part == parts - 1 ? infinity : to;
    }
    return between;
  }
};

// w ← w + Δt (1 + g) div(m ∇w)/(ρ + Δt μ c),  m = 0.85 min(⟨μ⟩/gain, ρ̃ h²/4DΔt) beside a stiff cell, else zero.
// With ρ̃ the harmonic mean of the two densities, no wave changes its sign. The cell's gain and drag are those of the
// viscous term itself: with any others, the two together would amplify some waves.
template <int D, class Metric>
struct ViscousPass {
  Metric metric;
  IsStiff stiff;
  Inputs<D> velocity, before;
  Outputs<D> after;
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
      const double below = metric.closeness(d, i) * strength(i, s, 2 * density * others[0] * inverse_sums[0]);
      const double above = metric.closeness(d, i + s) * strength(i + s, s, 2 * density * others[1] * inverse_sums[1]);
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
    return select(max(stiff.excess(face), stiff.excess(face - stride)) < 0, 0.0, least);
  }

  MENISCUS_FORMULA double step(int component, Index face, Index stride) const {
    return face_difference(before[component], face, stride) - face_difference(velocity[component], face, stride);
  }
};

template <int D, class Space>
class ViscousPasses {
 public:
  // Computes the kicks on a tile.
  using Kicks = FunctionRef<Array<KickedFace, D>(const Tile<D, Space>&)>;

  // Summed fluxes hold no flux of the passes, so there are none with them.
  MENISCUS_SET_UP ViscousPasses(Domain<D, Space>& domain, Scratch<Space>& scratch, FluidPair fluids,
                                const Scheme& scheme)
      : domain_(domain),
        scratch_(scratch),
        fluids_(std::move(fluids)),
        most_passes_(scheme.summed_fluxes ? 0 : scheme.viscous_passes),
        stiff_cells_(domain.layout),
        stiff_band_(stiff_cells_),
        stiff_faces_(stiff_cells_) {}

  double step_limit(double h) const { return viscous_gain(most_passes_) * explicit_viscous_limit<D>(fluids_, h); }

  // Filters u*, which is `predicted` and the velocity of `now`, as often as `dt` needs. It uses up the velocity at the
  // substep's start, which becomes u − θk, so that u* differs from it by w.
  void filter(const FlowNow<D>& now, double dt, Kicks kicks, const VectorField<D, Space>& start,
              const VectorField<D, Space>& predicted) {
    constexpr double rounding = 1e-6;
    const double excess = dt / explicit_viscous_limit<D>(fluids_, domain_.h()) - rounding;
    int passes = 0;
    while (passes < most_passes_ && viscous_gain(passes) < excess) ++passes;
    if (passes == 0) return;

    const IsStiff stiff{now.mixture, now.phi, square(domain_.h()) / (4 * D * dt)};
    stiff_cells_.template mark<Space>(domain_.layout, domain_.block.grown(1), 2, stiff.bounds(), &domain_.tiles.active);
    stiff_band_.widen(stiff_cells_, domain_.tiles.active);
    stiff_faces_.widen(stiff_band_, domain_.tiles.active);
    domain_.with_metric([&](const auto& metric) {
      domain_.tiles.run("meniscus::viscous_kicks", [&](const Tile<D, Space>& tile) {
        subtract_kicks(tile, metric, kicks(tile.only(stiff_faces_)), spans(start));
      });
      fill_ghosts(start);
      run_passes(metric, stiff, dt, passes, start, predicted);
    });
    fill_ghosts(predicted);
  }

  template <class Metric>
  void subtract_kicks(const Tile<D, Space>& tile, const Metric& metric, const Array<KickedFace, D> faces,
                      const Outputs<D> velocity) const {
    tile.for_each(
        tile.cells, stiff_band_, KOKKOS_LAMBDA(Index i) {
          Vector<D> left{};
          MENISCUS_UNROLL
          for (int d = 0; d < D; ++d) left[d] = velocity[d][i] - faces[d].cell_change(metric, d, i);
          MENISCUS_UNROLL
          for (int d = 0; d < D; ++d) velocity[d][i] = left[d];
        });
  }

 private:
  template <class Metric>
  void run_passes(const Metric& metric, const IsStiff& stiff, double dt, int passes, const Inputs<D>& start,
                  const VectorField<D, Space>& predicted) const {
    const BorrowedVector<D, Space> filtered(scratch_, "filtered velocity");
    Array<VectorField<D, Space>, 2> buffers{predicted, filtered.fields};
    for (int pass = 0; pass < passes; ++pass) {
      if (pass > 0) fill_ghosts(buffers[0]);
      domain_.tiles.for_each(
          "meniscus::viscous_pass", domain_.layout.interior(), stiff_band_,
          ViscousPass<D, Metric>{metric, stiff, start, buffers[0], spans(buffers[1]), dt, 1 / viscous_gain(passes)});
      std::swap(buffers[0], buffers[1]);
    }
    if (passes % 2 == 0) return;
    domain_.tiles.run("meniscus::viscous_pass", [&](const Tile<D, Space>& tile) {
      for (int c = 0; c < D; ++c) copy_cells(tile.only(stiff_band_), filtered.fields[c].span(), predicted[c].span());
    });
  }

  void fill_ghosts(const VectorField<D, Space>& velocity) const {
    domain_.halo.fill(velocity_halo<D>(domain_.block.sides, velocity), 1);
  }

  Domain<D, Space>& domain_;
  Scratch<Space>& scratch_;
  FluidPair fluids_;
  int most_passes_;
  RowMask<D> stiff_cells_, stiff_band_, stiff_faces_;  // each one cell wider than the one before
};

}  // namespace meniscus::detail
