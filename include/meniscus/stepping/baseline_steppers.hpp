// The two methods that subcycling joins. Both are bound by the capillary limit.
#pragma once

#include <meniscus/stepping/stepper_base.hpp>

namespace meniscus {

// The projection method: a Poisson solve in every step.
template <int D, class ExecutionSpace>
class StandardStepper : public detail::StepperBase<D, ExecutionSpace> {
 public:
  StandardStepper(PhaseFieldACDI<D, ExecutionSpace> phase_field, MomentumFlux<D, ExecutionSpace> momentum,
                  ProjectionSolver<D, ExecutionSpace> projection)
      : detail::StepperBase<D, ExecutionSpace>(phase_field, momentum), projection_(std::move(projection)) {
    this->require_same_flow(projection_);
  }

  Step step(Flow<D, ExecutionSpace>& flow, double not_past = detail::infinity) {
    return this->take_step(flow, not_past, &projection_, [&](const auto& metric) {
      auto& state = this->state();
      const double dt = this->fit_step(this->explicit_step(), not_past);
      detail::timed(state.statistics.substep_seconds, [&] { this->predict(metric, dt); });
      this->project(projection_, metric, dt, state.scheme.poisson_tolerance);
      return dt;
    });
  }

 private:
  ProjectionSolver<D, ExecutionSpace> projection_;
};

// Substeps alone: cheap, but sound waves remain.
template <int D, class ExecutionSpace>
class WeaklyCompressibleStepper : public detail::StepperBase<D, ExecutionSpace> {
 public:
  WeaklyCompressibleStepper(PhaseFieldACDI<D, ExecutionSpace> phase_field, MomentumFlux<D, ExecutionSpace> momentum,
                            EPPPressure<D, ExecutionSpace> pressure)
      : detail::StepperBase<D, ExecutionSpace>(phase_field, momentum), pressure_(std::move(pressure)) {
    this->require_same_flow(pressure_);
  }

  Step step(Flow<D, ExecutionSpace>& flow, double not_past = detail::infinity) {
    // Its one use of hypre is for the start.
    std::optional<ProjectionSolver<D, ExecutionSpace>> projection;
    if (!this->state_of(flow).history.has_started) projection.emplace(flow);
    return this->take_step(flow, not_past, projection ? &*projection : nullptr, [&](const auto& metric) {
      const double limit = step_limits(this->state()).substep(this->state().scheme);
      const double dt = this->fit_step(detail::min(this->explicit_step(), limit), not_past);
      this->substep(metric, pressure_, dt);
      return dt;
    });
  }

 private:
  EPPPressure<D, ExecutionSpace> pressure_;
};

}  // namespace meniscus
