// Fuses kernels. On a CPU a pass runs all its kernels on one tile of bricks before it goes to the next, and what they
// hand to each other stays in the cache. On a GPU each level is one tile.
#pragma once

#include <array>
#include <exception>
#include <meniscus/fields/values.hpp>
#include <meniscus/loops/device_loops.hpp>
#include <meniscus/mesh/levels.hpp>

namespace meniscus::detail {

// What a pass may count on having of a core's cache.
inline constexpr Index cache_bytes = Index{1024} * 1024;

// One thread's room for what the kernels of a tile hand to each other. It grows as passes ask for more.
template <class Space>
struct alignas(64) TileWorker {
  Array<std::vector<Field<Space, char>>, 2> buffers;  // of floats and of doubles
  Array<std::size_t, 2> borrowed{};
  std::size_t fluxes_joined = 0;  // see JunctionFluxes
  Index buffer_size = 0;
  Index largest = 0;  // of the magnitudes that its kernels have reported
  std::exception_ptr failure;
  // The rest serve only a device.
  Field<Space, Magnitude> results;  // see keep_largest. Each pass takes a fresh part, so they are seldom cleared.
  Index results_used = 0;
  bool has_results = false;
  Field<Space> partial_sums;

  Span<Magnitude> expect_results() {
    constexpr Index passes = 256;
    if (results_used == results.size()) {
      results = {"meniscus::results", passes * places_for_largest};
      results_used = 0;
    }
    has_results = true;
    return results.span().from(results_used).before(places_for_largest);
  }

  void collect_results() {
    if (!has_results) return;
    std::array<Magnitude, places_for_largest> values;
    copy_bytes<Kokkos::HostSpace, typename Space::memory_space>(values.data(), expect_results().data, sizeof values);
    largest = max(largest, static_cast<Index>(*std::max_element(values.begin(), values.end())));
    results_used += places_for_largest;
    has_results = false;
  }

  // Less `origin` values.
  [[gnu::noinline]] void* borrow(const char* name, bool is_double, Index origin) {
    const int kind = int{is_double}, bytes = is_double ? 8 : 4;
    if (borrowed[kind] == buffers[kind].size()) buffers[kind].emplace_back(name, buffer_size * bytes, Use::dense);
    return buffers[kind][borrowed[kind]++].span().data - origin * bytes;
  }
};

// What a device's loops know of one level's stored bricks.
template <class Space>
struct LevelOnDevice {
  Field<Space, Index> bricks;  // each one's index_of()
  bool is_whole = true;        // none is cut

  LevelOnDevice() = default;

  template <int D>
  explicit LevelOnDevice(const BrickList<D>& stored) {
    std::vector<Index> list;
    stored.visit(stored.bounds(), [&](const Cell<D>& brick, const auto& member) {
      list.push_back(index_of(brick));
      is_whole = is_whole && !member.is_cut;
    });
    bricks = {"meniscus::bricks", list};
  }
};

template <int D, class Space>
struct Tile {
  const char* label;
  int level;
  const Block<D>& block;  // of that level
  const BrickSet<D>& active;
  Cells<D> cells;
  TileWorker<Space>& worker;
  const Frame& frame;
  const LevelOnDevice<Space>& on_device;

  // Scratch until the pass leaves this tile. It is indexed like a field, on the tile's cells and one layer around them,
  // and starts with stale, finite values.
  template <class T = double>
  [[gnu::noinline]] Array<Values<T, Store::tile>, D> borrow_vector(const char* name) const {
    const bool is_double = std::is_same_v<T, double> || frame.is_double;
    const Index origin =
        runs_in_vectors<Space> ? brick_lanes * frame.tile.key(bricks_over(cells).lower - filled<D>(1)) : 0;
    Array<Values<T, Store::tile>, D> components{};
    for (auto& component : components) component = {worker.borrow(name, is_double, origin), frame.tile, is_double};
    return components;
  }

  // The same tile, whose kernels skip what is not in `set`.
  Tile only(const BrickSet<D>& set) const { return {label, level, block, set, cells, worker, frame, on_device}; }

  // The next three give a range across each axis. These are the faces of its cells,
  [[gnu::noinline]] Array<Cells<D>, D> faces() const {
    return by_axis<D>([&](int d) { return cells.faces(d); });
  }

  // those that no other tile has in its own set,
  [[gnu::noinline]] Array<Cells<D>, D> own_faces() const {
    return by_axis<D>(
        [&](int d) { return cells.upper[d] == block.layout.interior().upper[d] ? cells.faces(d) : cells; });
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
      if (set.has(level))
        worker.largest = max(worker.largest, run_on_bricks(frame, set.levels[level], range, {frame, kernel}));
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
        if (ranges[n].count() > 0) this->for_each(ranges[n], N == D ? set.across(n) : set, bound());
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
      const BrickSet<D>& set = std::get<0>(std::tie(loops...)).set;
      const bool is_in_band = ((&loops.set == &set) && ...) && !set.listed.empty();
      if (is_in_band && !set.has(level)) return;
      const BrickThreads<D> threads(all.bounds(), on_device.bricks.span(),
                                    is_in_band ? set.listed[level] : DeviceBricks{});
      const Span<Magnitude> results = Fused::has_result ? worker.expect_results() : Span<Magnitude>{};
      const auto launch_as = [&](auto real, auto walls) {
        const OnThreads<D, decltype(real), decltype(walls)::value, Fused> kernel{frame, all, threads, results};
        launch_box<Space>(label, kernel.counts(), kernel);
      };
      // A kernel with both forms would have the registers of the dearer one. Double precision is not worth a second.
      if constexpr (Fused::has_whole_form) {
        if (on_device.is_whole && !frame.is_double)
          return launch_as(float{}, std::integral_constant<Walls, Walls::whole>{});
      }
      with_precision<Fused::has_precision>(
          frame, [&](auto real) { launch_as(real, std::integral_constant<Walls, Walls::cut>{}); });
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

// The cells of each level's block, with so many layers of its neighbours' cells, and of ghosts beyond the sides.
struct Margin {
  int depth = 0, beyond_sides = 0;
};

// A loop that takes a range of cells runs on the finest level. The others run on all.
template <int D, class Space>
class Tiles {
 public:
  using Pass = FunctionRef<void(const Tile<D, Space>&)>;

  Tiles(const GridLevels<D>& grid_levels, bool is_double) : levels(grid_levels), frame{{}, {}, {}, is_double} {}

  // After the sets have changed.
  MENISCUS_SET_UP void lay_out(const FieldShape& fields, const Addresses& metric) {
    ++generation;
    brick_count = fields.size / brick_lanes;
    const Cells<D> box = bricks_over(levels[0].layout.with_ghosts());
    Cell<D> shape = box.upper - box.lower;
    constexpr int floats_in_transport = D * (D + 2) + 3 * D + 6;  // the largest pass: fluxes, inputs and outputs
    // A thinner tile would compute too many faces twice, and a thicker one gains nothing.
    constexpr int fewest_rows = 6, most_rows = D == 2 ? 16 : 8;
    const double rows = static_cast<double>(cache_bytes) / (floats_in_transport * bytes_in_a_row());
    for (int d = 1; d < D; ++d)
      shape[d] =
          static_cast<int>(min<double>(clamp<double>(std::pow(rows, 1.0 / (D - 1)), fewest_rows, most_rows), shape[d]));
    const Cells<D> scratch = Cells<D>{{}, shape}.grown(filled<D>(1));
    const Addresses on_tile{nullptr, scratch.extent(0), D == 3 ? scratch.extent(0) * scratch.extent(1) : 0};
    frame = {fields.in_kernels, metric, runs_in_vectors<Space> ? on_tile : fields.in_kernels, frame.is_double};
    shape_ = shape;
    workers_.resize(runs_in_vectors<Space> ? Space().concurrency() : 1);
    const Index size = runs_in_vectors<Space> ? brick_lanes * scratch.count() : fields.size;
    if (size > workers_[0].buffer_size) forget_scratch();
    for (TileWorker<Space>& worker : workers_) worker.buffer_size = max(worker.buffer_size, size);
    on_device_.resize(levels.count());
    for (int level = 0; level < levels.count() && !runs_in_vectors<Space>; ++level)
      on_device_[level] = LevelOnDevice<Space>(stored.levels[level]);
  }

  // Of one field of the working precision, in a mean row of the finest bricks.
  double bytes_in_a_row() const {
    const auto rows = static_cast<double>(bricks_over(levels[0].layout.with_ghosts()).rows().count());
    return (frame.is_double ? 8 : 4) * brick_lanes * static_cast<double>(active.levels[0].count() + 1) / rows;
  }

  // pass(tile) on tiles that cover `cells`, in any order. Threads share the bricks of `busy` evenly. Returns the
  // largest magnitude that a kernel reported.
  [[gnu::noinline]] double run(const char* label, const Cells<D>& cells, const BrickSet<D>& busy, Pass pass,
                               int level = 0) const {
    if (cells.count() == 0) return 0;
    if constexpr (runs_in_vectors<Space>) {
      constexpr Index worth_waking_threads = 128;  // in bricks
      const bool is_slight = levels.count() > 1 && busy.levels[level].count() < worth_waking_threads;
      const int workers = is_slight ? 1 : static_cast<int>(workers_.size());
      launch_workers<Space>(label, workers, [&](int number) {
        run_share(tile_over(label, level, cells, number), busy, {number, workers}, pass);
      });
    } else {
      run_tile(tile_over(label, level, cells), pass);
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

  // On one level's leaves, and their faces.
  double run_level(const char* label, int level, Pass pass) const {
    if (!active.has(level)) return 0;
    const Cells<D> near = active.levels[level].bounds().grown(filled<D>(brick_extent<D>(0)));
    return run(label, levels[level].layout.interior().within(near), active, pass, level);
  }

  double run(const char* label, Pass pass) const {
    return on_levels(active, [&](int level) { return run_level(label, level, pass); });
  }

  // Within the bounds of `busy`.
  double run(const char* label, const BrickSet<D>& busy, Pass pass) const {
    return on_levels(busy, [&](int level) { return run(label, range(level, {}, busy), busy, pass, level); });
  }

  // A pass of one kernel.
  template <class Kernel>
  double for_each(const char* label, const Cells<D>& cells, const BrickSet<D>& set, const Kernel& kernel,
                  int level = 0) const {
    if constexpr (runs_in_vectors<Space>) {
      return run_alone(label, cells, set, {frame, kernel}, level);
    } else {
      return run(label, cells, set, [&](const Tile<D, Space>& tile) { tile.for_each(cells, set, kernel); }, level);
    }
  }

  template <class Kernel>
  double for_each(const char* label, const Cells<D>& cells, const Kernel& kernel) const {
    return for_each(label, cells, active, kernel);
  }

  template <class Kernel>
  double for_each(const char* label, Margin margin, const BrickSet<D>& set, const Kernel& kernel) const {
    return on_levels(set, [&](int level) { return for_each(label, range(level, margin, set), set, kernel, level); });
  }

  // On all leaves.
  template <class Kernel>
  double for_each(const char* label, const Kernel& kernel) const {
    return for_each(label, Margin{}, active, kernel);
  }

  // A pass of kernel(axis, i) on their faces.
  template <class Kernel>
  double for_each_face(const char* label, const Kernel& kernel) const {
    return run(label, [&](const Tile<D, Space>& tile) { tile.for_each(tile.own_faces(), active, kernel); });
  }

  // For sides, which are too thin to be worth threads.
  Tile<D, Space> whole(const char* label, int level = 0) const {
    return tile_over(label, level, levels[level].layout.interior());
  }

  // After a blow-up, the stale values in the tiles' scratch may not be finite.
  void forget_scratch() const {
    for (TileWorker<Space>& worker : workers_) worker.buffers = {};
  }

  const GridLevels<D>& levels;
  Frame frame;
  Index brick_count = 0, generation = 0;  // the latter counts the changes of the bricks
  BrickSet<D> active;                     // the leaves
  BrickSet<D> stored;                     // all bricks, of which one near a wall counts as cut

 private:
  Tile<D, Space> tile_over(const char* label, int level, const Cells<D>& cells, int worker = 0) const {
    return {label, level, levels[level], active, cells, workers_[worker], frame, on_device_[level]};
  }

  [[gnu::noinline]] double on_levels(const BrickSet<D>& set, FunctionRef<double(int)> work) const {
    Index largest = 0;
    for (int level = 0; level < levels.count(); ++level) {
      if (set.has(level)) largest = max(largest, magnitude_bits(work(level)));
    }
    return bit_cast<double>(largest);
  }

  [[gnu::noinline]] Cells<D> range(int level, Margin margin, const BrickSet<D>& set) const {
    return levels[level].grown(margin.depth, margin.beyond_sides).within(set.levels[level].bounds());
  }

  [[gnu::noinline]] double run_alone(const char* label, const Cells<D>& cells, const BrickSet<D>& set,
                                     ErasedKernel<D> kernel, int level) const {
    const BrickList<D>& list = set.levels[level];
    const auto pass = [&](const Tile<D, Space>& tile) {
      tile.worker.largest = max(tile.worker.largest, run_on_bricks(frame, list, tile.cells, kernel));
    };
    return run(label, cells.within(list.bounds()), set, pass, level);
  }

  // No exception may leave a thread, so it waits for the end of the pass.
  static void run_tile(const Tile<D, Space>& tile, Pass pass) {
    tile.worker.borrowed = {};
    tile.worker.fluxes_joined = 0;
    try {
      pass(tile);
    } catch (...) {
      tile.worker.failure = std::current_exception();
    }
  }

  // Cuts one worker's share of `whole` into tiles. `worker` holds its number, and that of all.
  void run_share(Tile<D, Space> whole, const BrickSet<D>& busy, const Cell<2>& worker, Pass pass) const {
    const Cells<D> cells = whole.cells, all = bricks_over(cells);
    const BrickList<D>& list = busy.levels[whole.level];
    const Cells<D> share =
        all.with(D - 1, list.share_start(all, worker[0], worker[1]), list.share_start(all, worker[0] + 1, worker[1]));
    Cells<D> tiles{{}, filled<D>(1)};
    for (int d = 1; d < D; ++d) tiles.upper[d] = (share.extent(d) + shape_[d] - 1) / shape_[d];
    visit_cells(tiles, [&](const Cell<D>& tile) {
      Cells<D> bricks = share;
      for (int d = 1; d < D; ++d) {
        const auto start = [&](int n) { return share.lower[d] + share_start(share.extent(d), n, tiles.upper[d]); };
        bricks = bricks.with(d, start(tile[d]), start(tile[d] + 1));
      }
      whole.cells = cells_of(bricks).within(cells);
      run_tile(whole, pass);
    });
  }

  Cell<D> shape_{};  // in bricks
  std::vector<LevelOnDevice<Space>> on_device_;
  mutable std::vector<TileWorker<Space>> workers_;
};

}  // namespace meniscus::detail
