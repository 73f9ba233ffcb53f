// How much of each cell and face the solids leave open.
#pragma once

#include <meniscus/fluids/fluid.hpp>
#include <meniscus/geometry/shapes.hpp>
#include <meniscus/grid/block.hpp>
#include <vector>

namespace meniscus::detail {

template <int D>
struct Solid {
  Level<D> level;
  WettingAt wetting;
};

template <int D>
Level<D> union_of(const std::vector<Solid<D>>& solids) {
  return [solids](const Vector<D>& x) {
    double level = -std::numeric_limits<double>::max();
    for (const Solid<D>& solid : solids) level = max(level, solid.level(x));
    return level;
  };
}

template <int D>
class OpenSpace {
 public:
  struct Part {
    float fraction = 1;
    Array<float, D> centroid{};  // from the centre, in cells
  };

  OpenSpace(const Block<D>& block, const std::vector<Solid<D>>& solids, const Cells<D>& cells)
      : block_(block),
        solids_(solids),
        level_(union_of(solids)),
        cells_(cells),
        zone_{cells.lower, cells.upper + filled<D>(1)} {
    if (solids.empty()) return;
    volumes_.resize(zone_.count());
    for (auto& apertures : apertures_) apertures.assign(zone_.count(), 1);

    lattice_ = {cells.lower + cells.lower, cells.upper + cells.upper + filled<D>(1)};
    visit_cells(lattice_, [&](const Cell<D>& node) { is_solid_.push_back(level_(position({}, node, 2)) >= 0); });
    visit_cells(cells, [&](const Cell<D>& cell) { volumes_[zone_.number(cell)] = measure(cell, no_axis); });
    for (int d = 0; d < D; ++d) {
      visit_cells(cells.faces(d), [&](const Cell<D>& face) {
        const bool is_blocked = is_solid(face) || is_solid(moved(face, d, -1));
        apertures_[d][zone_.number(face)] = is_blocked ? 0 : measure(face, d).fraction;
      });
    }
  }

  bool has_solids() const { return !solids_.empty(); }
  const Part& volume(const Cell<D>& cell) const { return has_solids() ? volumes_[zone_.number(cell)] : whole_; }
  double aperture(int axis, const Cell<D>& face) const {
    return has_solids() ? apertures_[axis][zone_.number(face)] : 1;
  }

  // Only solids can seal a face off.
  void close(int axis, const Cell<D>& face) { apertures_[axis][zone_.number(face)] = 0; }

  // The wall's area times its normal, which points into the fluid. The wall closes the cell.
  Vector<D> wall(const Cell<D>& cell) const {
    Vector<D> result{};
    for (int d = 0; d < D; ++d) result[d] = aperture(d, moved(cell, d, 1)) - aperture(d, cell);
    return result;
  }

  // That of the solid which reaches furthest into the cell.
  Wetting wetting(const Cell<D>& cell) const {
    const Vector<D> x = position(cell, filled<D>(1), 2);
    const auto is_shallower = [&](const Solid<D>& a, const Solid<D>& b) { return a.level(x) < b.level(x); };
    Vector<3> point{};
    std::copy(x.begin(), x.end(), point.begin());
    return std::max_element(solids_.begin(), solids_.end(), is_shallower)->wetting(point);
  }

 private:
  static constexpr int no_axis = -1;
  static constexpr int subdivisions = D == 2 ? 8 : 4;  // 64 pieces leave errors far below the stencils' own
  static constexpr double least_fraction = 1e-3;       // a smaller part is closed, which keeps the matrix well scaled

  bool is_solid(const Cell<D>& cell) const { return cells_.contains(cell) && volume(cell).fraction == 0; }

  // Whole numbers first, so that all ranks and both ends of a period get the same bits.
  Vector<D> position(const Cell<D>& cell, const Cell<D>& node, int nodes_per_cell) const {
    Vector<D> x{};
    for (int d = 0; d < D; ++d) {
      const Index length = Index{block_.global_cells[d]} * nodes_per_cell;
      Index n = Index{block_.offset[d] + cell[d]} * nodes_per_cell + node[d];
      if (block_.is_periodic(d)) n = (n % length + length) % length;
      // A solid that ends at a side touches it.
      constexpr double inset = 1e-9;
      const double in_cells = clamp(static_cast<double>(n) / nodes_per_cell, inset, block_.global_cells[d] - inset);
      x[d] = block_.lower[d] + block_.axes[d].place_of(in_cells) * block_.spacing[d];
    }
    return x;
  }

  // A cell's points, or with `flat_axis` those of its lower face, `count` along each other axis.
  static Cells<D> points(int count, int flat_axis) {
    const Cells<D> all{{}, filled<D>(count)};
    return flat_axis == no_axis ? all : all.with(flat_axis, 0, 1);
  }

  Part measure(const Cell<D>& cell, int flat_axis) const {
    const Cells<D> probes = points(3, flat_axis);
    Index solid = 0;
    visit_cells(probes, [&](const Cell<D>& node) { solid += is_solid_[lattice_.number(cell + cell + node)]; });
    if (solid == 0) return {};
    const Part part = solid == probes.count() ? Part{0, {}} : integrate(cell, flat_axis);
    return part.fraction < least_fraction ? Part{0, {}} : part;
  }

  // Takes the level as linear in each of a few sub-cells.
  Part integrate(const Cell<D>& cell, int flat_axis) const {
    const Cells<D> nodes = points(subdivisions + 1, flat_axis);
    const Cells<D> pieces = points(subdivisions, flat_axis);
    const Cells<D> corners = points(2, flat_axis);
    std::vector<double> levels;
    visit_cells(nodes, [&](const Cell<D>& node) { levels.push_back(level_(position(cell, node, subdivisions))); });

    double total = 0;
    Vector<D> moment{};
    visit_cells(pieces, [&](const Cell<D>& piece) {
      double sum = 0;
      Vector<D> rise{};
      visit_cells(corners, [&](const Cell<D>& corner) {
        const double level = max(levels[nodes.number(piece + corner)], -1e100);
        sum += level;
        for (int d = 0; d < D; ++d) rise[d] += d == flat_axis ? 0 : (4 * corner[d] - 2) * level;
      });
      const double width = max(norm(rise), 1e-12 * std::abs(sum));
      const double open = width > 0 ? clamp(0.5 - sum / width, 0.0, 1.0) : 0;
      total += open;
      for (int d = 0; d < D && open > 0; ++d) {
        moment[d] += open * ((piece[d] + 0.5 - 0.5 * (1 - open) * rise[d] / width) / subdivisions - 0.5);
      }
    });
    Part part{static_cast<float>(total / static_cast<double>(pieces.count())), {}};
    for (int d = 0; d < D && total > 0; ++d) part.centroid[d] = static_cast<float>(moment[d] / total);
    return part;
  }

  const Block<D>& block_;
  std::vector<Solid<D>> solids_;
  Level<D> level_;
  Cells<D> cells_, zone_, lattice_{};
  std::vector<bool> is_solid_;  // on a lattice of half the spacing
  Part whole_;
  std::vector<Part> volumes_;  // these two are empty without solids
  Array<std::vector<float>, D> apertures_;
};

}  // namespace meniscus::detail
