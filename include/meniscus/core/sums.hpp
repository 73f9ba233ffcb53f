// Loops whose kernels are told their cell's place, and sums over cells.
#pragma once

#include <meniscus/core/tiles.hpp>

namespace meniscus::detail {

template <int N, int D, class Kernel>
struct AddCell {
  using value_type = double[];
  int value_count;
  Layout<D> layout;
  Cells<D> cells;
  Kernel kernel;

  MENISCUS_FORMULA void operator()(Index n, double* total) const {
    const Cell<D> cell = cells.cell(n);
    const Array<double, N> terms = kernel(layout.index(cell), cell);
    for (int k = 0; k < N; ++k) total[k] += terms[k];
  }
};

template <int D>
Cells<D> row_from(const Cell<D>& first, int end) {
  return Cells<D>{first, first + filled<D>(1)}.with(0, first[0], end);
}

// Adds up rows first, which keeps the rounding error small. Each lane has its own sum, so that the loop vectorises.
template <int N, int D, class Kernel>
[[gnu::flatten]] Array<double, N> sum_row(const Layout<D>& layout, const Cell<D>& row, int end, const RowMask<D>& mask,
                                          const Kernel& shared_kernel) {
  constexpr int lanes = 32;
  const Kernel kernel = shared_kernel;
  const Index start = layout.index(row) - row[0];
  Array<Array<double, lanes>, N> partial{};
  for (const Run run : mask.runs(layout, row_from(row, end))) {
    for (Index first = run.begin; first < run.end; first += lanes) {
      const auto count = static_cast<int>(min<Index>(lanes, run.end - first));
      const auto x = static_cast<int>(first - start);
      MENISCUS_INDEPENDENT_ITERATIONS
      for (int lane = 0; lane < count; ++lane) {
        Cell<D> cell = row;
        cell[0] = x + lane;
        const Array<double, N> terms = kernel(first + lane, cell);
        MENISCUS_UNROLL
        for (int k = 0; k < N; ++k) partial[k][lane] += terms[k];
      }
    }
  }
  Array<double, N> total{};
  for (int k = 0; k < N; ++k) {
    MENISCUS_UNROLL
    for (int half = lanes / 2; half > 0; half /= 2) {
      for (int lane = 0; lane < half; ++lane) partial[k][lane] += partial[k][lane + half];
    }
    total[k] = partial[k][0];
  }
  return total;
}

// The sum of kernel(i, cell) over this rank's marked cells. On a CPU it does not depend on the number of threads.
template <int N, int D, class Space, class Kernel>
Array<double, N> sum_over(const char* label, const Tiles<D, Space>& tiles, const Cells<D>& cells,
                          const RowMask<D>& mask, const Kernel& kernel) {
  Array<double, N> total{};
  const AddCell<N, D, Kernel> add_cell{N, tiles.layout, cells, kernel};
  if constexpr (loops_over_rows<Space>) {
    const Cells<D> rows = cells.rows();
    std::vector<Array<double, N>> row_totals(rows.count());
    for_each_row<Space, D>(label, cells, [&](const Cell<D>& row) {
      row_totals[rows.number(row)] = sum_row<N>(tiles.layout, row, cells.upper[0], mask, kernel);
    });
    total = std::accumulate(row_totals.begin(), row_totals.end(), total);
  } else if constexpr (emulates_device) {
    run_shuffled(cells.count(), [&](Index n) { add_cell(n, total.begin()); });
  } else {
    Kokkos::parallel_reduce(label, Range<Space>(0, cells.count()), add_cell, HostArray<double>(total.begin(), N));
    Kokkos::fence();
  }
  return total;
}

template <int D, class Kernel>
struct WithCell {
  Layout<D> layout;
  Cells<D> cells;
  Kernel kernel;

  MENISCUS_FORMULA void operator()(Index n) const { kernel(layout.index(cells.cell(n)), cells.cell(n)); }
};

// kernel(i, cell) for those of `cells` that are not all solid.
template <int D, class Space, class Kernel>
void for_each_with_cell(const char* label, Tiles<D, Space>& tiles, const Cells<D>& cells, const Kernel& shared_kernel) {
  if constexpr (loops_over_rows<Space>) {
    for_each_row<Space, D>(label, cells, [&](Cell<D> cell) __attribute__((flatten)) {
      const Kernel kernel = shared_kernel;
      const Index start = tiles.layout.index(cell) - cell[0];
      for (const Run run : tiles.active.runs(tiles.layout, row_from(cell, cells.upper[0]))) {
        MENISCUS_INDEPENDENT_ITERATIONS
        for (Index i = run.begin; i < run.end; ++i) {
          cell[0] = static_cast<int>(i - start);
          kernel(i, cell);
        }
      }
    });
  } else {
    launch<Space>(label, cells.count(), WithCell<D, Kernel>{tiles.layout, cells, shared_kernel});
  }
}

}  // namespace meniscus::detail
