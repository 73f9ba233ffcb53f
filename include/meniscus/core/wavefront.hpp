// Runs several Jacobi sweeps in one pass through the cache. A sweep reads the nearest neighbours in one
// buffer and writes the other, so it may follow the sweep before it at a distance of one row.
#pragma once

#include <meniscus/core/tiles.hpp>

namespace meniscus::detail {

// The sweeps on the layers [from + s * from_slope, to + s * to_slope) of the last axis, s being the sweep.
template <int D, class Space, class Sweeps>
[[gnu::noinline]] void run_wavefront(const Tiles<D, Space>& tiles, const Sweeps& sweeps, int from, int from_slope,
                                     int to, int to_slope) {
  constexpr int last = D - 1;
  const int count = sweeps.count();
  const Cells<D> widest = sweeps.cells(0);
  const double bytes_per_row =
      static_cast<double>(tiles.layout.stride[1]) * (D + 4) * sizeof(float) * tiles.active_share;
  // In 3D the planes are too large for the cache, so they are cut into strips that lean along y.
  // The rows by which a strip leans come from memory twice, so it is at least twice that wide.
  const double least = 2 * count;
  const int strip =
      static_cast<int>(clamp<double>(cache_bytes / (bytes_per_row * (count + 2)), least, widest.extent(1) + least));
  const int strips = D == 3 ? (widest.extent(1) + count - 1) / strip + 1 : 1;
  // In 2D a few rows at a time share the cost of starting a loop.
  constexpr int pace = D == 3 ? 1 : 4;

  std::vector<std::pair<Cells<D>, decltype(sweeps.kernel(0))>> stages;
  stages.reserve(count);
  for (int s = 0; s < count; ++s)
    stages.emplace_back(sweeps.cells(s).clipped(last, from + s * from_slope, to + s * to_slope), sweeps.kernel(s));

  for (int n = 0; n < strips; ++n) {
    for (int front = from; front < to + 2 * count; front += pace) {
      for (int s = 0; s < count; ++s) {
        Cells<D> cells = stages[s].first.clipped(last, front - s, front - s + pace);
        const int strip_start = widest.lower[1] + n * strip - s;
        if (D == 3) cells = cells.clipped(1, strip_start, strip_start + strip);
        if (cells.count() > 0) run_kernel(tiles.active.runs(cells), stages[s].second);
      }
    }
  }
}

// `sweeps` offers count(), and cells(s) and kernel(s) for each sweep. No sweep has more cells than the first.
template <int D, class Space, class Sweeps>
void run_sweeps(const char* label, Tiles<D, Space>& tiles, const Sweeps& sweeps) {
  const int count = sweeps.count();
  if constexpr (loops_over_rows<Space>) {
    const Cells<D> widest = sweeps.cells(0);
    const int layers = widest.extent(D - 1);
    const int workers = clamp(layers / (2 * count), 1, Space().concurrency());
    const auto start = [&](int worker) { return widest.lower[D - 1] + share_start(layers, worker, workers); };
    // Each thread backs away from its neighbours by a layer per sweep; the wedges between them come second.
    launch_workers<Space>(label, workers, [&](int worker) {
      run_wavefront(tiles, sweeps, start(worker), worker == 0 ? 0 : 1, start(worker + 1),
                    worker == workers - 1 ? 0 : -1);
    });
    launch_workers<Space>(label, workers - 1, [&](int worker) {
      run_wavefront(tiles, sweeps, start(worker + 1), -1, start(worker + 1), 1);
    });
  } else {
    for (int s = 0; s < count; ++s) tiles.for_each(label, sweeps.cells(s), sweeps.kernel(s));
  }
}

}  // namespace meniscus::detail
