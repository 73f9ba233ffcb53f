// Builds the metric of a grid with solids, wetted sides or an axis.
#pragma once

#include <meniscus/geometry/regions.hpp>
#include <meniscus/geometry/signed_distance.hpp>
#include <meniscus/grid/metric.hpp>

namespace meniscus::detail {

template <int D>
struct Walls {
  std::vector<Solid<D>> solids;
  Array<double, 2 * D> side_cosines{};  // zero where a side acts as a mirror

  bool exist() const {
    return !solids.empty() || std::any_of(side_cosines.begin(), side_cosines.end(), [](double c) { return c != 0; });
  }
};

template <int D>
class CutCellBuilder {
 public:
  CutCellBuilder(const Block<D>& block, const Walls<D>& walls, const OpenSpace<D>& space)
      : block_(block), walls_(walls), space_(space), cells_(block.grown(block.connected_depth())) {}

  template <class Space>
  MENISCUS_SET_UP CutCellData<D, Field<Space, float>> build() const {
    CutCellData<D, Field<Space, float>> data;
    for (int d = 0; d < D; ++d) {
      data.areas[d] = tabulate<Space>(cells_.faces(d), [&](const Cell<D>& face) { return area(d, face); });
      data.shear_scales[d] =
          tabulate<Space>(cells_.faces(d), [&](const Cell<D>& face) { return shear_scale(d, face); });
      data.upper_shares[d] = tabulate<Space>(cells_, [&](const Cell<D>& cell) { return upper_share(d, cell); });
    }
    data.inverse_volumes = tabulate_in_fluid<Space>([&](const Cell<D>& cell) { return 1 / volume(cell); });
    data.wall_curvatures = tabulate_in_fluid<Space>([&](const Cell<D>& cell) { return wall_curvature(cell); });
    data.wall_drags = tabulate_in_fluid<Space>([&](const Cell<D>& cell) { return wall_drag(cell); });
    data.hoop_drags = tabulate_in_fluid<Space>([&](const Cell<D>& cell) {
      return block_.is_axisymmetric ? 2 / square(radius(cell) * block_.spacing[0] / h()) : 0;
    });
    data.wall_nearness = tabulate_nearness<Space>();
    return data;
  }

 private:
  double h() const { return smallest(block_.spacing); }

  template <class Space, class Value>
  Field<Space, float> tabulate(Cells<D> cells, const Value& value) const {
    const Layout<D>& layout = block_.layout;
    for (int d = 0; d < D; ++d) cells = cells.clipped(d, -layout.ghosts[d], layout.cells[d] + layout.ghosts[d]);
    std::vector<float> values(layout.size);
    visit_cells(cells, [&](const Cell<D>& cell) { values[layout.index(cell)] = static_cast<float>(value(cell)); });
    Field<Space, float> field("meniscus::metric", layout.size);
    field.assign(values);
    return field;
  }

  template <class Space, class Value>
  Field<Space, float> tabulate_in_fluid(const Value& value) const {
    return tabulate<Space>(cells_,
                           [&](const Cell<D>& cell) { return space_.volume(cell).fraction > 0 ? value(cell) : 0; });
  }

  // In cells; 1 unless axisymmetric.
  double radius(const Cell<D>& cell, double shift = 0) const {
    return block_.is_axisymmetric ? block_.lower[0] / block_.spacing[0] + block_.offset[0] + cell[0] + 0.5 + shift : 1;
  }

  double area(int axis, const Cell<D>& face) const {
    return space_.aperture(axis, face) * radius(face, axis == 0 ? -0.5 : 0);
  }

  // No less than the mean of its faces' areas, so that a small cell tightens no step limit.
  double volume(const Cell<D>& cell) const {
    double areas = 0;
    double weights = 0;
    for (int d = 0; d < D; ++d) {
      const double weight = square(h() / block_.spacing[d]);
      areas += weight * (area(d, cell) + area(d, moved(cell, d, 1)));
      weights += 2 * weight;
    }
    return max(space_.volume(cell).fraction * radius(cell), areas / weights);
  }

  double side_cosine(int side, const Cell<D>& cell) const {
    const int d = side / 2;
    const int edge = side % 2 == 0 ? 0 : block_.global_cells[d] - 1;
    return cell[d] + block_.offset[d] == edge ? walls_.side_cosines[side] : 0;
  }

  // A wetted side is no mirror: gradients beside it are one-sided.
  double upper_share(int axis, const Cell<D>& cell) const {
    const double below = side_cosine(2 * axis, cell) != 0 ? 0 : space_.aperture(axis, cell);
    const double above = side_cosine(2 * axis + 1, cell) != 0 ? 0 : space_.aperture(axis, moved(cell, axis, 1));
    return above > 0 ? above / (below + above) : 0;
  }

  double shear_scale(int axis, const Cell<D>& face) const {
    const Cell<D> below = moved(face, axis, -1);
    const double from = cells_.contains(below) ? space_.volume(below).centroid[axis] : 0;
    const double to = cells_.contains(face) ? space_.volume(face).centroid[axis] : 0;
    return 1 / max(0.5, 1 + to - from);
  }

  // |A_w| h over a whole cell's volume. The wall closes the cell; going by way of v counts both walls of a slit.
  double wall_area(const Cell<D>& cell) const {
    const double v = space_.volume(cell).fraction;
    Vector<D> projected{};
    for (int d = 0; d < D; ++d) {
      const double steps = std::abs(v - space_.aperture(d, cell)) + std::abs(space_.aperture(d, moved(cell, d, 1)) - v);
      projected[d] = steps * h() / block_.spacing[d];
    }
    return norm(projected);
  }

  double wall_curvature(const Cell<D>& cell) const {
    const double wall = wall_area(cell);
    double flux = wall > 0 ? wall * radius(cell) * space_.cosine(cell) : 0;
    for (int side = 0; side < 2 * D; ++side) {
      const int d = side / 2;
      flux += side_cosine(side, cell) * area(d, moved(cell, d, side % 2)) * h() / block_.spacing[d];
    }
    return -flux / volume(cell);
  }

  // The distance δ from the fluid's centroid c to the wall follows from ∮ (x − c)·n dA = D v.
  double wall_drag(const Cell<D>& cell) const {
    const double wall = wall_area(cell);
    if (wall == 0) return 0;
    const auto& part = space_.volume(cell);
    double wall_moment = D * part.fraction;
    for (int d = 0; d < D; ++d) {
      wall_moment -= space_.aperture(d, cell) * (0.5 + part.centroid[d]);
      wall_moment -= space_.aperture(d, moved(cell, d, 1)) * (0.5 - part.centroid[d]);
    }
    const double distance =
        clamp(wall_moment / wall, max(0.01, 0.25 * part.fraction), 0.5 * norm(block_.spacing) / h());
    return wall * radius(cell) / (distance * volume(cell));
  }

  // w = clamp(2 − d/3h, 0, 1)
  template <class Space>
  Field<Space, float> tabulate_nearness() const {
    const double width = 3 * largest(block_.spacing);
    std::optional<SignedDistance<D>> solids;
    if (!walls_.solids.empty()) solids.emplace(block_, union_of(walls_.solids), cells_, 2 * width);
    return tabulate_in_fluid<Space>([&](const Cell<D>& cell) {
      double distance = solids ? -solids->rough(cell) : infinity;
      const Vector<D> x = block_.coordinates().center(cell);
      for (int side = 0; side < 2 * D; ++side) {
        const double plane = (side % 2 == 0 ? block_.lower : block_.upper)[side / 2];
        if (walls_.side_cosines[side] != 0) distance = min(distance, std::abs(x[side / 2] - plane));
      }
      return wall_area(cell) > 0 ? 1 : clamp(2 - distance / width, 0.0, 1.0);
    });
  }

  const Block<D>& block_;
  const Walls<D>& walls_;
  const OpenSpace<D>& space_;
  Cells<D> cells_;
};

}  // namespace meniscus::detail
