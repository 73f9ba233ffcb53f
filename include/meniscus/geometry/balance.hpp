// Cuts a grid with solids so that the ranks have equal shares of the pores.
#pragma once

#include <meniscus/geometry/shapes.hpp>
#include <meniscus/mesh/block.hpp>
#include <numeric>

namespace meniscus::detail {

// The first layer of each part, and the number of all layers.
inline std::vector<int> cut_evenly(const std::vector<double>& work_of_layers, int parts) {
  std::vector<double> before{0};
  std::partial_sum(work_of_layers.begin(), work_of_layers.end(), std::back_inserter(before));
  const auto layers = static_cast<int>(work_of_layers.size());
  const int thinnest = min(layers / parts, Block<3>::deep_halo);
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
    starts[d] = cut_evenly(work[d], even.ranks.parts[d]);
  }
  return starts;
}

}  // namespace meniscus::detail
