// What the three steppers share: the explicit part of a step, its length, and the way back if it fails.
#pragma once

#include <meniscus/diagnostics/totals.hpp>
#include <meniscus/pressure/epp.hpp>
#include <meniscus/pressure/projection.hpp>
#include <meniscus/stepping/flux_sums.hpp>
#include <meniscus/stepping/soundness.hpp>

namespace meniscus {

struct Step {
  double dt;
  double capillary_multiple;  // Δt/Δtσ; without surface tension, Δt in substeps
  double error;               // the projection's correction, relative to the flow; zero unless subcycling
};

namespace detail {

template <int D, class Space>
double phi_excess(State<D, Space>& state) {
  const auto phi = state.phi.span();
  const double farthest = state.tiles.for_each(
      "meniscus::phi_excess", state.layout.interior(), KOKKOS_LAMBDA(Index i) { return magnitude_bits(phi[i] - 0.5); });
  return state.block.world.max_magnitude(farthest) - 0.5;
}

template <int D, class Space>
class StepperBase : protected Component<D, Space> {
 public:
  // Fixes Δt/Δtσ.
  void set_capillary_multiple(double multiple) {
    require(multiple > 0 && std::isfinite(multiple), "the capillary multiple must be positive, but is ", multiple);
    capillary_multiple_ = multiple;
  }

  void set_max_step(double max_step) {
    require(max_step > 0, "the longest step must be positive, but is ", max_step);
    max_step_ = max_step;
  }

 protected:
  StepperBase(PhaseFieldACDI<D, Space> phase_field, MomentumFlux<D, Space> momentum)
      : Component<D, Space>(phase_field), phase_field_(phase_field), momentum_(momentum) {
    require_same_flow(momentum_);
  }

  const std::optional<double>& capillary_multiple() const { return capillary_multiple_; }
  void require_same_flow(const Component<D, Space>& other) const {
    require(other.has_flow_of(*this), "a stepper's components must be made for one flow");
  }

  // What capillary multiples count in.
  double unit_step() const {
    const StepLimits limits = step_limits(this->state());
    return std::isfinite(limits.capillary) ? limits.capillary : limits.without_capillary();
  }

  // For a stepper without substeps.
  double explicit_step() const {
    return min(capillary_multiple_.value_or(1) * unit_step(), step_limits(this->state()).without_capillary());
  }

  // Close to `not_past`, the rest is split evenly.
  double fit_step(double wanted, double not_past) const {
    const double longest = min(wanted, max_step_);
    const double remaining = not_past - this->state().history.time;
    require(std::isfinite(min(longest, remaining)),
            "nothing limits the step of this flow; give an end time or a longest step");
    return remaining < 3 * longest ? first_equal_part(remaining, longest) : longest;
  }

  // Transport, the new interface, and the forces with the pressure so far. finish(tile) applies the kicks.
  template <class Metric>
  void predict(const Metric& metric, double dt, const FluxSums<D, Space>* sums,
               typename Tiles<D, Space>::Pass finish) const {
    State<D, Space>& state = this->state();
    const HaloFields<D> next = state.halo_of(state.spare, zero_gradient<D>(), state.spare_vector)
                                   .add(state.pressure, pressure_reflections<D>(state.block.sides));
    state.tiles.run("meniscus::transport", [&](const Tile<D, Space>& tile) {
      phase_field_.transport(tile, metric, dt);
      momentum_.transport(tile, metric, dt);
      carry_pressure_jump(tile, state);
      if (sums != nullptr) sums->add(tile, state, dt);
      state.halo.fill_row_ends(tile, next, thinnest_block);
    });
    std::swap(state.phi, state.spare);
    state.history.time += dt;
    state.halo.fill(next, thinnest_block, /*has_row_ends=*/true);
    update_interface(state, metric);
    update_outlets(state, metric);
    extend_viscous_limit(state, metric, dt);
    const auto push = [&](ForceStage<D, Space>& stage) {
      if (sums != nullptr) stage.impulse = &sums->impulse[stage.axis];
      stage.add_all_forces();
    };
    accelerate(state, dt, push, finish);
  }

  template <class Metric>
  void predict(const Metric& metric, double dt) const {
    predict(metric, dt, nullptr, [&](const Tile<D, Space>& tile) { apply_kicks(tile, this->state(), metric, dt); });
  }

  // Nothing of the sweeps lasts from one step to the next, so that a checkpoint need not hold them.
  template <class Metric>
  void substep(const Metric& metric, const EPPPressure<D, Space>& pressure, double dt, bool follows_on = false,
               const FluxSums<D, Space>* sums = nullptr) const {
    State<D, Space>& state = this->state();
    timed(state.statistics.substep_seconds, [&] {
      predict(metric, dt, sums, [&](const Tile<D, Space>& tile) {
        pressure.sweeper_->kick_and_prepare(tile, dt, follows_on);
        if (sums != nullptr) sums->add_drag_on_kicks(tile, state, metric, dt);
      });
      pressure.sweeper_->relax(dt);
    });
    ++state.statistics.substeps;
    require_sound(state, dt);
  }

  // Returns the kinetic energy of the correction.
  template <class Metric>
  static double project(ProjectionSolver<D, Space>& projection, const Metric& metric, double dt, double tolerance) {
    return projection.project(metric, dt, tolerance);
  }

  // Makes the first velocity divergence-free, and finds the pressure that balances it, so that no sound wave starts.
  template <class Metric>
  void start(const Metric& metric, ProjectionSolver<D, Space>* projection, double not_past) {
    State<D, Space>& state = this->state();
    // These solves are for the whole flow, not for a small error of it.
    const double tolerance = min(state.scheme.poisson_tolerance, 1e-5);
    const auto remove_divergence = [&] { project(*projection, metric, /*dt=*/infinity, tolerance); };
    if (projection != nullptr) remove_divergence();
    if (projection != nullptr && state.scheme.initial_pressure) {
      const double dt = fit_step(step_limits(state).substep(state.scheme), not_past);
      predict(metric, dt);
      project(*projection, metric, dt, tolerance);
      // The backup stays as it is, in case the step fails.
      restore(/*keeps_pressure=*/true);
      remove_divergence();
    }
    state.history.last_energy = sum_kinetic_energy(state, metric);
    state.history.has_started = true;
  }

  // attempt(metric) takes a step and returns its length, or nothing to have it taken again from the start.
  // If anything throws, the flow is left as it was before the step.
  template <class Attempt>
  Step take_step(Flow<D, Space>& flow, double not_past, ProjectionSolver<D, Space>* projection,
                 const Attempt& attempt) {
    State<D, Space>& state = this->state_of(flow);
    History& history = state.history;
    require(not_past > history.time, "a step cannot end at ", not_past, ": the flow is already at t = ", history.time);
    return state.with_metric([&](const auto& metric) {
      std::optional<double> dt;
      double unit = 0;
      save();
      try {
        while (!dt) {
          if (!history.has_started) start(metric, projection, not_past);
          unit = unit_step();
          dt = attempt(metric);
          if (dt) continue;
          ++state.statistics.rejected_steps;
          restore();
        }
        const Index parts = max<Index>(1, state.statistics.substeps - substeps_before_);
        require_sound(state, *dt / static_cast<double>(parts), phi_excess(state));
      } catch (...) {
        restore();
        throw;
      }
      settle_face_velocity(state);
      const double start_time = saved_history_.time;
      history.time = *dt == not_past - start_time ? not_past : start_time + *dt;
      book_intake(state);
      impose_outlet_pressures(state);
      history.capillary_multiple = *dt / unit;
      ++state.statistics.steps;
      return Step{*dt, history.capillary_multiple, history.step_error};
    });
  }

 private:
  Variables<D, Space>& backup() const {
    State<D, Space>& state = this->state();
    return state.backup ? *state.backup : state.backup.emplace(state.layout);
  }

  void save() {
    backup().assign(this->state());
    saved_history_ = this->state().history;
    substeps_before_ = this->state().statistics.substeps;
  }

  void restore(bool keeps_pressure = false) {
    State<D, Space>& state = this->state();
    Variables<D, Space> saved = backup();
    if (keeps_pressure) saved.pressure = state.pressure;
    static_cast<Variables<D, Space>&>(state).assign(saved);
    state.history = saved_history_;
    forget_intake(state);
    refresh(state);
  }

  PhaseFieldACDI<D, Space> phase_field_;
  MomentumFlux<D, Space> momentum_;

  History saved_history_;
  Index substeps_before_ = 0;
  std::optional<double> capillary_multiple_;
  double max_step_ = infinity;
};

}  // namespace detail
}  // namespace meniscus
