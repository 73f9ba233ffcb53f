// A linear solver of the user's own, in place of hypre.
#pragma once

#include <meniscus/linear/linear_system.hpp>
#include <meniscus/loops/field_view.hpp>

namespace meniscus {

// diagonal q − Σ coupling q_neighbour = right_side, on this rank's block. Symmetric and positive definite.
// Arrays are x fastest. Beyond a side that is not periodic, q is zero.
template <int D>
struct PoissonProblem {
  Cell<D> cells;
  detail::Array<std::vector<double>, D> couplings;  // on the faces across each axis
  std::vector<double> diagonal, right_side;
};

namespace detail {

// Returns q for each cell.
template <int D>
using PoissonFunction = std::function<std::vector<double>(const PoissonProblem<D>&)>;

template <int D, class Space>
class CustomSolver final : public LinearSolver<D, Space> {
 public:
  CustomSolver(const Layout<D>& layout, PoissonFunction<D> function)
      : layout_(layout), function_(std::move(function)) {}

  void load_matrix(const CellMatrix<D>& shared_matrix) override {
    const CellMatrix<D> matrix = shared_matrix;
    const Cells<D> cells = layout_.interior();
    problem_.cells = layout_.cells;
    for (int d = 0; d < D; ++d) problem_.couplings[d] = gather<Space>(cells.faces(d), ValueOf{matrix.couplings[d]});
    problem_.diagonal = gather<Space>(cells, KOKKOS_LAMBDA(Index i) { return matrix.diagonal(i); });
  }

  int solve(const CellMatrix<D>& /*matrix*/, const BrickField<Space>& values, double /*tolerance*/,
            double /*scale*/) override {
    const FieldWindow<D, Space> window{values, layout_.interior()};
    problem_.right_side = FieldView<D, Space>(window).to_vector();
    std::vector<double> solution = function_(problem_);
    require(solution.size() == problem_.right_side.size(), "the pressure solver returned ", solution.size(),
            " values for ", problem_.right_side.size(), " cells");
    window.copy(wrap<D>(solution.data(), problem_.cells), /*into_field=*/true);
    return 0;
  }

 private:
  Layout<D> layout_;
  PoissonFunction<D> function_;
  PoissonProblem<D> problem_{};
};

}  // namespace detail
}  // namespace meniscus
