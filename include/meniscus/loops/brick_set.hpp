// The cells that a loop visits: all that are stored, or a band of them.
#pragma once

#include <meniscus/loops/places.hpp>

namespace meniscus::detail {

template <int D>
class BrickSet {
 public:
  struct Member {
    int key;
    std::uint16_t lanes;
    bool is_cut;
  };

  // A box that holds all its cells. Only on a CPU is it less than the whole block.
  const Cells<D>& bounds() const { return bounds_; }

  // add(row, members) appends those of a row of bricks, which is given by its brick at x = 0.
  template <class Add>
  void list(const Addresses& addresses, const Cells<D>& bricks, const Add& add) {
    rows_ = bricks.count() > 0 ? bricks.with(0, 0, 1) : Cells<D>{};
    members_.clear();
    row_starts_.assign(1, 0);
    Cells<D> used{bricks.upper, bricks.lower};
    visit_cells(rows_, [&](const Cell<D>& row) {
      add(row, members_);
      const auto first = static_cast<std::size_t>(row_starts_.back());
      row_starts_.push_back(static_cast<int>(members_.size()));
      if (first == members_.size()) return;
      const auto origin = static_cast<int>(addresses.key(row));
      for (int d = 0; d < D; ++d) {
        used.lower[d] = min(used.lower[d], d == 0 ? members_[first].key - origin : row[d]);
        used.upper[d] = max(used.upper[d], 1 + (d == 0 ? members_.back().key - origin : row[d]));
      }
    });
    bounds_ = members_.empty() ? Cells<D>{} : cells_of(used);
  }

  // Those of a row within bounds(), in the order of x.
  const Member* begin(const Cell<D>& row) const { return members_.data() + row_starts_[rows_.number(row)]; }
  const Member* end(const Cell<D>& row) const { return members_.data() + row_starts_[rows_.number(row) + 1]; }
  const std::vector<Member>& members() const { return members_; }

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

  // A band's bits for each stored brick. A device has only these, and without them it visits all.
  Span<std::uint16_t> marks;

 protected:
  Cells<D> bounds_{};

 private:
  Cells<D> rows_{};
  std::vector<Member> members_;
  std::vector<int> row_starts_{0};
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
