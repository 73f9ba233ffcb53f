// Finds the steps that resolve what the sides will do. Manual, "Sides that vary".
#pragma once

#include <map>
#include <meniscus/mesh/side_value.hpp>
#include <numeric>

namespace meniscus::detail {

using Reading = std::pair<const double, std::vector<double>>;  // a time, and the values then

// The values of one side or patch, at a few points of it.
struct Signal {
  const std::vector<SideValue>* values;
  std::vector<Vector<3>> points;

  template <class Visit>
  void visit(const Visit& visit_one) const {
    for (const SideValue& value : *values) {
      for (std::size_t n = 0; n < (value.varies_in_space() ? points.size() : 1) && value.varies_in_time(); ++n)
        visit_one(value, points[n]);
    }
  }

  std::vector<double> at(double time) const {
    std::vector<double> samples;
    visit([&](const SideValue& value, const Vector<3>& x) { samples.push_back(value.outline(x, time)); });
    return samples;
  }

  // How far it may stray between two samples. A table cannot, since its kinks are samples.
  double excursion(const Reading& from, const Reading& to) const {
    double farthest = 0;
    std::size_t n = 0;
    visit([&](const SideValue& value, const Vector<3>& x) {
      const auto [low, high] = std::minmax(from.second[n], to.second[n]);
      ++n;
      if (value.kinks() != nullptr) return;
      const Interval bounds = value.bounds(x, {from.first, to.first});
      farthest = std::max({farthest, low - bounds.low, bounds.high - high});
    });
    return farthest;
  }
};

inline double largest_difference(const std::vector<double>& a, const std::vector<double>& b) {
  double largest = 0;
  for (std::size_t n = 0; n < a.size(); ++n) largest = max(largest, std::abs(a[n] - b[n]));  // passes over NaN
  return largest;
}

// Of a signal's range: a sine's phase then moves by 0.01.
inline constexpr double signal_change_per_substep = 0.005;

struct Resolution {
  double step = infinity, substep = infinity;
};

// Samples one signal from `now` to `span` later, at intervals of about `finest`, and closer where it jumps or may hide
// a pulse. The run goes on until `horizon` at least.
class SignalScan {
 public:
  MENISCUS_SET_UP SignalScan(const Signal& signal, double now, double span, double horizon, double finest)
      : signal_(signal), now_(now), span_(span), horizon_(horizon) {
    constexpr double fewest = 32, most = 1024;
    const int count = static_cast<int>(std::isfinite(finest) ? clamp(std::round(span / finest), fewest, most) : most);
    spacing_ = at_jump_ = min(finest, fewest * span / count) / parts_at_jump;
    // An edge within this margin makes a pulse with another.
    window_ = {now - at_jump_ / signal_change_per_substep, now + span + at_jump_ / signal_change_per_substep};
    lowest_ = highest_ = signal.at(now);
    for (int n = 0; n <= count; ++n) sample(now + span * n / count);
    for (const SideValue& value : *signal.values) {
      if (value.kinks() != nullptr) sample_kinks(*value.kinks());
    }
    sample_afar();
    for (double before = infinity; at_jump_ < before / 2; fit_to_pulses()) {
      before = at_jump_;
      explore({now, window_.high});
      explore({window_.low, now});
    }
  }

  // For a step of at most that many substeps.
  MENISCUS_SET_UP Resolution resolution(double most_substeps) const {
    constexpr double rounding = 1e-6;
    double substep = after_past();
    for (auto from = samples_.find(now_), to = std::next(from);
         to != samples_.end() && from->first < now_ + span_ * (1 - rounding); from = to++) {
      const double needed = min(substep, limit_between(*from, *to));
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
  static constexpr double parts_at_jump = 16;  // a jump has no length, and tiny substeps would spike the pressure
  static constexpr double steep = 0.1;         // of the scale

  Reading probe(double time) {
    Reading found{time, signal_.at(time)};
    for (std::size_t n = 0; n < lowest_.size(); ++n) {
      lowest_[n] = min(lowest_[n], found.second[n]);
      highest_[n] = max(highest_[n], found.second[n]);
    }
    if (time <= min(window_.high, horizon_))
      size_ = max(size_, largest_difference(found.second, std::vector<double>(lowest_.size())));
    return found;
  }

  void sample(double time) { samples_.insert(probe(time)); }

  // The signal's range, as far as it could move at the pace allowed; and no more than twice its size so far.
  double scale() const { return min(largest_difference(highest_, lowest_), 2 * size_); }

  void sample_kinks(const std::vector<double>& kinks) {
    for (auto kink = std::lower_bound(kinks.begin(), kinks.end(), max(window_.low, 0.0));
         kink != kinks.end() && *kink < now_ + span_; ++kink) {
      sample(*kink);
      const auto next = std::upper_bound(kink, kinks.end(), *kink);
      const double before = kink == kinks.begin() ? 0 : *kink - kink[-1];
      const double width = max(next == kinks.end() ? 0 : *next - *kink, before);
      if (width > 0) at_jump_ = min(at_jump_, width * signal_change_per_substep);
    }
  }

  void sample_afar() {
    constexpr double closer = 0.77;  // unlike any simple ratio, so that a wave is met at all its phases
    const double reach = span_ / signal_change_per_substep;
    for (double distance = min(reach, now_); distance > at_jump_; distance *= closer) sample(now_ - distance);
    for (double distance = reach; distance > span_; distance *= closer) sample(now_ + distance);
    // A ramp will have its later size. A pulse that lies far ahead says nothing of what comes before it.
    const std::vector<double> zeros(lowest_.size());
    double reached = 0;
    for (auto later = samples_.lower_bound(now_ + span_); later != samples_.end(); ++later) {
      const double size = largest_difference(later->second, zeros);
      if (size <= reached || later->first > horizon_) break;
      reached = size;
      size_ = max(size_, size / 2);
    }
  }

  bool is_steep(const Reading& from, const Reading& to) const {
    return largest_difference(from.second, to.second) > steep * scale();
  }

  void explore(const Interval& times) {
    constexpr int most_probes = 40'000;  // enough to find the first hundreds of pulses
    probes_left_ = most_probes;
    auto from = samples_.lower_bound(times.low);
    if (from != samples_.begin() && times.low < now_) --from;
    for (auto to = std::next(from); to != samples_.end() && from->first < times.high; from = to++)
      bisect(*from, *to, 0);
  }

  // Halves an interval that is steep, until only jumps are left, and one that may hide a pulse, until it shows one.
  // Bounds that are merely too wide close in as it shrinks. A function without bounds is only sampled closely.
  void bisect(const Reading& from, const Reading& to, double last_excursion) {  // NOLINT(misc-no-recursion): 40 deep
    constexpr double shortest_pulse = 1e-9, persists = 0.7, rounding = 1e-12;
    const double width = to.first - from.first, time = from.first + width / 2;
    const bool is_edge = is_steep(from, to);
    if (is_edge) samples_.insert({from, to});
    if (time <= from.first || time >= to.first || --probes_left_ < 0) return;
    const double excursion = is_edge ? 0 : signal_.excursion(from, to);
    const bool may_hide = excursion > steep * scale() + rounding * size_ &&
                          (width > spacing_ || (excursion > persists * last_excursion && excursion < infinity &&
                                                width > shortest_pulse * span_));
    if (is_edge ? width <= at_jump_ / parts_at_jump : !may_hide) return;
    const Reading middle = probe(time);
    if (is_edge) samples_.insert(middle);
    bisect(from, middle, excursion);
    bisect(middle, to, excursion);
  }

  // Substeps place a jump only to within their length, which must therefore be a small part of a pulse.
  void fit_to_pulses() {
    double last_edge = -infinity, last_rise = 0;
    for (auto from = samples_.lower_bound(window_.low), to = std::next(from);
         to != samples_.end() && from->first < window_.high; from = to++) {
      if (!is_steep(*from, *to)) continue;
      const double rise = std::accumulate(to->second.begin(), to->second.end(), 0.0) -
                          std::accumulate(from->second.begin(), from->second.end(), 0.0);
      if (rise * last_rise < 0) at_jump_ = min(at_jump_, signal_change_per_substep * (to->first - last_edge));
      last_edge = from->first;
      last_rise = rise;
    }
  }

  double limit_between(const Reading& from, const Reading& to) const {
    const double change = largest_difference(from.second, to.second);
    if (change == 0) return infinity;
    return max(signal_change_per_substep * (to.first - from.first) * scale() / change,
               is_steep(from, to) ? at_jump_ : at_jump_ / square(parts_at_jump));
  }

  // The pressure that drove a change still acts in the next substep, so substeps grow only gradually after one.
  double after_past() const {
    constexpr double share_of_age = 0.1;
    double substep = infinity;
    for (auto from = samples_.begin(); from->first < now_; ++from)
      substep = min(substep, max(limit_between(*from, *std::next(from)), share_of_age * (now_ - from->first)));
    return substep;
  }

  const Signal& signal_;
  double now_, span_, horizon_, spacing_ = 0, at_jump_ = 0, size_ = 0;
  Interval window_{};
  int probes_left_ = 0;
  std::vector<double> lowest_, highest_;
  std::map<double, std::vector<double>> samples_;
};

MENISCUS_SET_UP inline Resolution resolve_signals(const std::vector<Signal>& signals, double now, double span,
                                                  double horizon, double finest, double most_substeps) {
  Resolution result;
  for (const Signal& signal : signals) {
    const Resolution own = SignalScan(signal, now, span, horizon, finest).resolution(most_substeps);
    result = {min(result.step, own.step), min(result.substep, own.substep)};
  }
  return result;
}

}  // namespace meniscus::detail
