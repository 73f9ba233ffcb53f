// Lets menisci come to rest among walls that the grid does not resolve. Manual, "Rough walls".
//
// There no curvature is accurate, and its errors would drive currents for ever. So the force and the sharpening at rest
// both follow the gradient K of one discrete energy, which can only fall. Where K is uniform, both stop.
#pragma once

#include <meniscus/interface/wetting.hpp>

namespace meniscus::detail {

// s, the share of K. It resists stretching of the interface, so it stays out of the open fluid.
template <int D, class I>
MENISCUS_FORMULA auto share_of_potential(const Metric<D>& metric, I i) {
  return min(4 * metric.nearness(i), 1.0);
}

// Cahn and Hilliard's potential, per H. The double well is that for which a flat interface keeps its profile on a
// lattice of the spacing l (Finel et al., Phys. Rev. Lett. 121, 2018), and the gain restores that interface's tension:
//   K = (well − ε ∇²φ/φ(1 − φ)) / (1 − l²/60ε²) − |A_w| cos θ/v,   well = t²y/(x²ε (1 − t²y²))
// with y = 1 − 2φ, x = l/2ε and t = tanh x.
template <int D>
struct WallPotential {
  static constexpr Simd simd = Simd::with_metric;

  Metric<D> metric;
  ExactInput phi;
  Output potential;
  double epsilon, t_squared, well_depth, gain;

  static WallPotential of(const Metric<D>& metric, ExactInput phi, double epsilon, Output potential) {
    constexpr double mean_over_tilts = 0.7;  // l² = h² Σ n⁴, whose mean is ¾ in 2D and ⅗ in 3D
    const double x_squared = mean_over_tilts / square(2 * epsilon * metric.inverse_h);
    const double t_squared = square(std::tanh(std::sqrt(x_squared)));
    return {metric, phi, potential, epsilon, t_squared, t_squared / (x_squared * epsilon), 1 / (1 - x_squared / 15)};
  }

  template <class I>
  MENISCUS_FORMULA void operator()(I i) const {
    constexpr double least_mixing = 1e-7;
    // In 1/h, the curvature of a ball with a radius of one cell. Beside an empty cell K has no bound, and more than
    // this would drive a jet out of a sliver.
    constexpr double largest = 2;
    using R = Number<I>;
    const R laplacian = divergence(metric, i, [&](auto d, auto face) { return face_slope(metric, phi, d, face); });
    const R y = 1 - 2 * clip(phi[i]);
    const R well = well_depth * y / (1 - t_squared * y * y);
    const R bend = epsilon * laplacian / (magnitude(phi[i] * complement(phi, i)) + least_mixing);
    potential.set(i, clamp(gain * (well - bend) + metric.wall_curvature(i), -largest * metric.inverse_h,
                           largest * metric.inverse_h));
  }
};

// κ ← κ + s (K̄ − κ). Without the mean around each cell, a zigzag of K would need shorter substeps. The cell weighs as
// much as its 2(D − 1) neighbours along the interface, which just removes a checkerboard. With less weight, the mean
// would turn that over, and the force would make it grow.
template <int D>
struct BlendInPotential {
  static constexpr Simd simd = Simd::with_metric;

  Metric<D> metric;
  MixedCells mixed;
  Input potential;
  Output kappa;

  template <class I>
  MENISCUS_FORMULA void operator()([[maybe_unused]] I i) const {
    if constexpr (is_cut<I>) {
      const Number<I> mean = potential[i] + smoothing_step(metric, potential, mixed, i, /*own_weight=*/2 * (D - 1));
      kappa.add(i, share_of_potential(metric, i) * (mean - kappa[i]));
    }
  }
};

}  // namespace meniscus::detail
