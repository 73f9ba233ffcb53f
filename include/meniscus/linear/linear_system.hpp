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
  Input pinned;

  MENISCUS_FORMULA double coupling(int side, Index i) const {
    return couplings[side / 2][i + side % 2 * stride_of(side / 2)];
  }

  // Σ coupling (q − q_neighbour). See JunctionInflow for the last argument.
  template <class Q, class I>
  MENISCUS_FORMULA Exact<I> outflow(const Q& q, I i, const Input& junction_inflow = {}) const {
    const Exact<I> within_level = sum_over_axes<D>([&](auto d) {
      const auto s = stride_of(d);
      return couplings[d].exact(i) * (q.exact(i) - q.exact(i - s)) +
             couplings[d].exact(i + s) * (q.exact(i) - q.exact(i + s));
    });
    return junction_inflow.data == nullptr ? within_level : within_level - junction_inflow.exact(i);
  }

  // In a sealed region q has no level. Tying one cell to zero gives it one and changes nothing else.
  template <class I>
  MENISCUS_FORMULA Exact<I> diagonal(I i) const {
    const Exact<I> sum =
        sum_over_axes<D>([&](auto d) { return couplings[d].exact(i) + couplings[d].exact(i + stride_of(d)); });
    return select(sum > 0, (1 + pinned.exact(i)) * sum, 1.0);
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

  // Replaces the right side in `values`, which is exact, by the solution for the loaded `matrix`, and returns the
  // number of iterations. `scale` is the size of the right side; dividing by it keeps squares from overflowing.
  virtual int solve(const CellMatrix<D>& matrix, const BrickField<Space>& values, double tolerance, double scale) = 0;
};

}  // namespace detail
}  // namespace meniscus
