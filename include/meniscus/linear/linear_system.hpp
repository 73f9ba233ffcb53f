// A symmetric, positive definite system on the cells of a domain:  diagonal q − Σ coupling q_neighbour = right side
#pragma once

#include <meniscus/fields/scratch.hpp>
#include <meniscus/geometry/domain.hpp>

namespace meniscus {

enum class PoissonMethod : std::uint8_t { automatic, pcg_pfmg, flexgmres_pfmg, pcg_boomeramg };

namespace detail {

// In the order of their values.
inline constexpr Array<const char*, 4> method_names{"automatic", "pcg_pfmg", "flexgmres_pfmg", "pcg_boomeramg"};

// Beyond a side that is not periodic, q is zero.
template <int D>
struct CellMatrix {
  Inputs<D> couplings;  // on the faces across each axis
  Array<Index, D> stride;
  Span<float> pinned;

  MENISCUS_FORMULA double coupling(int side, Index i) const {
    return couplings[side / 2][i + side % 2 * stride[side / 2]];
  }

  // Σ coupling (q − q_neighbour)
  template <class T>
  MENISCUS_FORMULA double outflow(Span<T> q, Index i) const {
    const double own = q[i];
    double sum = 0;
    MENISCUS_UNROLL
    for (int d = 0; d < D; ++d) {
      const Index s = d == 0 ? 1 : stride[d];
      sum += couplings[d][i] * (own - q[i - s]) + couplings[d][i + s] * (own - q[i + s]);
    }
    return sum;
  }

  // In a sealed region q has no level. Tying one cell to zero gives it one and changes nothing else.
  MENISCUS_FORMULA double diagonal(Index i) const {
    double sum = 0;
    MENISCUS_UNROLL
    for (int side = 0; side < 2 * D; ++side) sum += coupling(side, i);
    return select(sum == 0, 1.0, select(pinned[i] != 0, 2 * sum, sum));
  }
};

template <int D, class Space>
class LinearSolver {
 public:
  LinearSolver() = default;
  LinearSolver(const LinearSolver&) = delete;
  LinearSolver& operator=(const LinearSolver&) = delete;
  virtual ~LinearSolver() = default;

  virtual void load_matrix(const CellMatrix<D>& matrix) = 0;

  // Replaces the right side in `values` by the solution for the loaded `matrix`, and returns the number of iterations.
  // `scale` is the size of the right side; dividing by it keeps squares from overflowing.
  virtual int solve(const CellMatrix<D>& matrix, const Field<Space>& values, double tolerance, double scale) = 0;
};

}  // namespace detail
}  // namespace meniscus
