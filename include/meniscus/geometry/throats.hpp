// How wide the way through the pore space is.
#pragma once

#include <meniscus/geometry/domain.hpp>

namespace meniscus::detail {

inline constexpr int widest_throat = 16;

// The diameter, in whole cells, of the largest ball that can pass from one side to another; at most `widest_throat`.
template <int D, class Space>
int narrowest_throat(const Domain<D, Space>& domain, const Level<D>& solids, int from_side, int to_side) {
  const Block<D>& block = domain.block;
  const double h = largest(block.spacing);
  const Cells<D> cells = block.grown(1);
  const SignedDistance<D> distance(block, solids, cells, 0.5 * widest_throat * h, SignedDistance<D>::Of::walls);
  const auto passes = [&](int diameter) {
    // The middle of a throat may lie half a cell from the nearest centre.
    const auto fits = [&](const Cell<D>& cell) {
      return !cells.contains(cell) || -distance.rough(cell) > 0.5 * (diameter - 1) * h;
    };
    const auto is_open = [&](int axis, const Cell<D>& face) {
      return domain.host_metric.area(axis, index_of(face)) > 0 && fits(face) && fits(moved(face, axis, -1));
    };
    const HostValues<double> labels =
        label_regions<D, Space>(domain, is_open, [&](int side, const Cell<D>& /*face*/) { return side == to_side; });
    bool found = false;
    visit_cells(block.side_faces(from_side), [&](const Cell<D>& face) {
      found = found || labels[index_of(face) + block.to_inner_cell(from_side)] == vented;
    });
    return block.world.any(found);
  };
  int passing = 0;
  for (int blocked = widest_throat + 1; blocked - passing > 1;) {
    const int middle = (passing + blocked) / 2;
    (passes(middle) ? passing : blocked) = middle;
  }
  return passing;
}

}  // namespace meniscus::detail
