// Where walls turn within a few cells: crevices, edges and the bumps of a scan. The grid resolves no meniscus there.
#pragma once

#include <meniscus/geometry/open_space.hpp>
#include <meniscus/grid/halo.hpp>

namespace meniscus::detail {

// From the bend  1 − |Σ A_w| / Σ |A_w|  of the walls within three cells, which is zero for a plane at any tilt. The
// roughness rises to 1 as the wall's radius falls from 32 to 14 cells, and on to 2 from 12 to 6 cells.
// `cells` are those that `space` knows.
template <int D>
double roughness_at(const OpenSpace<D>& space, const Cells<D>& cells, const Cell<D>& cell) {
  Cells<D> around = Cells<D>{cell, cell + filled<D>(1)}.grown(filled<D>(thinnest_block));
  for (int d = 0; d < D; ++d) around = around.clipped(d, cells.lower[d], cells.upper[d]);
  Vector<D> sum{};
  double area = 0;
  visit_cells(around, [&](const Cell<D>& other) {
    const Vector<D> wall = space.wall(other);
    if (dot(wall, wall) == 0) return;
    sum = sum + wall;
    area += norm(wall);
  });
  if (area == 0) return 0;
  const double bend = 1 - norm(sum) / area;
  const auto ramp = [&](double from, double to) { return clamp((bend - from) / (to - from), 0.0, 1.0); };
  constexpr double at_32_cells = 0.002, at_14_cells = 0.01, at_12_cells = 0.015, at_6_cells = 0.05;
  return ramp(at_32_cells, at_14_cells) + ramp(at_12_cells, at_6_cells);
}

// Lets the roughness fade in each further cell, so that it spans the interface at a wall.
template <int D, class Space>
void spread_roughness(const Layout<D>& layout, Halo<D, Space>& halo, const Field<Space, float>& roughness) {
  const Field<Space, float> copy("meniscus::roughness", layout.size);
  const auto before = copy.span();
  const auto after = roughness.span();
  const auto fill = [&] { halo.fill(HaloFields<D, float>().add(roughness, zero_gradient<D>()), 1); };
  constexpr float fading = 0.25F, roughest = 2;
  for (int pass = 1; pass < static_cast<int>(roughest / fading); ++pass) {
    fill();
    copy.assign(roughness);
    for_each_numbered<Space>(
        "meniscus::roughness", layout, layout.interior(), KOKKOS_LAMBDA(Index i, Index /*number*/) {
          for (int d = 0; d < D; ++d)
            after[i] = max(after[i], max(before[i - layout.stride[d]], before[i + layout.stride[d]]) - fading);
        });
  }
  fill();
}

}  // namespace meniscus::detail
