// A coarse copy of a 3D grid, from which the report draws surfaces.
#pragma once

#include <meniscus/io/results/picture.hpp>

namespace meniscus::detail {

inline constexpr Index most_voxels_shown = 300000;  // a page of sixty frames then has a few megabytes

// The layers along z follow each other down the picture, each with a blue row after it. Red is the heavy fluid's share
// of the fluids, and green the solid's share of the whole. A graded grid shows its fine box. Only the first rank gets
// it.
template <int D>
Picture draw_volume(const Scene<D>& scene) {
  const Block<D>& block = scene.block;
  const Cells<D> box = block.fine_box();
  constexpr int shades = Palette::shades;
  const double shrinking = min(std::cbrt(most_voxels_shown / static_cast<double>(box.count())), 1.0);
  Cells<D> voxels{};
  Cells<D> mine = block.layout.interior();
  Array<std::vector<int>, D> voxel_of;
  for (int d = 0; d < D; ++d) {
    voxels.upper[d] = max(static_cast<int>(shrinking * box.extent(d)), 1);
    mine = mine.clipped(d, box.lower[d], box.upper[d]);
    for (int n = 0; n < mine.upper[d]; ++n)
      voxel_of[d].push_back(static_cast<int>(Index{n - box.lower[d]} * voxels.upper[d] / box.extent(d)));
  }
  std::vector<Vector<3>> sums(voxels.count());  // of heavy fluid, of any fluid, and of cells
  for (int layer = mine.lower[D - 1]; layer < mine.upper[D - 1]; ++layer) {
    const Cells<D> plane = mine.with(D - 1, layer, layer + 1);
    const std::vector<double> heavy = scene.heavy(plane), solid = scene.solid(plane);
    Index n = 0;
    visit_cells(plane.rows(), [&](Cell<D> row) {
      for (int d = 1; d < D; ++d) row[d] = voxel_of[d][row[d]];
      row[0] = 0;
      Vector<3>* const line = &sums[voxels.number(row)];
      for (int x = plane.lower[0]; x < plane.upper[0]; ++x, ++n)
        line[voxel_of[0][x]] = line[voxel_of[0][x]] + Vector<3>{(1 - solid[n]) * heavy[n], 1 - solid[n], 1};
    });
  }
  block.world.reduce(sums[0].begin(), 3 * voxels.count(), MPI_SUM);
  if (!block.world.is_root()) return {};

  Picture picture{voxels.upper[0], (voxels.upper[1] + 1) * voxels.upper[D - 1], {}, {}};
  for (int index = 0; index <= shades * shades; ++index) {
    for (const int channel : {index % shades, index / shades % shades, index / (shades * shades) * (shades - 1)})
      picture.palette.push_back(static_cast<std::uint8_t>(255 * channel / (shades - 1)));
  }
  const auto shade = [](double share) { return std::lround((shades - 1) * clamp(share, 0.0, 1.0)); };
  const Index per_layer = Index{voxels.upper[0]} * voxels.upper[1];
  for (Index n = 0; n < voxels.count(); ++n) {
    const auto [heavy, fluid, cells] = sums[n].entries;
    picture.pixels.push_back(
        static_cast<std::uint8_t>(shade(1 - fluid / cells) * shades + shade(heavy / (fluid + tiny))));
    if ((n + 1) % per_layer == 0) picture.pixels.insert(picture.pixels.end(), picture.width, Palette::background);
  }
  return picture;
}

}  // namespace meniscus::detail
