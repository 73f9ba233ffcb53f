// Paper, section 3: cheap substeps resolve the capillary waves, and one projection closes many of them.
#pragma once

#include <meniscus/stepping/pressure_parts.hpp>
#include <meniscus/stepping/stepper_base.hpp>

namespace meniscus {

template <int D, class ExecutionSpace, class PhaseField = PhaseFieldACDI<D, ExecutionSpace>,
          class Momentum = MomentumFlux<D, ExecutionSpace>, class Pressure = EPPPressure<D, ExecutionSpace>,
          class Projection = ProjectionSolver<D, ExecutionSpace>, class... Further>
class SubcyclingStepper : public detail::StepperOf<D, ExecutionSpace, PhaseField, Momentum, Further...> {
  static_assert(detail::Contract<D, ExecutionSpace, Pressure>::as_pressure());
  static_assert(detail::Contract<D, ExecutionSpace, Projection>::as_projection());

 public:
  static constexpr bool subcycles = true;

  SubcyclingStepper(PhaseField phase_field, Momentum momentum, Pressure pressure, Projection projection,
                    Further... further)
      : SubcyclingStepper::StepperBase({std::move(phase_field), std::move(momentum), {{std::move(further)...}}}),
        pressure_(std::move(pressure)),
        projection_(std::move(projection)) {
    this->require_same_flow(pressure_);
    this->require_same_flow(projection_);
    set_inertia(Inertia::automatic);
  }

  // The error that automatic steps aim for.
  void set_tolerance(double tolerance) {
    detail::require(tolerance > 0 && tolerance < 1, "the step's tolerance must lie between 0 and 1, but is ",
                    tolerance);
    this->settings_.tolerance = tolerance;
  }

  // Where viscosity rules, the stepper may add inertia that changes the flow by about 1%.
  void set_inertia(Inertia inertia) { this->settings_.inertia = inertia; }

  Step step(Flow<D, ExecutionSpace>& flow, double not_past = detail::infinity);

 private:
  using Sums = detail::FluxSums<D, ExecutionSpace>;

  std::optional<detail::Attempt> attempt(Flow<D, ExecutionSpace>& flow,
                                         detail::StepControl<D, ExecutionSpace>& control) {
    const double dt = control.subcycled_step();
    const int substeps = sums_ ? this->run_substeps(flow, pressure_, dt, &*sums_) : run_lifted_substeps(flow, dt);
    const double correction = sums_ ? close_with_sums(flow, dt, /*is_judged=*/control.is_automatic())
                                    : projection_.project_to(flow, dt, this->state_of(flow).scheme.poisson_tolerance);
    if (!control.accepts_correction(correction, dt, substeps)) return std::nullopt;
    this->give_volume_back(flow, projection_);
    return detail::Attempt{dt, substeps};
  }

  int run_lifted_substeps(Flow<D, ExecutionSpace>& flow, double dt) {
    const detail::PressureLift<D, ExecutionSpace> lift(flow, projection_, dt);
    return this->run_substeps(flow, pressure_, dt, nullptr, &lift);
  }

  // The paper's stage 2. It discards the substeps' velocity, so only an extra projection can judge them. Returns the
  // kinetic energy of that one's correction.
  double close_with_sums(Flow<D, ExecutionSpace>& flow, double dt, bool is_judged) {
    auto& state = this->state_of(flow);
    constexpr double rough_tolerance = 1e-2;  // an estimate of the error needs two digits
    const double correction = is_judged ? projection_.project_to(flow, dt, rough_tolerance) : 0;
    sums_->step_again(state, dt);
    projection_.project_to(flow, dt, state.scheme.poisson_tolerance);
    return correction;
  }

  Pressure pressure_;
  Projection projection_;
  std::optional<Sums> sums_;
};

template <int D, class Space, class PhaseField, class Momentum, class Pressure, class Projection, class... Further>
Step SubcyclingStepper<D, Space, PhaseField, Momentum, Pressure, Projection, Further...>::step(Flow<D, Space>& flow,
                                                                                               double not_past) {
  const auto& state = this->state_of(flow);
  if (state.scheme.summed_fluxes && !sums_) sums_ = Sums::for_second_stage(state);
  const auto begin = [&](auto& control, const auto& rollback) { this->start(flow, projection_, control, rollback); };
  return this->take_step(flow, not_past, begin, [&](auto& control) { return attempt(flow, control); });
}

template <class... Parts, detail::UnlessACopy<Parts...> = 0>
SubcyclingStepper(Parts...) -> SubcyclingStepper<detail::dimension_of<Parts...>, detail::SpaceOf<Parts...>, Parts...>;

// Stage 1 alone, for a solver that has its own stage 2.
template <int D, class ExecutionSpace, class PhaseField = PhaseFieldACDI<D, ExecutionSpace>,
          class Momentum = MomentumFlux<D, ExecutionSpace>, class Pressure = EPPPressure<D, ExecutionSpace>,
          class... Further>
class Subcycler : detail::StepperOf<D, ExecutionSpace, PhaseField, Momentum, Further...> {
  static_assert(detail::Contract<D, ExecutionSpace, Pressure>::as_pressure());

 public:
  Subcycler(PhaseField phase_field, Momentum momentum, Pressure pressure, Further... further)
      : Subcycler::StepperBase({std::move(phase_field), std::move(momentum), {{std::move(further)...}}}),
        pressure_(std::move(pressure)) {
    this->require_same_flow(pressure_);
  }

  // Advances the flow by `dt` in substeps. The sums are valid until the next call.
  SummedFluxes<D, ExecutionSpace> advance(Flow<D, ExecutionSpace>& flow, double dt);

 private:
  Pressure pressure_;
  std::optional<detail::FluxSums<D, ExecutionSpace>> sums_;
};

template <int D, class ExecutionSpace, class PhaseField, class Momentum, class Pressure, class... Further>
SummedFluxes<D, ExecutionSpace> Subcycler<D, ExecutionSpace, PhaseField, Momentum, Pressure, Further...>::advance(
    Flow<D, ExecutionSpace>& flow, double dt) {
  const auto& state = this->state_of(flow);
  detail::checked_step(dt);
  detail::require(!state.has_levels(), "a Subcycler needs a uniform grid. Leave out Grid::adaptive().");
  if (!sums_) sums_ = detail::FluxSums<D, ExecutionSpace>::for_host_solver(state);
  this->take_step(
      flow, detail::infinity, [](auto& /*control*/, const auto& /*rollback*/) {},
      [&](auto& control) {
        control.resolve_sides(dt, flow.time() + dt, detail::infinity);
        return detail::Attempt{dt, this->run_substeps(flow, pressure_, dt, &*sums_), /*may_be_repeated=*/false};
      });
  return {state.layout, *sums_};
}

template <class... Parts, detail::UnlessACopy<Parts...> = 0>
Subcycler(Parts...) -> Subcycler<detail::dimension_of<Parts...>, detail::SpaceOf<Parts...>, Parts...>;

}  // namespace meniscus
