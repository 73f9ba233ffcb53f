// Cuts a grid so that the ranks have equal shares of the pores, or of the leaves.
#pragma once

#include <meniscus/fields/index.hpp>
#include <meniscus/geometry/shapes.hpp>
#include <meniscus/mesh/tree.hpp>
#include <numeric>

namespace meniscus::detail {

// The first layer of each part, and the number of all layers.
inline std::vector<int> cut_evenly(const std::vector<double>& work_of_layers, int parts, int wanted_thickness) {
  std::vector<double> before{0};
  std::partial_sum(work_of_layers.begin(), work_of_layers.end(), std::back_inserter(before));
  const auto layers = static_cast<int>(work_of_layers.size());
  const int thinnest = min(layers / parts, wanted_thickness);
  std::vector<int> starts{0};
  for (int part = 1; part < parts; ++part) {
    const double wanted = before.back() * part / parts;
    auto cut = static_cast<int>(std::lower_bound(before.begin(), before.end(), wanted) - before.begin());
    if (cut > 0 && wanted - before[cut - 1] < before[cut] - wanted) --cut;
    starts.push_back(clamp(cut, starts.back() + thinnest, layers - (parts - part) * thinnest));
  }
  starts.push_back(layers);
  return starts;
}

// Each rank looks at its part of `even`, which shares out the whole box. Cuts go right across the grid.
template <int D>
MENISCUS_SET_UP BlockStarts<D> balance_pores(const Block<D>& even, const Level<D>& solids) {
  constexpr double solid_cell = 0.02;  // of an open cell's work; it also bounds a block's share of the memory
  Array<std::vector<double>, D> work;
  for (int d = 0; d < D; ++d) work[d].resize(even.global_cells[d]);
  visit_cells(even.layout.interior(), [&](const Cell<D>& cell) {
    const bool is_open = solids(even.center(cell)) < 0;
    for (int d = 0; d < D; ++d) work[d][even.offset[d] + cell[d]] += is_open ? 1 : solid_cell;
  });
  BlockStarts<D> starts;
  for (int d = 0; d < D; ++d) {
    even.world.reduce(work[d].data(), even.global_cells[d], MPI_SUM);
    starts[d] = cut_evenly(work[d], even.ranks.parts[d], Block<D>::deep_halo);
  }
  return starts;
}

// For a closed tree, and so many blocks along each axis.
template <int D>
[[gnu::noinline]] BlockStarts<D> balance_leaves(const Tree<D>& tree, const Cell<D>& parts) {
  const Cell<D> cells = tree.cells(0).upper;
  const int spacing = tree.cut_spacing();
  Array<std::vector<double>, D> work;
  for (int d = 0; d < D; ++d) work[d].resize(max(cells[d] / spacing, 1));
  tree.visit_leaf_octants([&](const Cell<D>& first, Index count) {
    for (int d = 0; d < D; ++d)
      work[d][min<std::size_t>(first[d] / spacing, work[d].size() - 1)] += static_cast<double>(count);
  });
  BlockStarts<D> starts;
  for (int d = 0; d < D; ++d) {
    starts[d] = cut_evenly(work[d], parts[d], 1);
    for (int& start : starts[d]) start *= spacing;
    starts[d].back() = cells[d];
  }
  return starts;
}

// Of the rank that has the most.
template <int D>
[[gnu::noinline]] Index most_leaves(const Tree<D>& tree) {
  const Cells<D> blocks{{}, by_axis<D>([&](int d) { return static_cast<int>(tree.cuts[d].size()) - 1; })};
  std::vector<Index> counts(blocks.count());
  tree.visit_leaf_octants([&](const Cell<D>& first, Index count) {
    Cell<D> block{};
    for (int d = 0; d < D; ++d)
      block[d] = static_cast<int>(std::upper_bound(tree.cuts[d].begin(), tree.cuts[d].end(), first[d]) -
                                  tree.cuts[d].begin()) -
                 1;
    counts[blocks.number(block)] += count;
  });
  return *std::max_element(counts.begin(), counts.end());
}

}  // namespace meniscus::detail
