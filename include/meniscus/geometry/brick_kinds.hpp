// Which bricks need the metric.
#pragma once

#include <meniscus/fields/metric_tables.hpp>
#include <meniscus/loops/storage.hpp>

namespace meniscus::detail {

enum class BrickKind : std::uint8_t { whole, near_wall, cut };

inline bool needs_metric(BrickKind kind, bool counts_nearness) {
  return kind >= (counts_nearness ? BrickKind::near_wall : BrickKind::cut);
}

// Those that no other rank, nor the other end of a period, computes too.
template <int D>
Cells<D> unshared_cells(const Block<D>& block) {
  Cells<D> cells = block.layout.with_ghosts();
  for (int d = 0; d < D; ++d) {
    const Cells<D> inner = block.layout.interior().grown(filled<D>(1 - thinnest_block));
    if (block.is_connected(d)) cells = cells.with(d, inner.lower[d], inner.upper[d]);
  }
  return cells;
}

// For each stored brick of a uniform grid. A formula reads the metric one cell around its own. Ranks, and the two ends
// of a period, must round a face alike, so the cells that they both compute count as cut.
template <int D, class Space>
MENISCUS_SET_UP std::vector<BrickKind> sort_bricks(const Storage<D, Space>& storage, MetricSource<D>& source) {
  const FieldShape& shape = storage.bricks.shape;
  std::vector<BrickKind> of_cells(shape.size, BrickKind::whole), kinds(shape.size / brick_lanes, BrickKind::whole);
  source.for_each([&](float if_whole, const HostValues<float>& quantity) {
    const BrickKind kind = &quantity == &source.wall_nearness ? BrickKind::near_wall : BrickKind::cut;
    for (std::size_t n = 0; n < quantity.values.size(); ++n)
      of_cells[n] = max(of_cells[n], quantity.values[n] == if_whole ? BrickKind::whole : kind);
  });
  const Cells<D> own = unshared_cells(storage.block).within(storage.layout.interior());
  storage.bricks.visit_stored(storage.layout.with_ghosts(), [&](const Cell<D>& cell) {
    const BrickKind kind = own.contains(cell) ? of_cells[shape.on_host(cell)] : BrickKind::cut;
    for (int corner = 0; corner < 1 << D && kind != BrickKind::whole; ++corner) {
      Cell<D> other = cell;
      for (int d = 0; d < D; ++d) other[d] += 2 * (corner >> d & 1) - 1;
      BrickKind& known = kinds[shape.on_host(other) / brick_lanes];
      known = max(known, kind);
    }
  });
  return kinds;
}

}  // namespace meniscus::detail
