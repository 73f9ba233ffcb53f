// StepControl's helper. In a viscous flow it chooses each step's longest substep and its added inertia from how fast
// the flow changes. Manual, "Added inertia".
#pragma once

#include <meniscus/diagnostics/flow_change.hpp>
#include <meniscus/stepping/step_limits.hpp>

namespace meniscus {

enum class Inertia : std::uint8_t { automatic, physical };

namespace detail {

// Lives for one step, with all its attempts.
template <int D, class Space>
class ViscousControl {
 public:
  ViscousControl(State<D, Space>& state, Inertia inertia)
      : state_(state), may_add_inertia_(inertia == Inertia::automatic), plan_(state.history.viscous_plan) {}
  ViscousControl(const ViscousControl&) = delete;
  ViscousControl& operator=(const ViscousControl&) = delete;
  ~ViscousControl() { apply({}); }

  // Before each attempt. limits() gives those of the flow as it is then.
  void prepare(FunctionRef<StepLimits()> limits) {
    apply({});
    const StepLimits plain = limits();
    useful_substep_ =
        std::min({plain.substep_multiple * state_.surface_tension.damped_step_limit(state_.mixture, state_.h()),
                  plain.advective, plain.others});
    is_active_ = state_.viscous_filter.is_on() && useful_substep_ > unplanned_substep(state_, state_.h());
    if (!is_active_ || !may_add_inertia_) plan_.inertia_per_viscosity = 0;
    if (!is_active_) return;
    apply(plan_);
    if (!before_) before_.emplace(state_.scratch, "velocity before the step");
    for (int d = 0; d < D; ++d) before_->fields[d].assign(state_.velocity[d]);
  }

  // Judges an attempt, and plans the next one or the next step.
  bool accepts(double dt, int substeps) {
    if (!is_active_) {
      state_.history.viscous_plan = {};
      state_.last_inertia = state_.mixture;
      return true;
    }
    const FlowChange change = measure_change<D>(state_, before_->fields, dt);
    const Mixture& mixture = state_.mixture;
    const double plain_substep = plain_viscous_substep(state_, state_.h());
    const double physical = min(mixture.density(0) / mixture.viscosity(0), mixture.density(1) / mixture.viscosity(1));
    const double used = max(plan_.inertia_per_viscosity, physical);

    // The added inertia delays the flow by (T − ρ/μ) L², and a substep does so by about its own length.
    // What the sides do counts by its own range, however small a part of the flow it drives.
    const double error_per_inertia =
        change.length_squared * max(change.rate, signal_change_per_substep / state_.plan.sides);
    const double inertia_error = (used - physical) * error_per_inertia;
    const double substep_error = dt > substeps * plain_substep * (1 + rounding) ? dt / substeps * change.inner_rate : 0;
    // A flow from rest starts with short substeps, so that they resolve how it gathers speed.
    const double growth = std::pow(fastest_growth, min(substeps / first_substeps, 1.0));
    const double longest = growth * max(plan_.substep, unplanned_substep(state_, state_.h()));
    // What is left of a start may be too slight to show in the rates. It dies out if no delay is long beside the run.
    const double most_delay = share_of_run * state_.history.time;
    constexpr double share_at_start = 1.0 / 16;
    const double shortest = clamp(most_delay, share_at_start * plain_substep, plain_substep);
    // Capillary waves swing for about the time τ in which the flow settles, and add up the errors of all that time.
    // Their rate is remembered for as long, since it vanishes at each peak of their speed.
    const double swinging = state_.surface_tension.sigma() > 0 ? physical * change.length_squared : 0;
    const double memory = std::exp(-dt / min(swinging, state_.history.time));
    plan_.rate = max(change.inner_rate, memory * state_.history.viscous_plan.rate);
    const double accurate =
        min(max(min(tolerance / plan_.rate / (1 + swinging * plan_.rate), most_delay), shortest), longest);

    // Beyond the inertia with which two sweeps reach the substep, more would save nothing.
    const double substep = min(accurate, fastest_growth * useful_substep_);
    const double enough = substep * (1 + rounding) *
                          max(4 * D / (ViscousPolynomial::reach(2) * square(state_.h())),
                              Lids::drag(state_.block.depth) / settling_times_between_lids);
    const double remembered = change.length_squared * plan_.rate * change.inner_share;
    const double inertia = std::min({physical + inertia_tolerance / max(error_per_inertia, remembered),
                                     most_delay / change.length_squared, fastest_growth * used, enough});
    plan_.inertia_per_viscosity = may_add_inertia_ && inertia > physical ? inertia : 0;
    // In a substep much longer than the time in which the flow settles, the pressure would lag behind it.
    constexpr double settling_times = tolerance / inertia_tolerance;
    const double settling = max(plan_.inertia_per_viscosity, physical) * change.length_squared;
    plan_.substep = min(accurate, max(settling_times * settling, plain_substep));
    plan_.is_growing = longest < useful_substep_ &&
                       (plan_.substep == longest || plan_.substep < plain_substep || inertia == fastest_growth * used);
    if (max(inertia_error, substep_error) > bad_miss * tolerance) return false;

    state_.history.viscous_plan = plan_;
    Statistics& statistics = state_.statistics;
    statistics.inertia_factor = max(statistics.inertia_factor, used / physical);
    statistics.inertia_error = max(statistics.inertia_error, inertia_error);
    state_.last_inertia = state_.inertia;
    return true;
  }

 private:
  static constexpr double tolerance = 0.01, inertia_tolerance = 0.005;  // together, under 2%
  static constexpr double bad_miss = 4;  // a brief miss delays the flow by little, and is not worth a step
  static constexpr double share_of_run = 0.03;
  static constexpr double fastest_growth = 2, rounding = 1e-6;

  void apply(const ViscousPlan& plan) {
    state_.plan = {plan.substep, plan.is_growing && plan.substep > 0};
    state_.inertia = state_.mixture.with_inertia(plan.inertia_per_viscosity);
  }

  State<D, Space>& state_;
  bool may_add_inertia_, is_active_ = false;
  ViscousPlan plan_;
  double useful_substep_ = 0;
  std::optional<BorrowedVector<D, Space>> before_;
};

}  // namespace detail
}  // namespace meniscus
