// Finds the steps that resolve what the sides will do. Manual, "Sides that vary".
#pragma once

#include <map>
#include <meniscus/grid/side_value.hpp>

namespace meniscus::detail {

// The values of one side or patch, at a few points of it.
struct Signal {
  const std::vector<SideValue>* values;
  std::vector<Vector<3>> points;

  std::vector<double> at(double time) const {
    std::vector<double> samples;
    for (const SideValue& value : *values) {
      for (std::size_t n = 0; n < (value.varies_in_space() ? points.size() : 1) && value.varies_in_time(); ++n)
        samples.push_back(value(points[n], time));
    }
    return samples;
  }
};

inline double largest_difference(const std::vector<double>& a, const std::vector<double>& b) {
  double largest = 0;
  for (std::size_t n = 0; n < a.size(); ++n) largest = max(largest, std::abs(a[n] - b[n]));  // passes over NaN
  return largest;
}

struct Resolution {
  double step = infinity, substep = infinity;
};

// Samples one signal from `now` to `span` later, at intervals of about `finest` and at each time of a table.
class SignalScan {
 public:
  MENISCUS_SET_UP SignalScan(const Signal& signal, double now, double span, double finest)
      : signal_(signal), now_(now) {
    constexpr double fewest = 32, most = 1024;
    const int count = static_cast<int>(std::isfinite(finest) ? clamp(std::round(span / finest), fewest, most) : most);
    at_jump_ = min(finest, fewest * span / count) / parts_at_jump;
    for (int n = 0; n <= count; ++n) sample(now + span * n / count);
    for (const SideValue& value : *signal.values) sample_kinks(value.kinks(), now + span);
    measure_scale(span);
    refine();
  }

  // For a step of at most that many substeps.
  MENISCUS_SET_UP Resolution resolution(double most_substeps) const {
    constexpr double rounding = 1e-6;
    double substep = after_past();
    for (auto from = samples_.begin(), to = std::next(from); to != samples_.end(); from = to++) {
      const double needed = min(substep, is_steep(*from, *to) ? at_jump_ : limit_between(*from, *to));
      if (to->first - now_ <= most_substeps * needed * (1 + rounding)) {
        substep = needed;
      } else if (from->first - now_ > most_substeps * needed * (1 + rounding)) {
        return {from->first - now_, substep};  // it ends before the signal needs shorter substeps
      } else {
        return {most_substeps * needed, needed};
      }
    }
    return {infinity, substep};
  }

 private:
  using Sample = std::pair<const double, std::vector<double>>;
  static constexpr double share_per_substep = 0.005;  // of the scale: a sine's phase then moves by 0.01
  static constexpr double parts_at_jump = 16;  // a jump has no length, and tiny substeps would spike the pressure
  static constexpr double closer = 0.77;       // unlike any simple ratio, so that a wave is met at all its phases

  void sample(double time) { samples_.emplace(time, signal_.at(time)); }

  void sample_kinks(const std::vector<double>& kinks, double end) {
    for (auto kink = std::lower_bound(kinks.begin(), kinks.end(), now_); kink != kinks.end() && *kink < end; ++kink) {
      sample(*kink);
      const auto next = std::upper_bound(kink, kinks.end(), *kink);
      const double before = kink == kinks.begin() ? 0 : *kink - kink[-1];
      const double width = max(next == kinks.end() ? 0 : *next - *kink, before);
      if (width > 0) at_jump_ = min(at_jump_, width * share_per_substep);
    }
  }

  // The signal's range, as far as it could move at the pace allowed; and no more than twice its size so far.
  void measure_scale(double span) {
    std::vector<double> lowest = samples_.begin()->second, highest = lowest;
    const auto widen = [&](const std::vector<double>& values) {
      for (std::size_t n = 0; n < values.size(); ++n) {
        lowest[n] = min(lowest[n], values[n]);
        highest[n] = max(highest[n], values[n]);
      }
    };
    for (const Sample& own : samples_) widen(own.second);
    const double reach = span / share_per_substep;
    past_.emplace(*samples_.begin());
    for (double distance = min(reach, now_); distance > at_jump_; distance *= closer)
      widen(past_.emplace(now_ - distance, signal_.at(now_ - distance)).first->second);
    const std::vector<double> zeros(lowest.size());
    const double size = max(largest_difference(highest, zeros), largest_difference(lowest, zeros));
    for (double distance = reach; distance > span; distance *= closer) widen(signal_.at(now_ + distance));
    scale_ = min(largest_difference(highest, lowest), 2 * size);
  }

  bool is_steep(const Sample& from, const Sample& to) const {
    constexpr double steep = 0.1;
    return largest_difference(from.second, to.second) > steep * scale_;
  }

  // Halves the steep intervals, until only jumps are left.
  void refine() {
    constexpr std::size_t most_samples = 8192;
    for (auto from = samples_.begin(); std::next(from) != samples_.end() && samples_.size() < most_samples;) {
      const Sample& to = *std::next(from);
      const double middle = 0.5 * (from->first + to.first);
      if (is_steep(*from, to) && to.first - from->first > at_jump_ / parts_at_jump && middle > from->first &&
          middle < to.first) {
        sample(middle);
      } else {
        ++from;
      }
    }
  }

  double limit_between(const Sample& from, const Sample& to) const {
    const double change = largest_difference(from.second, to.second);
    return change > 0
               ? max(share_per_substep * (to.first - from.first) * scale_ / change, at_jump_ / square(parts_at_jump))
               : infinity;
  }

  // The pressure that drove a change still acts in the next substep, so substeps grow only gradually after one.
  double after_past() const {
    constexpr double share_of_age = 0.1;
    double substep = infinity;
    for (auto from = past_.begin(), to = std::next(from); to != past_.end(); from = to++)
      substep = min(substep, max(limit_between(*from, *to), share_of_age * (now_ - from->first)));
    return substep;
  }

  const Signal& signal_;
  double now_, at_jump_ = 0, scale_ = 0;
  std::map<double, std::vector<double>> samples_, past_;
};

MENISCUS_SET_UP inline Resolution resolve_signals(const std::vector<Signal>& signals, double now, double span,
                                                  double finest, double most_substeps) {
  Resolution result;
  for (const Signal& signal : signals) {
    const Resolution own = SignalScan(signal, now, span, finest).resolution(most_substeps);
    result = {min(result.step, own.step), min(result.substep, own.substep)};
  }
  return result;
}

}  // namespace meniscus::detail
