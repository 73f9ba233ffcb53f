// Sums over a list, and selections from it. Each thread takes a run of items, so the result does not depend on how many
// there are.
#pragma once

#include <meniscus/loops/launch.hpp>

namespace meniscus::detail {

inline constexpr int items_in_a_run = 64;

template <class Term>
struct SumRun {
  Term term;
  int count;
  Span<double> sums;

  MENISCUS_FORMULA void operator()(Index run) const {
    double sum = 0;
    for (int n = static_cast<int>(run) * items_in_a_run, end = min(n + items_in_a_run, count); n < end; ++n)
      sum += term(n);
    sums[run] = sum;
  }
};

template <class Test>
struct ListRun {
  Test test;
  int count;
  Span<double> starts;
  Span<int> list;

  MENISCUS_FORMULA void operator()(Index run) const {
    auto next = static_cast<Index>(starts[run]);
    for (int n = static_cast<int>(run) * items_in_a_run, end = min(n + items_in_a_run, count); n < end; ++n) {
      if (test(n)) list[next++] = n;
    }
  }
};

template <class Space, class Term>
std::vector<double> sums_of_runs(const char* label, int count, const Term& term) {
  const Field<Space> sums(label, (count + items_in_a_run - 1) / items_in_a_run);
  launch<Space>(label, sums.size(), SumRun<Term>{term, count, sums.span()});
  return sums.to_host();
}

// Σ term(n) for n below `count`
template <class Space, class Term>
double sum_below(const char* label, int count, const Term& term) {
  const std::vector<double> sums = sums_of_runs<Space>(label, count, term);
  return std::accumulate(sums.begin(), sums.end(), 0.0);
}

// Those n for which test(n) holds, in their order.
template <class Space, class Test>
Field<Space, int> those_below(const char* label, int count, const Test& test) {
  std::vector<double> sums = sums_of_runs<Space>(label, count, test);
  double total = 0;
  for (double& sum : sums) total += std::exchange(sum, total);
  const Field<Space> starts(label, sums);
  const Field<Space, int> list(label, static_cast<Index>(total));
  launch<Space>(label, starts.size(), ListRun<Test>{test, count, starts.span(), list.span()});
  return list;
}

}  // namespace meniscus::detail
