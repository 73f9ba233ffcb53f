// Chooses the number of substeps in a step from the size of the projection's correction.
#pragma once

#include <meniscus/diagnostics/totals.hpp>
#include <meniscus/stepping/step_limits.hpp>

namespace meniscus::detail {

struct StepControl {
  static constexpr double default_tolerance = 3e-3;
  static constexpr double first_substeps = 8, most_substeps = 256;
  static constexpr double most_cells_crossed = 4;  // so that the time series shows the motion
  static constexpr double bad_miss = 3;            // times the tolerance

  double tolerance = default_tolerance;

  template <int D, class Space>
  static double step_of(const State<D, Space>& state, double substeps) {
    const double planned = (substeps > 0 ? substeps : first_substeps) * step_limits(state).substep(state.scheme);
    return min(planned, most_cells_crossed * state.h() / state.max_face_speed);
  }

  // e = |correction| / |flow|, in the norm of kinetic energy. Also updates the size of the flow.
  template <int D, class Space, class Metric>
  static double error_of(State<D, Space>& state, const Metric& metric, double correction_energy) {
    // An oscillation passes through rest, so the flow's size is a decaying maximum.
    constexpr double memory = 0.97;
    double& energy = state.history.flow_energy;
    energy = max(memory * energy, sum_kinetic_energy(state, metric));
    // Motion too slight to deform the interface, or to lift the fluid, counts as rest.
    const double h = state.h();
    const double cell_weight = state.mixture.heavy_density() * norm(state.gravity) * h * h;
    const double rest = 1e-6 * (state.surface_tension + cell_weight) * sum_interface_area(state, metric);
    return correction_energy > 0 ? std::sqrt(correction_energy / max(energy + rest, correction_energy)) : 0;
  }

  bool rejects(double error, double substeps) const { return error > bad_miss * tolerance && substeps > 1; }

  // n ← n clamp(√(tolerance/e), ½, 3/2). A step that was cut short says nothing against the plan, unless it missed.
  double next_substeps(double planned, double taken, double error) const {
    const double factor = std::sqrt(tolerance / error);
    const double next = factor < 1 ? taken * max(factor, 0.5) : max(planned, taken * min(factor, 1.5));
    return clamp(next, 1.0, most_substeps);
  }
};

}  // namespace meniscus::detail
