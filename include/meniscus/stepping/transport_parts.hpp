// The library's parts for the fluxes. Each binds an operator to a flow, and also works alone.
#pragma once

#include <meniscus/momentum/momentum.hpp>
#include <meniscus/momentum/velocity_update.hpp>
#include <meniscus/stepping/part.hpp>
#include <meniscus/stepping/step_limits.hpp>

namespace meniscus {

template <int D, class ExecutionSpace>
class PhaseFieldACDI : public detail::Part<D, ExecutionSpace>, detail::VolumeFlux<D> {
 public:
  explicit PhaseFieldACDI(const Flow<D, ExecutionSpace>& flow)
      : detail::Part<D, ExecutionSpace>(flow), detail::VolumeFlux<D>(volume_flux_of(this->state())) {}

  using detail::VolumeFlux<D>::compute_flux;

  double step_limit(const Flow<D, ExecutionSpace>& flow) const {
    const auto& state = this->state_of(flow);
    return this->step_limit_at(fastest_speed(state), fastest_speed(state, state.resolved_share),
                               state.surface_tension.sigma());
  }

  // Carries φ with the flow's face velocity for one explicit step.
  void advance(Flow<D, ExecutionSpace>& flow, double dt) const {
    using namespace detail;
    auto& state = this->state_of(flow);
    const Advancing scope(state);
    const BeforeTransport<D> now = state.before_transport();
    auto next_phi = state.scratch.borrow_exact("next phi");
    state.open_sides.expect_compression();
    for_each_tile(state, "meniscus::phase_field", checked_step(dt), /*fluxes=*/1, [&](const auto& tile) {
      const ExactTileOutputs<D> flux = tile.borrow_vector("volume flux");
      this->compute_flux(tile, now, flux);
      state.open_sides.impose_flux(tile, now, flux);
      state.open_sides.count_compression(tile, now.face_velocity);
      tile.apply_flux(now.phi, flux, next_phi.field.exact());
    });
    std::swap(state.phi, next_phi.field);
    state.open_sides.add_to(state.history.volumes);
    state.is_stale = true;
    if (scope.is_outermost()) follow_flow(state, dt);
  }
};

template <int D, class ExecutionSpace>
class MomentumFlux : public detail::Part<D, ExecutionSpace>, detail::WenoMomentumFlux<D> {
 public:
  explicit MomentumFlux(const Flow<D, ExecutionSpace>& flow)
      : detail::Part<D, ExecutionSpace>(flow), detail::WenoMomentumFlux<D>(this->state().scheme, this->state().block) {}

  using detail::WenoMomentumFlux<D>::compute_flux;

  // One explicit step of advection and viscous stress, with φ held fixed and without forces or pressure.
  void advance(Flow<D, ExecutionSpace>& flow, double dt) const {
    using namespace detail;
    auto& state = this->state_of(flow);
    const Advancing scope(state);
    const BeforeTransport<D> now = state.before_transport();
    const auto carried_phi = state.scratch.borrow_exact("carried phi");  // for the density that goes with the momentum
    const BorrowedVector<D, ExecutionSpace> predicted(state.scratch, "predicted velocity");
    for_each_tile(state, "meniscus::momentum", checked_step(dt), /*fluxes=*/1, [&](const auto& tile) {
      const auto flux = Fluxes<D>::borrow(tile);
      tile.for_each(tile.faces(), tile.active, UpwindVolumeFlux<D>{now.phi, now.face_velocity, flux.volume});
      this->compute_flux(tile, now, flux.volume, flux.momentum);
      tile.apply_flux(now.phi, flux.volume, carried_phi.field.exact());
      advance_velocity(state, tile, now, flux.momentum, carried_phi.field.exact(), spans(predicted.fields));
    });
    kick_without_drag(state, now, predicted.fields, /*dt=*/0, state, [](const auto& /*sum*/) {});
    state.is_stale = true;
    if (scope.is_outermost()) follow_flow(state, dt);
  }
};

// The viscous stress alone, for a momentum flux of your own.
template <int D, class ExecutionSpace>
class ViscousStress : public detail::Part<D, ExecutionSpace>, detail::StressFlux<D> {
 public:
  explicit ViscousStress(const Flow<D, ExecutionSpace>& flow)
      : detail::Part<D, ExecutionSpace>(flow), detail::StressFlux<D>(this->state().scheme, this->state().block) {}

  using detail::StressFlux<D>::add_flux;
};

}  // namespace meniscus
