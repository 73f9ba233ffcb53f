// Chooses the capillary pressures of a drainage, and of the imbibition after it. Manual, "Capillary pressure".
#pragma once

#include <meniscus/core/portability.hpp>

namespace meniscus::detail {

// Pressures are in units of σ/h.
struct PressureWalk {
  static constexpr double finest = 0.01;       // the least step, over the pressure
  static constexpr double most_change = 0.01;  // of the saturation, in any longer step
  static constexpr double fewest_states = 12;  // from zero to the highest pressure
  static constexpr double negligible = 0.002;  // a saturation

  double highest;
  double small;  // below this pressure, steps shrink no further
  bool returns;

  double pressure = 0, step = 0;  // the step is negative on the way back
  int states = 0;
  bool is_finished = false;

  // An imbalance below this counts as rest.
  double resolution(double at) const { return finest / 5 * max(std::abs(at), small); }
  bool is_on_way_back() const { return step < 0; }

  // rest(pressure, most change of saturation) says whether it came to rest within that change.
  template <class Rest>
  void advance(const Rest& rest) {
    const double least = finest * max(std::abs(pressure), small);
    double size = states == 0 ? 0 : clamp(std::abs(step), least, max(highest / fewest_states, least));
    bool was_cut = false;
    for (;; size = max(size / 4, least), was_cut = true) {
      const double next =
          is_on_way_back() ? max(pressure - size, pressure > 0 ? 0 : -highest) : min(pressure + size, highest);
      if (!rest(next, std::abs(next - pressure) > least * (1 + finest) ? most_change : infinity)) continue;
      pressure = next;
      break;
    }
    step = std::copysign(was_cut ? size : states == 0 ? highest : 2 * size, step);
    ++states;
  }

  // After each state. Below zero, the way back goes on only while there is invader that could leave.
  void judge(double change, double free_invader) {
    if (std::abs(change) > most_change) step /= 2;
    if (is_on_way_back()) {
      is_finished = pressure <= -highest || (pressure <= 0 && free_invader < negligible);
    } else if (pressure >= highest) {
      is_finished = !returns;
      if (returns) step = -highest;
    }
  }

  double progress() const {
    const double share = clamp(pressure / highest, 0.0, 1.0);
    return is_finished ? 1 : !returns ? share : is_on_way_back() ? 1 - share / 2 : share / 2;
  }
};

}  // namespace meniscus::detail
