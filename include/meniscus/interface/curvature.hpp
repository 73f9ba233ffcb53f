// The curvature κ, from the interface's normal and distance. Manual, "The curvature".
#pragma once

#include <meniscus/interface/interface.hpp>

namespace meniscus::detail {

// From the level set through a cell to the surface that holds the fluid's volume, which lies π²ε²κ/6 beyond ψ = 0. With
// m = 1 for a circle and 2 for a sphere:
//   κ ← s κ / clamp(1 + (ψ + π²ε²κ/6) κ/m, ½, 2),   s = clip(4 (1 + ψκ/m))
// s is zero where the level sets shrink to a point before ψ reaches zero. Such a droplet has no surface, and a force on
// it would drive currents for ever.
template <class R>
MENISCUS_FORMULA R surface_curvature(const R& kappa, const R& psi, double epsilon, double inverse_m) {
  constexpr double largest_ratio = 2;  // of the two radii; beyond it, the level set says little about the surface
  constexpr double steepness = 4;      // s stays 1 until the surface's radius is a quarter of the level set's
  const R growth = kappa * inverse_m;
  return clip(steepness * (1 + psi * growth)) * kappa /
         clamp(1 + (psi + square(pi * epsilon) / 6 * kappa) * growth, 1 / largest_ratio, +largest_ratio);
}

template <int D>
struct CellCurvature {
  static constexpr Simd simd = Simd::with_metric;

  Metric<D> metric;
  InterfaceShape<D> interface;
  double inverse_m;  // zero for the level set's own curvature
  Output kappa;

  template <class I>
  MENISCUS_FORMULA void operator()(I i) const {
    const Number<I> of_level = level_set_curvature(i);
    const Number<I> of_surface = surface_curvature(of_level, interface.psi[i], interface.epsilon, inverse_m);
    // Young's law is a flux through the wall, −|A_w| cos θ/v. That is no curvature of a level set, and is not shifted.
    kappa.set(i, select(metric.touches_wall(i), of_level + metric.wall_curvature(i), of_surface));
  }

  // Paper, appendix step 4:  κ = −div n.  A face on a ridge has the cell's own n.
  template <class I>
  MENISCUS_FORMULA Number<I> level_set_curvature(I i) const {
    const Ridges ridges{1 / interface.epsilon, interface.ridge_strength};
    const auto trusted = [&](const Number<I>& turn) {
      return ridges.strength == 0 ? turn : turn * (1 - ridges.at(metric, interface.psi, i, turn));
    };
    return -metric.inverse_volume(i) * sum_over_axes<D>([&](auto d) {
      const auto s = stride_of(d);
      const Input& n = interface.normal[d];
      return net_flux(metric, d, i, n[i] - 0.5 * trusted(face_difference(n, i, s)),
                      n[i] + 0.5 * trusted(face_difference(n, i + s, s)));
    });
  }
};

// With walls, it leaves the ghosts out.
template <int D, class Space>
void compute_curvature(const Domain<D, Space>& domain, const InterfaceShape<D>& interface, bool is_of_surface,
                       Output kappa) {
  const double inverse_m = !is_of_surface ? 0 : D == 3 || domain.block.is_axisymmetric ? 0.5 : 1;
  domain.tiles.for_each("meniscus::curvature", domain.block.grown(domain.has_walls ? 0 : 1), *interface.band,
                        CellCurvature<D>{domain.metric, interface, inverse_m, kappa});
}

}  // namespace meniscus::detail
