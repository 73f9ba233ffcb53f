// The curvature κ, from the interface's normal and distance. Manual, "The curvature".
#pragma once

#include <meniscus/operators/interface.hpp>

namespace meniscus::detail {

// From the level set through a cell to the surface that holds the fluid's volume, which lies π²ε²κ/6 beyond ψ = 0. With
// m = 1 for a circle and 2 for a sphere:
//   κ ← s κ / clamp(1 + (ψ + π²ε²κ/6) κ/m, ½, 2),   s = clip(4 (1 + ψκ/m))
// s is zero where the level sets shrink to a point before ψ reaches zero. Such a droplet has no surface, and a force on
// it would drive currents for ever.
MENISCUS_FORMULA double surface_curvature(double kappa, double psi, double epsilon, double inverse_m) {
  constexpr double largest_ratio = 2;  // of the two radii; beyond it, the level set says little about the surface
  constexpr double steepness = 4;      // s stays 1 until the surface's radius is a quarter of the level set's
  const double growth = kappa * inverse_m;
  return clip(steepness * (1 + psi * growth)) * kappa /
         clamp(1 + (psi + square(pi * epsilon) / 6 * kappa) * growth, 1 / largest_ratio, largest_ratio);
}

template <int D, bool has_walls, class Metric>
struct CellCurvature {
  Metric metric;
  InterfaceShape<D> interface;
  double inverse_m;  // zero for the level set's own curvature
  Output kappa;

  MENISCUS_FORMULA void operator()(Index i) const {
    const double of_level = level_set_curvature(i);
    const double of_surface = surface_curvature(of_level, interface.psi[i], interface.epsilon, inverse_m);
    if constexpr (has_walls) {
      // Young's law is a flux through the wall, −|A_w| cos θ/v. That is no curvature of a level set, and is not
      // shifted.
      kappa[i] = select(metric.touches_wall(i), of_level + metric.wall_curvature(i), of_surface);
    } else {
      kappa[i] = of_surface;
    }
  }

  // Paper, appendix step 4:  κ = −div n.  A face on a ridge has the cell's own n.
  MENISCUS_FORMULA double level_set_curvature(Index i) const {
    double sum = 0;
    MENISCUS_UNROLL
    for (int d = 0; d < D; ++d) {
      const Index s = metric.step(d);
      const double here = interface.normal[d][i];
      sum -= net_flux(metric, d, i, here - 0.5 * trusted(i, face_difference(interface.normal[d], i, s)),
                      here + 0.5 * trusted(i, face_difference(interface.normal[d], i + s, s)));
    }
    return sum;
  }

  MENISCUS_FORMULA double trusted(Index i, double turn) const {
    return turn * (1 - interface.ridges.at(metric, interface.psi, i, turn));
  }
};

// With walls, it leaves the ghosts out.
template <int D, bool has_walls, class Space, class Metric>
void compute_curvature(Domain<D, Space>& domain, const Metric& metric, const InterfaceShape<D>& interface,
                       bool is_of_surface, Output kappa) {
  const double inverse_m = !is_of_surface ? 0 : D == 3 || domain.block.is_axisymmetric ? 0.5 : 1;
  domain.tiles.for_each("meniscus::curvature", domain.block.grown(has_walls ? 0 : 1), *interface.band,
                        CellCurvature<D, has_walls, Metric>{metric, interface, inverse_m, kappa});
}

}  // namespace meniscus::detail
