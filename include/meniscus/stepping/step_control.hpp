// The one place that chooses a step, and judges it. Manual, "Automatic steps".
#pragma once

#include <meniscus/stepping/viscous_control.hpp>

namespace meniscus::detail {

// What the user has asked of a stepper.
struct StepSettings {
  std::optional<double> capillary_multiple;
  double max_step = infinity, tolerance = default_step_tolerance;
  Inertia inertia = Inertia::physical;
};

// Lives for one step, with all its attempts. No step ends after `not_past`.
template <int D, class Space>
class StepControl {
 public:
  // limits() gives those of the flow as it is then.
  StepControl(State<D, Space>& state, const StepSettings& settings, double not_past, FunctionRef<StepLimits()> limits)
      : state_(state),
        settings_(settings),
        not_past_(not_past),
        limits_(limits),
        viscous_(state, settings.inertia),
        planned_(state.history.planned_substeps > 0 ? state.history.planned_substeps : first_substeps) {}

  void begin_attempt() {
    state_.history.calm = volume_flux_of(state_).calm_at(state_.max_face_speed, state_.surface_tension.sigma());
    viscous_.prepare(limits_);
    const StepLimits limits = limits_();
    unit_ = std::isfinite(limits.capillary) ? limits.capillary : limits.without_capillary();
  }

  // What capillary multiples count in.
  double unit_step() const { return unit_; }
  bool is_automatic() const { return !settings_.capillary_multiple; }

  // For the solve that finds the first pressure. The viscous filter would keep most of the forces from it.
  double starting_step() { return fit(min(limits_().substep(), limits_().without_filter)); }

  // For a stepper without substeps.
  double explicit_step(double longest = infinity) {
    return fit(std::min({settings_.capillary_multiple.value_or(1) * unit_, limits_().without_capillary(), longest}));
  }

  double subcycled_step() {
    constexpr double parts_of_a_pulse = 16;  // few enough that the rows of a time series show it
    if (!is_automatic()) return fit(*settings_.capillary_multiple * unit_, parts_of_a_pulse);
    // These two keep those rows close enough to show the motion.
    constexpr double most_cells_crossed = 4, most_change = 0.5;
    double visible =
        min(most_cells_crossed * state_.h() / state_.max_face_speed, most_change / state_.history.motion_rate);
    // What diffuses may outrun the levels, and the rows, in a fluid at rest.
    constexpr double share_of_run = 0.1;
    const auto& own = state_.fields.own();
    if (std::any_of(own.begin(), own.end(),
                    [](const auto& field) { return !field.options.is_carried && field.options.is_resolved; }))
      visible = min(visible, share_of_run * state_.history.time / state_.clock.haste);
    const double substep = limits_().substep();
    const double substeps = state_.plan.is_growing ? min(planned_, +first_substeps) : planned_;
    // Part of a substep would cost as much as a whole one.
    return fit(std::round(min(substeps, max(visible / substep, +first_substeps))) * substep,
               min(std::round(planned_), +parts_of_a_pulse));
  }

  // Limits the substeps of the next step, and returns how long that may be. It looks ahead by `span`.
  double resolve_sides(double span, double end, double most_parts) {
    std::vector<Signal> signals = state_.varying_sides.signals();
    signals.insert(signals.end(), state_.properties.signals.begin(), state_.properties.signals.end());
    if (signals.empty()) return infinity;
    const double haste = state_.clock.haste, finest = plain_viscous_substep(state_, state_.h());
    const Resolution resolution =
        resolve_signals(signals, state_.history.time, haste * span, state_.clock.at(end), haste * finest, most_parts);
    state_.plan.sides = resolution.substep / haste;
    return resolution.step / haste;
  }

  // Judges a subcycled step by the kinetic energy of its projection's correction, and plans the next:
  //   n ← n clamp(√(tolerance/e), ½, 3/2)
  bool accepts_correction(double energy, double dt, double taken) {
    constexpr double most_substeps = 256;  // by then the solve is a small part of a step
    constexpr double bad_miss = 3;         // times the tolerance: a lesser miss is not worth the cost of a step
    constexpr double fastest_shrinking = 0.5, fastest_growth = 1.5;  // the estimate is too noisy to follow at once
    const double error = state_.history.step_error = error_of(energy, dt);
    if (!is_automatic()) return true;
    const bool is_rejected = error > bad_miss * settings_.tolerance && min(planned_, taken) > 1;
    // A step that was cut short says nothing against the plan, unless it missed.
    const double factor = std::sqrt(settings_.tolerance / error);
    const double next = factor < 1 ? min(planned_, taken) * max(factor, +fastest_shrinking)
                                   : max(planned_, taken * min(factor, +fastest_growth));
    planned_ = state_.history.planned_substeps = clamp(next, 1.0, +most_substeps);
    return !is_rejected;
  }

  // Judges any step by how fast a viscous flow has changed in it.
  bool accepts(double dt, int parts) { return viscous_.accepts(dt, parts); }

 private:
  // Close to the end, the rest is split evenly. A step of up to `most_parts` substeps resolves what the sides do.
  double fit(double wanted, double most_parts = 1) {
    double longest = min(wanted, settings_.max_step / state_.clock.haste);
    const double remaining = not_past_ - state_.history.time;
    require(std::isfinite(min(longest, remaining)),
            "nothing limits the step of this flow; give an end time or a longest step");
    longest = min(longest, resolve_sides(min(longest, remaining), not_past_, most_parts));
    constexpr double steps_to_even_out = 3;  // none is then shorter than two thirds of the longest
    return remaining < steps_to_even_out * longest ? first_equal_part(remaining, longest) : longest;
  }

  // e = |correction| / |flow|, in the norm of kinetic energy. Also updates the size of the flow.
  double error_of(double correction_energy, double dt) {
    // An oscillation passes through rest and through peaks, so its size and its rate are decaying maxima.
    constexpr double memory = 0.98;
    History& history = state_.history;
    const double energy = sum_kinetic_energy(state_, state_.mixture);
    if (state_.has_added_inertia() && energy > 0) {
      // The projection has weighed its correction with the added inertia.
      correction_energy *= energy / sum_kinetic_energy(state_, state_.inertia);
    }
    history.flow_energy = max(memory * history.flow_energy, energy);
    // Motion too slight to deform the interface, or to lift the fluid, counts as rest.
    const double cell_weight = state_.mixture.heavy_density() * norm(state_.body_forces.gravity) * square(state_.h());
    const double area = sum_interface_areas(state_, state_.layout.interior()).whole;
    constexpr double resting_share = 1e-6;
    const double rest = resting_share * (state_.surface_tension.sigma() + cell_weight) * area;
    const double size =
        std::sqrt(max(history.flow_energy + rest, correction_energy)) + std::numeric_limits<double>::min();

    const double rate = (std::sqrt(energy) - std::sqrt(history.last_energy)) / size / dt;
    history.last_energy = energy;
    history.falling_rate = max(memory * history.falling_rate, -rate);
    history.motion_rate = max(history.falling_rate, rate);
    return std::sqrt(correction_energy) / size;
  }

  State<D, Space>& state_;
  const StepSettings& settings_;
  double not_past_;
  FunctionRef<StepLimits()> limits_;
  ViscousControl<D, Space> viscous_;
  double planned_, unit_ = 0;
};

}  // namespace meniscus::detail
