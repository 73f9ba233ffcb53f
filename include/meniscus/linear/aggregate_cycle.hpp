// The preconditioner of the experiments, for a symmetric matrix whose diagonal dominates. Sweeps take the short waves.
// Then neighbouring rows merge into aggregates, and BoomerAMG takes the long waves. Manual, "Permeability".
#pragma once

#include <meniscus/linear/algebraic_cycle.hpp>
#include <meniscus/linear/jacobi_sweeps.hpp>
#include <meniscus/linear/sparse_matrix.hpp>

namespace meniscus::detail {

// Vaněk, Mandel and Brezina (1996). A row whose strong neighbours are all free starts an aggregate with them. The
// others then join a neighbour's.
struct Aggregates {
  std::vector<int> of_rows;
  std::vector<int> members, starts{0};  // the rows, one aggregate after another

  MENISCUS_SET_UP Aggregates(const RowRange& range, const SparseRows& rows, const std::vector<Index>& row_starts)
      : of_rows(range.count, none) {
    const auto visit_strong = [&](Index row, const auto& visit) {
      const auto entries = rows.entries.begin();
      const double least = -strong_share * *std::min_element(entries + row_starts[row], entries + row_starts[row + 1]);
      for (Index n = row_starts[row]; n < row_starts[row + 1]; ++n) {
        if (entries[n] < 0 && -entries[n] >= least && range.contains(rows.columns[n]))
          visit(rows.columns[n] - range.first);
      }
    };
    int count = 0;
    std::vector<Index> left;
    for (Index row = 0; row < range.count; ++row) {
      if (of_rows[row] != none) continue;
      bool is_free = true;
      visit_strong(row, [&](Index other) { is_free = is_free && of_rows[other] == none; });
      if (!is_free) {
        left.push_back(row);
        continue;
      }
      visit_strong(row, [&](Index other) { of_rows[other] = count; });
      of_rows[row] = count++;
    }
    const std::vector<int> cores = of_rows;
    for (const Index row : left) {
      if (cores[row] == none) visit_strong(row, [&](Index other) { of_rows[row] = max(of_rows[row], cores[other]); });
    }
    starts.resize(count + 1);
    for (const int aggregate : of_rows) ++starts[aggregate];
    std::partial_sum(starts.begin(), starts.end(), starts.begin());
    members.resize(range.count);
    for (auto row = static_cast<int>(range.count) - 1; row >= 0; --row) members[--starts[of_rows[row]]] = row;
  }

  Index count() const { return static_cast<Index>(starts.size()) - 1; }

 private:
  static constexpr int none = -1;
  static constexpr double strong_share = 0.25;  // of a row's largest coupling, as in classical multigrid
};

template <class Space>
class AggregateCycle {
 public:
  MENISCUS_SET_UP AggregateCycle(const Communicator& world, const RowRange& range, const SparseRows& rows)
      : matrix(world, range, rows), spare_(label, range.count), weights_(chebyshev_weights(/*highest=*/2, sweeps)) {
    const std::vector<Index> starts = rows.starts();
    std::vector<double> inverse_diagonal(range.count);
    for (Index row = 0; row < range.count; ++row) {
      const auto columns = rows.columns.begin();
      inverse_diagonal[row] =
          1 / rows.entries[std::find(columns + starts[row], columns + starts[row + 1], range.first + row) - columns];
    }
    inverse_diagonal_ = {label, inverse_diagonal};
    const Aggregates aggregates(range, rows, starts);
    of_rows_ = {label, aggregates.of_rows};
    members_ = {label, aggregates.members};
    first_members_ = {label, aggregates.starts};
    coarse_ = {label, aggregates.count()};

    // The coarse matrix is PᵀAP, where P gives each row its aggregate's value.
    const RowRange coarse_range = RowRange::of(world, aggregates.count());
    std::vector<Index> numbers(aggregates.of_rows.begin(), aggregates.of_rows.end());
    for (Index& number : numbers) number += coarse_range.first;
    numbers = matrix.with_those_of_others(std::move(numbers));
    hypre_.emplace(world, coarse_range,
                   SparseRows::of(/*in_threads=*/true, aggregates.count(), [&](SparseRows& sums, Index aggregate) {
                     sums.add(coarse_range.first + aggregate, 0);
                     for (int k = aggregates.starts[aggregate]; k < aggregates.starts[aggregate + 1]; ++k) {
                       for (Index row = aggregates.members[k], n = starts[row]; n < starts[row + 1]; ++n)
                         sums.add(numbers[matrix.place_of(rows.columns[n])], rows.entries[n]);
                     }
                   }));
  }

  // x ≈ A⁻¹b. That is a symmetric, positive definite map.
  void run(const Span<double> b, const Span<double> result) {
    const Span<double> inverse_diagonal = inverse_diagonal_.span(), coarse = coarse_.span();
    const Span<int> of_rows = of_rows_.span(), members = members_.span(), first_members = first_members_.span();
    Span<double> x = spare_.span(), other = result;  // the sweeps that swap these are odd in number
    const double first_weight = weights_[0];
    launch<Space>(label, b.size, KOKKOS_LAMBDA(Index row) { x[row] = first_weight * inverse_diagonal[row] * b[row]; });
    for (std::size_t n = 1; n < weights_.size(); ++n) sweep(b, weights_[n], x, other);

    const SparseProduct product = matrix.times(x);
    launch<Space>(label, b.size, KOKKOS_LAMBDA(Index row) { other[row] = b[row] - product(row); });
    launch<Space>(
        label, coarse.size, KOKKOS_LAMBDA(Index aggregate) {
          double sum = 0;
          for (int k = first_members[aggregate]; k < first_members[aggregate + 1]; ++k) sum += other[members[k]];
          coarse[aggregate] = sum;
        });
    std::vector<double> corrections(coarse.size);
    hypre_->run(coarse_.to_host().data(), corrections.data());
    coarse_.assign(corrections);
    // Steps from one aggregate to the next make a smooth wave too stiff. From 1.8 to 2.2, the iterations are as many.
    constexpr double overcorrection = 1.8;
    launch<Space>(label, b.size, KOKKOS_LAMBDA(Index row) { x[row] += overcorrection * coarse[of_rows[row]]; });
    for (const double weight : weights_) sweep(b, weight, x, other);
  }

  // x ← x + w (b − A x)/diagonal
  void sweep(const Span<double> b, double weight, Span<double>& x, Span<double>& other) const {
    const SparseProduct product = matrix.times(x);
    const Span<double> inverse_diagonal = inverse_diagonal_.span(), next = other;
    launch<Space>(
        label, b.size, KOKKOS_LAMBDA(Index row) {
          next[row] = product.x[row] + weight * inverse_diagonal[row] * (b[row] - product(row));
        });
    std::swap(x, other);
  }

  SparseMatrix<Space> matrix;

 private:
  static constexpr const char* label = "meniscus::aggregate_cycle";
  static constexpr int sweeps = 2;  // a third saves no iterations

  Field<Space> inverse_diagonal_, spare_, coarse_;
  Field<Space, int> of_rows_, members_, first_members_;
  std::vector<double> weights_;
  std::optional<AlgebraicCycle<Space>> hypre_;
};

}  // namespace meniscus::detail
