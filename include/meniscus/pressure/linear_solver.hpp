// The Poisson system, as a linear solver sees it.
#pragma once

#include <meniscus/physics/state.hpp>

namespace meniscus::detail {

template <int D>
struct PoissonMatrix {
  Array<Span<double>, D> couplings;
  Array<Index, D> stride;
  Span<char> pinned;

  MENISCUS_FORMULA double coupling(int side, Index i) const {
    return couplings[side / 2][i + side % 2 * stride[side / 2]];
  }

  // A sealed region's pressure has no level. Tying one cell to zero gives it one and changes nothing else.
  MENISCUS_FORMULA double diagonal(Index i) const {
    double sum = 0;
    MENISCUS_UNROLL
    for (int side = 0; side < 2 * D; ++side) sum += coupling(side, i);
    return select(sum == 0, 1.0, select(pinned[i] != 0, 2 * sum, sum));
  }
};

template <int D, class Space>
PoissonMatrix<D> poisson_matrix(const State<D, Space>& state) {
  return {spans(state.spare_vector), state.layout.stride, state.pinned.span()};
}

// The couplings are in the state's spare vector.
class LinearSolver {
 public:
  LinearSolver() = default;
  LinearSolver(const LinearSolver&) = delete;
  LinearSolver& operator=(const LinearSolver&) = delete;
  virtual ~LinearSolver() = default;

  virtual void load_matrix() = 0;
  virtual void build_preconditioner() = 0;

  // The spare field holds the right-hand side, and is left with the solution. Both are divided by `scale` inside.
  // Returns the number of iterations.
  virtual int solve(double tolerance, double scale) = 0;
};

}  // namespace meniscus::detail
