// Marks the parts of each row that a loop has to visit. A mask only saves time: a loop may visit more, and the result
// must not depend on that.
#pragma once

#include <meniscus/core/device_loops.hpp>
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
        bits_(rows_.count(), all()) {}

  // Marks the chunks within `reach` cells, along x, of a cell of `cells` where wanted(i) holds. It may skip what
  // `limit` does not mark.
  template <class Space, class Wanted>
  void mark(const Layout<D>& layout, const Cells<D>& cells, int reach, const Wanted& wanted,
            const RowMask* limit = nullptr) {
    if constexpr (loops_over_rows<Space>) {
      for_each_row<Space, D>("meniscus::mark_rows", layout.with_ghosts(), [&](Cell<D> row) {
        const Index n = rows_.number(row);
        row[0] = 0;
        const Bits allowed = !cells.contains(row) ? 0 : limit != nullptr ? limit->bits_[n] : all();
        bits_[n] = allowed != 0 ? scan(layout.index(row), cells.lower[0], cells.upper[0], reach, allowed, wanted) : 0;
      });
    } else {
      if (!device_marks_) {
        const Index count = (layout.size >> device_.shift) + 1;
        device_marks_ = allocate_zeroed<typename Space::memory_space>("meniscus::marks", count * sizeof(int));
        device_ = {{static_cast<int*>(device_marks_.get()), count}, {}};
      }
      device_.stamp = device_.stamp % std::numeric_limits<int>::max() + 1;
      launch<Space>("meniscus::mark_rows", cells.count(),
                    MarkOnDevice<D, Wanted>{layout, cells, device_, reach, wanted});
    }
  }

  const DeviceMask<D>& on_device() const { return device_; }

  // The share of the chunks that are marked.
  double coverage() const {
    double marked = 0;
    for (const Bits bits : bits_) marked += __builtin_popcountll(bits);
    return marked / (static_cast<double>(bits_.size()) * chunks_);
  }

  // Becomes `other`, one row wider in every direction, where `limit` allows.
  void widen(const RowMask& other, const RowMask& limit) {
    device_ = {other.device_.marks, limit.device_.marks, other.device_.stamp, limit.device_.stamp,
               other.device_.radius + 1};
    if (device_.marks.data != nullptr) return;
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
    const Bits whole_row = all();
    for (int plane = 0; plane < planes && first < end; ++plane) {
      Cell<D> row = moved(cells.lower, D - 1, plane);
      Index start = layout.index(row) - first;
      row[0] = rows_.lower[0];
      const Bits* const marks = bits_.data() + rows_.number(row);
      for (int y = 0; y < rows; ++y, start += layout.stride[1]) {
        if (marks[y] == whole_row) {
          *next++ = {start + first, start + end};
        } else {
          visit_runs(marks[y], first, end, [&](int from, int to) { *next++ = {start + from, start + to}; });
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

  int chunk_of(int x) const { return clamp(chunk_ == lanes ? x / lanes : x / chunk_, 0, chunks_ - 1); }

  // The test runs in a SIMD loop of its own, and its answers are then searched a few at a time.
  template <class Wanted>
  [[gnu::flatten]] Bits scan(Index row, int first, int end, int reach, Bits allowed, const Wanted wanted) const {
    constexpr int block = 32;
    static thread_local std::vector<double> buffer;
    buffer.resize(end - first + block);
    double* const answers = buffer.data() - first;
    Bits bits = 0;
    visit_runs(allowed, first, end, [&](int from, int to) {
      MENISCUS_INDEPENDENT_ITERATIONS
      for (Index x = from; x < to; ++x) answers[x] = select(wanted(row + x), 1.0, 0.0);
      for (int x = from; x < to; x += block) {
        Index found = 0;
        for (int k = 0; k < block; ++k) found |= bit_cast<Index>(answers[x + k]);  // stale ones only cost time
        for (int k = x; found != 0 && k < min(x + block, to); ++k) {
          if (answers[k] == 0) continue;
          const int last = chunk_of(k + reach);
          bits |= (Bits{2} << last) - (Bits{1} << chunk_of(k - reach));
          k = max(k, start_of(last + 1) - reach - 1);  // the cells before the next would mark nothing new
        }
      }
    });
    return bits;
  }

  // visit(from, to) for each run of marked chunks, within [first, end).
  template <class Visit>
  void visit_runs(Bits bits, int first, int end, const Visit& visit) const {
    while (bits != 0) {
      const Bits carried = bits + (bits & -bits);  // the carry clears the lowest run and sets the bit after it
      visit(max(first, start_of(__builtin_ctzll(bits))), min(end, start_of(__builtin_ctzll(carried))));
      bits &= carried;
    }
  }

  Bits all() const { return (Bits{1} << chunks_) - 1; }

  Cells<D> rows_;
  int chunk_, chunks_;
  std::vector<Bits> bits_;
  std::shared_ptr<void> device_marks_;
  DeviceMask<D> device_;
};

}  // namespace meniscus::detail
