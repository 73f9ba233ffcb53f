// Weakly compressible subcycling (Yamashita, Matsushita and Suekane, arXiv:2608.23110): cheap substeps resolve
// the capillary waves, and one projection closes many of them.
#pragma once

#include <meniscus/stepping/step_control.hpp>
#include <meniscus/stepping/stepper_base.hpp>

namespace meniscus {
namespace detail {

template <int D, class Space>
class FirstStage : public StepperBase<D, Space> {
 protected:
  FirstStage(PhaseFieldACDI<D, Space> phase_field, MomentumFlux<D, Space> momentum, EPPPressure<D, Space> pressure)
      : StepperBase<D, Space>(phase_field, momentum), pressure_(std::move(pressure)) {
    this->require_same_flow(pressure_);
  }

  // Returns the number of substeps.
  template <class Metric>
  int run_substeps(const Metric& metric, double dt, const FluxSums<D, Space>* sums) const {
    State<D, Space>& state = this->state();
    if (sums != nullptr) sums->restart(state);
    int count = 0;
    for (double remaining = dt; remaining > 0; ++count) {
      // The sums hold no flux of the viscous passes.
      const double summable = sums != nullptr ? explicit_viscous_limit<D>(state.fluids, state.h()) : infinity;
      const double part = first_equal_part(remaining, min(step_limits(state).substep(state.scheme), summable));
      this->substep(metric, pressure_, part, /*follows_on=*/count > 0, sums);
      remaining -= part;
    }
    return count;
  }

 private:
  EPPPressure<D, Space> pressure_;
};

}  // namespace detail

template <int D, class ExecutionSpace>
class SubcyclingStepper : public detail::FirstStage<D, ExecutionSpace> {
 public:
  SubcyclingStepper(PhaseFieldACDI<D, ExecutionSpace> phase_field, MomentumFlux<D, ExecutionSpace> momentum,
                    EPPPressure<D, ExecutionSpace> pressure, ProjectionSolver<D, ExecutionSpace> projection)
      : detail::FirstStage<D, ExecutionSpace>(phase_field, momentum, std::move(pressure)),
        projection_(std::move(projection)) {
    this->require_same_flow(projection_);
    if (this->state().scheme.summed_fluxes) sums_ = Sums::for_second_stage(this->state());
  }

  // The error that automatic steps aim for.
  void set_tolerance(double tolerance) {
    detail::require(tolerance > 0 && tolerance < 1, "the step's tolerance must lie between 0 and 1, but is ",
                    tolerance);
    control_.tolerance = tolerance;
  }

  Step step(Flow<D, ExecutionSpace>& flow, double not_past = detail::infinity) {
    double planned = this->state_of(flow).history.planned_substeps;
    if (planned == 0) planned = control_.first_substeps;
    return this->take_step(flow, not_past, &projection_,
                           [&](const auto& metric) { return attempt(metric, not_past, planned); });
  }

 private:
  using Sums = detail::FluxSums<D, ExecutionSpace>;

  template <class Metric>
  std::optional<double> attempt(const Metric& metric, double not_past, double& planned) {
    auto& state = this->state();
    const std::optional<double> fixed = this->capillary_multiple();
    const double dt = this->fit_step(fixed ? *fixed * this->unit_step() : control_.step_of(state, planned), not_past);

    const int substeps = this->run_substeps(metric, dt, sums_ ? &*sums_ : nullptr);
    // The published second stage discards the substeps' pressure, so only a rough, extra projection can judge them.
    const double correction =
        sums_ && fixed ? 0 : this->project(projection_, metric, dt, sums_ ? 1e-2 : state.scheme.poisson_tolerance);
    if (sums_) {
      restep_with_sums(state, metric, *sums_, dt);
      this->project(projection_, metric, dt, state.scheme.poisson_tolerance);
    }

    const double error = state.history.step_error = control_.error_of(state, metric, correction, dt);
    if (fixed) return dt;
    const bool is_rejected = control_.rejects(error, planned, substeps);
    planned = state.history.planned_substeps = control_.next_substeps(planned, substeps, error);
    return is_rejected ? std::nullopt : std::optional(dt);
  }

  ProjectionSolver<D, ExecutionSpace> projection_;
  std::optional<Sums> sums_;
  detail::StepControl control_;
};

// Stage 1 alone, for a solver that has its own stage 2.
template <int D, class ExecutionSpace>
class Subcycler : detail::FirstStage<D, ExecutionSpace> {
 public:
  Subcycler(PhaseFieldACDI<D, ExecutionSpace> phase_field, MomentumFlux<D, ExecutionSpace> momentum,
            EPPPressure<D, ExecutionSpace> pressure)
      : detail::FirstStage<D, ExecutionSpace>(phase_field, momentum, std::move(pressure)),
        sums_(detail::FluxSums<D, ExecutionSpace>::for_host_solver(this->state())) {}

  // Advances the flow by `dt` in substeps. The sums are valid until the next call.
  SummedFluxes<D, ExecutionSpace> advance(Flow<D, ExecutionSpace>& flow, double dt) {
    auto& state = this->state_of(flow, dt);
    this->take_step(flow, detail::infinity, nullptr, [&](const auto& metric) {
      this->run_substeps(metric, dt, &sums_);
      return dt;
    });
    return {state, sums_};
  }

 private:
  detail::FluxSums<D, ExecutionSpace> sums_;
};

}  // namespace meniscus
