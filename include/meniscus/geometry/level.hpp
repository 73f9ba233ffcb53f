// Level functions, which are positive inside a shape, and the search for walls that lie between their samples.
#pragma once

#include <algorithm>
#include <functional>
#include <meniscus/core/vector.hpp>
#include <optional>

namespace meniscus::detail {

// The level where no shape is near. Sums of it stay finite.
inline constexpr double far_level = 1e100;

// A level at a point, and what is known of its sign within some radius of that point.
struct LevelRange {
  double value, low = -infinity, high = infinity;
  double grain = 0;  // a line of this length crosses no wall without an end or its middle in it

  static LevelRange of_distance(double value, double radius) { return {value, value - radius, value + radius}; }

  bool is_outside() const { return high < 0; }
  bool is_inside() const { return low > 0; }
  bool is_mixed() const { return !is_outside() && !is_inside(); }
  bool is_known() const { return std::isfinite(high - low); }

  LevelRange operator-() const { return {-value, -high, -low, grain}; }

  // Of the union. A value that is no number counts as outside.
  LevelRange joined(const LevelRange& other) const {
    return {max(value, other.value), max(low, other.low), max(high, other.high),
            min(is_mixed() ? grain : infinity, other.is_mixed() ? other.grain : infinity)};
  }
};

template <int D>
struct Level {
  std::function<LevelRange(const Vector<D>&, double radius)> around;
  std::function<std::optional<Level>(const Vector<D>&, double radius)> simplify{};  // may be empty

  double operator()(const Vector<D>& x) const { return around(x, 0).value; }

  // A quicker one with the same surface within that ball, if there is one.
  std::optional<Level> near(const Vector<D>& x, double radius) const {
    return simplify ? simplify(x, radius) : std::nullopt;
  }

  Level operator-() const {
    return {[inner = around](const Vector<D>& x, double radius) { return -inner(x, radius); }};
  }

  // The map must bring no two points further apart.
  template <class Map>
  Level after(const Map& map) const {
    return {[inner = around, map](const Vector<D>& x, double radius) { return inner(map(x), radius); }};
  }
};

template <int D, class Distance>
Level<D> level_of_distance(const Distance& distance) {
  return {[distance](const Vector<D>& x, double radius) { return LevelRange::of_distance(distance(x), radius); }};
}

// Looks for the inside of a shape on a line whose ends lie outside it.
template <int D>
class HiddenWalls {
 public:
  // Where the level's range tells nothing, a line is sampled at intervals of h/32.
  HiddenWalls(Level<D> level, double h) : level_(std::move(level)), shortest_(h / parts) {}

  const Level<D>& level() const { return level_; }

  std::optional<HiddenWalls> near(const Vector<D>& x, double radius) const {
    std::optional<Level<D>> level = level_.near(x, radius);
    return level ? std::optional(HiddenWalls(std::move(*level), parts * shortest_)) : std::nullopt;
  }

  // A point inside, if there is one.
  std::optional<Vector<D>> between(const Vector<D>& from, const Vector<D>& to) const {
    return search({from, {}}, {to, {}}, norm(to - from));
  }

 private:
  struct End {
    Vector<D> x;
    std::optional<double> value;
  };

  static constexpr double parts = 16, rounding = 1e-6;

  // NOLINTNEXTLINE(misc-no-recursion): each level halves the length
  std::optional<Vector<D>> search(End from, End to, double length) const {
    const Vector<D> middle = 0.5 * (from.x + to.x);
    const LevelRange range = level_.around(middle, length / 2);
    if (range.value >= 0) return middle;
    if (range.is_outside() || length <= range.grain * (1 + rounding)) return std::nullopt;
    if (length <= shortest_ * (1 + rounding)) {
      // A thinner wall shows as a ridge of the level, which bends it by more than is left to zero.
      constexpr double thinnest = 1e-3;
      for (End* end : {&from, &to}) end->value = end->value ? end->value : level_(end->x);
      const double bend = 2 * range.value - *from.value - *to.value;
      if (!(bend > -std::max({*from.value, range.value, *to.value})) || length < thinnest * shortest_)
        return std::nullopt;
    }
    const std::optional<Vector<D>> found = search(from, {middle, range.value}, length / 2);
    return found ? found : search({middle, range.value}, to, length / 2);
  }

  Level<D> level_;
  double shortest_;
};

}  // namespace meniscus::detail
