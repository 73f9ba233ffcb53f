// Surface tension, gravity, the user's forces and the pressure so far, all at faces, where they can balance exactly.
#pragma once

#include <meniscus/physics/face_kick.hpp>
#include <meniscus/physics/interface.hpp>

namespace meniscus {

// Where a user's force is asked for.
template <int D>
struct Face {
  int axis;
  Vector<D> position;
  double time, phi, density;
};

namespace detail {

// Published:  f = 6⟨φ⟩(1 − ⟨φ⟩) σ⟨κ⟩ Δφ/Δx.   Balanced:  f = σ⟨κ⟩ Δ(3φ² − 2φ³)/Δx
struct SurfaceTension {
  Span<double> phi, curvature;
  Index stride;
  double sigma_over_spacing, purity;
  double balance;  // 1 or 0

  MENISCUS_FORMULA double operator()(Index i) const {
    const double mean = face_mean(phi, i, stride);
    const double jump = face_difference(phi, i, stride);
    // Δ(3φ² − 2φ³) = 6⟨φ⟩(1 − ⟨φ⟩) Δφ − (Δφ)³/2
    const double step = (6 * mean * (1 - mean) - balance * 0.5 * square(jump)) * jump;
    return select(is_mixed_face(phi, i, stride, purity), sigma_over_spacing * face_mean(curvature, i, stride) * step,
                  0.0);
  }
};

// Laplace's pressure rises across the interface with H, so it can hold up only a weight that does too. With the weight
// of φ, the tail of a hanging drop would run down it and drip off. The term in κ keeps the weight of a curved body:
//   f = (ρ₂ − ρ₁) g ⟨H + 6εκ (φ(1 − φ))² − φ⟩
struct InterfaceWeight {
  Span<double> phi, curvature;
  Index stride;
  double weight, epsilon, purity;

  MENISCUS_FORMULA double operator()(Index i) const { return 0.5 * weight * (excess(i - stride) + excess(i)); }

  MENISCUS_FORMULA double excess(Index i) const {
    const double shift = clamp(epsilon * curvature[i], -0.5, 0.5);
    return select(is_mixed(phi[i], purity),
                  smooth_step(phi[i]) + 6 * shift * interface_weight(phi[i], purity) - clip(phi[i]), 0.0);
  }
};

// f = ⟨ρ⟩ g
struct Weight {
  Span<double> phi;
  Index stride;
  Mixture mixture;
  double gravity;

  MENISCUS_FORMULA double operator()(Index i) const { return mixture.face_density(phi, i, stride) * gravity; }
};

template <int D, class Force>
struct UserForce {
  Force force;
  Layout<D> layout;
  Coordinates<D> coordinates;
  Span<double> phi;
  Mixture mixture;
  InterfaceWeight extra_density;  // so that a force in proportion to the density acts as gravity does
  int axis;
  double time;
  bool second_is_heavy;

  MENISCUS_FORMULA double operator()(Index i) const {
    const Index s = layout.stride[axis];
    const double heavy = face_mean(phi, i, s);
    return force(Face<D>{axis, coordinates.face(axis, layout.cell(i)), time, second_is_heavy ? heavy : 1 - heavy,
                         mixture.face_density(phi, i, s) + extra_density(i)});
  }
};

// The change of face velocity along one axis of one tile, while it is being put together.
template <int D, class Space>
struct ForceStage {
  const Tile<D, Space>& tile;
  const State<D, Space>& state;
  int axis;
  double dt;
  const Field<Space>* impulse;  // Σ f Δt, if it is wanted

  Span<double> kick() const { return tile.scratch(axis); }
  Index stride() const { return state.layout.stride[axis]; }

  // k = Δt (g − ∇p/⟨ρ⟩)
  void start(double gravity) const {
    const auto k = kick();
    const auto phi = state.phi.span();
    const auto p = state.pressure.span();
    const Mixture mixture = state.mixture;
    const Index s = stride();
    const double fall = dt * gravity;
    const double dt_over_spacing = dt / state.block.spacing[axis];
    tile.for_each(
        tile.cells.faces(axis), KOKKOS_LAMBDA(Index i) {
          k[i] = fall - dt_over_spacing * face_difference(p, i, s) / mixture.face_density(phi, i, s);
        });
    if (gravity != 0) record(tile.active, Weight{phi, s, mixture, gravity});
  }

  // k += Δt f/⟨ρ⟩
  template <class Force>
  void add(const RowMask<D>& mask, const Force& force) const {
    const auto k = kick();
    const auto phi = state.phi.span();
    const Mixture mixture = state.mixture;
    const Index s = stride();
    const double step = dt;
    tile.for_each(
        tile.cells.faces(axis), mask,
        KOKKOS_LAMBDA(Index i) { k[i] += step * force(i) / mixture.face_density(phi, i, s); });
    record(mask, force);
  }

  template <class Force>
  void record(const RowMask<D>& mask, const Force& force) const {
    if (impulse == nullptr) return;
    const auto sum = impulse->span();
    const double step = dt;
    tile.for_each(tile.own_faces(axis), mask, KOKKOS_LAMBDA(Index i) { sum[i] += step * force(i); });
  }

  InterfaceWeight interface_weight_under(double acceleration) const {
    const double weight = state.balances_surface_tension() ? state.mixture.density_jump * acceleration : 0;
    return {state.phi.span(), state.interface.curvature.span(), stride(), weight, state.epsilon, state.scheme.purity};
  }

  void add_all_forces() const {
    start(state.gravity[axis]);
    if (state.surface_tension > 0) {
      add(state.interface.band, SurfaceTension{state.phi.span(), state.interface.curvature.span(), stride(),
                                               state.surface_tension / state.block.spacing[axis], state.scheme.purity,
                                               state.scheme.balanced_force ? 1.0 : 0.0});
    }
    const InterfaceWeight weight = interface_weight_under(state.gravity[axis]);
    if (weight.weight != 0) add(state.interface.band, weight);
    for (const auto& add_extra_force : state.extra_forces) add_extra_force(*this);
  }
};

// Leaves the kick along each axis in the tile's scratch. push(stage) puts one together.
template <int D, class Space, class Push>
void find_kicks(const Tile<D, Space>& tile, const State<D, Space>& state, double dt, const Push& push) {
  for (int d = 0; d < D; ++d) {
    ForceStage<D, Space> stage{tile, state, d, dt, nullptr};
    push(stage);
    close_sides(tile, state.block, d, tile.cells.faces(d), stage.kick(), 1.0);
  }
}

// Takes u* from the spare vector, with its ghosts, to both velocities. finish(tile) applies the kicks.
template <int D, class Space, class Push, class Finish>
void accelerate(State<D, Space>& state, double dt, const Push& push, const Finish& finish) {
  state.tiles.run("meniscus::accelerate", [&](const Tile<D, Space>& tile) {
    find_kicks(tile, state, dt, push);
    finish(tile);
  });
}

}  // namespace detail
}  // namespace meniscus
