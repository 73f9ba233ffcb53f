// The positions of a block's cells and faces, for kernels.
#pragma once

#include <meniscus/fields/index.hpp>
#include <meniscus/mesh/levels.hpp>

namespace meniscus::detail {

template <int D>
struct Coordinates {
  Array<Span<const double>, D> centers, edges;
  Span<const int> starts;  // for each layer along the last axis, where its level starts in the other axes' tables

  MENISCUS_FORMULA int number(int axis, const Cell<D>& cell) const {
    return cell[axis] + (axis == D - 1 ? 0 : starts[cell[D - 1]]);
  }

  template <class I>
  MENISCUS_FORMULA Array<Exact<I>, D> center(I i) const {
    return by_axis<D>([&](auto d) {
      return from_cells<Exact<I>, D>(i, [&](const Cell<D>& cell) { return centers[d][number(d, cell)]; });
    });
  }

  MENISCUS_FORMULA Vector<D> face(int axis, Index i) const {
    Vector<D> position = center(i);
    position[axis] = edges[axis][number(axis, cell_at<D>(i))];
    return position;
  }
};

template <int D, class Space>
class CoordinateTables {
 public:
  MENISCUS_SET_UP explicit CoordinateTables(const GridLevels<D>& levels) {
    const Cell<D> ends = levels.extent().upper + filled<D>(brick_extent<D>(0));
    const int room = *std::max_element(ends.begin(), ends.end() - 1);
    std::vector<int> starts(ends[D - 1]);
    for (int layer = 0; layer < ends[D - 1]; ++layer)
      starts[layer] = room * levels.level_of(moved(Cell<D>{}, D - 1, layer));
    spans_.starts = (starts_ = {"meniscus::positions", starts}).span();
    for (int d = 0; d < D; ++d) {
      const auto tabulate = [&](double shift) {
        std::vector<double> positions(d == D - 1 ? ends[d] : room * levels.count());
        for (int level = 0; level < levels.count(); ++level) {
          const Cells<D> cells = levels[level].layout.interior();
          for (int n = cells.lower[d]; n <= cells.upper[d]; ++n)
            positions[n + (d == D - 1 ? 0 : room * level)] = levels[level].position(d, n + shift);
        }
        return Field<Space>("meniscus::positions", positions);
      };
      spans_.centers[d] = (centers_[d] = tabulate(0.5)).span();
      spans_.edges[d] = (edges_[d] = tabulate(0)).span();
    }
  }

  const Coordinates<D>& operator()() const { return spans_; }

 private:
  Array<Field<Space>, D> centers_, edges_;
  Field<Space, int> starts_;
  Coordinates<D> spans_;
};

}  // namespace meniscus::detail
