// A matrix of any pattern, as the host writes it.
#pragma once

#include <meniscus/linear/hypre_rows.hpp>
#include <meniscus/loops/set_up_threads.hpp>
#include <numeric>

namespace meniscus::detail {

// One rank's rows, as they are written. A column's number counts over all ranks.
struct SparseRows {
  std::vector<HYPRE_Int> sizes;
  std::vector<HYPRE_BigInt> columns;
  std::vector<double> entries;

  // write(rows, n) adds the entries of each row n below `count`.
  MENISCUS_SET_UP static SparseRows of(bool in_threads, Index count, FunctionRef<void(SparseRows&, Index)> write) {
    constexpr Index at_once = 4096;
    std::vector<SparseRows> parts((count + at_once - 1) / at_once);
    share_set_up(in_threads, static_cast<int>(parts.size()), [&](int part) {
      SparseRows rows;
      for (Index n = part * at_once; n < min((part + 1) * at_once, count); ++n) {
        rows.begin_row();
        write(rows, n);
      }
      parts[part] = std::move(rows);
    });
    const auto joined = [&](auto member) {
      std::decay_t<decltype(SparseRows().*member)> all;
      std::size_t size = 0;
      for (const SparseRows& part : parts) size += (part.*member).size();
      all.reserve(size);
      for (SparseRows& part : parts) {
        const auto own = std::move(part.*member);
        all.insert(all.end(), own.begin(), own.end());
      }
      return all;
    };
    return {joined(&SparseRows::sizes), joined(&SparseRows::columns), joined(&SparseRows::entries)};
  }

  // Of each row's entries, and then their end.
  std::vector<Index> starts() const {
    std::vector<Index> result(sizes.size() + 1);
    std::inclusive_scan(sizes.begin(), sizes.end(), result.begin() + 1, std::plus<Index>(), Index{0});
    return result;
  }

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

}  // namespace meniscus::detail
