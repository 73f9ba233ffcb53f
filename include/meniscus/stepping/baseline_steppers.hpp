// The two methods that subcycling joins. Both are bound by the capillary limit.
#pragma once

#include <meniscus/stepping/pressure_parts.hpp>
#include <meniscus/stepping/stepper_base.hpp>

namespace meniscus {

// Paper, section 2.2: the projection method, with a Poisson solve in every step.
template <int D, class ExecutionSpace, class PhaseField = PhaseFieldACDI<D, ExecutionSpace>,
          class Momentum = MomentumFlux<D, ExecutionSpace>, class Projection = ProjectionSolver<D, ExecutionSpace>,
          class... Further>
class StandardStepper : public detail::StepperOf<D, ExecutionSpace, PhaseField, Momentum, Further...> {
  static_assert(detail::Contract<D, ExecutionSpace, Projection>::as_projection());

 public:
  StandardStepper(PhaseField phase_field, Momentum momentum, Projection projection, Further... further)
      : StandardStepper::StepperBase({std::move(phase_field), std::move(momentum), {{std::move(further)...}}}),
        projection_(std::move(projection)) {
    this->require_same_flow(projection_);
  }

  Step step(Flow<D, ExecutionSpace>& flow, double not_past = detail::infinity) {
    const auto begin = [&](auto& control, const auto& rollback) { this->start(flow, projection_, control, rollback); };
    return this->take_step(flow, not_past, begin, [&](auto& control) {
      auto& state = this->state_of(flow);
      const double dt = control.explicit_step();
      detail::timed(state.statistics.substep_seconds, [&] { this->predict(flow, dt); });
      projection_.project_to(flow, dt, state.scheme.poisson_tolerance);
      this->give_volume_back(flow, projection_);
      return detail::Attempt{dt};
    });
  }

 private:
  Projection projection_;
};

template <class... Parts, detail::UnlessACopy<Parts...> = 0>
StandardStepper(Parts...) -> StandardStepper<detail::dimension_of<Parts...>, detail::SpaceOf<Parts...>, Parts...>;

// Substeps alone: cheap, but sound waves remain.
template <int D, class ExecutionSpace, class PhaseField = PhaseFieldACDI<D, ExecutionSpace>,
          class Momentum = MomentumFlux<D, ExecutionSpace>, class Pressure = EPPPressure<D, ExecutionSpace>,
          class... Further>
class WeaklyCompressibleStepper : public detail::StepperOf<D, ExecutionSpace, PhaseField, Momentum, Further...> {
  static_assert(detail::Contract<D, ExecutionSpace, Pressure>::as_pressure());

 public:
  WeaklyCompressibleStepper(PhaseField phase_field, Momentum momentum, Pressure pressure, Further... further)
      : WeaklyCompressibleStepper::StepperBase(
            {std::move(phase_field), std::move(momentum), {{std::move(further)...}}}),
        pressure_(std::move(pressure)) {
    this->require_same_flow(pressure_);
  }

  Step step(Flow<D, ExecutionSpace>& flow, double not_past = detail::infinity) {
    const auto begin = [&](auto& control, const auto& rollback) {
      ProjectionSolver<D, ExecutionSpace> projection(flow);  // its one use of hypre
      this->start(flow, projection, control, rollback);
    };
    return this->take_step(flow, not_past, begin, [&](auto& control) {
      const double dt = control.explicit_step(this->step_limits(flow).substep());
      this->take_substep(flow, pressure_, dt);
      return detail::Attempt{dt};
    });
  }

 private:
  Pressure pressure_;
};

template <class... Parts, detail::UnlessACopy<Parts...> = 0>
WeaklyCompressibleStepper(Parts...)
    -> WeaklyCompressibleStepper<detail::dimension_of<Parts...>, detail::SpaceOf<Parts...>, Parts...>;

}  // namespace meniscus
