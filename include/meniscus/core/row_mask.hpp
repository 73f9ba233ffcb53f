// Marks the parts of each row that a CPU loop has to visit. A mask only saves time: kernels give the
// same result without one, as they do on a GPU.
#pragma once

#include <meniscus/core/launch.hpp>
#include <vector>

namespace meniscus::detail {

// Consecutive indices of a field.
struct Run {
  Index begin, end;
};

struct Runs {
  const Run *first, *past_last;
  const Run* begin() const { return first; }
  const Run* end() const { return past_last; }
};

template <int D>
class RowMask {
 public:
  // Marks everything.
  explicit RowMask(const Layout<D>& layout)
      : rows_(layout.with_ghosts().rows()),
        chunk_(lanes * (1 + (layout.cells[0] - 1) / (most_chunks * lanes))),
        chunks_(1 + (layout.cells[0] - 1) / chunk_),
        bits_(rows_.count(), (Bits{1} << chunks_) - 1) {}

  // Marks the chunks within `reach` cells, along x, of a cell of `cells` where wanted(i) holds.
  template <class Space, class Wanted>
  void mark(const Layout<D>& layout, const Cells<D>& cells, int reach, const Wanted& wanted) {
    if constexpr (loops_over_rows<Space>) {
      for_each_row<Space, D>("meniscus::mark_rows", layout.with_ghosts(), [&](Cell<D> row) {
        const Index n = rows_.number(row);
        row[0] = 0;
        bits_[n] = cells.contains(row) ? scan(layout.index(row), cells.lower[0], cells.upper[0], reach, wanted) : 0;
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

  // The marked parts of `cells`. The list is the thread's own, and lasts until its next call.
  [[gnu::noinline]] Runs runs(const Layout<D>& layout, const Cells<D>& cells) const {
    static thread_local std::vector<Run> list;
    const int rows = cells.extent(1);
    const int planes = D == 3 ? cells.extent(D - 1) : 1;
    const auto most = static_cast<std::size_t>(rows) * planes * ((chunks_ + 1) / 2);
    if (list.size() < most) list.resize(most);

    Run* next = list.data();
    const int first = cells.lower[0];
    const int end = cells.upper[0];
    const Bits all = (Bits{1} << chunks_) - 1;
    for (int plane = 0; plane < planes && first < end; ++plane) {
      Cell<D> row = moved(cells.lower, D - 1, plane);
      Index start = layout.index(row) - first;
      row[0] = rows_.lower[0];
      const Bits* const marks = bits_.data() + rows_.number(row);
      for (int y = 0; y < rows; ++y, start += layout.stride[1]) {
        if (marks[y] == all) {
          *next++ = {start + first, start + end};
          continue;
        }
        for (Bits bits = marks[y]; bits != 0;) {
          const Bits carried = bits + (bits & -bits);  // the carry clears the lowest run and sets the bit after it
          *next++ = {start + max(first, start_of(__builtin_ctzll(bits))),
                     start + min(end, start_of(__builtin_ctzll(carried)))};
          bits &= carried;
        }
      }
    }
    return {list.data(), next};
  }

 private:
  using Bits = std::uint64_t;
  static constexpr int most_chunks = 63, lanes = 8;

  // The first and last chunks take in the ghost cells.
  int start_of(int chunk) const { return chunk * chunk_ + (chunk == 0 ? -lanes : chunk == chunks_ ? lanes : 0); }

  int chunk_of(int x) const { return clamp(x / chunk_, 0, chunks_ - 1); }

  // Passes over unwanted cells a block at a time, and over chunks that are already marked.
  template <class Wanted>
  [[gnu::flatten]] Bits scan(Index row, int x, int end, int reach, const Wanted wanted) const {
    constexpr int block = 32;
    Bits bits = 0;
    while (x < end) {
      const int stop = min(x + block, end);
      if (!wanted(row + x) && stop == x + block) {
        Index found = 0;
        for (int k = 0; k < block; ++k) found += select<Index>(wanted(row + x + k), 1, 0);
        if (found == 0) x = stop;
      }
      while (x < stop && !wanted(row + x)) ++x;
      if (x == stop) continue;
      const int last = chunk_of(x + reach);
      bits |= (Bits{2} << last) - (Bits{1} << chunk_of(x - reach));
      x = last == chunks_ - 1 ? end : start_of(last + 1) - reach;
    }
    return bits;
  }

  Cells<D> rows_;
  int chunk_, chunks_;
  std::vector<Bits> bits_;
};

}  // namespace meniscus::detail
