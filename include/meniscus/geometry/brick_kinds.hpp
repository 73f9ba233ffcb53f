// Which bricks need the metric.
#pragma once

#include <meniscus/fields/metric_tables.hpp>
#include <meniscus/loops/storage.hpp>

namespace meniscus::detail {

enum class BrickKind : std::uint8_t { whole, near_wall, cut };

inline bool needs_metric(BrickKind kind, bool counts_nearness) {
  return kind >= (counts_nearness ? BrickKind::near_wall : BrickKind::cut);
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
  Cell<D> margin{};
  for (int d = 0; d < D; ++d) margin[d] = storage.block.is_connected(d) ? 1 - thinnest_block : 0;
  const Cells<D> own = storage.layout.interior().grown(margin);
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
