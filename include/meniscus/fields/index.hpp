// The index of a formula. It is a plain Index, or a place with an offset that the compiler knows. Then q[i - s] is a
// permutation of two bricks on a CPU, and a load on a GPU. The places are in loops/places.hpp.
#pragma once

#include <meniscus/core/lanes.hpp>
#include <meniscus/mesh/bricks.hpp>

namespace meniscus::detail {

// An axis that the compiler knows.
template <int A>
struct Along {
  static constexpr int axis = A;
  MENISCUS_FORMULA constexpr operator int() const { return A; }
};

template <int X, int Y, int Z>
struct Offset {
  MENISCUS_FORMULA constexpr operator Index() const { return X + Y * stride_of(1) + Z * stride_of(2); }
};

template <int A>
MENISCUS_FORMULA constexpr Offset<A == 0, A == 1, A == 2> stride_of(Along<A> /*axis*/) {
  return {};
}

MENISCUS_CALLS_EITHER
template <int D, class Work>
MENISCUS_FORMULA void for_axes(const Work& work) {
  work(Along<0>{});
  work(Along<1>{});
  if constexpr (D == 3) work(Along<2>{});
}

// value(axis) for each.
MENISCUS_CALLS_EITHER
template <int D, class Value>
MENISCUS_FORMULA auto by_axis(const Value& value) {
  using Result = Array<decltype(value(Along<0>{})), D>;
  if constexpr (D == 2) {
    return Result{value(Along<0>{}), value(Along<1>{})};
  } else {
    return Result{value(Along<0>{}), value(Along<1>{}), value(Along<2>{})};
  }
}

MENISCUS_CALLS_EITHER
template <int D, class Value>
MENISCUS_FORMULA auto sum_over_axes(const Value& value) {
  if constexpr (D == 2) {
    return value(Along<0>{}) + value(Along<1>{});
  } else {
    return value(Along<0>{}) + value(Along<1>{}) + value(Along<2>{});
  }
}

// Which directory finds a value.
enum class Store : std::uint8_t { field, metric, tile };

// What a formula knows of the metric. In a whole cell all its factors compile away.
enum class Walls : std::uint8_t { unseen, whole, cut };

template <class Place, int X = 0, int Y = 0, int Z = 0>
struct PlacedIndex {
  const Place& place;

  template <int A, int B, int C>
  MENISCUS_FORMULA PlacedIndex<Place, X + A, Y + B, Z + C> operator+(Offset<A, B, C> /*offset*/) const {
    return {place};
  }

  template <int A, int B, int C>
  MENISCUS_FORMULA PlacedIndex<Place, X - A, Y - B, Z - C> operator-(Offset<A, B, C> /*offset*/) const {
    return {place};
  }

  template <class Result, Store store, class T>
  MENISCUS_FORMULA Result read(const T* data) const {
    return place.template read<Result, store, X, Y, Z>(data);
  }
};

template <class I>
struct IndexTraits {
  using Number = double;
  using Exact = double;
  static constexpr Walls walls = Walls::cut;
};

template <class Place, int X, int Y, int Z>
struct IndexTraits<PlacedIndex<Place, X, Y, Z>> {
  using Number = typename Place::Number;
  using Exact = Lanes<double, Number::count>;
  static constexpr Walls walls = Place::walls;
};

// What a formula computes with at the index I: in the flow's working precision, and in double precision.
template <class I>
using Number = typename IndexTraits<I>::Number;
template <class I>
using Exact = typename IndexTraits<I>::Exact;

template <class I>
inline constexpr bool is_cut = IndexTraits<I>::walls == Walls::cut;

// value(cell) for each cell of a place, also for those that the loop leaves out.
template <class Result, int D, class I, class Value>
MENISCUS_FORMULA Result from_cells(I i, const Value& value) {
  if constexpr (std::is_integral_v<I>) {
    return value(cell_at<D>(i));
  } else {
    return i.place.template from_cells<Result>(value);
  }
}

// value(condition) of the faces on a side.
template <int D, class I, class Value>
MENISCUS_FORMULA Number<I> of_faces(const SideConditions<D>& sides, int side, I i, const Value& value) {
  if (sides.faces[side] == nullptr) return value(sides.uniform[side]);
  return from_cells<Number<I>, D>(
      i, [&](const Cell<D>& face) { return value(sides.faces[side][sides.lines[side / 2](face)]); });
}

// How a kernel runs. One that says nothing, as a user's, gets a plain Index and a cell at a time.
enum class Simd : std::uint8_t {
  none,
  without_metric,
  with_metric,  // compiled for whole bricks, and again for cut ones
  always_cut    // compiled once, for what runs seldom
};

template <class Kernel, class = void>
inline constexpr Simd simd_of = Simd::none;
template <class Kernel>
inline constexpr Simd simd_of<Kernel, std::void_t<decltype(Kernel::simd)>> = Kernel::simd;

}  // namespace meniscus::detail
