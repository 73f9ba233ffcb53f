// The cells that a loop visits: all that are stored, or a band of them.
#pragma once

#include <meniscus/loops/places.hpp>

namespace meniscus::detail {

// A set's bricks on one level, row by row.
template <int D>
class BrickList {
 public:
  struct Member {
    int x;
    std::uint16_t lanes;
    bool is_cut;
  };

  // A box that holds all its cells.
  const Cells<D>& bounds() const { return bounds_; }
  Index count() const { return static_cast<Index>(members_.size()); }

  // Then add() takes bricks within that range, x fastest, and close() follows the last.
  void open(const Cells<D>& bricks) {
    rows_ = bricks.count() > 0 ? bricks.with(0, 0, 1) : Cells<D>{};
    members_.clear();
    row_starts_.clear();
    bounds_ = {bricks.upper, bricks.lower};
  }

  void add(const Cell<D>& brick, unsigned lanes, bool is_cut) {
    const auto rows = static_cast<std::size_t>(rows_.number(moved(brick, 0, -brick[0]))) + 1;
    while (row_starts_.size() < rows) row_starts_.push_back(static_cast<int>(members_.size()));
    members_.push_back({brick[0], static_cast<std::uint16_t>(lanes), is_cut});
    for (int d = 0; d < D; ++d) {
      bounds_.lower[d] = min(bounds_.lower[d], brick[d]);
      bounds_.upper[d] = max(bounds_.upper[d], brick[d] + 1);
    }
  }

  void close() {
    row_starts_.resize(rows_.count() + 1, static_cast<int>(members_.size()));
    bounds_ = members_.empty() ? Cells<D>{} : cells_of(bounds_);
  }

  // Those of a row within bounds(), which is given by its brick at x = 0.
  const Member* begin(const Cell<D>& row) const { return members_.data() + row_starts_[rows_.number(row)]; }
  const Member* end(const Cell<D>& row) const { return members_.data() + row_starts_[rows_.number(row) + 1]; }

  // Moves a row of `bricks` on, until it has members. Returns false if none is left.
  bool skip_empty(Cell<D>& row, const Cells<D>& bricks) const {
    while (row[D - 1] < bricks.upper[D - 1]) {
      if (row[1] < bricks.upper[1]) {
        const int* start = row_starts_.data() + rows_.number(row);
        if (start[1] > start[0]) return true;
        const int* last = start + (bricks.upper[1] - row[1]);
        row[1] += static_cast<int>((*last > *start ? std::upper_bound(start, last, *start) - 1 : last) - start);
      } else if (D == 3) {
        row[1] = bricks.lower[1];
        ++row[D - 1];
      }
    }
    return false;
  }

  // work(brick, member) for those that hold some of `cells`, on the host, x fastest.
  template <class Work>
  void visit(const Cells<D>& cells, const Work& work) const {
    const Cells<D> bricks = bricks_over(cells.within(bounds_));
    if (bricks.count() == 0) return;
    for (Cell<D> row = bricks.with(0, 0, 1).lower; skip_empty(row, bricks); ++row[1]) {
      for (const Member *next = begin(row), *last = end(row); next != last && next->x < bricks.upper[0]; ++next) {
        if (next->x >= bricks.lower[0]) work(moved(row, 0, next->x), *next);
      }
    }
  }

  // work(cell) for those of `cells` that are in the set, brick by brick.
  template <class Work>
  void visit_cells_in(const Cells<D>& cells, const Work& work) const {
    visit(cells, [&](const Cell<D>& brick, const Member& member) {
      visit_lanes(brick, member.lanes & lanes_within(brick, cells), work);
    });
  }

  // The first of a thread's layers of `bricks` along the last axis. All threads get about as many members.
  int share_start(const Cells<D>& bricks, int worker, int workers) const {
    const int first = bricks.lower[D - 1], last = bricks.upper[D - 1];
    if (worker == 0 || worker == workers) return worker == 0 ? first : last;
    const auto before = [&](int layer) {
      const int listed = clamp(layer - rows_.lower[D - 1], 0, rows_.extent(D - 1));
      return Index{row_starts_[listed * (D == 3 ? rows_.extent(1) : 1)]};
    };
    const Index wanted = before(first) + detail::share_start(before(last) - before(first), worker, workers);
    int layer = first;
    while (layer < last && before(layer) + before(layer + 1) < 2 * wanted) ++layer;
    return layer;
  }

 private:
  Cells<D> rows_{}, bounds_{};
  std::vector<Member> members_;
  std::vector<int> row_starts_{0};
};

// Bricks in a device's memory, each as its index_of(). If a kernel has written the list, only the device knows `count`.
struct DeviceBricks {
  Span<Index> list;
  const int* count = nullptr;
};

template <int D>
struct BrickSet {
  std::vector<BrickList<D>> levels{1};  // the finest first. A device's band has those of all that it could hold.
  Span<unsigned> marks;                 // the lanes of each stored brick. Without them, a device visits all.
  std::vector<DeviceBricks> listed;     // on a device, those of a band that have any, by the level
  std::vector<BrickSet> of_axes;        // what loops over faces take in its place, if it differs by the axis

  bool has(int level) const { return level < static_cast<int>(levels.size()) && levels[level].count() > 0; }
  const BrickSet& across(int axis) const { return of_axes.empty() ? *this : of_axes[axis]; }

  // On the finest level.
  const Cells<D>& bounds() const { return levels[0].bounds(); }
};

// kernel(i) on those of `cells` that are in the set. If it returns a number, the pass returns the largest magnitude.
template <int D, class Kernel>
struct Loop {
  Cells<D> cells;
  const BrickSet<D>& set;
  Kernel kernel;
};

template <int D, class Kernel>
Loop(Cells<D>, const BrickSet<D>&, Kernel) -> Loop<D, Kernel>;

// With a range for each axis, kernel(axis, i). With one for each side, kernel(axis, side, i), or kernel(side, i) if it
// takes a plain Index.
template <int D, int N, class Kernel>
struct FaceLoop {
  Array<Cells<D>, N> faces;
  const BrickSet<D>& set;
  Kernel kernel;
};

template <int D, int N, class Kernel>
FaceLoop(Array<Cells<D>, N>, const BrickSet<D>&, Kernel) -> FaceLoop<D, N, Kernel>;

// One of those ranges, as a kernel(i).
template <int A, bool is_on_side, class Kernel>
struct Across {
  static constexpr Simd simd = simd_of<std::decay_t<Kernel>>;

  Kernel kernel;
  int side;

  template <class I>
  MENISCUS_FORMULA auto operator()(I i) const {
    if constexpr (!is_on_side) {
      return kernel(Along<A>{}, i);
    } else if constexpr (simd == Simd::none) {
      return kernel(side, i);
    } else {
      return kernel(Along<A>{}, side, i);
    }
  }
};

// work(number of a range, its kernel(i)). Held is the type of the kernel, or a reference to it.
template <int D, int N, class Held, class Work>
MENISCUS_FORMULA void for_ranges(const Held& kernel, const Work& work) {
  if constexpr (N > D && simd_of<std::decay_t<Held>> == Simd::none) {
    for (int side = 0; side < N; ++side) work(side, [&] { return Across<0, true, Held>{kernel, side}; });
  } else {
    for_axes<D>([&](auto d) {
      for (int n = d * (N / D); n < (d + 1) * (N / D); ++n)
        work(n, [&] { return Across<decltype(d)::axis, (N > D), Held>{kernel, n}; });
    });
  }
}

}  // namespace meniscus::detail
