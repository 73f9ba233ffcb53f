// Turns a level function into the signed distance from its surface.
#pragma once

#include <meniscus/geometry/shapes.hpp>
#include <meniscus/loops/set_up_threads.hpp>
#include <optional>
#include <vector>

namespace meniscus::detail {

// Only surface between the centres of cells counts, so a shape that ends at a side has no surface there.
template <int D>
class SignedDistance {
 public:
  // The distance from walls is only asked for roughly, but counts those that lie between two centres.
  enum class Of : std::uint8_t { fluid, walls };

  // Covers `cells`, up to the distance `reach`.
  SignedDistance(const Block<D>& block, Level<D> level, const Cells<D>& cells, double reach, Of kind)
      : level_(std::move(level)), reach_(reach), h_(smallest(block.spacing)), is_of_walls_(kind == Of::walls) {
    Cell<D> window{};
    for (int d = 0; d < D; ++d)
      window[d] = static_cast<int>(min(std::ceil(reach / block.spacing[d]), 1.0 * block.global_cells[d]));
    zone_ = cells.grown(window + filled<D>(1));
    for (int d = 0; d < D; ++d) {
      if (!block.is_periodic(d)) zone_ = zone_.clipped(d, -block.offset[d], block.global_cells[d] - block.offset[d]);
    }
    for (int d = 0; d < D; ++d) {
      for (int n = zone_.lower[d]; n < zone_.upper[d]; ++n) centers_[d].push_back(block.position(d, n + 0.5));
    }
    inside_.resize(zone_.count());
    for_slabs(block, zone_, [&](const Cells<D>& slab) {
      visit_cells(slab, [&](const Cell<D>& cell) { inside_[zone_.number(cell)] = char{is_inside(center(cell))}; });
    });
    std::vector<std::vector<Crossing>> of_slabs(zone_.extent(D - 1));
    for_slabs(block, zone_,
              [&](const Cells<D>& slab) { of_slabs[slab.lower[D - 1] - zone_.lower[D - 1]] = crossings_in(slab); });
    nearest_.assign(zone_.count(), -1);
    for (const std::vector<Crossing>& found : of_slabs) {
      for (const auto& [point, cell, axis] : found) {
        crossings_.push_back(point);
        for (const Cell<D>& end : {cell, moved(cell, axis, 1)}) offer(end, static_cast<int>(crossings_.size()) - 1);
      }
    }
    for (int d = 0; d < D; ++d)
      for_slabs(
          block, zone_, [&](const Cells<D>& slab) { spread_along(d, window[d], slab); }, d == D - 1 ? D - 2 : D - 1);
  }

  // To the nearest point where the surface crosses a line of the grid. Infinite beyond the reach.
  double rough(const Cell<D>& cell) const {
    const Index n = zone_.number(cell);
    const double distance = nearest_[n] < 0 ? infinity : norm(crossings_[nearest_[n]] - center(cell));
    return (inside_[n] != 0 ? 1 : -1) * (distance < reach_ ? distance : infinity);
  }

  double exact(const Cell<D>& cell) const {
    const double estimate = rough(cell);
    if (std::isinf(estimate)) return estimate;
    const Vector<D> x = center(cell);
    return std::copysign(norm(slide_towards(x, crossings_[nearest_[zone_.number(cell)]]) - x), estimate);
  }

 private:
  // These lengths are in cells. Each search ends far below the errors of any stencil.
  static constexpr int exact_halvings = 40, rough_halvings = 12, most_secant_steps = 10, most_slides = 40,
                       most_retreats = 6;
  static constexpr double difference_step = 1e-4, on_surface = 1e-10, at_foot = 1e-6;
  static constexpr double least_gain = 0.02, most_gain = 20;  // near a centre of curvature, the secant says nothing

  Vector<D> center(const Cell<D>& cell) const {
    Vector<D> x{};
    for (int d = 0; d < D; ++d) x[d] = centers_[d][cell[d] - zone_.lower[d]];
    return x;
  }

  bool is_inside(const Vector<D>& x) const { return level_(x) >= 0; }

  Vector<D> bisect(Vector<D> inside, Vector<D> outside) const {
    const std::optional<Level<D>> near = level_.near(0.5 * (inside + outside), 0.5 * norm(inside - outside));
    const Level<D>& level = near ? *near : level_;
    for (int halving = 0; halving < (is_of_walls_ ? rough_halvings : exact_halvings); ++halving) {
      const Vector<D> middle = 0.5 * (inside + outside);
      (level(middle) >= 0 ? inside : outside) = middle;
    }
    return inside;
  }

  // Between a cell and the next one along an axis.
  struct Crossing {
    Vector<D> point;
    Cell<D> cell;
    int axis;
  };

  std::vector<Crossing> crossings_in(const Cells<D>& cells) const {
    std::vector<Crossing> found;
    const HiddenWalls<D> walls(level_, h_);
    visit_cells(cells, [&](const Cell<D>& cell) {
      for (int d = 0; d < D; ++d) {
        const Cell<D> next = moved(cell, d, 1);
        if (next[d] == zone_.upper[d]) continue;
        const bool inside = inside_[zone_.number(cell)] != 0;
        std::optional<Vector<D>> crossing;
        if (inside != (inside_[zone_.number(next)] != 0)) {
          crossing = bisect(center(inside ? cell : next), center(inside ? next : cell));
        } else if (!inside && is_of_walls_) {
          crossing = walls.between(center(cell), center(next));
        }
        if (crossing) found.push_back({*crossing, cell, d});
      }
    });
    return found;
  }

  void offer(const Cell<D>& cell, int crossing) {
    int& best = nearest_[zone_.number(cell)];
    const Vector<D> x = center(cell);
    const auto distance_squared = [&](int k) { return dot(crossings_[k] - x, crossings_[k] - x); };
    if (best < 0 || distance_squared(crossing) < distance_squared(best)) best = crossing;
  }

  // Each cell takes the nearest of the crossings that its neighbours along the axis know.
  void spread_along(int axis, int window, const Cells<D>& slab) {
    const int length = zone_.extent(axis);
    const Index stride = zone_.number(moved(zone_.lower, axis, 1));
    std::vector<int> before(length);
    std::vector<double> least(length);
    visit_cells(slab.clipped(axis, zone_.lower[axis], zone_.lower[axis] + 1), [&](const Cell<D>& first) {
      int* const line = &nearest_[zone_.number(first)];
      for (int n = 0; n < length; ++n) before[n] = line[n * stride];
      std::fill(least.begin(), least.end(), infinity);
      for (int from = 0; from < length; ++from) {
        if (before[from] < 0) continue;
        const Vector<D>& crossing = crossings_[before[from]];
        Vector<D> aside = crossing - center(first);
        aside[axis] = 0;
        for (int n = max(from - window, 0); n < min(from + window + 1, length); ++n) {
          const double distance_squared = dot(aside, aside) + square(crossing[axis] - centers_[axis][n]);
          if (distance_squared >= least[n]) continue;
          least[n] = distance_squared;
          line[n * stride] = before[from];
        }
      }
    });
  }

  Vector<D> slope(const Vector<D>& x) const {
    const double step = difference_step * h_;
    Vector<D> result{};
    for (int d = 0; d < D; ++d) result[d] = (level_(moved(x, d, step)) - level_(moved(x, d, -step))) / (2 * step);
    return result;
  }

  // Steps back onto the surface along `direction`, by the secant method. Fails where the level is not smooth.
  std::optional<Vector<D>> project(Vector<D> x, const Vector<D>& direction, double rate) const {
    double value = level_(x);
    for (int iteration = 0; iteration < most_secant_steps; ++iteration) {
      const double step = -value / rate;
      x = x + step * direction;
      if (std::abs(step) < on_surface * h_) return x;
      const double next_value = level_(x);
      rate = (next_value - value) / step;
      value = next_value;
      if (!(rate > 0)) break;
    }
    return std::nullopt;
  }

  // Moves a point of the surface along it until the line to x is normal to it.
  Vector<D> slide_towards(const Vector<D>& x, Vector<D> point) const {
    double gain = 1;
    Vector<D> last_step{};
    Vector<D> last_tangent{};
    for (int iteration = 0; iteration < most_slides; ++iteration) {
      const Vector<D> rise = slope(point);
      const Vector<D> normal = (1 / norm(rise)) * rise;
      const Vector<D> tangent = (x - point) - dot(x - point, normal) * normal;
      if (!(norm(tangent) > at_foot * h_)) break;
      // The secant through the last step allows for the surface's curvature.
      const double bend = dot(last_step, last_tangent - tangent);
      if (iteration > 0) gain = bend > 0 ? clamp(dot(last_step, last_step) / bend, least_gain, most_gain) : most_gain;
      std::optional<Vector<D>> next;
      for (int attempt = 0; attempt < most_retreats && !next; ++attempt, gain /= 3) {
        next = project(point + gain * tangent, normal, norm(rise));
        if (next && norm(*next - x) >= norm(point - x)) next.reset();
      }
      if (!next) break;
      last_step = *next - point;
      last_tangent = tangent;
      point = *next;
    }
    return point;
  }

  Level<D> level_;
  double reach_, h_;
  bool is_of_walls_;
  Cells<D> zone_{};
  Array<std::vector<double>, D> centers_;
  std::vector<char> inside_;
  std::vector<Vector<D>> crossings_;
  std::vector<int> nearest_;
};

}  // namespace meniscus::detail
