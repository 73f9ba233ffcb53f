// The curvature κ, from the interface's normal and distance.
#pragma once

#include <meniscus/operators/interface.hpp>

namespace meniscus::detail {

// Paper, appendix step 4:  κ = −div n.   Manual, "Solids, wetting and the axis":  Young's law adds −|A_w| cos θ / v
template <int D, class Metric>
MENISCUS_FORMULA double level_set_curvature(const Metric& metric, const Inputs<D>& normal, Index i) {
  double kappa = metric.wall_curvature(i);
  MENISCUS_UNROLL
  for (int d = 0; d < D; ++d) {
    const Index s = metric.step(d);
    kappa -= net_flux(metric, d, i, face_mean(normal[d], i, s), face_mean(normal[d], i + s, s));
  }
  return kappa;
}

// Manual, "Settings": from the level set through a cell to the surface that holds the fluid's volume, which lies
// π²ε²κ/6 beyond ψ = 0. With m = 1 for a circle and 2 for a sphere, and w the nearness of a wall:
//   κ ← s κ / clamp(1 + (1 − w)(ψ + π²ε²κ/6) κ/m, ½, 2),   s = clip(4 (1 + (1 − w) ψκ/m))
// s is zero where the level sets shrink to a point before ψ reaches zero. Such a speck has no surface, and a force on
// it would drive currents for ever.
MENISCUS_FORMULA double surface_curvature(double kappa, double psi, double epsilon, double inverse_m, double nearness) {
  constexpr double largest_ratio = 2;    // of the two radii; beyond it, the level set says little about the surface
  constexpr double speck_steepness = 4;  // s stays 1 until the surface's radius is a quarter of the level set's
  const double distance = psi + square(pi * epsilon) / 6 * kappa;
  const double growth = (1 - nearness) * kappa * inverse_m;
  return clip(speck_steepness * (1 + psi * growth)) * kappa /
         clamp(1 + distance * growth, 1 / largest_ratio, largest_ratio);
}

template <int D, class Space, class Metric>
void compute_level_set_curvature(Domain<D, Space>& domain, const Metric& metric, const InterfaceShape<D>& interface,
                                 Output kappa) {
  const Inputs<D> normal = interface.normal;
  domain.tiles.for_each(
      "meniscus::curvature", domain.block.grown(1), *interface.band,
      KOKKOS_LAMBDA(Index i) { kappa[i] = level_set_curvature<D>(metric, normal, i); });
}

template <int D, class Space, class Metric>
void shift_curvature_to_surface(Domain<D, Space>& domain, const Metric& metric, const InterfaceShape<D>& interface,
                                Output kappa) {
  const Input psi = interface.psi;
  const double epsilon = interface.epsilon;
  const double inverse_m = D == 3 || domain.block.is_axisymmetric ? 0.5 : 1;
  domain.tiles.for_each(
      "meniscus::surface_curvature", domain.block.grown(1), *interface.band, KOKKOS_LAMBDA(Index i) {
        kappa[i] = surface_curvature(kappa[i], psi[i], epsilon, inverse_m, metric.nearness(i));
      });
}

}  // namespace meniscus::detail
