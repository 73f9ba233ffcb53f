// How well the grid resolves the solids' walls. Manual, "Rough walls".
#pragma once

#include <meniscus/geometry/open_space.hpp>

namespace meniscus::detail {

// 1 − |Σ A_w|/Σ |A_w|,  which is zero for a plane at any tilt
template <int D>
double bend_of_walls(const OpenSpace<D>& space, const Cells<D>& cells) {
  Vector<D> sum{};
  double areas = 0;
  visit_cells(cells, [&](const Cell<D>& cell) {
    const Vector<D> wall = space.wall(cell);
    sum = sum + wall;
    areas += norm(wall);
  });
  return 1 - norm(sum) / areas;
}

// A scan's walls bend from cell to cell in most places, and those of a drawn device only along their edges.
template <int D>
MENISCUS_SET_UP bool are_rough(const Block<D>& block, const OpenSpace<D>& space) {
  constexpr double least_bend = 0.01;  // that of a disc with a radius of 6 cells, or a sphere of 9
  constexpr double least_share = 0.3;  // scans of rock have over 0.5, and smooth grains that touch 0.2
  std::vector<Vector<2>> of_layers(block.layout.cells[D - 1]);
  for_slabs(block, block.layout.interior(), [&](const Cells<D>& slab) {
    visit_cells(slab, [&](const Cell<D>& cell) {
      const double area = norm(space.wall(cell));
      if (area == 0) return;
      const Cells<D> around = one_cell(cell).grown(filled<D>(1)).within(block.grown(1));
      Vector<2>& areas = of_layers[cell[D - 1]];
      areas = areas + Vector<2>{area, bend_of_walls(space, around) > least_bend ? area : 0};
    });
  });
  const auto [all, bent] = block.world.sum(std::accumulate(of_layers.begin(), of_layers.end(), Vector<2>{})).entries;
  return bent > least_share * all;
}

}  // namespace meniscus::detail
