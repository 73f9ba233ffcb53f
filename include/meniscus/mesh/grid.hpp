// The box of cells that a flow lives in.
#pragma once

#include <mpi.h>

#include <algorithm>
#include <functional>
#include <meniscus/core/errors.hpp>
#include <meniscus/core/layout.hpp>
#include <meniscus/mesh/axis.hpp>

namespace meniscus {
namespace detail {

// Of a cell's width over its neighbour's. The stencils' errors grow with it.
inline constexpr double default_growth = 1.1, largest_growth = 2;

template <int D>
class Block;

template <int D>
int checked_axis(int axis) {
  require(axis >= 0 && axis < D, "there is no axis ", axis, "; axes count from 0 to ", D - 1);
  return axis;
}

}  // namespace detail

template <int D, class ExecutionSpace>
class Flow;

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
      set_axis(d, {lower[d], upper[d], cells[d]});
    }
  }

  // The same box, with this grid's number of cells inside the fine box alone. From there to the sides, each cell is
  // at most `growth` times as wide as the one before.
  Grid graded(const Vector<D>& fine_lower, const Vector<D>& fine_upper, double growth = detail::default_growth) const {
    detail::require(!is_graded(), "this grid is graded already");
    detail::require(growth >= 1 && growth <= detail::largest_growth, "the growth of the cells must lie between 1 and ",
                    detail::largest_growth, ", but is ", growth);
    Grid result = *this;
    for (int d = 0; d < D; ++d) {
      detail::require(fine_upper[d] > fine_lower[d], "the fine box's upper corner ", fine_upper,
                      " must lie above its lower corner ", fine_lower, " along each axis");
      const double rounding = 1e-12 * (upper_[d] - lower_[d]);
      detail::require(fine_lower[d] >= lower_[d] - rounding && fine_upper[d] <= upper_[d] + rounding,
                      "the fine box, from ", fine_lower, " to ", fine_upper, ", must lie within the domain, from ",
                      lower_, " to ", upper_);
      result.set_axis(d, {{lower_[d], upper_[d]}, {fine_lower[d], fine_upper[d]}, cells_[d], growth});
    }
    return result;
  }

  // The same grid revolved about x = 0: x is the radius, y the axis.
  Grid axisymmetric() const {
    detail::require(D == 2, "an axisymmetric grid has two dimensions: the radius x and the axis y");
    detail::require(lower_[0] >= 0, "x is the radius of an axisymmetric grid, so it cannot start at ", lower_[0]);
    detail::require(std::isinf(depth_), "a grid with a depth cannot be axisymmetric");
    Grid revolved = *this;
    revolved.is_axisymmetric_ = true;
    return revolved;
  }

  // The same grid, as the gap between two lids that lie so far apart.
  Grid shallow(double depth) const {
    detail::require(D == 2 && !is_axisymmetric_, "only a planar grid of two dimensions can have a depth");
    detail::require(depth > 0, "the depth must be positive, but is ", depth);
    Grid result = *this;
    result.depth_ = depth;
    return result;
  }

  // The same grid, cut so that the ranks have equal shares of a flow's pores.
  Grid balanced() const {
    Grid result = *this;
    result.is_balanced_ = true;
    return result;
  }

  // The same grid, as the finest of several levels. It then has its own cells only where the flow needs them.
  Grid adaptive() const {
    Grid result = *this;
    result.is_adaptive_ = true;
    return result;
  }

  // The same grid, for a flow whose shapes and first values may be asked for from several threads at once.
  Grid set_up_in_threads() const {
    Grid result = *this;
    result.is_set_up_in_threads_ = true;
    return result;
  }

  const Vector<D>& lower() const { return lower_; }
  const Vector<D>& upper() const { return upper_; }
  const Cell<D>& cells() const { return cells_; }        // of the whole grid
  const Vector<D>& spacing() const { return spacing_; }  // of the fine cells
  bool is_graded() const { return std::any_of(axes_.begin(), axes_.end(), std::mem_fn(&detail::Axis::is_graded)); }
  bool is_axisymmetric() const { return is_axisymmetric_; }
  double depth() const { return depth_; }  // infinite without lids
  MPI_Comm communicator() const { return communicator_; }

  Vector<D> center(const Cell<D>& cell) const {
    Vector<D> position{};
    for (int d = 0; d < D; ++d) position[d] = lower_[d] + axes_[d].place_of(cell[d] + 0.5) * spacing_[d];
    return position;
  }

  // The cells' borders along one axis.
  std::vector<double> edges(int axis) const {
    std::vector<double> positions(cells_[detail::checked_axis<D>(axis)] + 1, upper_[axis]);
    for (int n = 0; n < cells_[axis]; ++n) positions[n] = lower_[axis] + axes_[axis].place_of(n) * spacing_[axis];
    return positions;
  }

 private:
  friend class detail::Block<D>;
  friend class Flow<D, ExecutionSpace>;

  void set_axis(int d, const detail::Axis& axis) {
    axes_[d] = axis;
    cells_[d] = axis.cells();
    spacing_[d] = axis.spacing();
  }

  detail::Array<detail::Axis, D> axes_;
  Vector<D> lower_, upper_, spacing_{};
  Cell<D> cells_;
  detail::Array<std::vector<int>, D> block_starts_;  // empty where the ranks share the cells evenly
  MPI_Comm communicator_;
  double depth_ = detail::infinity;
  bool is_axisymmetric_ = false, is_balanced_ = false, is_adaptive_ = false, is_set_up_in_threads_ = false;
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

inline constexpr const char* axis_names = "xyz";

}  // namespace detail
}  // namespace meniscus
