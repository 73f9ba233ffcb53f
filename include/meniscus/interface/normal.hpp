// The interface's normal n, from its distance ψ. Manual, "The curvature".
#pragma once

#include <meniscus/fields/metric.hpp>

namespace meniscus::detail {

// `value`, counted away from the interface.
template <class R>
MENISCUS_FORMULA R outwards(const R& psi, const R& value) {
  return select(psi < 0, -value, value);
}

// Midway between two interfaces |ψ| has a ridge. Differences across it would let them pull at each other.
struct Ridges {
  double inverse_epsilon;
  double strength;  // from 0 to 1. The pull matters only in a calm flow, and in a fast one a tail's ripples look alike.

  // 1 where a change of slope, or of n, across one cell is a ridge's. That is in a tail, from 1.5ε to 2.5ε outwards,
  // and where it turns more sharply than a level set with a radius of 2.5 to 1.25 cells. A gentler turn may be the
  // inside of a small drop, which the grid would then hold back. At a contact line, Young's law turns n.
  template <int D, class I>
  MENISCUS_FORMULA Number<I> at(const Metric<D>& metric, const Input& psi, I i, const Number<I>& change) const {
    const auto in_tail = (1 - metric.nearness(i)) * clip(magnitude(psi[i]) * inverse_epsilon - 1.5);
    return strength * in_tail * clip(-2.5 * outwards(psi[i], change) - 1);
  }
};

// Beside a wall, a cell's slope leans on one face, and so belongs to another place than its centre. The neighbour on
// the open side knows how much that adds:  (share − ½) Δx ∂²ψ
template <int D, class A, class I>
MENISCUS_FORMULA Number<I> lean_of_slope(const Metric<D>& metric, const Input& psi, A d, I i) {
  constexpr double most_bend = 0.2;  // a sharper one is not resolved
  const auto s = stride_of(d);
  const auto lean = metric.upper_share(d, i) - 0.5;
  const auto bend = [&](auto cell, auto face, const Number<I>& far_share) {
    const auto second_difference = psi[cell - s] - 2 * psi[cell] + psi[cell + s];
    return select(metric.area(d, face) * metric.inverse_volume(cell) > 0, second_difference * min(2 * far_share, 1.0),
                  0.0);
  };
  const auto above = bend(i + s, i + s, metric.upper_share(d, i + s));
  const auto below = bend(i - s, i, 1 - metric.upper_share(d, i - s));
  return lean * clamp(select(lean > 0, above, below) * metric.inverse_spacing[d], -most_bend, +most_bend);
}

// A fast contact line leaves a trace of the other fluid on the wall, whose surface lies within the solid. Sharpening
// would press it against the wall for good. Where the slope leaves the wall more steeply than Young's law has it, this
// keeps only its part along the wall, so that the trace is swept after the line.
template <int D, class R, class I>
MENISCUS_FORMULA Array<R, D> slope_along_wall(const Metric<D>& metric, const Array<R, D>& slope, const R& psi, I i) {
  const Array<R, D> wall = wall_per_volume(metric, i);
  constexpr double least = 1e-12;
  const R size = dot(wall, wall) + least, across = dot(slope, wall);
  const R beyond_young =
      (across / root(dot(slope, slope) + least) - metric.wall_curvature(i) * (1 / metric.inverse_h)) / root(size);
  const R depth = magnitude(psi) * metric.inverse_h;
  // In turn: the cosine is 0.4 to 0.8 beyond Young's, the slope leads off the wall, and the cell is past the surface.
  const R is_trace =
      clip(2.5 * outwards(psi, beyond_young) - 1) * clip(4 * outwards(psi, across)) * clip(8 * depth - 0.5);
  return slope - (is_trace * across / size) * wall;
}

// Paper, appendix step 4:  n = ∇ψ / |∇ψ|. Beside a ridge the slope is that towards the nearer interface.
template <int D>
struct UnitNormal {
  static constexpr Simd simd = Simd::with_metric;

  Metric<D> metric;
  Input psi;
  Ridges ridges;
  Outputs<D> normal;

  template <class I>
  MENISCUS_FORMULA void operator()(I i) const {
    using R = Number<I>;
    R on_ridge = 0;
    Array<R, D> slope = by_axis<D>([&](auto d) {
      const R below = face_slope(metric, psi, d, i), above = face_slope(metric, psi, d, i + stride_of(d));
      R mean = faces_to_cell(metric, d, i, below, above);
      if constexpr (is_cut<I>) {
        if (metric.has_walls) mean -= lean_of_slope(metric, psi, d, i);
      }
      if (ridges.strength == 0) return mean;
      const R ridge = ridges.at(metric, psi, i, above - below);
      constexpr double haste = 8;  // only on the very crest does it take neither side
      const R steeper = max(magnitude(below), magnitude(above));
      on_ridge = max(on_ridge, ridge);
      return mean + ridge * (clamp(haste * mean, -steeper, steeper) - mean);
    });
    if constexpr (is_cut<I>) {
      if (metric.has_walls) slope = slope_along_wall(metric, slope, psi[i], i);
    }
    // Where ψ is flat to within rounding, it has no direction. On a crest, n is the slope along it.
    constexpr double flat = is_single<R> ? 1e-5 : 1e-8;
    const R scale = 1 / root(max(dot(slope, slope), on_ridge) + flat * flat);
    for_axes<D>([&](auto d) { normal[d].set(i, scale * slope[d]); });
  }
};

}  // namespace meniscus::detail
