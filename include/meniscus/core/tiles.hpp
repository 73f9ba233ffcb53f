// Fuses kernels. On a CPU a pass runs all its kernels on one tile of rows before it goes to the next, and
// what they hand to each other stays in the cache. On a GPU the whole block is one tile.
#pragma once

#include <meniscus/core/row_loops.hpp>
#include <vector>

namespace meniscus::detail {

// What a tile may count on having of a core's cache.
inline constexpr Index cache_bytes = Index{512} * 1024;

template <int D, class Space>
struct Tile {
  const char* label;
  const Layout<D>& layout;
  const RowMask<D>& active;
  Cells<D> cells;
  Span<double> first_scratch;
  Index scratch_spacing;
  Index& largest;

  // Indexed like a field, on this tile's cells and the two layers above them. Starts with stale, finite values.
  Span<double> scratch(int slot) const { return {first_scratch.data + slot * scratch_spacing, first_scratch.size}; }

  // The same tile, whose kernels may skip what `mask` does not mark.
  Tile only(const RowMask<D>& mask) const {
    return {label, layout, mask, cells, first_scratch, scratch_spacing, largest};
  }

  // The faces that no other tile has in its own set.
  Cells<D> own_faces(int axis) const { return cells.upper[axis] == layout.cells[axis] ? cells.faces(axis) : cells; }

  // Those of them that lie below none of its cells.
  Cells<D> last_faces(int axis) const {
    return own_faces(axis).clipped(axis, cells.upper[axis], cells.upper[axis] + 1);
  }

  // kernel(i). One that returns magnitude_bits() feeds the maximum that the pass returns.
  template <class Kernel>
  void for_each(const Cells<D>& range, const RowMask<D>& mask, const Kernel& kernel) const {
    if constexpr (loops_over_rows<Space>) {
      if (range.count() > 0) largest = max(largest, run_kernel(mask.runs(layout, range), kernel));
    } else if constexpr (std::is_void_v<decltype(kernel(Index{}))>) {
      launch<Space>(label, range.count(), OnCells<D, Kernel>{layout, range, kernel});
    } else {
      largest = max(largest, launch_max<Space>(label, range.count(), OnCells<D, Kernel>{layout, range, kernel}));
    }
  }

  template <class Kernel>
  void for_each(const Cells<D>& range, const Kernel& kernel) const {
    for_each(range, active, kernel);
  }

  // For one layer of cells, whose rows may be too short to repay the start of a SIMD loop.
  template <class Kernel>
  void for_each_in_layer(const Cells<D>& range, const Kernel& kernel) const {
    if constexpr (loops_over_rows<Space>) {
      if (range.count() > 0) largest = max(largest, run_kernel_on_layer(layout, range, kernel));
    } else {
      for_each(range, kernel);
    }
  }
};

template <int D, class Space>
class Tiles {
 public:
  using Pass = FunctionRef<void(const Tile<D, Space>&)>;
  static constexpr int scratch_slots = D * (D + 1);

  explicit Tiles(const Layout<D>& field_layout) : layout(field_layout), active(layout), shape_(layout.cells) {
    if constexpr (loops_over_rows<Space>) {
      workers_ = Space().concurrency();
      const Index rows = cache_bytes / (layout.stride[1] * (scratch_slots + 3 * D + 2) * Index{sizeof(double)});
      for (int d = 1; d < D; ++d) shape_[d] = clamp(static_cast<int>(std::pow(rows, 1.0 / (D - 1))), 4, 16);
      const Index reach = (shape_[D - 1] + 2) * layout.stride[D - 1] + Index{2} * Layout<D>::alignment;
      scratch_spacing_ = (reach / page + 1) * page + Index{5} * Layout<D>::alignment;
    } else {
      scratch_spacing_ = layout.size;
    }
    scratch_ = Field<Space>("meniscus::scratch", scratch_spacing_ * scratch_slots * workers_);
    largest_.resize(workers_);
  }

  // pass(tile) on tiles that cover `cells`, in any order. Returns the largest magnitude that a kernel reported.
  [[gnu::noinline]] double run(const char* label, const Cells<D>& cells, Pass pass) {
    if constexpr (loops_over_rows<Space>) {
      launch_workers<Space>(label, workers_, [&](int worker) { run_share(label, cells, worker, pass); });
    } else {
      largest_[0] = 0;
      pass(Tile<D, Space>{
          label, layout, active, cells, {scratch_.span().data, layout.size}, scratch_spacing_, largest_[0]});
    }
    return bit_cast<double>(*std::max_element(largest_.begin(), largest_.end()));
  }

  double run(const char* label, Pass pass) { return run(label, layout.interior(), pass); }

  // A pass of one kernel.
  template <class Kernel>
  double for_each(const char* label, const Cells<D>& cells, const RowMask<D>& mask, const Kernel& kernel) {
    return run(label, cells, [&](const Tile<D, Space>& tile) { tile.for_each(tile.cells, mask, kernel); });
  }

  template <class Kernel>
  double for_each(const char* label, const Cells<D>& cells, const Kernel& kernel) {
    return for_each(label, cells, active, kernel);
  }

  Layout<D> layout;
  RowMask<D> active;  // what is not all solid

 private:
  static constexpr Index page = 512;

  void run_share(const char* label, const Cells<D>& cells, int worker, Pass pass) {
    const Cells<D> share = share_of(cells, worker, workers_);
    Cells<D> tiles{{}, filled<D>(1)};
    for (int d = 1; d < D; ++d) tiles.upper[d] = (share.extent(d) + shape_[d] - 1) / shape_[d];

    double* const scratch = scratch_.span().data + scratch_spacing_ * scratch_slots * worker + Layout<D>::alignment;
    Index largest = 0;
    visit_cells(tiles, [&](const Cell<D>& tile) {
      Cells<D> range = share;
      for (int d = 1; d < D; ++d) {
        const int from = share.lower[d] + tile[d] * shape_[d];
        range = range.clipped(d, from, from + shape_[d]);
      }
      const Index first = layout.index(range.lower) - range.lower[0];
      pass(Tile<D, Space>{label, layout, active, range, {scratch - first, layout.size}, scratch_spacing_, largest});
    });
    largest_[worker] = largest;
  }

  Cell<D> shape_;
  int workers_ = 1;
  Index scratch_spacing_ = 0;
  Field<Space> scratch_;
  std::vector<Index> largest_;
};

}  // namespace meniscus::detail
