// Marks the parts of each row that a CPU loop has to visit. A mask only saves time: kernels give the
// same result without one, as they do on a GPU.
#pragma once

#include <meniscus/core/launch.hpp>
#include <vector>

namespace meniscus::detail {

template <int D>
class RowMask {
 public:
  // Marks everything.
  explicit RowMask(const Layout<D>& layout)
      : rows_(layout.with_ghosts().rows()),
        chunk_(Layout<D>::alignment * (1 + (layout.cells[0] - 1) / (most_chunks * Layout<D>::alignment))),
        chunks_(1 + (layout.cells[0] - 1) / chunk_),
        bits_(rows_.count(), (Bits{1} << chunks_) - 1) {}

  // Marks the chunks within `reach` cells, along x, of a cell of `cells` where wanted(i) holds.
  template <class Space, class Wanted>
  void mark(const Layout<D>& layout, const Cells<D>& cells, int reach, const Wanted& wanted) {
    if constexpr (loops_over_rows<Space>) {
      Kokkos::parallel_for("meniscus::mark_rows", Range<Space>(0, rows_.count()), [&](Index n) {
        Cell<D> row = rows_.cell(n);
        row[0] = 0;
        const auto any = [&, start = layout.index(row), test = wanted](int from, int to) {
          Index found = 0;
          const Index end = start + min(to, cells.upper[0]);
          for (Index i = start + max(from, cells.lower[0]); i < end; ++i) found |= Index{test(i)};
          return found != 0;
        };
        Bits bits = 0;
        if (cells.contains(row) && any(cells.lower[0], cells.upper[0])) {
          for (int c = 0; c < chunks_; ++c) bits |= Bits{any(start_of(c) - reach, start_of(c + 1) + reach)} << c;
        }
        bits_[n] = bits;
      });
    }
  }

  // Becomes `other`, one row wider in every direction, where `limit` allows.
  void widen(const RowMask& other, const RowMask& limit) {
    const Index count = rows_.count();
    const Index next_plane = D == 3 ? rows_.extent(1) : 0;
    for (Index n = 0; n < count; ++n) {
      const auto at = [&](Index offset) { return other.bits_[clamp<Index>(n + offset, 0, count - 1)]; };
      bits_[n] = (at(0) | at(-1) | at(1) | at(-next_plane) | at(next_plane)) & limit.bits_[n];
    }
  }

  // visit(from, to) for each marked run of the row that starts at `row` and ends before x = end.
  template <class Visit>
  void visit_runs(Cell<D> row, int end, const Visit& visit) const {
    const int begin = row[0];
    row[0] = rows_.lower[0];
    for (Bits bits = bits_[rows_.number(row)]; bits != 0;) {
      const Bits carried = bits + (bits & -bits);  // the carry clears the lowest run and sets the bit after it
      visit(max(begin, start_of(__builtin_ctzll(bits))), min(end, start_of(__builtin_ctzll(carried))));
      bits &= carried;
    }
  }

 private:
  using Bits = std::uint64_t;
  static constexpr int most_chunks = 63;

  // The first and last chunks take in the ghost cells.
  int start_of(int chunk) const {
    return chunk * chunk_ + (chunk == 0 ? -Layout<D>::alignment : chunk == chunks_ ? Layout<D>::alignment : 0);
  }

  Cells<D> rows_;
  int chunk_, chunks_;
  std::vector<Bits> bits_;
};

// Runs kernel(i), and returns the larger of its result, if it has one, and `largest`.
template <class Kernel>
[[gnu::always_inline]] inline Index run_and_keep_largest(const Kernel& kernel, Index i, Index largest) {
  if constexpr (std::is_void_v<decltype(kernel(i))>) {
    kernel(i);
    return largest;
  } else {
    return max(largest, kernel(i));
  }
}

// The kernel on the marked cells, with a SIMD loop along each row.
template <int D, class Kernel>
[[gnu::flatten, gnu::noinline]] Index run_rows(const Layout<D>& layout, const Cells<D>& cells, const RowMask<D>& mask,
                                               const Kernel& shared_kernel) {
  const Kernel kernel = shared_kernel;  // no store can alias a local copy
  Index largest = 0;
  visit_cells(cells.rows(), [&](const Cell<D>& row) {
    const Index start = layout.index(row) - row[0];
    mask.visit_runs(row, cells.upper[0], [&](int from, int to) {
      Index so_far = largest;
      const Index end = start + to;
      MENISCUS_INDEPENDENT_ITERATIONS
      for (Index i = start + from; i < end; ++i) so_far = run_and_keep_largest(kernel, i, so_far);
      largest = so_far;
    });
  });
  return largest;
}

template <int D, class Kernel>
Index run_column(const Layout<D>& layout, const Cells<D>& cells, const Kernel& kernel) {
  Index largest = 0;
  visit_cells(cells, [&](const Cell<D>& cell) { largest = run_and_keep_largest(kernel, layout.index(cell), largest); });
  return largest;
}

}  // namespace meniscus::detail
