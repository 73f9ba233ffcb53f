// Union and find.
#pragma once

#include <meniscus/core/vector.hpp>
#include <numeric>
#include <vector>

namespace meniscus::detail {

class DisjointSets {
 public:
  explicit DisjointSets(Index count) : parent_(count) { std::iota(parent_.begin(), parent_.end(), 0); }

  Index root(Index n) {
    while (parent_[n] != n) n = parent_[n] = parent_[parent_[n]];
    return n;
  }

  void join(Index a, Index b) { parent_[root(a)] = root(b); }

 private:
  std::vector<Index> parent_;
};

}  // namespace meniscus::detail
