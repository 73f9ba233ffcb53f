// Where the cells lie along one axis. Manual, "Graded grids".
#pragma once

#include <algorithm>
#include <meniscus/core/errors.hpp>
#include <meniscus/core/vector.hpp>
#include <optional>
#include <vector>

namespace meniscus::detail {

// Σ rᵏ, k from 1 to n: the length of n cells that grow by r, in units of the cell before them
inline double length_of_growth(double ratio, int count) {
  double length = 0;
  for (int k = 0; k < count; ++k) length = ratio * (1 + length);
  return length;
}

// The widths of the fewest cells that fill `gap`, each between 1 and `growth` times as wide as the one before. All
// lengths are in units of the cell before the first. A short gap may allow none.
MENISCUS_SET_UP inline std::optional<std::vector<double>> growing_widths(double gap, double growth) {
  constexpr double rounding = 1e-9;
  int count = 0;
  for (double length = 0; length < gap - rounding; ++count) length = growth * (1 + length);
  if (count > gap + rounding) return std::nullopt;
  double ratio = 1;
  for (double step = growth - 1; ratio + step > ratio; step /= 2)
    ratio += length_of_growth(ratio + step, count) <= gap ? step : 0;
  std::vector<double> widths(count);
  for (int k = 0; k < count; ++k) widths[k] = std::pow(ratio, k + 1);
  return widths;
}

// A place is a length from the lower end, in units of the spacing. A number counts cells from there, with fractions.
class Axis {
 public:
  Axis() = default;
  Axis(double lower, double upper, int cells) : spacing_((upper - lower) / cells), cells_(cells), fine_end_(cells) {}

  // `cells` equal ones span `fine`, and the others grow towards the ends.
  MENISCUS_SET_UP Axis(const Vector<2>& ends, Vector<2> fine, int cells, double growth) {
    Array<std::vector<double>, 2> outer;
    for (int end = 0; end < 2; ++end) {
      spacing_ = (fine[1] - fine[0]) / cells;
      const double gap = std::abs(ends[end] - fine[end]) / spacing_;
      constexpr double most_cells = 1e8;
      require(cells + (growth > 1 ? std::log1p(gap * (growth - 1)) / std::log(growth) : gap) < most_cells,
              "the cells grow too slowly to reach the sides. Raise the growth, or use fewer cells.");
      if (auto widths = growing_widths(gap, growth)) {
        outer[end] = std::move(*widths);
        continue;
      }
      // A cell narrower than the fine ones would shorten every step, so those take in the gap.
      cells += static_cast<int>(std::lround(gap));
      fine[end] = ends[end];
      end = -1;
    }
    fine_begin_ = static_cast<int>(outer[0].size());
    fine_end_ = fine_begin_ + cells;
    cells_ = fine_end_ + static_cast<int>(outer[1].size());
    if (cells_ == cells) return;
    widths_.assign(outer[0].rbegin(), outer[0].rend());
    widths_.resize(fine_end_, 1);
    widths_.insert(widths_.end(), outer[1].begin(), outer[1].end());
    add_up_edges();
  }

  // Of these widths, in units of `spacing`.
  Axis(double spacing, std::vector<double> widths)
      : spacing_(spacing), cells_(static_cast<int>(widths.size())), fine_end_(cells_), widths_(std::move(widths)) {
    add_up_edges();
  }

  bool is_graded() const { return !widths_.empty(); }
  double spacing() const { return spacing_; }
  int cells() const { return cells_; }
  int fine_begin() const { return fine_begin_; }
  int fine_end() const { return fine_end_; }

  // In units of the spacing. Beyond the ends, the last cells repeat.
  double width(int cell) const { return is_graded() ? widths_[clamp(cell, 0, cells_ - 1)] : 1; }

  double place_of(double number) const {
    if (!is_graded()) return number;
    const int cell = static_cast<int>(clamp(number, 0.0, cells_ - 1.0));
    return edges_[cell] + (number - cell) * widths_[cell];
  }

  double number_at(double place) const {
    if (!is_graded()) return place;
    const auto cell = std::upper_bound(edges_.begin() + 1, edges_.end() - 1, place) - edges_.begin() - 1;
    return static_cast<double>(cell) + (place - edges_[cell]) / widths_[cell];
  }

  // The same, but linear from centre to centre, and counted from the first centre: what an interpolation needs.
  double between_centers(double place) const {
    const int below = static_cast<int>(std::floor(number_at(place) - 0.5));
    return below + (place - place_of(below + 0.5)) / (0.5 * (width(below) + width(below + 1)));
  }

 private:
  void add_up_edges() {
    edges_.push_back(0);
    for (const double width : widths_) edges_.push_back(edges_.back() + width);
  }

  double spacing_ = 0;
  int cells_ = 0, fine_begin_ = 0, fine_end_ = 0;
  std::vector<double> widths_, edges_;  // empty if all cells are equal
};

}  // namespace meniscus::detail
