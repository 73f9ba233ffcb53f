// What the steppers share: their settings, the start of a run, and the way back if a step fails.
#pragma once

#include <meniscus/core/stopwatch.hpp>
#include <meniscus/diagnostics/totals.hpp>
#include <meniscus/flow/properties.hpp>
#include <meniscus/flow/rebalance.hpp>
#include <meniscus/stepping/blow_up_check.hpp>
#include <meniscus/stepping/explicit_parts.hpp>
#include <meniscus/stepping/pressure_lift.hpp>
#include <meniscus/stepping/rollback.hpp>
#include <meniscus/stepping/slow_growth.hpp>
#include <meniscus/stepping/step_control.hpp>
#include <meniscus/stepping/volume_release.hpp>

namespace meniscus {

struct Step {
  double dt;
  double capillary_multiple;  // Δt/Δtσ; without surface tension, Δt in substeps
  double error;               // the projection's correction, relative to the flow; zero unless subcycling
};

namespace detail {

// A step that stands.
struct Attempt {
  double dt;
  int parts = 1;  // the explicit steps in it
  bool may_be_repeated = true;
};

// For a step whose pressure comes from a projection afterwards.
struct NoRelaxation {
  template <class Substep>
  void relax(Substep& /*substep*/) const {}
};

template <int D, class Space, class Parts>
class StepperBase {
 public:
  static constexpr bool subcycles = false;

  // Fixes Δt/Δtσ.
  void set_capillary_multiple(double multiple) {
    require(multiple > 0 && std::isfinite(multiple), "the capillary multiple must be positive, but is ", multiple);
    settings_.capillary_multiple = multiple;
  }

  void set_max_step(double max_step) {
    require(max_step > 0, "the longest step must be positive, but is ", max_step);
    settings_.max_step = max_step;
  }

 protected:
  using Control = StepControl<D, Space>;

  explicit StepperBase(Parts parts) : parts_(std::move(parts)) {
    parts_.for_each([&](const auto& part) { require_same_flow(part); });
  }

  template <class AnyPart>
  void require_same_flow([[maybe_unused]] const AnyPart& part) {
    if constexpr (std::is_base_of_v<Part<D, Space>, AnyPart>) {
      if (flow_ == nullptr) flow_ = part.flow_identity();
      require(flow_ == part.flow_identity(), "a stepper's components must be made for one flow");
    }
  }

  State<D, Space>& state_of(Flow<D, Space>& flow) {
    State<D, Space>& state = Access::state(flow);
    if (flow_ == nullptr) flow_ = &state;
    require(flow_ == &state, "this stepper was made for another flow; make one for each flow");
    return state;
  }

  StepLimits step_limits(const Flow<D, Space>& flow) const { return parts_.step_limits(flow); }

  // Paper, section 2.2, steps 1 to 5: all of a standard step but its projection.
  void predict(Flow<D, Space>& flow, double dt) const {
    Substep<D, Space> substep(flow, dt);
    const NoRelaxation none;
    advance_substep(substep, parts_, none);
  }

  template <class Pressure>
  void take_substep(Flow<D, Space>& flow, Pressure& pressure, double dt, const Subcycle<D, Space>& cycle = {}) const {
    State<D, Space>& state = Access::state(flow);
    const LaunchCount before = launch_count;
    timed(state.statistics.substep_seconds, [&] {
      Substep<D, Space> substep(flow, dt, cycle);
      advance_substep(substep, parts_, pressure);
    });
    state.last_substep = {launch_count.launches - before.launches, launch_count.waits - before.waits};
    ++state.statistics.substeps;
    check_for_blow_up(state, step_limits(flow), dt);
  }

  // Paper, section 3, stage 1. Returns the number of substeps.
  template <class Pressure>
  int run_substeps(Flow<D, Space>& flow, Pressure& pressure, double dt, const FluxSums<D, Space>* sums,
                   const PressureLift<D, Space>* lift = nullptr) const {
    if (sums != nullptr) sums->restart(Access::state(flow));
    int count = 0;
    for (double remaining = dt; remaining > 0; ++count) {
      StepLimits limits = step_limits(flow);
      if (sums != nullptr) limits.viscous = limits.without_filter;  // the sums hold no flux of the viscous filter
      const double part = substep_size(remaining, limits);
      if (lift != nullptr) lift->follow(part);
      take_substep(flow, pressure, part, {/*is_first=*/count == 0, sums});
      remaining -= part;
    }
    return count;
  }

  // Right after a step's projection.
  template <class Projection>
  void give_volume_back(Flow<D, Space>& flow, Projection& projection) {
    release_.apply(flow, parts_, projection);
  }

  // Makes the first velocity divergence-free, and finds the pressure that balances it, so that no sound wave starts.
  template <class Projection>
  void start(Flow<D, Space>& flow, Projection& projection, Control& control, const Rollback<D, Space>& rollback) const {
    State<D, Space>& state = Access::state(flow);
    constexpr double loosest = 1e-5;  // these solves are for the whole flow, not for a small error of it
    const double tolerance = min(state.scheme.poisson_tolerance, loosest);
    projection.remove_divergence(flow, tolerance);
    if (!state.scheme.initial_pressure) return;
    const double dt = control.starting_step();
    predict(flow, dt);
    projection.project_to(flow, dt, tolerance);
    rollback.restore_all_but(&state.pressure);
    projection.remove_divergence(flow, tolerance);
  }

  // begin(control, rollback) comes before the flow's first step. attempt(control) takes a step and says so, or returns
  // nothing to have it taken again. If anything throws, the flow is left as it was before the step.
  Step take_step(Flow<D, Space>& flow, double not_past, FunctionRef<void(Control&, const Rollback<D, Space>&)> begin,
                 FunctionRef<std::optional<Attempt>(Control&)> attempt) {
    State<D, Space>& state = state_of(flow);
    History& history = state.history;
    require(not_past > history.time, "a step cannot end at ", not_past, ": the flow is already at t = ", history.time);
    const Advancing<D, Space> scope(state);
    SlowGrowth<D, Space> slow_growth(state, settings_.inertia == Inertia::automatic && parts_.further.allow_haste());
    const double own_end = slow_growth.own_time(not_past);
    const Rollback<D, Space> rollback(state);
    std::optional<Attempt> taken;
    std::optional<Refinement<D, Space>> refinement;
    double unit = 0;
    try {
      const auto limits = [&] { return step_limits(flow); };
      Control control(state, settings_, own_end, limits);
      while (true) {
        if (!history.has_started) {
          update_fields(flow);
          begin(control, rollback);
          history.last_energy = kinetic_energy(flow);
          history.has_started = true;
        }
        update_fields(flow);
        control.begin_attempt();
        unit = control.unit_step();
        taken = attempt(control);
        const bool was_outrun = taken && state.has_levels() && refinement.emplace(state, taken->dt).was_outrun();
        if (taken && !was_outrun && (!taken->may_be_repeated || control.accepts(taken->dt, taken->parts))) break;
        ++state.statistics.rejected_steps;
        rollback.restore();
        if (!was_outrun) continue;
        refinement->widen();
        rollback.keep_fields();
      }
      check_for_blow_up(state, step_limits(flow), taken->dt / taken->parts, phi_excess(state, state.phi.exact()));
    } catch (const Error&) {
      rollback.restore_after_failure();
      refresh(state);  // All ranks throw these together, and the checkpoint that follows reads the state directly.
      throw;
    } catch (...) {
      rollback.restore_after_failure();
      throw;
    }
    settle(state);
    slow_growth.accept();
    const double dt = state.clock.haste * taken->dt;
    history.time = taken->dt == own_end - rollback.start_time() ? not_past : min(rollback.start_time() + dt, not_past);
    if (state.varying_sides.vary_in_time()) refresh(state);  // as a resumed run would, at this very time
    state.statistics.cells_saved += static_cast<double>(state.block.whole_grid().count() - state.cells_in_use());
    const bool has_new_cells = refinement && refinement->apply();
    slow_growth.end();
    if (has_new_cells) rebalance(state);
    history.capillary_multiple = dt / unit;
    ++state.statistics.steps;
    return {dt, history.capillary_multiple, history.step_error};
  }

  StepSettings settings_;

 private:
  void update_fields(Flow<D, Space>& flow) const {
    parts_.further.update(FieldUpdate<D, Space>(flow));
    follow_properties(Access::state(flow));
  }

  Parts parts_;
  VolumeRelease<D, Space> release_;
  const void* flow_ = nullptr;
};

template <int D, class Space, class PhaseField, class Momentum, class... Further>
using StepperOf = StepperBase<D, Space, ExplicitParts<D, Space, PhaseField, Momentum, Further...>>;

}  // namespace detail
}  // namespace meniscus
