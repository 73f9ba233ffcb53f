// Finds the steps that resolve what the sides will do. Manual, "Sides that vary".
#pragma once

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

// For each interval between `times`: how long the signal takes there to change by its whole range, which is that
// within `reach` of the first time.
inline std::vector<double> times_to_change(const Signal& signal, const std::vector<double>& times, double reach) {
  std::vector<std::vector<double>> samples(times.size());
  std::transform(times.begin(), times.end(), samples.begin(), [&](double time) { return signal.at(time); });
  std::vector<double> lowest = samples[0], highest = samples[0];
  const auto widen = [&](const std::vector<double>& sample) {
    for (std::size_t n = 0; n < sample.size(); ++n) {
      lowest[n] = min(lowest[n], sample[n]);
      highest[n] = max(highest[n], sample[n]);
    }
  };
  std::for_each(samples.begin(), samples.end(), widen);
  constexpr double closer = 0.77;  // unlike any simple ratio, so that a wave is met at all its phases
  for (double distance = reach; distance > times[1] - times[0]; distance *= closer) {
    widen(signal.at(times[0] + distance));
    widen(signal.at(max(times[0] - distance, 0.0)));
  }
  const double range = largest_difference(highest, lowest);
  std::vector<double> result;
  for (std::size_t n = 1; n < times.size(); ++n) {
    const double change = largest_difference(samples[n], samples[n - 1]);
    result.push_back(change > 0 ? (times[n] - times[n - 1]) * range / change : infinity);
  }
  return result;
}

struct Resolution {
  double step = infinity, substep = infinity;
};

// Looks `span` ahead of `now`, at intervals of about `finest` and at each time of a table.
MENISCUS_SET_UP inline Resolution resolve_signals(const std::vector<Signal>& signals, double now, double span,
                                                  double finest, double most_substeps) {
  constexpr double share_per_substep = 0.005;  // of the range: a sine's phase then moves by 0.01
  constexpr double fewest_samples = 32, most_samples = 1024;
  const int count = static_cast<int>(clamp(std::ceil(span / finest), fewest_samples, most_samples));
  std::vector<double> times;
  for (int n = 0; n <= count; ++n) times.push_back(now + span * n / count);
  // A jump has no length, and tiny substeps at one would spike the pressure.
  constexpr double parts_of_a_feature = 16;
  double shortest = max(span / count, min(finest, span) / parts_of_a_feature);
  for (const Signal& signal : signals) {
    for (const SideValue& value : *signal.values) {
      const std::vector<double>& kinks = value.kinks();
      for (auto kink = std::upper_bound(kinks.begin(), kinks.end(), now); kink != kinks.end() && *kink < now + span;
           ++kink) {
        times.push_back(*kink);
        if (kinks.end() - kink > 2 && kink[2] > *kink) shortest = min(shortest, (kink[2] - *kink) / parts_of_a_feature);
      }
    }
  }
  std::sort(times.begin(), times.end());
  times.erase(std::unique(times.begin(), times.end()), times.end());
  if (times.size() < 2) return {};

  std::vector<double> limits(times.size() - 1, infinity);
  for (const Signal& signal : signals) {
    const std::vector<double> durations = times_to_change(signal, times, span / share_per_substep);
    for (std::size_t n = 0; n < limits.size(); ++n) limits[n] = min(limits[n], share_per_substep * durations[n]);
  }
  Resolution result;
  for (std::size_t n = 0; n < limits.size(); ++n) {
    const double substep = min(result.substep, max(limits[n], shortest));
    if (times[n + 1] - now <= most_substeps * substep) {
      result.substep = substep;
      continue;
    }
    // The step ends before the signal needs shorter substeps, unless that would make it shorter than they do.
    if (times[n] - now >= most_substeps * substep) return {times[n] - now, result.substep};
    result = {most_substeps * substep, substep};
    break;
  }
  const bool is_sampled_too_coarsely = result.substep <= shortest && span > 2 * most_samples * finest;
  if (!is_sampled_too_coarsely || result.step >= span) return result;
  const Resolution closer = resolve_signals(signals, now, result.step, finest, most_substeps);
  return {min(result.step, closer.step), closer.substep};
}

}  // namespace meniscus::detail
