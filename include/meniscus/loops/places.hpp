// Where a formula runs: on a brick, which is a CPU's vector, or on the one cell of a GPU's thread.
#pragma once

#include <meniscus/fields/index.hpp>

namespace meniscus::detail {

// What a loop tells its places.
struct Frame {
  Addresses fields, metric, tile;
  bool is_double;

  template <Store store>
  MENISCUS_FORMULA const Addresses& of() const {
    return store == Store::field ? fields : store == Store::metric ? metric : tile;
  }
};

// The lane, of a brick and the one above it along an axis, that lies so many cells further.
template <int D, int axis, int by>
struct Slide {
  static constexpr int of(int lane) {
    constexpr int stride = lane_stride(axis), extent = brick_extent<D>(axis);
    return lane + by * stride + (lane / stride % extent + by >= extent ? brick_lanes - extent * stride : 0);
  }
};

// A brick with the slots of its neighbours across its faces.
template <int D>
struct LinkedBrick {
  Slot own;
  Array<Slot, 2 * D> neighbours;
  unsigned lanes;
};

// With `is_linked`, it reads only fields, no farther than its links reach.
template <int D, class Real, Walls walls_seen, bool is_linked = false>
struct MENISCUS_BY_PROCESSOR Brick {
  using Number = Lanes<Real, brick_lanes>;
  static constexpr Walls walls = walls_seen;

  const Frame& frame;
  Cell<D> brick;
  Index key, key_on_tile;
  unsigned lanes;  // those that the loop is for
  const LinkedBrick<D>* links = nullptr;

  // Of the brick that lies so many further.
  template <Store store, int A, int B, int C>
  MENISCUS_FORMULA Index start() const {
    if constexpr (is_linked) {
      static_assert(store == Store::field && A * A + B * B + C * C <= 1);
      return A + B + C == 0 ? links->own : links->neighbours[2 * (B * B + 2 * C * C) + int{A + B + C > 0}];
    } else if constexpr (store == Store::tile) {
      return brick_lanes * (key_on_tile + A + Index{B} * frame.tile.row + Index{C} * frame.tile.plane);
    } else {
      return frame.of<store>().directory[key + A + Index{B} * frame.fields.row + Index{C} * frame.fields.plane];
    }
  }

  // Among those that are stored.
  MENISCUS_FORMULA Index number() const { return start<Store::field, 0, 0, 0>() / brick_lanes; }

  // The values X, Y and Z cells beyond that brick.
  template <class Result, Store store, int X, int Y, int Z, int A = 0, int B = 0, int C = 0, class T>
  MENISCUS_FORMULA Result read(const T* data) const {
    if constexpr (X == 0 && Y == 0 && Z == 0) {
      return converted<Result>(Lanes<T, brick_lanes>::load(data + start<store, A, B, C>()));
    } else {
      constexpr int d = X != 0 ? 0 : Y != 0 ? 1 : 2, by = d == 0 ? X : d == 1 ? Y : Z;
      constexpr int rest = by & (brick_extent<D>(d) - 1), whole = (by - rest) / brick_extent<D>(d);
      constexpr int y = d < 1 ? Y : 0, z = d < 2 ? Z : 0;
      constexpr int a = A + (d == 0 ? whole : 0), b = B + (d == 1 ? whole : 0), c = C + (d == 2 ? whole : 0);
      const Result below = read<Result, store, 0, y, z, a, b, c>(data);
      if constexpr (rest == 0) {
        return below;
      } else {
        const Result above = read<Result, store, 0, y, z, a + int{d == 0}, b + int{d == 1}, c + int{d == 2}>(data);
        return Result::of(permuted<typename Result::Element, Slide<D, d, rest>, typename Result::Registers>(
            simd::halves(below.values, above.values)));
      }
    }
  }

  template <Store store, class T, class Value>
  MENISCUS_FORMULA void write(T* data, const Value& value) const {
    converted<Lanes<T, brick_lanes>>(value).store(data + start<store, 0, 0, 0>(), lanes);
  }

  template <class Result, class Value>
  MENISCUS_FORMULA Result from_cells(const Value& value) const {
    alignas(64) typename Result::Element values[brick_lanes];
    MENISCUS_UNROLL
    for (int lane = 0; lane < brick_lanes; ++lane) values[lane] = value(cell_in_brick(brick, lane));
    return Result::load(values);
  }
};

// A GPU thread's cell, and where it lies.
template <int D>
struct FoundCell {
  Cell<D> cell;
  Index key;  // of its brick
  int lane;
  Slot start;  // of that brick; zero unless it is stored

  MENISCUS_FORMULA static FoundCell in(const Frame& frame, const Cell<D>& brick, int lane) {
    const Index key = frame.fields.key(brick);
    return {cell_in_brick(brick, lane), key, lane, frame.fields.directory[key]};
  }

  // Whether it is in the set with those marks.
  MENISCUS_FORMULA bool is_marked(const Span<unsigned>& marks) const {
    return start != 0 && (marks.data == nullptr || (marks[start / brick_lanes] >> lane & 1) != 0);
  }
};

template <int D, class Real, Walls walls_seen>
struct OneCell : FoundCell<D> {
  using Number = Lanes<Real, 1>;
  static constexpr Walls walls = walls_seen;

  const Frame& frame;

  // Among the bricks that are stored.
  MENISCUS_FORMULA Index number() const { return this->start / brick_lanes; }

  // Of the value X, Y and Z cells further. Only the last step takes 64 bits, which a GPU pays for twice.
  template <Store store, int X, int Y, int Z>
  MENISCUS_FORMULA Slot slot() const {
    if constexpr (store != Store::metric && X == 0 && Y == 0 && Z == 0) return this->start + this->lane;
    int keys_on = 0, other_lane = this->lane;
    for_axes<D>([&](auto d) {
      constexpr int axis = decltype(d)::axis, by = axis == 0 ? X : axis == 1 ? Y : Z, last = brick_extent<D>(axis) - 1;
      const int from = this->cell[axis] & last;
      keys_on += ((from + by) >> brick_shift<D>(axis)) * (axis == 0   ? 1
                                                          : axis == 1 ? frame.fields.row
                                                                      : frame.fields.plane);
      other_lane += (((from + by) & last) - from) * lane_stride(axis);
    });
    return ((store == Store::metric ? frame.metric : frame.fields).directory + this->key)[keys_on] + other_lane;
  }

  template <class Result, Store store, int X, int Y, int Z, class T>
  MENISCUS_FORMULA Result read(const T* data) const {
    return Result::of(static_cast<typename Result::Element>(data[slot<store, X, Y, Z>()]));
  }

  template <Store store, class T, class Value>
  MENISCUS_FORMULA void write(T* data, const Value& value) const {
    data[slot<store, 0, 0, 0>()] = converted<Lanes<T, 1>>(value).values;
  }

  template <class Result, class Value>
  MENISCUS_FORMULA Result from_cells(const Value& value) const {
    return value(this->cell);
  }
};

}  // namespace meniscus::detail
