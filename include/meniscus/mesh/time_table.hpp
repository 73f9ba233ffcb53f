// A table of values in time, split into its outline and its noise. Manual, "Sides that vary".
#pragma once

#include <algorithm>
#include <meniscus/core/errors.hpp>
#include <meniscus/core/vector.hpp>
#include <vector>

namespace meniscus::detail {

// Linear between the times, and constant before the first and after the last. A time that is repeated is a jump.
class TimeTable {
 public:
  TimeTable(std::vector<double> times, std::vector<double> values)
      : times_(std::move(times)), values_(std::move(values)), integrals_(times_.size()) {
    require(!times_.empty() && times_.size() == values_.size(), "a table needs a value for each time, but has ",
            times_.size(), " times and ", values_.size(), " values");
    const auto fall = std::is_sorted_until(times_.begin(), times_.end());
    if (fall != times_.end()) throw InputError(text("a table's times must rise, but ", *fall, " follows ", fall[-1]));
    for (std::size_t n = 1; n < times_.size(); ++n)
      integrals_[n] = integrals_[n - 1] + 0.5 * (values_[n - 1] + values_[n]) * (times_[n] - times_[n - 1]);
  }

  const std::vector<double>& times() const { return times_; }

  double operator()(double time) const {
    const std::size_t n = first_after(time);
    return n == 0 ? values_.front() : n == times_.size() ? values_.back() : on_line(n - 1, n, time);
  }

  double mean(double from, double to) const {
    return to > from ? (integral(to) - integral(from)) / (to - from) : (*this)(to);
  }

  // Douglas and Peucker's: it keeps only the points that stand out of the noise.
  MENISCUS_SET_UP TimeTable outline() const {
    const std::vector<double> noise = noise_bands();
    std::vector<bool> is_kept(times_.size());
    for (std::size_t n = 0; n < times_.size(); ++n) is_kept[n] = noise[n] == 0 || n == 0 || n + 1 == times_.size();
    std::vector<double> times{times_.front()}, values{values_.front()};
    for (std::size_t from = 0; from + 1 < times_.size();) {
      const std::size_t to = std::find(is_kept.begin() + Index(from) + 1, is_kept.end(), true) - is_kept.begin();
      const std::size_t farthest = farthest_from_line(from, to, noise);
      is_kept[farthest] = true;
      if (farthest != to) continue;
      times.push_back(times_[to]);
      values.push_back(values_[to]);
      from = to;
    }
    return {times, values};
  }

 private:
  std::size_t first_after(double time) const {
    return std::upper_bound(times_.begin(), times_.end(), time) - times_.begin();
  }

  double on_line(std::size_t from, std::size_t to, double time) const {
    return values_[from] + (values_[to] - values_[from]) * (time - times_[from]) / (times_[to] - times_[from]);
  }

  double integral(double time) const {
    const std::size_t n = max<std::size_t>(first_after(time), 1) - 1;
    return integrals_[n] + 0.5 * (values_[n] + (*this)(time)) * (time - times_[n]);
  }

  // Or `to`, if all points between lie within the noise.
  std::size_t farthest_from_line(std::size_t from, std::size_t to, const std::vector<double>& noise) const {
    std::size_t farthest = to;
    double largest_excess = 0;
    for (std::size_t n = from + 1; n < to; ++n) {
      const double excess = std::abs(values_[n] - on_line(from, to, times_[n])) - noise[n];
      if (excess > largest_excess) farthest = n;
      largest_excess = max(largest_excess, excess);
    }
    return farthest;
  }

  // Whether a point lies among evenly spaced ones, as those of a measurement do.
  bool is_sampled(std::size_t n) const {
    if (n < 2 || n + 2 >= times_.size()) return false;
    const auto [shortest, longest] = std::minmax({times_[n - 1] - times_[n - 2], times_[n] - times_[n - 1],
                                                  times_[n + 1] - times_[n], times_[n + 2] - times_[n + 1]});
    return longest < 2 * shortest;
  }

  // How far noise may take each point from a line between two others. With a deviation of σ, the median of
  // |δ⁴y| is 0.6745 √70 σ, to which a smooth signal adds almost nothing.
  std::vector<double> noise_bands() const {
    constexpr double deviations = 8, median_per_deviation = 5.64, largest_share = 0.1;
    constexpr std::size_t fewest = 32, usual = 64;
    const std::vector<double>& y = values_;
    std::vector<double> bands(y.size());
    const auto [lowest, highest] = std::minmax_element(y.begin(), y.end());
    const std::size_t stretches = y.size() < fewest ? 0 : max<std::size_t>(y.size() / usual, 1);
    for (std::size_t stretch = 0; stretch < stretches; ++stretch) {
      const std::size_t begin = y.size() * stretch / stretches, end = y.size() * (stretch + 1) / stretches;
      std::vector<double> sizes;
      for (std::size_t n = begin; n < end; ++n)
        sizes.push_back(is_sampled(n) ? std::abs(y[n - 2] - 4 * y[n - 1] + 6 * y[n] - 4 * y[n + 1] + y[n + 2]) : 0);
      std::sort(sizes.begin(), sizes.end());
      const double band =
          min(deviations * sizes[sizes.size() / 2] / median_per_deviation, largest_share * max(-*lowest, *highest));
      for (std::size_t n = max<std::size_t>(begin, 1); n < min(end, y.size() - 1); ++n)
        bands[n] = times_[n - 1] < times_[n] && times_[n] < times_[n + 1] ? band : 0;
    }
    return bands;
  }

  std::vector<double> times_, values_, integrals_;
};

}  // namespace meniscus::detail
