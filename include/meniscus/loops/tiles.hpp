// Fuses kernels. On a CPU a pass runs all its kernels on one tile of bricks before it goes to the next, and what they
// hand to each other stays in the cache. On a GPU the whole block is one tile.
#pragma once

#include <exception>
#include <meniscus/fields/values.hpp>
#include <meniscus/loops/device_loops.hpp>

namespace meniscus::detail {

// What a pass may count on having of a core's cache.
inline constexpr Index cache_bytes = Index{1024} * 1024;

// One thread's room for what the kernels of a tile hand to each other. It grows as passes ask for more.
template <class Space>
struct alignas(64) TileWorker {
  Array<std::vector<Field<Space, char>>, 2> buffers;  // of floats and of doubles
  Array<std::size_t, 2> borrowed{};
  Index buffer_size = 0;
  Index largest = 0;  // of the magnitudes that its kernels have reported
  std::exception_ptr failure;
  Field<Space, Index> results;  // on a device, each kernel's largest, until they are collected
  Index results_used = 0;

  Index* next_result() {
    constexpr Index room = 8;
    if (results.size() == 0) results = {"meniscus::results", room};
    if (results_used == room) collect_results();
    return results.span().data + results_used++;
  }

  void collect_results() {
    if (results_used == 0) return;
    ++launch_count.waits;
    const std::vector<Index> values = results.to_host();
    largest = max(largest, *std::max_element(values.begin(), values.begin() + std::exchange(results_used, 0)));
  }

  // Less `origin` values.
  [[gnu::noinline]] void* borrow(const char* name, bool is_double, Index origin) {
    const int kind = int{is_double}, bytes = is_double ? 8 : 4;
    if (borrowed[kind] == buffers[kind].size()) buffers[kind].emplace_back(name, buffer_size * bytes);
    return buffers[kind][borrowed[kind]++].span().data - origin * bytes;
  }
};

template <int D, class Space>
struct Tile {
  const char* label;
  const Layout<D>& layout;
  const BrickSet<D>& active;
  Cells<D> cells;
  TileWorker<Space>& worker;
  const Frame& frame;

  // Scratch until the pass leaves this tile. It is indexed like a field, on the tile's cells and one layer around them,
  // and starts with stale, finite values.
  template <class T = double>
  [[gnu::noinline]] Array<Values<T, Store::tile>, D> borrow_vector(const char* name) const {
    const bool is_double = std::is_same_v<T, double> || frame.is_double;
    const Index origin = brick_lanes * frame.tile.key(bricks_over(cells).lower - filled<D>(1));
    Array<Values<T, Store::tile>, D> components{};
    for (auto& component : components) component = {worker.borrow(name, is_double, origin), frame.tile, is_double};
    return components;
  }

  // The same tile, whose kernels skip what is not in `set`.
  Tile only(const BrickSet<D>& set) const { return {label, layout, set, cells, worker, frame}; }

  // The next three give a range across each axis. These are the faces of its cells,
  [[gnu::noinline]] Array<Cells<D>, D> faces() const {
    return by_axis<D>([&](int d) { return cells.faces(d); });
  }

  // those that no other tile has in its own set,
  [[gnu::noinline]] Array<Cells<D>, D> own_faces() const {
    return by_axis<D>([&](int d) { return cells.upper[d] == layout.cells[d] ? cells.faces(d) : cells; });
  }

  // and those of them that lie below none of its cells.
  [[gnu::noinline]] Array<Cells<D>, D> last_faces() const {
    return by_axis<D>([&](int d) { return own_faces()[d].clipped(d, cells.upper[d], cells.upper[d] + 1); });
  }

  // Only that across one axis.
  static Array<Cells<D>, D> across(int axis, const Array<Cells<D>, D>& ranges) {
    return by_axis<D>([&](int d) { return d == axis ? ranges[d] : Cells<D>{}; });
  }

  template <class Kernel>
  void for_each(const Cells<D>& range, const BrickSet<D>& set, const Kernel& kernel) const {
    if constexpr (runs_in_vectors<Space>) {
      worker.largest = max(worker.largest, run_on_bricks(frame, set, range, {frame, kernel}));
    } else {
      run_together(Loop{range, set, kernel});
    }
  }

  template <class Kernel>
  void for_each(const Cells<D>& range, const Kernel& kernel) const {
    for_each(range, active, kernel);
  }

  // As a FaceLoop.
  template <int N, class Kernel>
  void for_each(const Array<Cells<D>, N>& ranges, const BrickSet<D>& set, const Kernel& kernel) const {
    if constexpr (runs_in_vectors<Space>) {
      for_ranges<D, N, Kernel>(kernel, [&](int n, const auto& bound) {
        if (ranges[n].count() > 0) this->for_each(ranges[n], set, bound());
      });
    } else {
      run_together(FaceLoop{ranges, set, kernel});
    }
  }

  // Each Loop or FaceLoop in turn. A device takes them in one launch, so they may share only values at one index.
  template <class... Loops>
  void run_together(const Loops&... loops) const {
    if constexpr (runs_in_vectors<Space>) {
      (run(loops), ...);
    } else {
      using Fused = decltype(fused<D>(loops...));
      const Fused all = fused<D>(loops...);
      with_precision<Fused::has_precision>(frame, [&](auto real) {
        const OnThreads<D, decltype(real), Fused> kernel{frame, all};
        if constexpr (!Fused::has_result) {
          launch<Space>(label, kernel.count(), kernel);
        } else if (kernel.count() > 0) {
          launch_max<Space>(label, kernel.count(), kernel, worker.next_result());
        }
      });
    }
  }

  template <class Kernel>
  void run(const Loop<D, Kernel>& loop) const {
    for_each(loop.cells, loop.set, loop.kernel);
  }

  template <int N, class Kernel>
  void run(const FaceLoop<D, N, Kernel>& loop) const {
    for_each(loop.faces, loop.set, loop.kernel);
  }
};

template <int D, class Space>
class Tiles {
 public:
  using Pass = FunctionRef<void(const Tile<D, Space>&)>;

  Tiles(const Layout<D>& block_layout, bool is_double) : layout(block_layout), frame{{}, {}, {}, is_double} {}

  // is_cut(brick, counts_nearness) tells which bricks need the metric.
  MENISCUS_SET_UP void lay_out(const Bricks<D, Space>& bricks, const Addresses& metric,
                               FunctionRef<bool(const Cell<D>&, bool)> is_cut) {
    const Addresses& on_host = bricks.shape.on_host;
    const Cells<D> box = bricks_over(layout.with_ghosts());
    for (BrickSet<D>* set : {&active, &near_walls}) {
      set->list(on_host, box, [&](Cell<D> brick, auto& members) {
        for (brick[0] = box.lower[0]; brick[0] < box.upper[0]; ++brick[0]) {
          if (bricks.slot(brick) != 0)
            members.push_back({static_cast<int>(on_host.key(brick)), all_lanes, is_cut(brick, set == &near_walls)});
        }
      });
    }
    shape_ = box.upper - box.lower;
    if constexpr (runs_in_vectors<Space>) {
      constexpr int floats_in_transport = D * (D + 2) + 3 * D + 6;  // the largest pass: fluxes, inputs and outputs
      // A thinner tile would compute too many faces twice, and a thicker one gains nothing.
      constexpr int fewest_rows = 6, most_rows = D == 2 ? 16 : 8;
      const double rows = static_cast<double>(cache_bytes) / (floats_in_transport * bytes_in_a_row());
      for (int d = 1; d < D; ++d)
        shape_[d] = min(clamp(static_cast<int>(std::pow(rows, 1.0 / (D - 1))), fewest_rows, most_rows), shape_[d]);
    }
    const Cells<D> scratch = Cells<D>{{}, shape_}.grown(filled<D>(1));
    frame = {bricks.shape.in_kernels,
             metric,
             {nullptr, scratch.extent(0), D == 3 ? scratch.extent(0) * scratch.extent(1) : 0},
             frame.is_double};
    workers_ = std::vector<TileWorker<Space>>(runs_in_vectors<Space> ? Space().concurrency() : 1);
    for (TileWorker<Space>& worker : workers_) worker.buffer_size = brick_lanes * scratch.count();
  }

  // Of one field of the working precision, in a mean row of bricks.
  double bytes_in_a_row() const {
    const auto rows = static_cast<double>(bricks_over(layout.with_ghosts()).rows().count());
    return (frame.is_double ? 8 : 4) * brick_lanes * static_cast<double>(active.members().size() + 1) / rows;
  }

  // pass(tile) on tiles that cover `cells`, in any order. Threads share the bricks of `busy` evenly. Returns the
  // largest magnitude that a kernel reported.
  [[gnu::noinline]] double run(const char* label, const Cells<D>& cells, const BrickSet<D>& busy, Pass pass) const {
    if (cells.count() == 0) return 0;
    if constexpr (runs_in_vectors<Space>) {
      launch_workers<Space>(label, static_cast<int>(workers_.size()),
                            [&](int number) { run_share(label, cells, busy, number, pass); });
    } else {
      run_tile({label, layout, active, cells, workers_[0], frame}, pass);
    }
    Index largest = 0;
    std::exception_ptr failure;
    for (TileWorker<Space>& worker : workers_) {
      worker.collect_results();
      largest = max(largest, std::exchange(worker.largest, 0));
      if (worker.failure) failure = std::exchange(worker.failure, nullptr);
    }
    if (failure) std::rethrow_exception(failure);
    return bit_cast<double>(largest);
  }

  double run(const char* label, Pass pass) const { return run(label, layout.interior(), active, pass); }

  // A pass of one kernel.
  template <class Kernel>
  double for_each(const char* label, const Cells<D>& cells, const BrickSet<D>& set, const Kernel& kernel) const {
    if constexpr (runs_in_vectors<Space>) {
      return run_alone(label, cells, set, {frame, kernel});
    } else {
      return run(label, cells, set, [&](const Tile<D, Space>& tile) { tile.for_each(cells, set, kernel); });
    }
  }

  template <class Kernel>
  double for_each(const char* label, const Cells<D>& cells, const Kernel& kernel) const {
    return for_each(label, cells, active, kernel);
  }

  // A pass of kernel(axis, i) on the block's faces.
  template <class Kernel>
  double for_each_face(const char* label, const BrickSet<D>& set, const Kernel& kernel) const {
    return run(label, [&](const Tile<D, Space>& tile) { tile.for_each(tile.own_faces(), set, kernel); });
  }

  // For sides, which are too thin to be worth threads.
  Tile<D, Space> whole(const char* label) const {
    return {label, layout, active, layout.interior(), workers_[0], frame};
  }

  // After a blow-up, the stale values in the tiles' scratch may not be finite.
  void forget_scratch() const {
    for (TileWorker<Space>& worker : workers_) worker.buffers = {};
  }

  const Layout<D>& layout;
  Frame frame;
  BrickSet<D> active, near_walls;  // both hold all stored bricks, but in the second, one near a wall counts as cut

 private:
  [[gnu::noinline]] double run_alone(const char* label, const Cells<D>& cells, const BrickSet<D>& set,
                                     ErasedKernel<D> kernel) const {
    return run(label, cells.within(set.bounds()), set, [&](const Tile<D, Space>& tile) {
      tile.worker.largest = max(tile.worker.largest, run_on_bricks(frame, set, tile.cells, kernel));
    });
  }

  // No exception may leave a thread, so it waits for the end of the pass.
  static void run_tile(const Tile<D, Space>& tile, Pass pass) {
    tile.worker.borrowed = {};
    try {
      pass(tile);
    } catch (...) {
      tile.worker.failure = std::current_exception();
    }
  }

  void run_share(const char* label, const Cells<D>& cells, const BrickSet<D>& busy, int number, Pass pass) const {
    const auto workers = static_cast<int>(workers_.size());
    const Cells<D> all = bricks_over(cells);
    const Cells<D> share =
        all.with(D - 1, busy.share_start(all, number, workers), busy.share_start(all, number + 1, workers));
    Cells<D> tiles{{}, filled<D>(1)};
    for (int d = 1; d < D; ++d) tiles.upper[d] = (share.extent(d) + shape_[d] - 1) / shape_[d];
    visit_cells(tiles, [&](const Cell<D>& tile) {
      Cells<D> bricks = share;
      for (int d = 1; d < D; ++d) {
        const auto start = [&](int n) { return share.lower[d] + share_start(share.extent(d), n, tiles.upper[d]); };
        bricks = bricks.with(d, start(tile[d]), start(tile[d] + 1));
      }
      run_tile({label, layout, active, cells_of(bricks).within(cells), workers_[number], frame}, pass);
    });
  }

  Cell<D> shape_{};  // in bricks
  mutable std::vector<TileWorker<Space>> workers_;
};

}  // namespace meniscus::detail
