// The box of cells that a flow lives in.
#pragma once

#include <mpi.h>

#include <algorithm>
#include <meniscus/core/errors.hpp>
#include <meniscus/core/layout.hpp>

namespace meniscus {

template <int D, class ExecutionSpace = Kokkos::DefaultExecutionSpace>
class Grid {
  static_assert(D == 2 || D == 3, "a grid has two or three dimensions");

 public:
  // The grid is shared among the ranks of `communicator`. A Cartesian one decides how.
  Grid(const Vector<D>& lower, const Vector<D>& upper, const Cell<D>& cells, MPI_Comm communicator = MPI_COMM_WORLD)
      : lower_(lower), upper_(upper), cells_(cells), communicator_(communicator) {
    for (int d = 0; d < D; ++d) {
      detail::require(cells[d] >= 1, "the grid needs at least one cell along each axis, but cells is ", cells);
      detail::require(upper[d] > lower[d] && std::isfinite(upper[d] - lower[d]), "the grid's upper corner ", upper,
                      " must lie above its lower corner ", lower, " along each axis");
      spacing_[d] = (upper[d] - lower[d]) / cells[d];
    }
  }

  // The same grid revolved about x = 0: x is the radius, y the axis.
  Grid axisymmetric() const {
    detail::require(D == 2, "an axisymmetric grid has two dimensions: the radius x and the axis y");
    detail::require(lower_[0] >= 0, "x is the radius of an axisymmetric grid, so it cannot start at ", lower_[0]);
    Grid revolved = *this;
    revolved.is_axisymmetric_ = true;
    return revolved;
  }

  const Vector<D>& lower() const { return lower_; }
  const Vector<D>& upper() const { return upper_; }
  const Cell<D>& cells() const { return cells_; }
  const Vector<D>& spacing() const { return spacing_; }
  bool is_axisymmetric() const { return is_axisymmetric_; }
  MPI_Comm communicator() const { return communicator_; }

  Vector<D> center(const Cell<D>& cell) const {
    Vector<D> position{};
    for (int d = 0; d < D; ++d) position[d] = lower_[d] + (cell[d] + 0.5) * spacing_[d];
    return position;
  }

 private:
  Vector<D> lower_, upper_, spacing_{};
  Cell<D> cells_;
  MPI_Comm communicator_;
  bool is_axisymmetric_ = false;
};

namespace detail {

template <int D>
double smallest(const Vector<D>& values) {
  return *std::min_element(values.begin(), values.end());
}

template <int D>
double largest(const Vector<D>& values) {
  return *std::max_element(values.begin(), values.end());
}

template <int D>
int checked_axis(int axis) {
  require(axis >= 0 && axis < D, "there is no axis ", axis, "; axes count from 0 to ", D - 1);
  return axis;
}

inline constexpr const char* axis_names = "xyz";

}  // namespace detail
}  // namespace meniscus
