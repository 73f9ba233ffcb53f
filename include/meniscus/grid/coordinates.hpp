// The positions of a block's cells and faces, for kernels.
#pragma once

#include <meniscus/grid/block.hpp>

namespace meniscus::detail {

template <int D>
struct Coordinates {
  Inputs<D> centers, edges;

  MENISCUS_FORMULA Vector<D> center(const Cell<D>& cell) const {
    Vector<D> position{};
    MENISCUS_UNROLL
    for (int d = 0; d < D; ++d) position[d] = centers[d][cell[d]];
    return position;
  }

  MENISCUS_FORMULA Vector<D> face(int axis, const Cell<D>& cell) const {
    Vector<D> position = center(cell);
    position[axis] = edges[axis][cell[axis]];
    return position;
  }
};

template <int D, class Space>
class CoordinateTables {
 public:
  MENISCUS_SET_UP explicit CoordinateTables(const Block<D>& block) {
    for (int d = 0; d < D; ++d) {
      const auto tabulate = [&](double shift) {
        std::vector<double> positions(block.layout.cells[d] + 1);
        for (int n = 0; n <= block.layout.cells[d]; ++n) positions[n] = block.position(d, n + shift);
        return Field<Space>("meniscus::positions", positions);
      };
      centers_[d] = tabulate(0.5);
      edges_[d] = tabulate(0);
    }
  }

  Coordinates<D> operator()() const { return {centers_, edges_}; }

 private:
  VectorField<D, Space> centers_, edges_;
};

// For FaceDistance.
template <int D, class Space>
MENISCUS_SET_UP Array<Field<Space, float>, D> tabulate_stretches(const Block<D>& block) {
  const Layout<D>& layout = block.layout;
  auto fields =
      make_fields<D, Space, float>("meniscus::stretch", layout.size, block.is_graded ? Use::dense : Use::sparse);
  for (int d = 0; d < D && block.is_graded; ++d) {
    std::vector<float> values(layout.size);
    visit_cells(layout.with_ghosts(), [&](const Cell<D>& face) {
      values[layout.index(face)] = static_cast<float>(1 - 1 / block.distance(d, face[d]));
    });
    fields[d].assign(values);
  }
  return fields;
}

}  // namespace meniscus::detail
