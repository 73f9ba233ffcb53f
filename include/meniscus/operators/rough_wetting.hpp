// Lets menisci come to rest among walls that the grid does not resolve. Manual, "Rough walls".
//
// There no curvature is accurate, and its errors would drive currents for ever. So the force and the sharpening at rest
// both follow the gradient K of one discrete energy, which can only fall. Where K is uniform, both stop.
#pragma once

#include <meniscus/operators/wetting.hpp>

namespace meniscus::detail {

// s, the share of K. It resists stretching of the interface, so it stays out of the open fluid.
template <class Metric>
MENISCUS_FORMULA double share_of_potential(const Metric& metric, Index i) {
  return min(4 * metric.nearness(i), 1.0);
}

// Cahn and Hilliard's potential, per H. The double well is that for which a flat interface keeps its profile on a
// lattice of the spacing l (Finel et al., Phys. Rev. Lett. 121, 2018), and the gain restores that interface's tension:
//   K = (well − ε ∇²φ/φ(1 − φ)) / (1 − l²/60ε²) − |A_w| cos θ/v,   well = t²y/(x²ε (1 − t²y²))
// with y = 1 − 2φ, x = l/2ε and t = tanh x.
template <int D, class Metric>
struct WallPotential {
  Metric metric;
  Input phi;
  double epsilon, t_squared, well_depth, gain;

  static WallPotential of(const Metric& metric, Input phi, double epsilon) {
    constexpr double mean_over_tilts = 0.7;  // l² = h² Σ n⁴, whose mean is ¾ in 2D and ⅗ in 3D
    const double x_squared = mean_over_tilts / square(2 * epsilon * metric.inverse_h);
    const double t_squared = square(std::tanh(std::sqrt(x_squared)));
    return {metric, phi, epsilon, t_squared, t_squared / (x_squared * epsilon), 1 / (1 - x_squared / 15)};
  }

  MENISCUS_FORMULA double operator()(Index i) const {
    constexpr double least_mixing = 1e-7;
    // In 1/h, the curvature of a ball with a radius of one cell. Beside an empty cell K has no bound, and more than
    // this would drive a jet out of a sliver.
    constexpr double largest = 2;
    double laplacian = 0;
    MENISCUS_UNROLL
    for (int d = 0; d < D; ++d) {
      const Index s = metric.step(d);
      laplacian += net_flux(metric, d, i, metric.inverse_distance(d, i) * face_difference(phi, i, s),
                            metric.inverse_distance(d, i + s) * face_difference(phi, i + s, s));
    }
    const double y = 1 - 2 * clip(phi[i]);
    const double well = well_depth * y / (1 - t_squared * y * y);
    const double bend = epsilon * laplacian / (std::fabs(phi[i] - square(phi[i])) + least_mixing);
    return clamp(gain * (well - bend) + metric.wall_curvature(i), -largest * metric.inverse_h,
                 largest * metric.inverse_h);
  }
};

// κ ← κ + s (K̄ − κ). Without the mean around each cell, a zigzag of K would need shorter substeps. With less
// weight on the cell itself, the mean would turn a checkerboard over, and the force would make that grow.
template <int D, class Space, class Metric>
void blend_in_potential(Domain<D, Space>& domain, const Metric& metric, const InterfaceShape<D>& interface,
                        Input potential, const Field<Space>& curvature) {
  const Input kappa = curvature.span();
  const MixedCells mixed = interface.mixed;
  write_band(
      domain, interface, curvature, KOKKOS_LAMBDA(Index i) {
        const double mean = potential[i] + smoothing_step<D>(metric, potential, mixed, i, /*own_weight=*/2 * D);
        return kappa[i] + share_of_potential(metric, i) * (mean - kappa[i]);
      });
}

}  // namespace meniscus::detail
