// Chooses the number of substeps in a step from the size of the projection's correction.
#pragma once

#include <meniscus/diagnostics/totals.hpp>
#include <meniscus/stepping/step_limits.hpp>

namespace meniscus::detail {

struct StepControl {
  static constexpr double default_tolerance = 3e-3;
  static constexpr double first_substeps = 8, most_substeps = 256;
  // These two keep the rows of a time series close enough to show the motion.
  static constexpr double most_cells_crossed = 4, most_change = 0.5;
  static constexpr double bad_miss = 3;  // times the tolerance

  double tolerance = default_tolerance;

  template <int D, class Space>
  static double step_of(const State<D, Space>& state, double substeps) {
    const double substep = step_limits(state).substep(state.scheme);

    const double visible =
        min(most_cells_crossed * state.h() / state.max_face_speed, most_change / state.history.motion_rate);
    // Part of a substep would cost as much as a whole one.
    return std::round(min(substeps, max(visible / substep, first_substeps))) * substep;
  }

  // e = |correction| / |flow|, in the norm of kinetic energy. Also updates the size of the flow.
  template <int D, class Space, class Metric>
  static double error_of(State<D, Space>& state, const Metric& metric, double correction_energy, double dt) {
    // An oscillation passes through rest and through peaks, so its size and its rate are decaying maxima.
    constexpr double memory = 0.98;
    History& history = state.history;
    const double energy = sum_kinetic_energy(state, metric);
    history.flow_energy = max(memory * history.flow_energy, energy);
    // Motion too slight to deform the interface, or to lift the fluid, counts as rest.
    const double cell_weight = state.mixture.heavy_density() * norm(state.gravity) * square(state.h());
    const double area = sum_interface_areas(state, metric, state.layout.interior()).whole;
    const double rest = 1e-6 * (state.surface_tension + cell_weight) * area;
    const double size =
        std::sqrt(max(history.flow_energy + rest, correction_energy)) + std::numeric_limits<double>::min();

    const double rate = (std::sqrt(energy) - std::sqrt(history.last_energy)) / size / dt;
    history.last_energy = energy;
    history.falling_rate = max(memory * history.falling_rate, -rate);
    history.motion_rate = max(history.falling_rate, rate);
    return std::sqrt(correction_energy) / size;
  }

  bool rejects(double error, double planned, double taken) const {
    return error > bad_miss * tolerance && min(planned, taken) > 1;
  }

  // n ← n clamp(√(tolerance/e), ½, 3/2). A step that was cut short says nothing against the plan, unless it missed.
  double next_substeps(double planned, double taken, double error) const {
    const double factor = std::sqrt(tolerance / error);
    const double next = factor < 1 ? min(planned, taken) * max(factor, 0.5) : max(planned, taken * min(factor, 1.5));
    return clamp(next, 1.0, most_substeps);
  }
};

}  // namespace meniscus::detail
