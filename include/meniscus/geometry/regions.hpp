// Finds the connected parts of the pore space.
#pragma once

#include <meniscus/core/disjoint_sets.hpp>
#include <meniscus/geometry/open_space.hpp>
#include <meniscus/loops/storage.hpp>
#include <vector>

namespace meniscus::detail {

// The label of every region that reaches a vent.
inline constexpr double vented = -1;

// Each cell's region, ghosts included: `vented`, or the lowest number in the whole grid of the region's cells.
// is_open(axis, face) joins cells, and is_vent(side, face) picks faces on the sides of the domain.
template <int D, class Space>
MENISCUS_SET_UP HostValues<double> label_regions(const Storage<D, Space>& storage,
                                                 const std::function<bool(int, const Cell<D>&)>& is_open,
                                                 const std::function<bool(int, const Cell<D>&)>& is_vent) {
  const Block<D>& block = storage.block;
  const Bricks<D, Space>& bricks = storage.bricks;
  const GridLevels<D>& levels = storage.levels;
  const Addresses& place = bricks.shape.on_host;
  const auto leaf_of = [&](const Cell<D>& cell) {
    const int level = levels.level_of(cell);
    return place(storage.role(cell) == Role::ghost ? levels.ancestor(level, cell, level + 1) : cell);
  };
  DisjointSets sets(bricks.shape.size);
  for (int d = 0; d < D; ++d) {
    const auto join = [&](const Block<D>& /*own*/, const Cell<D>& face) {
      const Cell<D> below = moved(face, d, -1);
      if (storage.role(face) != Role::covered && storage.role(below) != Role::covered && is_open(d, face))
        sets.join(leaf_of(face), leaf_of(below));
    };
    storage.visit_leaves(join, d);
  }

  HostValues<double> labels(bricks.shape, infinity);
  storage.visit_leaves([&](const Block<D>& own, const Cell<D>& cell) {
    const Cell<D> first = finer(one_cell(cell + own.offset), levels.level_of(cell)).lower;
    labels.set(cell, static_cast<double>(block.whole_grid().number(first)));
  });
  for (int side = 0; side < 2 * D; ++side) {
    storage.tiles.active.levels[0].visit_cells_in(block.side_faces(side), [&](const Cell<D>& face) {
      if (is_vent(side, face) && is_open(side / 2, face)) labels.set(moved(face, side / 2, -side % 2), vented);
    });
  }

  for (bool changed = true; block.world.any(changed);) {
    storage.share(labels);
    std::vector<double> lowest(bricks.shape.size, infinity);
    for (Index n = 0; n < bricks.shape.size; ++n) lowest[sets.root(n)] = min(lowest[sets.root(n)], labels.values[n]);
    changed = false;
    storage.visit_leaves([&](const Block<D>& /*own*/, const Cell<D>& cell) {
      const Index n = place(cell);
      changed = changed || labels.values[n] != lowest[sets.root(n)];
      labels.values[n] = lowest[sets.root(n)];
    });
    changed = changed && block.is_connected();
  }
  return labels;
}

// Whether any face of the domain fixes the pressure.
template <int D>
MENISCUS_SET_UP bool has_outlet_face(const Block<D>& block) {
  bool found = false;
  for (int side = 0; side < 2 * D; ++side) {
    if (!block.sides[side].fixes_pressure()) continue;
    visit_cells(block.side_faces(side),
                [&](const Cell<D>& face) { found = found || block.part_of(side, face).fixes_pressure(); });
  }
  return block.world.any(found);
}

// An inflow cannot push into a sealed pore, so its faces there become wall. Without any way out it must balance.
// Returns the net and the gross flow through the sides that do not vary.
template <int D>
MENISCUS_SET_UP Vector<2> close_dead_inflows(const Block<D>& block, FunctionRef<bool(Index)> is_vented,
                                             OpenSpace<D>& space) {
  const auto visit_inflows = [&](const Cells<D>& cells, const auto& visit) {
    for (int side = 0; side < 2 * D; ++side) {
      if (!block.sides[side].is_open()) continue;
      visit_cells(block.on_side(side, cells.faces(side / 2)), [&](const Cell<D>& face) {
        if (block.part_of(side, face).kind != Boundary::Kind::inflow) return;
        visit(side, face, is_vented(index_of(face) + block.to_inner_cell(side)));
      });
    }
  };
  Array<double, 5> flows{};
  auto& [imposed, net, gross, with_outlet, varying] = flows.entries;
  visit_inflows(block.layout.interior(), [&flows, &block, &space](int side, const Cell<D>& face, bool has_outlet) {
    const int d = side / 2;
    const double is_varying = block.sides[side].parts ? 1 : 0;
    const double speed = (1 - is_varying) * (side % 2 == 0 ? 1 : -1) * block.sides[side].velocity[d];
    const double inward = speed * block.whole_area(d, face) * block.unit_volume() / block.spacing[d];
    const double flow = inward * space.aperture(d, face);
    const double can_flow = std::abs(flow) + is_varying * space.aperture(d, face);
    flows = flows + Array<double, 5>{std::abs(inward), flow, std::abs(flow), has_outlet ? can_flow : 0, is_varying};
  });
  flows = block.world.sum(flows);
  if (with_outlet > 0) {
    visit_inflows(block.grown(block.connected_depth()), [&](int side, const Cell<D>& face, bool has_outlet) {
      if (!has_outlet) space.close(side / 2, face);
    });
    return {net, gross};
  }
  const bool has_outlet = std::any_of(block.sides.begin(), block.sides.end(), std::mem_fn(&Boundary::fixes_pressure));
  constexpr double rounding = 1e-9;
  const bool is_balanced = imposed == 0 || (gross > 0 && std::abs(net) <= rounding * gross);
  // Where there is no outlet at all, sides that vary are checked as they do.
  require(varying > 0 ? !has_outlet : is_balanced, "the inflow has no path to an outlet: ",
          has_outlet
              ? "solids block every way to the outflow or reservoir. Check the geometry, an image's pore value, and "
                "that the grid resolves the throats."
              : "the fluids are incompressible, so make another side an outflow or a reservoir.");
  return {net, gross};
}

}  // namespace meniscus::detail
