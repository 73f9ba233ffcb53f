// A matrix of any pattern, shared among the ranks by rows, that acts on vectors in the host's memory.
#pragma once

#include <meniscus/core/field.hpp>
#include <meniscus/linear/hypre_rows.hpp>

namespace meniscus::detail {

// One rank's rows, as they are written. A column's number counts over all ranks.
struct SparseRows {
  std::vector<HYPRE_Int> sizes;
  std::vector<HYPRE_BigInt> columns;
  std::vector<double> entries;

  void begin_row() { sizes.push_back(0); }

  // In a period of one or two cells, two neighbours are the same.
  void add(Index column, double value) {
    const auto known = std::find(columns.end() - sizes.back(), columns.end(), column);
    if (known != columns.end()) {
      entries[known - columns.begin()] += value;
      return;
    }
    columns.push_back(static_cast<HYPRE_BigInt>(column));
    entries.push_back(value);
    ++sizes.back();
  }
};

template <class Space>
class SparseMatrix {
 public:
  SparseMatrix(const Communicator& world, const RowRange& rows, const RowRange& columns, const SparseRows& written)
      : world_(world), in_(world, columns), out_(world, rows) {
    const HypreScope scope;
    matrix_ = make_matrix(world.handle(), rows, columns, written.sizes);
    std::vector<HYPRE_BigInt> numbers(rows.count);
    std::iota(numbers.begin(), numbers.end(), rows.lower());
    fill(matrix_, out_.count(), shared(written.sizes).hand_out(), shared(numbers).hand_out(),
         shared(written.columns).hand_out(), shared(written.entries).hand_out());
    HypreScope::check(world, "take the matrix");
  }

  // y = A x + keep y
  void multiply(const double* x, double keep, double* y) const {
    const HypreScope scope;
    HYPRE_ParCSRMatrixMatvec(1, assembled(matrix_), in_.set(x), keep, keep == 0 ? out_.vector() : out_.set(y));
    out_.get(y);
  }

  // y = Aᵀ x + keep y
  void multiply_transposed(const double* x, double keep, double* y) const {
    const HypreScope scope;
    HYPRE_ParCSRMatrixMatvecT(1, assembled(matrix_), out_.set(x), keep, keep == 0 ? in_.vector() : in_.set(y));
    in_.get(y);
  }

  // y ≈ A⁻¹ x, by so many symmetric cycles of multigrid
  void cycle(const double* x, double* y, int count = 1) {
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
