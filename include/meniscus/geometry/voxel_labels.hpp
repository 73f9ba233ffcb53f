// Carries what is known of some voxels into those around them.
#pragma once

#include <meniscus/core/layout.hpp>
#include <vector>

namespace meniscus::detail {

// A voxel whose label is zero takes that of a neighbour, as often as the smoothing of a surface reaches.
inline void spread_labels(const Cell<3>& size, std::vector<std::uint8_t>& labels) {
  constexpr int passes = 4;
  const Cells<3> voxels{{}, size};
  for (int pass = 0; pass < passes; ++pass) {
    const std::vector<std::uint8_t> before = labels;
    visit_cells(voxels, [&](const Cell<3>& voxel) {
      std::uint8_t& label = labels[voxels.number(voxel)];
      for (int side = 0; side < 6 && label == 0; ++side) {
        const Cell<3> other = moved(voxel, side / 2, 2 * (side % 2) - 1);
        if (voxels.contains(other)) label = before[voxels.number(other)];
      }
    });
  }
}

}  // namespace meniscus::detail
