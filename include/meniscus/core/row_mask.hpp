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

// Each bit stands for a chunk of eight cells, and a row has as many words of them as it needs. Loops take their runs
// from a list that is made once for each marking.
template <int D>
class RowMask {
 public:
  // Marks everything.
  explicit RowMask(const Layout<D>& layout)
      : layout_(layout),
        rows_(layout.with_ghosts().rows()),
        chunks_(1 + (layout.cells[0] - 1) / chunk),
        words_(1 + (chunks_ - 1) / per_word) {
    for (int first = 0; first < chunks_; first += per_word)
      whole_row_.push_back((Bits{1} << min(chunks_ - first, +per_word)) - 1);
    bits_.reserve(rows_.count() * words_);
    for (Index n = 0; n < rows_.count(); ++n) bits_.insert(bits_.end(), whole_row_.begin(), whole_row_.end());
    list_stretches(rows_);
  }

  // Marks the chunks within `reach` cells, along x, of a cell of `cells` where wanted(i) holds. It may skip what
  // `limit` does not mark.
  template <class Space, class Wanted>
  void mark(const Cells<D>& cells, int reach, const Wanted& wanted, const RowMask* limit = nullptr) {
    if constexpr (loops_over_rows<Space>) {
      std::fill(bits_.begin(), bits_.end(), 0);
      for_each_row<Space, D>("meniscus::mark_rows", cells, [&](const Cell<D>& row) {
        const Index n = first_word(row);
        const Index origin = layout_.index(row) - row[0];
        visit_runs(limit != nullptr ? &limit->bits_[n] : whole_row_.data(), cells.lower[0], cells.upper[0],
                   [&](int from, int to) { scan(origin, from, to, reach, wanted, &bits_[n]); });
      });
      list_stretches(rows_within(cells));
    } else {
      if (!device_marks_) {
        const Index count = (layout_.size >> device_.shift) + 1;
        device_marks_ = allocate_zeroed<typename Space::memory_space>("meniscus::marks", count * sizeof(int));
        device_ = {{static_cast<int*>(device_marks_.get()), count}, {}};
      }
      device_.stamp = device_.stamp % std::numeric_limits<int>::max() + 1;
      launch<Space>("meniscus::mark_rows", cells.count(),
                    MarkOnDevice<D, Wanted>{layout_, cells, device_, reach, wanted});
    }
  }

  const DeviceMask<D>& on_device() const { return device_; }

  // A box that holds all marks. Only on a CPU is it less than the whole block.
  const Cells<D>& bounds() const { return bounds_; }

  // The share of the chunks that are marked.
  double coverage() const {
    double marked = 0;
    for (const Bits bits : bits_) marked += __builtin_popcountll(bits);
    return marked / (static_cast<double>(rows_.count()) * chunks_);
  }

  // Becomes `other`, one row wider in every direction, where `limit` allows.
  [[gnu::noinline]] void widen(const RowMask& other, const RowMask& limit) {
    device_ = {other.device_.marks, limit.device_.marks, other.device_.stamp, limit.device_.stamp,
               other.device_.radius + 1};
    if (device_.marks.data != nullptr) return;
    const auto count = static_cast<Index>(bits_.size());
    const Index next_plane = D == 3 ? Index{rows_.extent(1)} * words_ : 0;
    std::fill(bits_.begin(), bits_.end(), 0);
    const Cells<D> rows = rows_within(other.bounds_.grown(moved(filled<D>(1), 0, -1)));
    visit_cells(rows, [&](const Cell<D>& row) {
      for (Index n = first_word(row), end = n + words_; n < end; ++n) {
        const auto at = [&](Index offset) { return other.bits_[clamp<Index>(n + offset, 0, count - 1)]; };
        bits_[n] = (at(0) | at(-words_) | at(words_) | at(-next_plane) | at(next_plane)) & limit.bits_[n];
      }
    });
    list_stretches(rows);
  }

  // The marked parts of `range`. The list is the thread's own, and lasts until its next call.
  [[gnu::noinline]] Runs runs(const Cells<D>& range) const {
    const Cells<D> cells = range.within(bounds_);
    if (cells.count() == 0) return {};
    static thread_local std::vector<Run> list;
    std::size_t count = 0;
    for (int plane = 0; plane < (D == 3 ? cells.extent(D - 1) : 1); ++plane) {
      Cell<D> row = moved(cells.lower, D - 1, plane);
      row[0] = listed_rows_.lower[0];
      const Index number = listed_rows_.number(row);
      const std::size_t first = first_stretches_[number], end = first_stretches_[number + cells.extent(1)];
      if (list.size() < count + end - first) list.resize(2 * (count + end - first));
      Run* const next = list.data();
      const Stretch* const stretches = stretches_.data();
      for (std::size_t n = first; n < end; ++n) {
        const Stretch stretch = stretches[n];
        const int from = max(stretch.from, cells.lower[0]), to = min(stretch.to, cells.upper[0]);
        next[count] = {stretch.origin + from, stretch.origin + to};
        count += from < to ? 1 : 0;
      }
    }
    return {list.data(), list.data() + count};
  }

 private:
  using Bits = std::uint64_t;
  static constexpr int chunk = 8, per_word = 62;  // a word keeps room for a carry

  // Marked cells that follow each other in a row, whose cell 0 has the index `origin`.
  struct Stretch {
    Index origin;
    int from, to;
  };

  Index first_word(Cell<D> row) const {
    row[0] = rows_.lower[0];
    return rows_.number(row) * words_;
  }

  Cells<D> rows_within(const Cells<D>& cells) const {
    return cells.count() > 0 ? rows_.within(cells.with(0, rows_.lower[0], rows_.upper[0])) : Cells<D>{};
  }

  // The first and last chunks take in the ghost cells.
  int start_of(int number) const { return (number + int{number == chunks_} - int{number == 0}) * chunk; }

  int chunk_of(int x) const { return clamp(x / chunk, 0, chunks_ - 1); }

  // The test runs in a SIMD loop of its own, and its answers are then searched a few at a time.
  template <class Wanted>
  [[gnu::flatten, gnu::noinline]] void scan(Index origin, int from, int to, int reach, const Wanted& shared_test,
                                            Bits* marks) const {
    constexpr int block = 32;
    const Wanted wanted = shared_test;  // no store can alias a local copy
    static thread_local std::vector<Index> buffer;
    buffer.resize(max<std::size_t>(buffer.size(), to - from + block));
    Index* const row = buffer.data() - from;
    MENISCUS_INDEPENDENT_ITERATIONS
    for (Index x = from; x < to; ++x) row[x] = Index{wanted(origin + x)};
    for (int x = from; x < to; x += block) {
      Index found = 0;
      for (int k = 0; k < block; ++k) found |= row[x + k];  // stale ones only cost time
      for (int k = x; found != 0 && k < min(x + block, to); ++k) {
        if (row[k] == 0) continue;
        const int last = chunk_of(k + reach);
        for (int n = chunk_of(k - reach); n <= last; ++n) marks[n / per_word] |= Bits{1} << n % per_word;
        k = max(k, start_of(last + 1) - reach - 1);  // the cells before the next would mark nothing new
      }
    }
  }

  // visit(from, to) for each run of a row's marked chunks, within [first, end).
  template <class Visit>
  void visit_runs(const Bits* marks, int first, int end, const Visit& visit) const {
    for (int word = 0; word < words_; ++word) {
      for (Bits bits = marks[word]; bits != 0;) {
        const Bits carried = bits + (bits & -bits);  // the carry clears the lowest run and sets the bit after it
        const int from = max(first, start_of(word * per_word + __builtin_ctzll(bits)));
        const int to = min(end, start_of(word * per_word + __builtin_ctzll(carried)));
        if (from < to) visit(from, to);
        bits &= carried;
      }
    }
  }

  // `rows` holds all marks.
  [[gnu::noinline]] void list_stretches(const Cells<D>& rows) {
    listed_rows_ = rows;
    stretches_.clear();
    first_stretches_.assign(1, 0);
    bounds_ = Cells<D>{rows_.upper, rows_.lower}.with(0, start_of(chunks_), start_of(0));
    visit_cells(rows, [&](const Cell<D>& row) {
      visit_runs(&bits_[first_word(row)], start_of(0), start_of(chunks_), [&](int from, int to) {
        stretches_.push_back({layout_.index(row) - row[0], from, to});
        for (int d = 0; d < D; ++d) {
          bounds_.lower[d] = min(bounds_.lower[d], d == 0 ? from : row[d]);
          bounds_.upper[d] = max(bounds_.upper[d], d == 0 ? to : row[d] + 1);
        }
      });
      first_stretches_.push_back(stretches_.size());
    });
  }

  Layout<D> layout_;
  Cells<D> rows_, listed_rows_{}, bounds_{};
  int chunks_, words_;
  std::vector<Bits> whole_row_, bits_;
  std::vector<Stretch> stretches_;
  std::vector<std::size_t> first_stretches_;  // of each listed row, and the number of all
  std::shared_ptr<void> device_marks_;
  DeviceMask<D> device_;
};

}  // namespace meniscus::detail
