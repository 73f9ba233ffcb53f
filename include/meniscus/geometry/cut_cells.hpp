// Builds the metric of a grid with solids, wetted sides, an axis or graded cells.
#pragma once

#include <meniscus/fields/metric_tables.hpp>
#include <meniscus/fluids/lids.hpp>
#include <meniscus/geometry/cell_volumes.hpp>
#include <meniscus/geometry/regions.hpp>
#include <meniscus/geometry/signed_distance.hpp>
#include <meniscus/mesh/side_zone.hpp>

namespace meniscus::detail {

template <int D>
bool has_wetted_side(const Block<D>& block) {
  return std::any_of(block.sides.begin(), block.sides.end(), std::mem_fn(&Boundary::is_wetted));
}

// |A_w| h over a whole cell's volume. The wall closes the cell; going by way of its open share counts both walls of a
// slit.
template <int D, class Aperture>
double area_of_wall(const Block<D>& block, const Cell<D>& cell, double open, const Aperture& aperture) {
  Vector<D> projected{};
  for (int d = 0; d < D; ++d) {
    const double steps = std::abs(open - aperture(d, cell)) + std::abs(aperture(d, moved(cell, d, 1)) - open);
    projected[d] = steps / (block.width(d, cell[d]) * block.spacing[d] / smallest(block.spacing));
  }
  return norm(projected);
}

template <int D, class Space>
class CutCellBuilder {
 public:
  CutCellBuilder(const Storage<D, Space>& storage, const Solids<D>& solids, const OpenSpace<D>& space)
      : storage_(storage),
        block_(storage.block),
        solids_(solids),
        space_(space),
        cells_(block_.grown(block_.connected_depth())),
        volumes_(block_, storage.bricks.shape, space) {}

  MENISCUS_SET_UP MetricSource<D> build() const {
    MetricSource<D> data;
    const bool has_solids = !solids_.empty();
    if (has_solids || has_wetted_side(block_)) {
      data.wall_nearness = tabulate_nearness();
      block_.world.template together<InputError>(
          [&] { data.wall_curvatures = tabulate_in_fluid([&](const Cell<D>& cell) { return wall_curvature(cell); }); });
      storage_.share(data.wall_curvatures);
      if (block_.world.any(holds_lines_)) tabulate_line_walls(data);
    }
    for (int d = 0; d < D; ++d) {
      data.areas[d] = tabulate(cells_.faces(d), [&](const Cell<D>& face) { return area(d, face); });
      data.shear_scales[d] =
          tabulate_with_mirror(cells_.faces(d), [&](const Cell<D>& face) { return shear_scale(d, face); });
      data.upper_shares[d] = tabulate_with_mirror(cells_, [&](const Cell<D>& cell) { return upper_share(d, cell); });
      if (!block_.is_graded) continue;
      data.stretches[d] = tabulate(block_.layout.with_ghosts(),
                                   [&](const Cell<D>& face) { return 1 - 1 / block_.distance(d, face[d]); });
      data.widenings[d] = tabulate(cells_, [&](const Cell<D>& cell) { return block_.width(d, cell[d]) - 1; });
    }
    data.inverse_volumes = tabulate_in_fluid([&](const Cell<D>& cell) { return 1 / volume(cell); });
    storage_.share(data.inverse_volumes);  // a volume depends on cells up to two away, which the outer ghosts lack
    data.inverse_raised_volumes = tabulate_in_fluid([&](const Cell<D>& cell) { return 1 / volumes_.raised(cell); });
    if (block_.is_axisymmetric) {
      data.hoop_drags = tabulate_in_fluid(
          [&](const Cell<D>& cell) { return 2 / square(block_.radius(cell[0] + 0.5) * block_.spacing[0] / h()); });
    }
    if (has_solids) data.viscous_gains = tabulate_in_fluid([&](const Cell<D>& cell) { return viscous_gain(cell); });
    if (has_solids || block_.has_lids()) {
      data.wall_drags = tabulate_in_fluid(
          [&](const Cell<D>& cell) { return (has_solids ? implicit_drag(cell) : 0) + Lids::drag(block_.depth / h()); });
      storage_.share(data.wall_drags, zero_gradient<D>());
    }
    return data;
  }

 private:
  using Value = FunctionRef<double(const Cell<D>&)>;

  void tabulate_line_walls(MetricSource<D>& data) const {
    data.line_areas = tabulate_in_fluid([&](const Cell<D>& cell) {
      double sum = 0;
      visit_walls(cell, [&](double wall, const Wetting& /*wetting*/) { sum += wall; });
      return sum;
    });
    data.advancing_cosines = tabulate_on_walls([](const Wetting& wetting) { return wetting.advancing; });
    data.receding_cosines = tabulate_on_walls([](const Wetting& wetting) { return wetting.receding; });
    data.slip_lengths = tabulate_on_walls([&](const Wetting& wetting) { return wetting.slip_length / h(); });
  }

  double h() const { return smallest(block_.spacing); }

  HostValues<float> tabulate(const Cells<D>& cells, Value value) const {
    HostValues<float> values(storage_.bricks.shape);
    for_slabs(block_, cells.within(block_.layout.with_ghosts()), [&](const Cells<D>& slab) {
      storage_.bricks.visit_stored(slab,
                                   [&](const Cell<D>& cell) { values.set(cell, static_cast<float>(value(cell))); });
    });
    return values;
  }

  // The layer beyond a side repeats the one inside it.
  HostValues<float> tabulate_with_mirror(const Cells<D>& cells, Value value) const {
    return tabulate(cells.grown(filled<D>(1)), [&](Cell<D> cell) {
      for (int d = 0; d < D; ++d) cell[d] = clamp(cell[d], cells.lower[d], cells.upper[d] - 1);
      return value(cell);
    });
  }

  HostValues<float> tabulate_in_fluid(Value value) const {
    return tabulate(cells_, [&](const Cell<D>& cell) { return space_.volume(cell).fraction > 0 ? value(cell) : 0; });
  }

  // In units of h.
  Vector<D> widths(const Cell<D>& cell) const {
    Vector<D> result{};
    for (int d = 0; d < D; ++d) result[d] = block_.width(d, cell[d]) * block_.spacing[d] / h();
    return result;
  }

  double area(int axis, const Cell<D>& face) const { return volumes_.area(axis, face); }
  double volume(const Cell<D>& cell) const { return volumes_.shared_out(cell); }

  // The side's part beside a cell, if there is one and it is wetted.
  const Boundary* wetted_part(int side, const Cell<D>& cell) const {
    const int d = side / 2;
    if (cell[d] + block_.offset[d] != (side % 2 == 0 ? 0 : block_.global_cells[d] - 1)) return nullptr;
    const Boundary& part = block_.part_of(side, cell);
    return part.wetting ? &part : nullptr;
  }

  // A wetted side is no mirror: gradients beside it are one-sided.
  double upper_share(int axis, const Cell<D>& cell) const {
    const double below = wetted_part(2 * axis, cell) != nullptr ? 0 : space_.aperture(axis, cell);
    const double above = wetted_part(2 * axis + 1, cell) != nullptr ? 0 : space_.aperture(axis, moved(cell, axis, 1));
    return above > 0 ? above / (below + above) : 0;
  }

  // From the cell's centre.
  Vector<D> centroid(const Cell<D>& cell) const {
    Vector<D> place{};
    for (int d = 0; d < D && cells_.contains(cell); ++d) place[d] = space_.volume(cell).centroid[d];
    return place;
  }

  // n_a / (n·Δc) makes the difference across a face exact for a velocity that grows with the distance from the wall.
  // n is the wall's normal, and Δc leads from one centroid to the other. With Δc_a alone, tilted walls would slip.
  double shear_scale(int axis, const Cell<D>& face) const {
    if (space_.aperture(axis, face) == 0) return 0;
    if (!space_.has_solids()) return 1 / block_.distance(axis, face[axis]);
    const Cell<D> below = moved(face, axis, -1);
    Vector<D> shift = centroid(face) - centroid(below);
    const double along = 1 + std::exchange(shift[axis], 0.0);
    Vector<D> wall{};
    for (const Cell<D>& cell : {below, face}) {
      if (cells_.contains(cell)) wall = wall + space_.wall(cell);
    }
    // A wall that runs along the axis says nothing about this slope.
    constexpr double least_tilt = 0.1;
    const double across =
        wall[axis] * dot(wall, shift) / (square(wall[axis]) + square(least_tilt) * dot(wall, wall) + tiny);
    constexpr double least_distance = 0.5;  // the step limits have a margin of two
    return 1 / (max(least_distance, along + across) * block_.distance(axis, face[axis]));
  }

  double wall_area(const Cell<D>& cell) const {
    return area_of_wall(block_, cell, space_.volume(cell).fraction,
                        [&](int axis, const Cell<D>& face) { return space_.aperture(axis, face); });
  }

  // visit(|A_w| h, wetting) for each wall of a cell.
  template <class Visit>
  void visit_walls(const Cell<D>& cell, const Visit& visit) const {
    const double wall = solids_.empty() ? 0 : wall_area(cell);
    if (wall > 0) visit(wall * block_.whole_volume(cell), space_.wetting(cell));
    for (int side = 0; side < 2 * D; ++side) {
      const Boundary* const part = wetted_part(side, cell);
      const double open = part != nullptr ? area(side / 2, moved(cell, side / 2, side % 2)) : 0;
      if (open <= 0) continue;
      visit_finest_faces(side, cell, [&](double share, const Vector<3>& x) {
        visit(share * open * h() / block_.spacing[side / 2], part->wetting(x));
      });
    }
  }

  // visit(share of the area, place) for those in a cell's face on a side. So the energy of wetting stays as cells
  // merge.
  void visit_finest_faces(int side, const Cell<D>& cell, FunctionRef<void(double, const Vector<3>&)> visit) const {
    const Vector<3> middle = block_.point_on(side, cell);
    Cells<D> faces{};
    for (int d = 0; d < D; ++d) faces.upper[d] = d == side / 2 ? 1 : max(static_cast<int>(block_.width(d, cell[d])), 1);
    visit_cells(faces, [&](const Cell<D>& face) {
      Vector<3> x = middle;
      for (int d = 0; d < D; ++d) x[d] += (face[d] - 0.5 * (faces.upper[d] - 1)) * block_.spacing[d];
      visit((block_.is_axisymmetric ? x[0] / middle[0] : 1) / static_cast<double>(faces.count()), x);
    });
  }

  double wall_curvature(const Cell<D>& cell) const {
    double flux = 0;
    visit_walls(cell, [&](double wall, const Wetting& wetting) {
      flux += wall * wetting.middle();
      if (!holds_lines_ && (wetting.advancing < wetting.receding || wetting.slip_length > 0)) holds_lines_ = true;
    });
    return flux == 0 ? 0 : -flux / volume(cell);
  }

  // The mean of value(wetting) over a cell's walls.
  HostValues<float> tabulate_on_walls(FunctionRef<double(const Wetting&)> value) const {
    return tabulate_in_fluid([&](const Cell<D>& cell) {
      Vector<2> sums{};
      visit_walls(cell,
                  [&](double wall, const Wetting& wetting) { sums = sums + wall * Vector<2>{1, value(wetting)}; });
      return sums[1] / (sums[0] + tiny);
    });
  }

  // The distance δ from the fluid's centroid c to the wall follows from ∮ (x − c)·n dA = D v.
  double wall_distance(const Cell<D>& cell) const {
    const auto& part = space_.volume(cell);
    double wall_moment = D * part.fraction;
    for (int d = 0; d < D; ++d) {
      wall_moment -= space_.aperture(d, cell) * (0.5 + part.centroid[d]);
      wall_moment -= space_.aperture(d, moved(cell, d, 1)) * (0.5 - part.centroid[d]);
    }
    // A flat layer has δ = v/2. Half of that allows for a wedge, and the floor keeps a sliver's drag finite.
    constexpr double least_per_volume = 0.25, least = 0.01;
    return clamp(wall_moment / max(wall_area(cell), tiny),
                 max(least, least_per_volume * part.fraction) * smallest(widths(cell)), 0.5 * norm(widths(cell)));
  }

  // δ + λ, at which the velocity would vanish
  double distance_to_rest(const Cell<D>& cell) const {
    return wall_distance(cell) + (holds_lines_ && wall_area(cell) > 0 ? space_.wetting(cell).slip_length / h() : 0);
  }

  // For the cell means of a parabola, a difference gives the slope not at the face but 4/3 of the way to the middle
  // between the centroids, and u/(δ + λ) gives it 2δ²/3(δ + λ) from the wall. So the plain fluxes hold the viscous
  // force on a volume v_eff between those places, and  1 + g = v/v_eff.  Where that is below one, the wall is too near
  // for it to matter.
  double viscous_gain(const Cell<D>& cell) const {
    const double at_wall = 2.0 / 3 * wall_area(cell) * square(wall_distance(cell)) / distance_to_rest(cell);
    double effective = (space_.volume(cell).fraction - at_wall) * block_.whole_volume(cell);
    for (int d = 0; d < D; ++d) {
      for (int end = 0; end < 2; ++end) {
        const double centroids = centroid(cell)[d] + centroid(moved(cell, d, 2 * end - 1))[d];
        effective += (2 * end - 1) * area(d, moved(cell, d, end)) * block_.width(d, cell[d]) * 2.0 / 3 * centroids;
      }
    }
    // A slit one cell wide has the largest gain that a wall can give.
    constexpr double largest = 2;
    return max(volume(cell) / max(effective, volume(cell) / (1 + largest)) - 1, 0.0);
  }

  // c = (1 + g) |A_w|/v(δ + λ) + g Σ a/(v Δx d)
  double implicit_drag(const Cell<D>& cell) const {
    double faces = 0;
    for (int d = 0; d < D; ++d) {
      for (const Cell<D>& face : {cell, moved(cell, d, 1)})
        faces += area(d, face) * shear_scale(d, face) * square(h() / block_.spacing[d]);
    }
    const double gain = viscous_gain(cell);
    return ((1 + gain) * wall_area(cell) * block_.whole_volume(cell) / distance_to_rest(cell) + gain * faces) /
           volume(cell);
  }

  // w = clamp(2 − d/3h, 0, 1), and 2 in a cell that has a wall
  HostValues<float> tabulate_nearness() const {
    constexpr double interface_cells = 3;  // a contact line is as wide as the interface
    const double width = interface_cells * largest(block_.spacing);
    std::optional<SignedDistance<D>> solids;
    if (!solids_.empty()) solids.emplace(block_, solids_.level, cells_, 2 * width, SignedDistance<D>::Of::walls);
    Array<std::optional<SideZone<D>>, 2 * D> closed_parts;
    for (int side = 0; side < 2 * D; ++side) {
      if (block_.sides[side].is_wetted())
        closed_parts[side].emplace(block_, side, std::not_fn(&Boundary::fixes_pressure));
    }
    return tabulate_in_fluid([&](const Cell<D>& cell) {
      double distance = solids ? -solids->rough(cell) : infinity;
      const Vector<D> x = block_.center(cell);
      for (int side = 0; side < 2 * D; ++side) {
        const double plane = (side % 2 == 0 ? block_.lower : block_.upper)[side / 2];
        if (!closed_parts[side]) continue;
        const double aside = std::sqrt(closed_parts[side]->aside_squared(cell)) * largest(block_.spacing);
        distance = min(distance, std::hypot(x[side / 2] - plane, aside));
      }
      bool has_wall = wall_area(cell) > 0;
      for (int side = 0; side < 2 * D; ++side) has_wall = has_wall || wetted_part(side, cell) != nullptr;
      return has_wall ? 2 : clamp(2 - distance / width, 0.0, 1.0);
    });
  }

  const Storage<D, Space>& storage_;
  const Block<D>& block_;
  const Solids<D>& solids_;
  const OpenSpace<D>& space_;
  Cells<D> cells_;
  CellVolumes<D> volumes_;
  mutable std::atomic<bool> holds_lines_ = false;
};

}  // namespace meniscus::detail
