// Loops whose kernels are told their cell's place, and sums over cells.
#pragma once

#include <meniscus/core/tiles.hpp>

namespace meniscus::detail {

// Groups of rows that are long enough to repay the start of a loop, and do not depend on the number of threads.
template <int D>
class RowGroups {
 public:
  explicit RowGroups(const Cells<D>& cells) : cells_(cells), groups_(cells.rows()) {
    groups_.upper[1] = groups_.lower[1] + (cells.extent(1) + rows - 1) / rows;
  }

  Index count() const { return groups_.count(); }

  // work(number, cells) for each, on the host's threads.
  template <class Space>
  [[gnu::noinline]] void for_each(const char* label, FunctionRef<void(Index, const Cells<D>&)> work) const {
    const int workers = workers_for<Space>(cells_);
    const auto run = [&](int worker) {
      for (Index n = share_start(count(), worker, workers); n < share_start(count(), worker + 1, workers); ++n) {
        const Cell<D> group = groups_.cell(n);
        const int first = cells_.lower[1] + (group[1] - cells_.lower[1]) * rows;
        const Cells<D> plane = D == 3 ? cells_.with(D - 1, group[D - 1], group[D - 1] + 1) : cells_;
        work(n, plane.clipped(1, first, first + rows));
      }
    };
    workers == 1 ? run(0) : launch_workers<Space>(label, workers, run);
  }

 private:
  static constexpr int rows = D == 3 ? 32 : 8;

  Cells<D> cells_, groups_;
};

template <int N, int D, class Kernel>
struct AddCell {
  using value_type = double[];

  int value_count;
  Layout<D> layout;
  Cells<D> cells;
  DeviceMask<D> mask;
  Kernel kernel;

  MENISCUS_FORMULA void operator()(Index n, double* total) const {
    const Cell<D> cell = cells.cell(n);
    if (!mask.covers(layout, layout.index(cell))) return;
    const Array<double, N> terms = kernel(layout.index(cell), cell);
    for (int k = 0; k < N; ++k) total[k] += terms[k];
  }
};

// Each lane has its own sum, so that the loop vectorises and the rounding error stays small.
template <int N, int D, class Kernel>
[[gnu::flatten]] Array<double, N> sum_runs(const Layout<D>& layout, Runs runs, const Kernel& shared_kernel) {
  const Kernel kernel = shared_kernel;
  Array<Array<double, vector_lanes>, N> partial{};
  for (const Run run : runs) {
    const Cell<D> start = layout.cell(run.begin);
    run_in_lanes(run, [&](Index first, int lane) {
      Cell<D> cell = start;
      cell[0] += static_cast<int>(first - run.begin) + lane;
      const Array<double, N> terms = kernel(first + lane, cell);
      MENISCUS_UNROLL
      for (int k = 0; k < N; ++k) partial[k][lane] += terms[k];
    });
  }
  Array<double, N> total{};
  for (int k = 0; k < N; ++k) total[k] = std::accumulate(partial[k].begin(), partial[k].end(), 0.0);
  return total;
}

// The sum of kernel(i, cell) over this rank's marked cells. On a CPU it does not depend on the number of threads.
template <int N, int D, class Space, class Kernel>
Array<double, N> sum_over(const char* label, const Tiles<D, Space>& tiles, const Cells<D>& cells,
                          const RowMask<D>& mask, const Kernel& kernel) {
  Array<double, N> total{};
  if constexpr (loops_over_rows<Space>) {
    const RowGroups<D> groups(cells);
    std::vector<Array<double, N>> totals(groups.count());
    groups.template for_each<Space>(label, [&](Index n, const Cells<D>& group) {
      totals[n] = sum_runs<N>(tiles.layout, mask.runs(group), kernel);
    });
    return std::accumulate(totals.begin(), totals.end(), total);
  } else {
    const AddCell<N, D, Kernel> add_cell{N, tiles.layout, cells, mask.on_device(), kernel};
    count_launch<decltype(add_cell)>();
    ++launch_count.waits;
    if constexpr (emulates_device) {
      run_shuffled(cells.count(), [&](Index n) { add_cell(n, total.begin()); });
    } else {
      Kokkos::parallel_reduce(label, Range<Space>(0, cells.count()), add_cell, HostArray<double>(total.begin(), N));
      Kokkos::fence();
    }
    return total;
  }
}

template <int D, class Kernel>
struct WithCell {
  Layout<D> layout;
  Kernel kernel;

  MENISCUS_FORMULA void operator()(Index i) const { kernel(i, layout.cell(i)); }
};

template <int D, class Kernel>
[[gnu::flatten]] void visit_runs(const Layout<D>& layout, Runs runs, const Kernel& shared_kernel) {
  const Kernel kernel = shared_kernel;
  for (const Run run : runs) {
    Cell<D> cell = layout.cell(run.begin);
    for (Index i = run.begin; i < run.end; ++i, ++cell[0]) kernel(i, cell);
  }
}

// kernel(i, cell) for those of `cells` that are not all solid.
template <int D, class Space, class Kernel>
void for_each_with_cell(const char* label, Tiles<D, Space>& tiles, const Cells<D>& cells, const Kernel& kernel) {
  if constexpr (loops_over_rows<Space>) {
    RowGroups<D>(cells).template for_each<Space>(label, [&](Index /*number*/, const Cells<D>& group) {
      visit_runs(tiles.layout, tiles.active.runs(group), kernel);
    });
  } else {
    tiles.for_each(label, cells, WithCell<D, Kernel>{tiles.layout, kernel});
  }
}

}  // namespace meniscus::detail
