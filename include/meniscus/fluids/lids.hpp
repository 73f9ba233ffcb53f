// A shallow flow between two lids, averaged over its depth d. Manual, "Shallow flows".
#pragma once

#include <meniscus/core/portability.hpp>

namespace meniscus::detail {

struct Lids {
  double depth = infinity;
  double cosine = 0;  // of their contact angle θ, through the heavy fluid

  bool exist() const { return std::isfinite(depth); }

  // A parabola across the gap feels the drag  12μu/d².
  static double drag(double depth) { return 12 / square(depth); }

  // Δp = wσ (κ + this),  where κ is the curvature in the plane
  double curvature() const { return -2 * cosine / depth / weight(); }

  // w, the energy of an arc across the gap over that of a flat interface. Park and Homsy (1984) have its limit π/4.
  //   w = (π − 2θ + sin 2θ)/(4 cos θ)
  double weight() const { return cosine == 0 ? 1 : 0.5 * (std::asin(cosine) / cosine + std::sqrt(1 - square(cosine))); }

  // Young's law for the tension wσ. Beyond 1, the fluid runs ahead in the corners between the wall and the lids.
  double cosine_in_plane(double of_wall) const { return clamp(of_wall / weight(), -1.0, 1.0); }
};

}  // namespace meniscus::detail
