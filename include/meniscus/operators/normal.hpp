// The interface's normal n, from its distance ψ. Manual, "The curvature".
#pragma once

#include <meniscus/grid/metric.hpp>

namespace meniscus::detail {

// Midway between two interfaces |ψ| has a ridge. Differences across it would let them pull at each other.
struct Ridges {
  double inverse_epsilon;
  double strength;  // from 0 to 1. The pull matters only in a calm flow, and in a fast one a tail's ripples look alike.

  // 1 where a change of slope, or of n, across one cell is a ridge's. That is in a tail, from 1.5ε to 2.5ε outwards,
  // and where it turns more sharply than a level set with a radius of 2.5 to 1.25 cells. A gentler turn may be the
  // inside of a small drop, which the grid would then hold back. At a contact line, Young's law turns n.
  template <class Metric>
  MENISCUS_FORMULA double at(const Metric& metric, Input psi, Index i, double change) const {
    const double in_tail = (1 - metric.nearness(i)) * clip(std::fabs(psi[i]) * inverse_epsilon - 1.5);
    return strength * in_tail * clip(2.5 * select_by_sign(psi[i], change, -change) - 1);
  }
};

// Beside a wall, a cell's slope leans on one face, and so belongs to another place than its centre. The neighbour on
// the open side knows how much that adds:  (share − ½) Δx ∂²ψ
template <class Metric>
MENISCUS_FORMULA double lean_of_slope(const Metric& metric, Input psi, int axis, Index i) {
  constexpr double most_bend = 0.2;  // a sharper one is not resolved
  const Index s = metric.step(axis);
  const double lean = metric.upper_share(axis, i) - 0.5;
  const auto bend = [&](Index cell, Index face, double far_share) {
    const double second_difference = psi[cell - s] - 2 * psi[cell] + psi[cell + s];
    return select(metric.area(axis, face) * metric.inverse_volume(cell) > 0,
                  second_difference * min(2 * far_share, 1.0), 0.0);
  };
  const double above = bend(i + s, i + s, metric.upper_share(axis, i + s));
  const double below = bend(i - s, i, 1 - metric.upper_share(axis, i - s));
  return lean * clamp(select(lean > 0, above, below) * metric.inverse_spacing[axis], -most_bend, most_bend);
}

// A fast contact line leaves a trace of the other fluid on the wall, whose surface lies within the solid. Sharpening
// would press it against the wall for good. Where the slope leaves the wall more steeply than Young's law has it, this
// keeps only its part along the wall, so that the trace is swept after the line.
template <int D, class Metric>
MENISCUS_FORMULA Vector<D> slope_along_wall(const Metric& metric, const Vector<D>& slope, double psi, Index i) {
  const Vector<D> wall = wall_per_volume<D>(metric, i);
  constexpr double least = 1e-12;
  const double size = dot(wall, wall) + least, across = dot(slope, wall);
  const double beyond_young =
      (across / std::sqrt(dot(slope, slope) + least) - metric.wall_curvature(i) / metric.inverse_h) / std::sqrt(size);
  const double depth = std::fabs(psi) * metric.inverse_h;
  // In turn: the cosine is 0.4 to 0.8 beyond Young's, the slope leads off the wall, and the cell is past the surface.
  const double is_trace = clip(2.5 * select_by_sign(psi, -beyond_young, beyond_young) - 1) *
                          clip(4 * select_by_sign(psi, -across, across)) * clip(8 * depth - 0.5);
  return slope - (is_trace * across / size) * wall;
}

// Paper, appendix step 4:  n = ∇ψ / |∇ψ|. Beside a ridge the slope is that towards the nearer interface.
template <int D, bool has_walls, class Metric>
MENISCUS_FORMULA Vector<D> unit_normal(const Metric& metric, Input psi, Ridges ridges, Index i) {
  Vector<D> slope{};
  double on_ridge = 0;
  MENISCUS_UNROLL
  for (int d = 0; d < D; ++d) {
    const Index s = metric.step(d);
    const double below = metric.inverse_distance(d, i) * face_difference(psi, i, s);
    const double above = metric.inverse_distance(d, i + s) * face_difference(psi, i + s, s);
    double mean = faces_to_cell(metric, d, i, below, above);
    if constexpr (has_walls) mean -= lean_of_slope(metric, psi, d, i);
    const double ridge = ridges.at(metric, psi, i, above - below);
    constexpr double haste = 8;  // only on the very crest does it take neither side
    const double steeper = max(std::fabs(below), std::fabs(above));
    slope[d] = mean + ridge * (clamp(haste * mean, -steeper, steeper) - mean);
    on_ridge = max(on_ridge, ridge);
  }
  if constexpr (has_walls) slope = slope_along_wall(metric, slope, psi[i], i);
  // Where ψ is flat to within rounding, it has no direction. On a crest, n is the slope along it.
  constexpr double flat = 1e-8;
  return (1 / std::sqrt(max(dot(slope, slope), on_ridge) + flat * flat)) * slope;
}

}  // namespace meniscus::detail
