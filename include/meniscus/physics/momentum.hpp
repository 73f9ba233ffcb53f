// Momentum, carried by the mass flux that goes with the volume flux, and viscous stress:  ∂(ρu)/∂t = div F
#pragma once

#include <meniscus/physics/phase_field.hpp>
#include <meniscus/physics/viscous_stress.hpp>

namespace meniscus {
namespace detail {

// Third-order WENO (Jiang and Shu 1996) at the face below cell i. With a the step behind the upwind cell and b
// the one ahead:  u_f = u + ½ (w_a a + w_b b),  w_a ∝ 1/(δ + a²)²,  w_b ∝ 2/(δ + b²)²
struct Weno3 {
  double upwind, weighted_step, weights;

  Weno3() = default;
  // A negative `flux` comes from below.
  MENISCUS_FORMULA Weno3(Span<double> u, Index i, Index stride, double flux, double delta)
      : upwind(select_by_sign(flux, u[i - stride], u[i])) {
    const double behind =
        select_by_sign(flux, face_difference(u, i - stride, stride), face_difference(u, i + stride, stride));
    const double ahead = face_difference(u, i, stride);
    const double weight_behind = 0.5 * square(delta + square(ahead));
    const double weight_ahead = square(delta + square(behind));
    weighted_step = select_by_sign(flux, 0.5, -0.5) * (weight_behind * behind + weight_ahead * ahead);
    weights = weight_behind + weight_ahead;
  }

  MENISCUS_FORMULA double value(double inverse_weights) const { return upwind + weighted_step * inverse_weights; }
};

// Through the faces across one axis:  F = F_ρ u_f + ⟨μ⟩(∇u + ∇uᵀ),  F_ρ = −ρ₁ u + (ρ₂ − ρ₁) F_φ
template <int D, class Metric>
struct FaceMomentumFlux {
  FaceFrame<D, Metric> frame;
  Mixture mixture;
  double weno_delta;
  Span<double> phi, face_velocity, volume_flux;
  Array<Span<double>, D> flux;

  MENISCUS_FORMULA void operator()(Index i) const {
    const Index s = frame.stride[0];
    const double mass_flux = mixture.density_jump * volume_flux[i] - mixture.light_density * face_velocity[i];
    const double viscosity = mixture.viscosity(face_mean(phi, i, s));
    Array<Weno3, D> carried{};
    Vector<D> weights{};
    Vector<D> stress{};
    MENISCUS_UNROLL
    for (int k = 0; k < D; ++k) {
      carried[k] = Weno3(frame.velocity[k], i, s, mass_flux, weno_delta);
      weights[k] = carried[k].weights;
      stress[k] = viscosity * frame.strain(k, 0, i);
    }
    const Vector<D> inverse_weights = reciprocals(weights);
    MENISCUS_UNROLL
    for (int k = 0; k < D; ++k) flux[k][i] = mass_flux * carried[k].value(inverse_weights[k]) + stress[k];
  }
};

// The flux of one component across each axis, in the tile's scratch.
template <int D, class Space>
Array<Span<double>, D> momentum_fluxes(const Tile<D, Space>& tile, int component) {
  Array<Span<double>, D> fluxes{};
  for (int d = 0; d < D; ++d) fluxes[d] = tile.scratch(D * (1 + component) + d);
  return fluxes;
}

template <int D, class Space, class Metric>
void find_momentum_flux(const Tile<D, Space>& tile, const State<D, Space>& state, const Metric& metric, int axis) {
  // The floor keeps the product of the weights from underflowing.
  const double delta = state.scheme.weno_threshold * square(state.max_face_speed) + 1e-48;
  const auto frame = FaceFrame<D, Metric>::of(state, metric, axis);
  Array<Span<double>, D> flux{};
  for (int k = 0; k < D; ++k) flux[k] = momentum_fluxes(tile, (axis + k) % D)[axis];
  tile.for_each(tile.cells.faces(axis),
                FaceMomentumFlux<D, Metric>{frame, state.mixture, delta, state.phi.span(),
                                            state.face_velocity[axis].span(), volume_fluxes(tile)[axis], flux});
  if (!state.scheme.second_order_stress) return;
  add_interface_shear(tile, state, frame, flux);
  add_side_shear(tile, state, frame, flux);
}

// u* = (ρⁿ uⁿ + Δt div F) / (ρⁿ⁺¹ + Δt μ c). The drag c holds the walls' friction and the hoop stress, both implicit.
template <int D, class Space, class Metric>
void find_next_velocity(const Tile<D, Space>& tile, const State<D, Space>& state, const Metric& metric, double dt) {
  Array<Array<Span<double>, D>, D> fluxes{};
  for (int c = 0; c < D; ++c) fluxes[c] = momentum_fluxes(tile, c);
  const Mixture mixture = state.mixture;
  const auto phi = state.phi.span();
  const auto next_phi = state.spare.span();
  const auto velocity = spans(state.velocity);
  const auto next_velocity = spans(state.spare_vector);
  tile.for_each(
      tile.cells, KOKKOS_LAMBDA(Index i) {
        const double density = mixture.density(phi[i]);
        const double next_density = mixture.density(next_phi[i]);
        const double friction = dt * mixture.viscosity(next_phi[i]);
        Vector<D> next{};
        MENISCUS_UNROLL
        for (int c = 0; c < D; ++c) {
          const double momentum = density * velocity[c][i] + dt * divergence<D>(metric, fluxes[c], i);
          next[c] = momentum * (1 / metric.with_drag(next_density, friction, c, i));
        }
        MENISCUS_UNROLL
        for (int c = 0; c < D; ++c) next_velocity[c][i] = next[c];
      });
  add_cut_cell_shear(tile, state, metric, dt);
}

}  // namespace detail

template <int D, class ExecutionSpace>
class MomentumFlux : public detail::Component<D, ExecutionSpace> {
 public:
  explicit MomentumFlux(const Flow<D, ExecutionSpace>& flow) : detail::Component<D, ExecutionSpace>(flow) {}

  // One explicit step of advection and viscous stress, with φ held fixed and without forces or pressure.
  void advance(Flow<D, ExecutionSpace>& flow, double dt) const {
    auto& state = this->state_of(flow, dt);
    state.with_metric([&](const auto& metric) {
      state.tiles.run("meniscus::momentum", [&](const auto& tile) {
        for (int d = 0; d < D; ++d) find_upwind_flux(tile, state, d);
        find_next_phi(tile, state, metric, dt);
        transport(tile, metric, dt);
      });
      state.halo.fill(state.halo_of(state.phi, detail::zero_gradient<D>(), state.spare_vector));
      accelerate(
          state, /*dt=*/0, [](const auto& stage) { stage.start(0); },
          [&](const auto& tile) { apply_kicks(tile, state, metric, /*dt=*/0); });
    });
    state.is_stale = true;
  }

 private:
  friend detail::StepperBase<D, ExecutionSpace>;

  // Follows PhaseFieldACDI::transport, and leaves u* in the spare vector.
  template <class Metric>
  void transport(const detail::Tile<D, ExecutionSpace>& tile, const Metric& metric, double dt) const {
    for (int d = 0; d < D; ++d) find_momentum_flux(tile, this->state(), metric, d);
    find_next_velocity(tile, this->state(), metric, dt);
  }
};

}  // namespace meniscus
