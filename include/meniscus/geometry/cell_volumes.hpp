// The areas of faces and the volumes of cells, as the stencils use them.
#pragma once

#include <meniscus/geometry/open_space.hpp>
#include <meniscus/mesh/bricks.hpp>

namespace meniscus::detail {

// A sliver would tighten the step limits, so its volume is raised to the mean of its faces' areas. Its neighbours give
// what it gains, so that the pores keep their volume.
template <int D>
class CellVolumes {
 public:
  CellVolumes(const Block<D>& block, const FieldShape& shape, const OpenSpace<D>& space)
      : block_(block), space_(space), cells_(block.grown(block.connected_depth())) {
    if (!space.has_solids()) return;
    mean_areas_ = HostValues<double>(shape);
    for_slabs(block, cells_, [&](const Cells<D>& slab) {
      visit_cells(slab, [&](const Cell<D>& cell) {
        if (space.volume(cell).fraction > 0) mean_areas_.set(cell, find_mean_area(cell));
      });
    });
  }

  double area(int axis, const Cell<D>& face) const {
    return space_.aperture(axis, face) * block_.whole_area(axis, face);
  }

  // What the sweeps take for the volume. In a wide cell that is less, so that sound crosses as many cells per sweep.
  double raised(const Cell<D>& cell) const {
    const double couplings = mean_over_faces(cell, [&](int axis, int face) {
      return Vector<2>{1 / (face == cell[axis] ? distance_below(axis, face) : block_.distance(axis, face)), 1};
    });
    const double mean = space_.has_solids() ? mean_area(cell) : own(cell);
    return mean > 0 ? couplings * max(shared_out(cell) / mean, 1.0) : shared_out(cell);
  }

  double shared_out(const Cell<D>& cell) const {
    if (!space_.has_solids()) return own(cell);
    const double wanted = lack(cell);
    if (wanted > 0) return own(cell) + wanted;
    double asked = 0;
    visit_neighbours(cell, [&](const Cell<D>& other, double aperture) {
      if (lack(other) > 0) asked += lack(other) * aperture * spare(cell) / max(spare_around(other), 1e-100);
    });
    return own(cell) - min(asked, spare(cell));
  }

 private:
  // Of the mean area. The step limits have a margin of two.
  static constexpr double least_kept = 0.7;

  double own(const Cell<D>& cell) const { return space_.volume(cell).fraction * block_.whole_volume(cell); }

  // A level's last cell may be cut short, and a junction then brings finer cells closer to it than its own neighbour.
  // The sweeps stay stable if the junction's distance is at least the mean of those that its two sides count on.
  double distance_below(int axis, int cell) const {
    const double own = block_.width(axis, cell), finer = 0.5 * block_.width(axis, cell - 1);
    if (cell + block_.offset[axis] != block_.global_cells[axis] - 1) return block_.distance(axis, cell);
    return min(block_.distance(axis, cell), own + finer - 0.5 * (finer + min(own, finer)));
  }

  // Σ f a/Δx² over Σ g/Δx², where weigh(axis, face) gives f and g
  template <class Weigh>
  double mean_over_faces(const Cell<D>& cell, const Weigh& weigh) const {
    Vector<2> sums{};
    for (int d = 0; d < D; ++d) {
      for (const Cell<D>& face : {cell, moved(cell, d, 1)}) {
        const Vector<2> weights = (1 / square(block_.spacing[d])) * weigh(d, face[d]);
        sums = sums + Vector<2>{weights[0] * area(d, face), weights[1]};
      }
    }
    return sums[0] / sums[1];
  }

  double mean_area(const Cell<D>& cell) const { return mean_areas_[cell]; }

  // Each area is times the cell's width, so that a whole cell's mean is its volume.
  double find_mean_area(const Cell<D>& cell) const {
    return mean_over_faces(cell, [&](int axis, int /*face*/) {
      const double inverse_width = 1 / block_.width(axis, cell[axis]);
      return Vector<2>{inverse_width, square(inverse_width)};
    });
  }

  double lack(const Cell<D>& cell) const {
    const float fraction = space_.volume(cell).fraction;
    return fraction == 1 || fraction == 0 ? 0 : max(mean_area(cell) - own(cell), 0.0);
  }

  double spare(const Cell<D>& cell) const {
    return lack(cell) > 0 ? 0 : max(own(cell) - least_kept * mean_area(cell), 0.0);
  }

  double spare_around(const Cell<D>& cell) const {
    double sum = 0;
    visit_neighbours(cell, [&](const Cell<D>& other, double aperture) { sum += aperture * spare(other); });
    return sum;
  }

  template <class Visit>
  void visit_neighbours(const Cell<D>& cell, const Visit& visit) const {
    for (int d = 0; d < D; ++d) {
      for (int end = 0; end < 2; ++end) {
        const Cell<D> other = moved(cell, d, 2 * end - 1);
        const double aperture = space_.aperture(d, moved(cell, d, end));
        if (aperture > 0 && cells_.contains(other)) visit(other, aperture);
      }
    }
  }

  const Block<D>& block_;
  const OpenSpace<D>& space_;
  Cells<D> cells_;
  HostValues<double> mean_areas_;  // empty without solids
};

}  // namespace meniscus::detail
