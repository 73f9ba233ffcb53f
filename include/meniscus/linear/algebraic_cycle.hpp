// BoomerAMG on a matrix of any pattern, for vectors in the host's memory.
#pragma once

#include <meniscus/core/field.hpp>
#include <meniscus/linear/sparse_rows.hpp>

namespace meniscus::detail {

template <class Space>
class AlgebraicCycle {
 public:
  AlgebraicCycle(const Communicator& world, const RowRange& rows, const SparseRows& written)
      : world_(world), in_(world, rows), out_(world, rows) {
    const HypreScope scope;
    matrix_ = make_matrix(world.handle(), rows, rows, written.sizes);
    std::vector<HYPRE_BigInt> numbers(rows.count);
    std::iota(numbers.begin(), numbers.end(), rows.lower());
    fill(matrix_, out_.count(), shared(written.sizes).hand_out(), shared(numbers).hand_out(),
         shared(written.columns).hand_out(), shared(written.entries).hand_out());
    HypreScope::check(world, "take the matrix");
  }

  // y ≈ A⁻¹ x, by so many symmetric cycles of multigrid
  void run(const double* x, double* y, int count = 1) {
    const HypreScope scope;
    if (!multigrid_) {
      multigrid_ = make_cycle(assembled(matrix_), in_.vector(), out_.vector(), /*is_lean=*/true);
      HypreScope::check(world_, "set up its solver");
    }
    HYPRE_BoomerAMGSetMaxIter(multigrid_.get(), count);
    HYPRE_ParVectorSetConstantValues(out_.vector(), 0);
    HYPRE_BoomerAMGSolve(multigrid_.get(), assembled(matrix_), in_.set(x), out_.vector());
    out_.get(y);
    HypreScope::check(world_, "solve", /*is_solve=*/true);
  }

 private:
  template <class T>
  static HypreArray<Space, T> shared(const std::vector<T>& values) {
    return HypreArray<Space, T>(values);
  }

  class Column {
   public:
    Column(const Communicator& world, const RowRange& range) : range_(range), staged_(is_on_host ? 0 : range.count) {
      const HypreScope scope;
      vector_ = make_vector(world.handle(), range);
      HypreScope::check(world, "make a vector");
    }

    HYPRE_Int count() const { return static_cast<HYPRE_Int>(range_.count); }
    HYPRE_ParVector vector() const { return assembled(vector_); }

    HYPRE_ParVector set(const double* values) const {
      if (!is_on_host) staged_.field().assign(std::vector<double>(values, values + count()));
      fill(vector_, count(), nullptr, is_on_host ? values : staged_.hand_out());
      return vector();
    }

    void get(double* values) const {
      const auto read = [&](double* to) { HYPRE_IJVectorGetValues(vector_.get(), count(), nullptr, to); };
      if (is_on_host) return read(values);
      staged_.take_in(read);
      std::copy_n(staged_.field().to_host().begin(), count(), values);
    }

   private:
    static constexpr bool is_on_host = std::is_same_v<HypreMemory, Kokkos::HostSpace>;

    RowRange range_;
    HypreArray<Space> staged_;
    HypreOwner<HYPRE_IJVector> vector_{nullptr, nullptr};
  };

  const Communicator& world_;
  Column in_, out_;
  HypreOwner<HYPRE_IJMatrix> matrix_{nullptr, nullptr};
  HypreOwner<HYPRE_Solver> multigrid_{nullptr, nullptr};
};

}  // namespace meniscus::detail
