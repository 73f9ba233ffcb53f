// Fuses kernels. On a CPU a pass runs all its kernels on one tile of rows before it goes to the next, and
// what they hand to each other stays in the cache. On a GPU the whole block is one tile.
#pragma once

#include <exception>
#include <meniscus/core/fused_loops.hpp>
#include <vector>

namespace meniscus::detail {

// What a tile may count on having of a core's cache.
inline constexpr Index cache_bytes = Index{512} * 1024;

// One thread's room for what the kernels of a tile hand to each other. It grows as passes ask for more.
template <class Space>
struct alignas(64) TileWorker {
  std::vector<Field<Space>> buffers;
  Index buffer_size = 0;
  std::size_t borrowed = 0;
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

  [[gnu::noinline]] double* borrow(const char* name) {
    if (borrowed == buffers.size()) buffers.emplace_back(name, buffer_size);
    return buffers[borrowed++].span().data;
  }
};

template <int D, class Space>
struct Tile {
  const char* label;
  const Layout<D>& layout;
  const RowMask<D>& active;
  Cells<D> cells;
  TileWorker<Space>& worker;
  Index buffer_origin;  // the index, in a field, of a buffer's first value

  // Scratch until the pass leaves this tile. It is indexed like a field, on the tile's cells and one layer around them,
  // and starts with stale, finite values.
  Output borrow(const char* name) const { return {worker.borrow(name) - buffer_origin, layout.size}; }

  Outputs<D> borrow_vector(const char* name) const {
    Outputs<D> components{};
    for (Output& component : components) component = borrow(name);
    return components;
  }

  // The same tile, whose kernels may skip what `mask` does not mark.
  Tile only(const RowMask<D>& mask) const { return {label, layout, mask, cells, worker, buffer_origin}; }

  // The faces that no other tile has in its own set.
  Cells<D> own_faces(int axis) const { return cells.upper[axis] == layout.cells[axis] ? cells.faces(axis) : cells; }

  // Those of them that lie below none of its cells.
  Cells<D> last_faces(int axis) const {
    return own_faces(axis).clipped(axis, cells.upper[axis], cells.upper[axis] + 1);
  }

  Array<Cells<D>, D> last_faces() const {
    Array<Cells<D>, D> layers{};
    for (int d = 0; d < D; ++d) layers[d] = last_faces(d);
    return layers;
  }

  // kernel(i). One that returns magnitude_bits() feeds the maximum that the pass returns.
  template <class Kernel>
  void for_each(const Cells<D>& range, const RowMask<D>& mask, const Kernel& kernel) const {
    if constexpr (loops_over_rows<Space>) {
      const Runs runs = mask.runs(range);
      if (runs.begin() != runs.end()) worker.largest = max(worker.largest, run_kernel(runs, kernel));
    } else {
      launch_on_device(range.count(), OnCells<D, Kernel>{layout, range, mask.on_device(), kernel});
    }
  }

  template <class Kernel>
  void for_each(const Cells<D>& range, const Kernel& kernel) const {
    for_each(range, active, kernel);
  }

  // kernel(layer, i) for layers of cells, whose rows may be too short to repay the start of a SIMD loop. A device takes
  // them all in one launch, so none may read what another writes.
  template <int N, class Kernel>
  void for_each_in_layers(const Array<Cells<D>, N>& layers, const Kernel& kernel) const {
    Index count = 0;
    for (const Cells<D>& layer : layers) count += layer.count();
    if (count == 0) return;
    if constexpr (loops_over_rows<Space>) {
      worker.largest = max(worker.largest, run_kernel_on_layers(layout, layers, kernel));
    } else {
      launch_on_device(count, OnLayers<D, N, Kernel>{layout, layers, kernel});
    }
  }

  // Each Loop or LayerLoop in turn. A device takes them in one launch, so they may share only values at one index.
  template <class... Loops>
  void run_together(const Loops&... loops) const {
    if constexpr (loops_over_rows<Space>) {
      (run(loops), ...);
    } else {
      const OnFusedLoops<D, decltype(fused<D>(loops...))> all{layout, fused<D>(loops...)};
      launch_on_device(all.cells.count(), all);
    }
  }

  template <class Kernel>
  void run(const Loop<D, Kernel>& loop) const {
    for_each(loop.cells, loop.mask, loop.kernel);
  }

  template <int N, class Kernel>
  void run(const LayerLoop<D, N, Kernel>& loop) const {
    for_each_in_layers(loop.layers, loop.kernel);
  }

  template <class Numbered>
  void launch_on_device(Index count, const Numbered& kernel) const {
    if constexpr (std::is_void_v<decltype(kernel(Index{}))>) {
      launch<Space>(label, count, kernel);
    } else if (count > 0) {
      launch_max<Space>(label, count, kernel, worker.next_result());
    }
  }
};

template <int D, class Space>
class Tiles {
 public:
  using Pass = FunctionRef<void(const Tile<D, Space>&)>;

  explicit Tiles(const Layout<D>& field_layout)
      : layout(field_layout),
        active(layout),
        shape_(layout.cells),
        workers_(loops_over_rows<Space> ? Space().concurrency() : 1) {
    Index buffer_size = layout.size;
    if constexpr (loops_over_rows<Space>) {
      constexpr int fields_in_transport = D * (D + 1) + 3 * D + 2;  // the largest pass: fluxes, inputs and outputs
      // A thinner tile would compute too many faces twice, and a thicker one gains nothing.
      constexpr int fewest_rows = 8, most_rows = 16;
      const Index rows = cache_bytes / (layout.stride[1] * fields_in_transport * Index{sizeof(double)});
      for (int d = 1; d < D; ++d)
        shape_[d] = clamp(static_cast<int>(std::pow(rows, 1.0 / (D - 1))), fewest_rows, most_rows);
      buffer_size = (shape_[D - 1] + 3) * layout.stride[D - 1] + Index{2} * Layout<D>::alignment;
    }
    for (TileWorker<Space>& worker : workers_) worker.buffer_size = buffer_size;
  }

  // pass(tile) on tiles that cover `cells`, in any order. Returns the largest magnitude that a kernel reported.
  [[gnu::noinline]] double run(const char* label, const Cells<D>& cells, Pass pass) {
    if constexpr (loops_over_rows<Space>) {
      launch_workers<Space>(label, static_cast<int>(workers_.size()),
                            [&](int number) { run_share(label, cells, number, pass); });
    } else {
      run_tile(Tile<D, Space>{label, layout, active, cells, workers_[0], 0}, pass);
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

  // After a blow-up, the stale values in the tiles' scratch may not be finite.
  void forget_scratch() {
    for (TileWorker<Space>& worker : workers_) worker.buffers.clear();
  }

  double run(const char* label, Pass pass) { return run(label, layout.interior(), pass); }

  // A pass of one kernel.
  template <class Kernel>
  double for_each(const char* label, const Cells<D>& cells, const RowMask<D>& mask, const Kernel& kernel) {
    return run(label, cells.within(mask.bounds()),
               [&](const Tile<D, Space>& tile) { tile.for_each(tile.cells, mask, kernel); });
  }

  template <class Kernel>
  double for_each(const char* label, const Cells<D>& cells, const Kernel& kernel) {
    return for_each(label, cells, active, kernel);
  }

  // A pass of one kernel on layers, which are too thin to be worth threads.
  template <int N, class Kernel>
  void for_each_in_layers(const char* label, const Array<Cells<D>, N>& layers, const Kernel& kernel) {
    Tile<D, Space>{label, layout, active, layout.interior(), workers_[0], 0}.for_each_in_layers(layers, kernel);
  }

  Layout<D> layout;
  RowMask<D> active;  // what is not all solid
  double active_share = 1;

 private:
  // No exception may leave a thread, so it waits for the end of the pass.
  static void run_tile(const Tile<D, Space>& tile, Pass pass) {
    tile.worker.borrowed = 0;
    try {
      pass(tile);
    } catch (...) {
      tile.worker.failure = std::current_exception();
    }
  }

  void run_share(const char* label, const Cells<D>& cells, int number, Pass pass) {
    const Cells<D> share = share_of(cells, number, static_cast<int>(workers_.size()));
    Cells<D> tiles{{}, filled<D>(1)};
    for (int d = 1; d < D; ++d) tiles.upper[d] = (share.extent(d) + shape_[d] - 1) / shape_[d];

    visit_cells(tiles, [&](const Cell<D>& tile) {
      Cells<D> range = share;
      for (int d = 1; d < D; ++d) {
        const int from = share.lower[d] + tile[d] * shape_[d];
        range = range.clipped(d, from, from + shape_[d]);
      }
      const Index origin = layout.index(range.lower - filled<D>(1)) - range.lower[0] + 1 - Layout<D>::alignment;
      run_tile(Tile<D, Space>{label, layout, active, range, workers_[number], origin}, pass);
    });
  }

  Cell<D> shape_;
  std::vector<TileWorker<Space>> workers_;
};

}  // namespace meniscus::detail
