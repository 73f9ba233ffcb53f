// The accurate conservative diffuse-interface method (Jain 2022):  ∂φ/∂t = div F
#pragma once

#include <meniscus/physics/component.hpp>
#include <meniscus/physics/open_sides.hpp>

namespace meniscus {
namespace detail {

// F = −u φ_upwind, for pure fluid
MENISCUS_FORMULA double upwind_volume_flux(Span<double> phi, double velocity, Index i, Index stride) {
  return -velocity * select(velocity > 0, phi[i - stride], phi[i]);
}

// Γ = min(largest, Γ_rest + rate |u|)
struct SharpeningSpeed {
  double at_rest, at_curved_walls, largest, rate;

  MENISCUS_FORMULA double operator()(double velocity, double roughness) const {
    return min(largest, at_rest + (at_curved_walls - at_rest) * min(roughness, 1.0) + rate * std::fabs(velocity));
  }
};

// F = −u φ_f + Γ (ε Δφ/Δx − s ⟨n⟩)
//   published:     φ_f = ⟨φ⟩,                         s = ¼[1 − tanh²(⟨ψ⟩/2ε)] = Φ(1 − Φ)
//   high order:    φ_f = ⟨φ⟩ + (4/3)(Φ − ⟨clip φ⟩) + (Δψ/ε)⁴ Φ(1 − Φ)(1 − 2Φ)(1 − 12Φ(1 − Φ))/480
//                        − Φ(1 − Φ) Δn Δx/6ε
//   exact profile:                                    s = ε Δ(clip φ)/Δψ
// where Φ = Φ(⟨ψ⟩), whose odds are the geometric mean of the two cells' odds. The first two terms of the high-order
// value make it of fourth and of sixth order for a flat interface. The last is for the bend of ψ between the two cells;
// without it a moving drop's profile varies along its surface, which acts as a drag.
template <class Metric>
struct InterfaceVolumeFlux {
  Metric metric;
  Span<double> phi, psi, normal, velocity;
  Index stride;
  SharpeningSpeed gamma;
  double epsilon, epsilon_over_spacing;
  double correction;  // 1 or 0

  double least_psi_step;  // below it, the chord has no slope to speak of

  MENISCUS_FORMULA double operator()(Index i) const {
    const double below = clip(phi[i - stride]);
    const double above = clip(phi[i]);
    const double heavy = (below + tiny) * (above + tiny);
    const double light = (1 - below + tiny) * (1 - above + tiny);
    const double profile = heavy / (heavy + std::sqrt(heavy * light));

    const double psi_step = face_difference(psi, i, stride);
    const double slope =
        select(std::fabs(psi_step) < least_psi_step, profile * (1 - profile), epsilon * (above - below) / psi_step);
    const double face_phi =
        face_mean(phi, i, stride) + correction * (4.0 / 3 * (profile - 0.5 * (below + above)) +
                                                  next_term(profile, psi_step) + bend_term(profile, i));
    const double speed = gamma(velocity[i], max(metric.roughness(i), metric.roughness(i - stride)));
    return -velocity[i] * face_phi +
           speed * (epsilon_over_spacing * face_difference(phi, i, stride) - slope * face_mean(normal, i, stride));
  }

  // Where two interfaces meet n jumps, so its step is capped.
  MENISCUS_FORMULA double bend_term(double profile, Index i) const {
    return profile * (1 - profile) * clamp(face_difference(normal, i, stride), -0.5, 0.5) *
           (-1 / (6 * epsilon_over_spacing));
  }

  // Beside a clipped cell ψ jumps, so its step is capped.
  MENISCUS_FORMULA double next_term(double profile, double psi_step) const {
    const double mixing = profile * (1 - profile);
    const double step_squared = min(square(psi_step * (1 / epsilon)), 4.0);
    return square(step_squared) * (1.0 / 480) * mixing * (1 - 2 * profile) * (1 - 12 * mixing);
  }
};

// The tile's scratch slots: the volume flux across each axis, then the momentum fluxes.
template <int D, class Space>
Array<Span<double>, D> volume_fluxes(const Tile<D, Space>& tile) {
  Array<Span<double>, D> fluxes{};
  for (int d = 0; d < D; ++d) fluxes[d] = tile.scratch(d);
  return fluxes;
}

template <int D, class Space>
void find_upwind_flux(const Tile<D, Space>& tile, const State<D, Space>& state, int axis) {
  const auto flux = volume_fluxes(tile)[axis];
  const auto phi = state.phi.span();
  const auto velocity = state.face_velocity[axis].span();
  const Index s = state.layout.stride[axis];
  tile.for_each(
      tile.cells.faces(axis), KOKKOS_LAMBDA(Index i) { flux[i] = upwind_volume_flux(phi, velocity[i], i, s); });
}

// Published: Γ is the largest speed. With the exact profile Γ may vary from face to face, and follows the local speed,
// so that a jet in one pore does not stir the interfaces in all the others.
template <int D, class Space>
SharpeningSpeed sharpening_speed(const State<D, Space>& state) {
  const double at_rest = resting_sharpening_speed(state, state.h());
  const double largest = max(state.max_face_speed, at_rest);
  if (!state.scheme.exact_profile) return {largest, largest, largest, 0};
  // φ stays bounded for Γ ≥ |u| h/2ε, which is at most |u|. Twice that holds the tails against a flow that draws them
  // off.
  constexpr double rate = 2;
  return {at_rest, min(at_rest, sharpening_speed_at_walls(state, state.h())), largest, rate};
}

template <int D, class Space, class Metric>
void find_interface_flux(const Tile<D, Space>& tile, const State<D, Space>& state, const Metric& metric, int axis) {
  const Scheme& scheme = state.scheme;
  const InterfaceVolumeFlux<Metric> formula{metric,
                                            state.phi.span(),
                                            state.interface.psi.span(),
                                            state.interface.normal[axis].span(),
                                            state.face_velocity[axis].span(),
                                            state.layout.stride[axis],
                                            sharpening_speed(state),
                                            state.epsilon,
                                            state.epsilon / state.block.spacing[axis],
                                            scheme.high_order_advection ? 1.0 : 0.0,
                                            scheme.exact_profile ? 1e-4 * state.epsilon : infinity};
  const auto flux = volume_fluxes(tile)[axis];
  const double purity = scheme.purity;
  tile.for_each(
      tile.cells.faces(axis), state.interface.band, KOKKOS_LAMBDA(Index i) {
        flux[i] = select(is_mixed_face(formula.phi, i, formula.stride, purity), formula(i), flux[i]);
      });
}

// φⁿ⁺¹ = φⁿ + Δt div F
template <int D, class Space, class Metric>
void find_next_phi(const Tile<D, Space>& tile, const State<D, Space>& state, const Metric& metric, double dt) {
  const auto fluxes = volume_fluxes(tile);
  const auto phi = state.phi.span();
  const auto next_phi = state.spare.span();
  tile.for_each(tile.cells, KOKKOS_LAMBDA(Index i) { next_phi[i] = phi[i] + dt * divergence<D>(metric, fluxes, i); });
}

// p += σκ (H(φⁿ⁺¹) − H(φⁿ)) moves Laplace's jump with the interface. The sweeps could move it only by compressing the
// fluid, which distorts the profile and pushes a slow drop off its course.
template <int D, class Space>
void carry_pressure_jump(const Tile<D, Space>& tile, const State<D, Space>& state) {
  if (!state.balances_surface_tension()) return;
  const auto phi = state.phi.span();
  const auto next_phi = state.spare.span();
  const auto kappa = state.interface.curvature.span();
  const auto pressure = state.pressure.span();
  const double sigma = state.surface_tension;
  const double purity = state.scheme.purity;
  tile.for_each(
      tile.cells, state.interface.band, KOKKOS_LAMBDA(Index i) {
        const double moved = sigma * kappa[i] * (smooth_step(next_phi[i]) - smooth_step(phi[i]));
        pressure[i] += select(is_mixed(phi[i], purity), moved, 0.0);
      });
}

}  // namespace detail

template <int D, class ExecutionSpace>
class PhaseFieldACDI : public detail::Component<D, ExecutionSpace> {
 public:
  explicit PhaseFieldACDI(const Flow<D, ExecutionSpace>& flow) : detail::Component<D, ExecutionSpace>(flow) {}

  // Carries φ with the flow's face velocity for one explicit step.
  void advance(Flow<D, ExecutionSpace>& flow, double dt) const {
    auto& state = this->state_of(flow, dt);
    state.with_metric([&](const auto& metric) {
      state.tiles.run("meniscus::phase_field", [&](const auto& tile) { transport(tile, metric, dt); });
    });
    std::swap(state.phi, state.spare);
    book_intake(state);
    state.is_stale = true;
  }

 private:
  friend detail::StepperBase<D, ExecutionSpace>;

  // Leaves the volume flux in the tile's scratch, and the next φ in the spare field.
  template <class Metric>
  void transport(const detail::Tile<D, ExecutionSpace>& tile, const Metric& metric, double dt) const {
    const auto& state = this->state();
    for (int d = 0; d < D; ++d) {
      find_upwind_flux(tile, state, d);
      find_interface_flux(tile, state, metric, d);
      for (int side = 2 * d; side < 2 * d + 2; ++side) {
        if (state.block.sides[side].is_open()) cross_open_side(tile, state, metric, side, volume_fluxes(tile)[d], dt);
      }
    }
    find_next_phi(tile, state, metric, dt);
    if (state.has_open_side()) record_compression(tile, state, metric, dt);
  }
};

}  // namespace meniscus
