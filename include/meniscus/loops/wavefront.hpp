// Runs several Jacobi sweeps in one pass through the cache. A sweep reads the nearest neighbours in one buffer and
// writes the other, so it may follow the sweep before it at a distance of one brick.
#pragma once

#include <meniscus/loops/tiles.hpp>

namespace meniscus::detail {

// A thread's layers of bricks along the last axis:  [from + s * from_slope, to + s * to_slope)  for its sweep s
struct Wedge {
  int from, from_slope, to, to_slope;
};

template <int D, class Space, class Kernel>
[[gnu::noinline]] void run_wavefront(const Tiles<D, Space>& tiles, const Loop<D, Kernel>* sweeps, int count,
                                     const Wedge& wedge) {
  constexpr int last = D - 1;
  const Cells<D> widest = bricks_over(sweeps[0].cells);
  const double rows_in_cache = cache_bytes / ((D + 1) * tiles.bytes_in_a_row());
  // In 3D the planes are too large for the cache, so they are cut into strips that lean along y. The rows by which a
  // strip leans come from memory twice, so it is at least that wide.
  const double least = count;
  const int strip = static_cast<int>(clamp<double>(rows_in_cache / (count + 2), least, widest.extent(1) + least));
  const int strips = D == 3 ? (widest.extent(1) + count - 1) / strip + 1 : 1;
  // Small layers share the cost of starting a loop.
  const int pace = max(static_cast<int>(rows_in_cache / (D == 3 ? strip : 1) / 2) - count, 1);

  for (int n = 0; n < strips; ++n) {
    for (int front = wedge.from; front < wedge.to + 2 * count; front += pace) {
      for (int s = 0; s < count; ++s) {
        Cells<D> bricks = widest.with(last, wedge.from + s * wedge.from_slope, wedge.to + s * wedge.to_slope)
                              .clipped(last, front - s, front - s + pace);
        const int strip_start = widest.lower[1] + n * strip - s;
        if (D == 3) bricks = bricks.clipped(1, strip_start, strip_start + strip);
        const Cells<D> cells = cells_of(bricks).within(sweeps[s].cells);
        if (cells.count() > 0)
          run_on_bricks(tiles.frame, sweeps[s].set.levels[0], cells, {tiles.frame, sweeps[s].kernel});
      }
    }
  }
}

// No sweep has more cells than the one before.
template <int D, class Space, class Kernel>
void run_sweeps(const char* label, const Tiles<D, Space>& tiles, const std::vector<Loop<D, Kernel>>& sweeps) {
  constexpr int most_at_once = 12;  // the planes of more would not stay in the cache
  const int threads = Space().concurrency(), layers = bricks_over(sweeps.back().cells).extent(D - 1);
  const int at_once = threads == 1 ? most_at_once : clamp(layers / (2 * threads), 2, +most_at_once);
  const auto all = static_cast<int>(sweeps.size()), rounds = (all + at_once - 1) / at_once;
  for (int round = 0; round < rounds; ++round) {
    const int first = share_start(all, round, rounds), count = share_start(all, round + 1, rounds) - first;
    const Cells<D> widest = bricks_over(sweeps[first].cells);
    const int thinnest = 2 * count, workers = clamp(layers / thinnest, 1, threads);
    std::vector<int> starts{widest.lower[D - 1]};
    for (int worker = 1; worker <= workers; ++worker) {
      starts.push_back(min(max(tiles.active.levels[0].share_start(widest, worker, workers), starts.back() + thinnest),
                           widest.upper[D - 1] - (workers - worker) * thinnest));
    }
    // Each thread backs away from its neighbours by a layer per sweep; the wedges between them come second.
    launch_workers<Space>(label, workers, [&](int worker) {
      run_wavefront(tiles, &sweeps[first], count,
                    {starts[worker], worker == 0 ? 0 : 1, starts[worker + 1], worker == workers - 1 ? 0 : -1});
    });
    launch_workers<Space>(label, workers - 1, [&](int worker) {
      run_wavefront(tiles, &sweeps[first], count, {starts[worker + 1], -1, starts[worker + 1], 1});
    });
  }
}

}  // namespace meniscus::detail
