// The areas of faces and the volumes of cells, as the stencils use them.
#pragma once

#include <meniscus/geometry/open_space.hpp>

namespace meniscus::detail {

// A sliver would tighten the step limits, so its volume is raised to the mean of its faces' areas. Its neighbours give
// what it gains, so that the pores keep their volume.
template <int D>
class CellVolumes {
 public:
  CellVolumes(const Block<D>& block, const OpenSpace<D>& space)
      : block_(block), space_(space), cells_(block.grown(block.connected_depth())) {}

  // In cells; 1 unless axisymmetric.
  double radius(const Cell<D>& cell, double shift = 0) const {
    return block_.is_axisymmetric ? block_.lower[0] / block_.spacing[0] + block_.offset[0] + cell[0] + 0.5 + shift : 1;
  }

  double area(int axis, const Cell<D>& face) const {
    return space_.aperture(axis, face) * radius(face, axis == 0 ? -0.5 : 0);
  }

  double raised(const Cell<D>& cell) const { return max(shared_out(cell), mean_area(cell)); }

  double shared_out(const Cell<D>& cell) const {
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

  double own(const Cell<D>& cell) const { return space_.volume(cell).fraction * radius(cell); }

  double mean_area(const Cell<D>& cell) const {
    double areas = 0;
    double weights = 0;
    for (int d = 0; d < D; ++d) {
      const double weight = 1 / square(block_.spacing[d]);
      areas += weight * (area(d, cell) + area(d, moved(cell, d, 1)));
      weights += 2 * weight;
    }
    return areas / weights;
  }

  double lack(const Cell<D>& cell) const {
    return space_.volume(cell).fraction == 1 ? 0 : max(mean_area(cell) - own(cell), 0.0);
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
};

}  // namespace meniscus::detail
