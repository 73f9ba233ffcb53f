// The unknowns of a steady Stokes flow: a velocity on each face whose centre lies in the fluid, and a pressure in each
// cell that has such a face. Manual, "Permeability".
#pragma once

#include <meniscus/geometry/cell_nodes.hpp>
#include <meniscus/geometry/solids.hpp>
#include <meniscus/linear/hypre_rows.hpp>
#include <meniscus/loops/storage.hpp>

namespace meniscus::detail {

template <int D, class Space>
class StokesGrid {
 public:
  static constexpr int none = -1;

  // The two sides across `axis` are open, unless they are periodic.
  MENISCUS_SET_UP StokesGrid(Storage<D, Space>& storage, const Solids<D>& wetted_solids, int flow_axis)
      : block(storage.block),
        layout(block.layout),
        axis(flow_axis),
        wetted(wetted_solids),
        solids(wetted.level),
        walls(solids, smallest(block.spacing)),
        storage_(storage) {
    const std::vector<std::uint8_t> open_sides = find_open_sides();
    const Cells<D> known = block.grown(1);
    // The rank or the end of a period that owns a face decides whether it is open, so both its cells are stored.
    const Cells<D> inner = layout.interior().grown(by_axis<D>([&](int d) { return -int{block.is_connected(d)}; }));
    storage.store_cells([&](const Cell<D>& cell) {
      return known.contains(cell) && (!inner.contains(cell) || open_sides[known.number(cell)] != 0);
    });
    for (int d = 0; d < D; ++d) {
      storage.bricks.visit_stored(own_faces(d), [&](const Cell<D>& face) {
        const auto is_open = [&](const Cell<D>& cell, int side) {
          return !known.contains(cell) || (open_sides[known.number(cell)] >> side & 1) != 0;
        };
        if ((d == axis || !is_on_side(d, face)) && is_open(face, 2 * d) && is_open(moved(face, d, -1), 2 * d + 1))
          faces[d].push_back(index_of(face));
      });
      first_face[d + 1] = first_face[d] + static_cast<Index>(faces[d].size());
    }
    face_rows = RowRange::of(block.world, first_face[D]);
    for (int d = 0; d < D; ++d) face_numbers[d] = numbered(faces[d], face_rows.first + first_face[d]);
    storage.bricks.visit_stored(layout.interior(), [&](const Cell<D>& cell) {
      bool is_open = false;
      for (int side = 0; side < 2 * D; ++side) is_open = is_open || face_of(index_of(cell), side) != none;
      if (is_open) cells.push_back(index_of(cell));
    });
    cell_rows = RowRange::of(block.world, static_cast<Index>(cells.size()));
    cell_numbers = numbered(cells, cell_rows.first);
  }

  // A face between two blocks belongs to the upper one.
  Cells<D> own_faces(int d) const { return block.touches(2 * d + 1) ? layout.interior().faces(d) : layout.interior(); }

  bool is_on_side(int d, const Cell<D>& face) const {
    return (face[d] == 0 && block.touches(2 * d)) || (face[d] == layout.cells[d] && block.touches(2 * d + 1));
  }

  Index face_at(Index cell, int side) const { return cell + side % 2 * stride_of(side / 2); }
  Index face_of(Index cell, int side) const { return face_numbers[side / 2][face_at(cell, side)]; }

  // As a field, with the neighbours' values in one layer of ghosts. Elsewhere it holds `absent`.
  template <class Value>
  HostValues<double> spread(const std::vector<Index>& places, double absent, const Value& value) const {
    HostValues<double> values(storage_.bricks.shape, absent);
    for (std::size_t n = 0; n < places.size(); ++n) values.set(places[n], value(static_cast<Index>(n)));
    storage_.share(values, {}, 1);
    return values;
  }

  const Block<D>& block;
  const Layout<D>& layout;
  int axis;
  Solids<D> wetted;
  Level<D> solids;
  HiddenWalls<D> walls;
  Array<std::vector<Index>, D> faces;  // their indices
  std::vector<Index> cells;
  Array<Index, D + 1> first_face{};  // of each axis, among this rank's unknowns
  RowRange face_rows, cell_rows;
  Array<HostValues<Index>, D> face_numbers;  // by place, over all ranks
  HostValues<Index> cell_numbers;

 private:
  // For each cell, a bit for each face whose centre lies in the fluid, and not behind a wall that divides the cell.
  std::vector<std::uint8_t> find_open_sides() const {
    const Cells<D> known = block.grown(1);
    std::vector<std::uint8_t> all(known.count());
    const auto survey = [&](const Cell<D>& cell, const Cells<D>& slab) {
      const LevelRange range = range_in_cell(block, solids, cell);
      if (range.is_inside()) return;
      const bool is_fine = largest(block.spacing) < 2 * range.grain;
      std::bitset<2 * D> open;
      bool is_connected = range.value < 0;
      for (int side = 0; side < 2 * D; ++side) {
        const int d = side / 2;
        const Cell<D> below = moved(cell, d, -1);
        open[side] = side % 2 == 0 && slab.contains(below) && (all[known.number(below)] >> (side + 1) & 1) != 0;
        const Vector<D> face = block.face(d, moved(cell, d, side % 2));
        open[side] = open[side] || range.is_outside() || solids(face) < 0;
        is_connected =
            is_connected && (!open[side] || range.is_outside() || is_fine || !walls.between(block.center(cell), face));
      }
      if (!is_connected && open.count() > 1) {
        const CellNodes<D> nodes = CellNodes<D>(block, walls, cell, range.grain).largest_piece();
        for (int side = 0; side < 2 * D; ++side) {
          constexpr int middle = CellNodes<D>::subdivisions / 2;
          const Cell<D> node = moved(filled<D>(+middle), side / 2, side % 2 == 0 ? -middle : middle);
          open[side] = open[side] && !nodes.filled_nodes()[nodes.all().number(node)];
        }
      }
      all[known.number(cell)] = static_cast<std::uint8_t>(open.to_ulong());
    };
    for_slabs(block, known,
              [&](const Cells<D>& slab) { visit_cells(slab, [&](const Cell<D>& cell) { survey(cell, slab); }); });
    return all;
  }

  HostValues<Index> numbered(const std::vector<Index>& places, Index first) const {
    return HostValues<Index>(spread(places, none, [&](Index n) { return static_cast<double>(first + n); }));
  }

  const Storage<D, Space>& storage_;
};

}  // namespace meniscus::detail
