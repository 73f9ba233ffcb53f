// A linear solver of the user's own, in place of hypre.
#pragma once

#include <meniscus/physics/field_access.hpp>
#include <meniscus/pressure/linear_solver.hpp>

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
class CustomSolver final : public LinearSolver {
 public:
  CustomSolver(State<D, Space>& state, PoissonFunction<D> function) : state_(state), function_(std::move(function)) {}

  void load_matrix() override {
    problem_.cells = state_.layout.cells;
    for (int d = 0; d < D; ++d)
      problem_.couplings[d] = FieldView<D, Space>(state_, state_.spare_vector[d], d).to_vector();
    problem_.diagonal = pack_diagonal().to_host();
  }

  void build_preconditioner() override {}

  int solve(double /*tolerance*/, double /*scale*/) override {
    const FieldView<D, Space> spare(state_, state_.spare);
    problem_.right_side = spare.to_vector();
    std::vector<double> solution = function_(problem_);
    require(solution.size() == problem_.right_side.size(), "the pressure solver returned ", solution.size(),
            " values for ", problem_.right_side.size(), " cells");
    spare.copy_from(wrap<D>(solution.data(), problem_.cells));
    return 0;
  }

  Field<Space> pack_diagonal() const {
    const PoissonMatrix<D> matrix = poisson_matrix(state_);
    const Cells<D> cells = state_.layout.interior();
    const Field<Space> diagonal("meniscus::diagonal", cells.count());
    const auto values = diagonal.span();
    for_each_numbered<Space>(
        "meniscus::pack", state_.layout, cells, KOKKOS_LAMBDA(Index i, Index n) { values[n] = matrix.diagonal(i); });
    return diagonal;
  }

 private:
  State<D, Space>& state_;
  PoissonFunction<D> function_;
  PoissonProblem<D> problem_{};
};

}  // namespace detail
}  // namespace meniscus
