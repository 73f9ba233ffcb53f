// Chooses the number of substeps in a step from the size of the projection's correction.
// Manual, "Automatic steps".
#pragma once

#include <meniscus/diagnostics/totals.hpp>

namespace meniscus::detail {

struct StepControl {
  static constexpr double first_substeps = 8;   // few enough that the first step is seldom taken twice
  static constexpr double most_substeps = 256;  // by then the solve is a small part of a step
  // These two keep the rows of a time series close enough to show the motion.
  static constexpr double most_cells_crossed = 4, most_change = 0.5;
  static constexpr double bad_miss = 3;  // times the tolerance: a lesser miss is not worth the cost of a step
  static constexpr double fastest_shrinking = 0.5, fastest_growth = 1.5;  // the estimate is too noisy to follow at once

  double tolerance = default_step_tolerance;

  template <int D, class Space>
  static double step_of(const State<D, Space>& state, double substep, double substeps) {
    const double visible =
        min(most_cells_crossed * state.h() / state.max_face_speed, most_change / state.history.motion_rate);
    if (state.plan.is_growing) substeps = min(substeps, +first_substeps);
    // Part of a substep would cost as much as a whole one.
    return std::round(min(substeps, max(visible / substep, first_substeps))) * substep;
  }

  // e = |correction| / |flow|, in the norm of kinetic energy. Also updates the size of the flow.
  template <int D, class Space>
  static double error_of(State<D, Space>& state, double correction_energy, double dt) {
    // An oscillation passes through rest and through peaks, so its size and its rate are decaying maxima.
    constexpr double memory = 0.98;
    History& history = state.history;
    const double energy = sum_kinetic_energy(state, state.mixture);
    if (state.has_added_inertia() && energy > 0) {
      // The projection has weighed its correction with the added inertia.
      correction_energy *= energy / sum_kinetic_energy(state, state.inertia);
    }
    history.flow_energy = max(memory * history.flow_energy, energy);
    // Motion too slight to deform the interface, or to lift the fluid, counts as rest.
    const double cell_weight = state.mixture.heavy_density() * norm(state.body_forces.gravity) * square(state.h());
    const double area = sum_interface_areas(state, state.layout.interior()).whole;
    constexpr double resting_share = 1e-6;
    const double rest = resting_share * (state.surface_tension.sigma() + cell_weight) * area;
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
    const double next = factor < 1 ? min(planned, taken) * max(factor, fastest_shrinking)
                                   : max(planned, taken * min(factor, fastest_growth));
    return clamp(next, 1.0, most_substeps);
  }
};

}  // namespace meniscus::detail
