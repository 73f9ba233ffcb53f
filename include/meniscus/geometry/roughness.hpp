// Where walls turn within a few cells: crevices, edges and the bumps of a scan. The grid resolves no meniscus there.
#pragma once

#include <meniscus/geometry/open_space.hpp>
#include <meniscus/grid/halo.hpp>

namespace meniscus::detail {

// From the bend  1 − |Σ A_w| / Σ |A_w|  of the walls within three cells, which is zero for a plane at any tilt. The
// roughness rises to 1 as the wall's radius falls from 32 to 14 cells, and on to 2 from 12 to 6 cells.
inline double roughness_of(double bend) {
  const auto ramp = [&](double from, double to) { return clamp((bend - from) / (to - from), 0.0, 1.0); };
  constexpr double at_32_cells = 0.002, at_14_cells = 0.01, at_12_cells = 0.015, at_6_cells = 0.05;
  return ramp(at_32_cells, at_14_cells) + ramp(at_12_cells, at_6_cells);
}

// For each of `cells`, which `space` must know. The sums over a box are taken along one axis after another.
template <int D>
std::vector<float> measure_roughness(const OpenSpace<D>& space, const Cells<D>& cells) {
  using Sums = Array<double, D + 1>;  // Σ A_w, and Σ |A_w|
  std::vector<Sums> sums(cells.count()), line;
  visit_cells(cells, [&](const Cell<D>& cell) {
    const Vector<D> wall = space.wall(cell);
    Sums& own = sums[cells.number(cell)];
    *std::copy(wall.begin(), wall.end(), own.begin()) = norm(wall);
  });
  Index stride = 1;
  for (int d = 0; d < D; stride *= cells.extent(d++)) {
    const int length = cells.extent(d);
    visit_cells(cells.clipped(d, cells.lower[d], cells.lower[d] + 1), [&](const Cell<D>& first) {
      Sums* const start = &sums[cells.number(first)];
      line.assign(length, {});
      for (int n = 0; n < length; ++n) {
        if (start[n * stride][D] == 0) continue;
        for (int k = max(n - thinnest_block, 0); k < min(n + thinnest_block + 1, length); ++k)
          line[k] = line[k] + start[n * stride];
      }
      for (int n = 0; n < length; ++n) start[n * stride] = line[n];
    });
  }
  std::vector<float> roughness(sums.size());
  std::transform(sums.begin(), sums.end(), roughness.begin(), [](const Sums& sum) {
    Vector<D> wall{};
    std::copy_n(sum.begin(), D, wall.begin());
    return sum[D] > 0 ? static_cast<float>(roughness_of(1 - norm(wall) / sum[D])) : 0;
  });
  return roughness;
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
