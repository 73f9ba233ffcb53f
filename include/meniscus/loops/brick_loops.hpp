// The loops in which kernels run on a CPU.
#pragma once

#include <meniscus/loops/brick_set.hpp>
#include <meniscus/loops/launch.hpp>

namespace meniscus::detail {

// The rows of a set's bricks within a range of cells. It is compiled once, and not into each kernel's loop.
template <int D>
class BrickRows {
 public:
  using Member = typename BrickList<D>::Member;

  struct Row {
    const Member *begin, *end;
    Cell<D> start;                            // the brick at x = 0
    Index key;                                // of that brick
    unsigned lanes, first_lanes, last_lanes;  // within the range: of all its members, of the first, and of the last
  };

  [[gnu::noinline]] BrickRows(const Addresses& addresses, const BrickList<D>& set, const Cells<D>& range)
      : addresses_(addresses), set_(set), cells_(range.within(set.bounds())), bricks_(bricks_over(cells_)) {
    next_ = moved(bricks_.lower, 0, -bricks_.lower[0]);
    is_near_end_ = 2 * cells_.lower[0] > set.bounds().lower[0] + set.bounds().upper[0];
    lanes_at_ends_ = {lanes_at(0, bricks_.lower[0]), lanes_at(0, bricks_.upper[0] - 1)};
  }

  // Fills `rows` with the next ones that have members, and returns their number.
  static constexpr int at_once = 64;
  [[gnu::noinline]] int next(Row* rows) {
    int count = 0;
    for (; count < at_once && set_.skip_empty(next_, bricks_); ++next_[1]) count += int{find(next_, rows[count])};
    return count;
  }

 private:
  unsigned lanes_at(int d, int brick) const {
    const int first = brick * brick_extent<D>(d);
    return layers_of_brick<D>(d, clamp(cells_.lower[d] - first, 0, 4), clamp(cells_.upper[d] - first, 0, 4));
  }

  bool find(const Cell<D>& start, Row& row) const {
    const int first = bricks_.lower[0], last = bricks_.upper[0] - 1;
    const Member *begin = set_.begin(start), *end = set_.end(start);
    // A range at one side must not cost a walk along the whole row.
    if (bricks_.extent(0) == 1 && !is_near_end_) {
      while (begin != end && begin->x < first) ++begin;
      end = begin + int{begin != end && begin->x == first};
    } else {
      while (end != begin && end[-1].x > last) --end;
      if (bricks_.extent(0) == 1 && end != begin) begin = end - 1;
      while (begin != end && begin->x < first) ++begin;
    }
    if (begin == end) return false;
    row = {begin,
           end,
           start,
           addresses_.key(start),
           lanes_at(1, start[1]) & (D == 3 ? lanes_at(D - 1, start[D - 1]) : all_lanes),
           begin->x == first ? lanes_at_ends_[0] : all_lanes,
           end[-1].x == last ? lanes_at_ends_[1] : all_lanes};
    return true;
  }

  Addresses addresses_;
  const BrickList<D>& set_;
  Cells<D> cells_, bricks_;
  Cell<D> next_;
  bool is_near_end_;
  Array<unsigned, 2> lanes_at_ends_;
};

// visit(member, brick, its key, lanes) for the bricks of some rows.
template <class Row, class Visit>
void visit_bricks(const Row* rows, int count, const Visit& visit) {
  for (const Row* next = rows; next != rows + count; ++next) {
    const Row row = *next;
    unsigned lanes = row.lanes & row.first_lanes;
    for (const auto* member = row.begin; member != row.end; ++member, lanes = row.lanes) {
      visit(*member, moved(row.start, 0, member->x), row.key + member->x,
            lanes & member->lanes & (member + 1 == row.end ? row.last_lanes : all_lanes));
    }
  }
}

constexpr Walls general_walls(Simd simd) { return simd == Simd::without_metric ? Walls::unseen : Walls::cut; }

template <int D>
using RowOfBricks = typename BrickRows<D>::Row;

// work(rows, their number) until all are done.
template <int D>
[[gnu::noinline]] void for_rows(const Frame& frame, const BrickList<D>& set, const Cells<D>& cells,
                                FunctionRef<void(const RowOfBricks<D>*, int)> work) {
  BrickRows<D> all(frame.fields, set, cells);
  Array<RowOfBricks<D>, BrickRows<D>::at_once> rows;
  while (const int count = all.next(rows.begin())) work(rows.begin(), count);
}

// work(i, lanes) on each brick, with the cheapest formulas that serve it.
template <class Real, Simd simd, int D, class Work>
void visit_places(const Frame& frame, const RowOfBricks<D>* rows, int count, const Work& work) {
  visit_bricks(
      rows, count,
      [&]([[maybe_unused]] const auto& member, const Cell<D>& brick, [[maybe_unused]] Index key, unsigned lanes) {
        if constexpr (simd == Simd::none) {
          visit_lanes(brick, lanes, [&](const Cell<D>& cell) { work(index_of(cell), 1U); });
        } else {
          const auto run_as = [&](auto walls) {
            using Place = Brick<D, Real, decltype(walls)::value>;
            const Place place{frame, brick, key, frame.tile.key(brick), lanes};
            work(PlacedIndex<Place>{place}, lanes);
          };
          if constexpr (simd == Simd::with_metric) {
            if (!member.is_cut) return run_as(std::integral_constant<Walls, Walls::whole>{});
          }
          run_as(std::integral_constant<Walls, general_walls(simd)>{});
        }
      });
}

template <class T, int N>
[[gnu::noinline]] Index largest_lane(const Lanes<T, N> values) {
  Index bits = 0;
  for (int lane = 0; lane < N; ++lane) bits = max(bits, magnitude_bits(values[lane]));
  return bits;
}

// Returns the magnitude_bits of the largest result.
template <class Real, int D, class Kernel>
[[gnu::flatten, gnu::noinline]] Index run_kernel(const Frame& shared_frame, const RowOfBricks<D>* rows, int count,
                                                 const void* shared_kernel) {
  // No store can alias local copies.
  const Kernel kernel = *static_cast<const Kernel*>(shared_kernel);
  const Frame frame = shared_frame;
  constexpr Simd simd = simd_of<Kernel>;
  using Place = Brick<D, Real, general_walls(simd)>;
  using Result = decltype(kernel(std::declval<std::conditional_t<simd == Simd::none, Index, PlacedIndex<Place>>>()));
  using Largest = std::conditional_t<std::is_class_v<Result>, Result, Lanes<double, 1>>;
  Largest largest{};
  visit_places<Real, simd, D>(frame, rows, count, [&](auto i, [[maybe_unused]] unsigned lanes) {
    if constexpr (std::is_void_v<Result>) {
      kernel(i);
    } else if constexpr (simd == Simd::none) {
      largest = larger_magnitude(largest, kernel(i));
    } else {
      largest = larger_magnitude(largest, kernel(i).only(lanes));
    }
  });
  return std::is_void_v<Result> ? 0 : largest_lane(largest);
}

// work(a number of the precision in which the kernel runs)
template <bool has_precision, class Work>
auto with_precision([[maybe_unused]] const Frame& frame, const Work& work) {
  if constexpr (has_precision) {
    if (!frame.is_double) return work(float{});
  }
  return work(double{});
}

// What loops know of a kernel.
template <int D>
struct ErasedKernel {
  const void* kernel;
  Index (*run)(const Frame&, const RowOfBricks<D>*, int, const void*);

  template <class Kernel>
  ErasedKernel(const Frame& frame, const Kernel& typed)
      : kernel(&typed), run(with_precision<simd_of<Kernel> != Simd::none>(frame, [](auto real) {
          return &run_kernel<decltype(real), D, Kernel>;
        })) {}
};

template <int D>
[[gnu::noinline]] Index run_on_bricks(const Frame& frame, const BrickList<D>& set, const Cells<D>& cells,
                                      ErasedKernel<D> kernel) {
  Index largest = 0;
  for_rows(frame, set, cells, [&](const RowOfBricks<D>* rows, int count) {
    largest = max(largest, kernel.run(frame, rows, count, kernel.kernel));
  });
  return largest;
}

}  // namespace meniscus::detail
