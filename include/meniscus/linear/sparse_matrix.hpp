// A matrix of any pattern in the kernels' memory, shared among the ranks by rows.
#pragma once

#include <meniscus/linear/sparse_rows.hpp>

namespace meniscus::detail {

// A matrix and a vector x, as a kernel sees them. The columns of other ranks follow this one's own.
struct SparseProduct {
  Span<Index> starts;
  Span<int> columns;
  Span<double> entries, x, of_others;

  MENISCUS_FORMULA double operator()(Index row) const {
    double sum = 0;
    for (Index n = starts[row], end = starts[row + 1]; n < end; ++n)
      sum += entries[n] * (columns[n] < x.size ? x[columns[n]] : of_others[columns[n] - x.size]);
    return sum;
  }
};

template <class Space>
class SparseMatrix {
 public:
  MENISCUS_SET_UP SparseMatrix(const Communicator& world, const RowRange& columns, const SparseRows& rows)
      : world_(world), columns_(columns), entries_(label, rows.entries), received_(world.size()) {
    for (const Index column : rows.columns) {
      if (!columns.contains(column)) others_.push_back(column);
    }
    std::sort(others_.begin(), others_.end());
    others_.erase(std::unique(others_.begin(), others_.end()), others_.end());
    starts_ = {label, rows.starts()};
    std::vector<int> places(rows.columns.size());
    std::transform(rows.columns.begin(), rows.columns.end(), places.begin(),
                   [&](Index column) { return place_of(column); });
    places_ = {label, places};
    if (world.size() > 1) plan_trade();
  }

  // Its value for a row is that of A x, until the next call. Every rank must call it.
  SparseProduct times(const Span<double> x) const {
    if (world_.size() > 1) {
      const Span<Index> wanted = wanted_.span();
      const Span<double> message = message_.span();
      launch<Space>(label, wanted.size, KOKKOS_LAMBDA(Index n) { message[n] = x[wanted[n]]; });
      of_others_.assign(world_.trade(message_.to_host(), sent_, received_));
    }
    return {starts_.span(), places_.span(), entries_.span(), x, of_others_.span()};
  }

  void multiply(const Span<double> x, const Span<double> y) const {
    const SparseProduct product = times(x);
    launch<Space>(label, y.size, KOKKOS_LAMBDA(Index row) { y[row] = product(row); });
  }

  // Among this rank's columns, and then those of others that it needs.
  int place_of(Index column) const {
    if (columns_.contains(column)) return static_cast<int>(column - columns_.first);
    return static_cast<int>(columns_.count +
                            (std::lower_bound(others_.begin(), others_.end(), column) - others_.begin()));
  }

  // A number for each of this rank's columns, followed by the other ranks' for theirs.
  std::vector<Index> with_those_of_others(std::vector<Index> numbers) const {
    if (world_.size() == 1) return numbers;
    std::vector<Index> outgoing = wanted_.to_host();
    for (Index& column : outgoing) column = numbers[column];
    const std::vector<Index> incoming = world_.trade(outgoing, sent_, received_);
    numbers.insert(numbers.end(), incoming.begin(), incoming.end());
    return numbers;
  }

 private:
  static constexpr const char* label = "meniscus::sparse_matrix";

  MENISCUS_SET_UP void plan_trade() {
    const std::vector<Index> ends = world_.gather({columns_.first + columns_.count});
    for (const Index column : others_) ++received_[std::upper_bound(ends.begin(), ends.end(), column) - ends.begin()];
    const std::vector<int> one_each(world_.size(), 1);
    const std::vector<Index> counts =
        world_.trade(std::vector<Index>(received_.begin(), received_.end()), one_each, one_each);
    sent_.assign(counts.begin(), counts.end());
    std::vector<Index> wanted = world_.trade(others_, received_, sent_);
    for (Index& column : wanted) column -= columns_.first;
    wanted_ = {label, wanted};
    message_ = {label, wanted_.size()};
    of_others_ = {label, static_cast<Index>(others_.size())};
  }

  const Communicator& world_;
  RowRange columns_;
  Field<Space, Index> starts_;
  Field<Space, int> places_;
  Field<Space> entries_;
  std::vector<Index> others_;  // the columns of other ranks that this one's rows have, in order
  std::vector<int> received_, sent_;
  Field<Space, Index> wanted_;  // this rank's columns that the others have
  Field<Space> message_, of_others_;
};

}  // namespace meniscus::detail
