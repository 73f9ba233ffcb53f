// The positions of a block's cells and faces, for kernels.
#pragma once

#include <meniscus/fields/index.hpp>

namespace meniscus::detail {

template <int D>
struct Coordinates {
  Array<Span<const double>, D> centers, edges;

  template <class I>
  MENISCUS_FORMULA Array<Exact<I>, D> center(I i) const {
    return by_axis<D>(
        [&](auto d) { return from_cells<Exact<I>, D>(i, [&](const Cell<D>& cell) { return centers[d][cell[d]]; }); });
  }

  MENISCUS_FORMULA Vector<D> face(int axis, Index i) const {
    Vector<D> position = center(i);
    position[axis] = edges[axis][cell_at<D>(i)[axis]];
    return position;
  }
};

template <int D, class Space>
class CoordinateTables {
 public:
  MENISCUS_SET_UP explicit CoordinateTables(const Block<D>& block) {
    for (int d = 0; d < D; ++d) {
      const auto tabulate = [&](double shift) {
        std::vector<double> positions(block.layout.cells[d] + brick_extent<D>(d));
        for (int n = 0; n <= block.layout.cells[d]; ++n) positions[n] = block.position(d, n + shift);
        return Field<Space>("meniscus::positions", positions);
      };
      spans_.centers[d] = (centers_[d] = tabulate(0.5)).span();
      spans_.edges[d] = (edges_[d] = tabulate(0)).span();
    }
  }

  const Coordinates<D>& operator()() const { return spans_; }

 private:
  Array<Field<Space>, D> centers_, edges_;
  Coordinates<D> spans_;
};

}  // namespace meniscus::detail
