// Sums over the substeps of a step, for a second stage that starts again from the step's beginning.
#pragma once

#include <meniscus/physics/momentum.hpp>

namespace meniscus {
namespace detail {

// Σ += ρ (θ − 1) (k)_{f→c}
template <class Metric>
struct DragOnKick {
  Metric metric;
  KickedFace face;
  int axis;
  Span<double> sum;

  MENISCUS_FORMULA void operator()(Index i) const {
    const double density = face.mobility.mixture.density(face.mobility.phi[i]);
    sum[i] += density * (face.cell_change(metric, axis, i) - face.cell_kick(metric, axis, i));
  }
};

// Any of the three groups may be absent.
template <int D, class Space>
struct FluxSums {
  Array<Field<Space>, D> impulse;                  // Σ f Δt
  Array<Field<Space>, D> momentum;                 // ρⁿuⁿ + Σ Δt div F, with the walls' friction
  Array<Field<Space>, D> volume_flux;              // Σ F_φ Δt, of the second fluid
  Array<Array<Field<Space>, D>, D> momentum_flux;  // Σ F Δt, by component and axis

  bool has_momentum() const { return momentum[0].size() > 0; }
  bool has_fluxes() const { return volume_flux[0].size() > 0; }

  static FluxSums for_second_stage(const State<D, Space>& state) {
    return {state.make_vector_field("impulse"), state.make_vector_field("momentum"), {}, {}};
  }

  static FluxSums for_host_solver(const State<D, Space>& state) {
    FluxSums sums{state.make_vector_field("impulse"), {}, state.make_vector_field("volume_flux"), {}};
    for (auto& component : sums.momentum_flux) component = state.make_vector_field("momentum_flux");
    return sums;
  }

  void restart(State<D, Space>& state) const {
    for (int d = 0; d < D; ++d) {
      impulse[d].clear();
      volume_flux[d].clear();
      for (const auto& flux : momentum_flux[d]) flux.clear();
      if (has_momentum()) convert(state, state.velocity[d].span(), momentum[d].span(), /*to_momentum=*/true);
    }
  }

  static void convert(State<D, Space>& state, Span<double> from, Span<double> to, bool to_momentum) {
    const Mixture mixture = state.mixture;
    const auto phi = state.phi.span();
    state.tiles.for_each(
        "meniscus::momentum", state.layout.interior(), KOKKOS_LAMBDA(Index i) {
          const double density = mixture.density(phi[i]);
          to[i] = select(to_momentum, from[i] * density, from[i] / density);
        });
  }

  // Follows the transport of a tile.
  void add(const Tile<D, Space>& tile, const State<D, Space>& state, double dt) const {
    for (int d = 0; d < D; ++d) {
      if (has_momentum()) add_momentum(tile, state, d);
      if (!has_fluxes()) continue;
      const Cells<D> faces = tile.own_faces(d);

      const bool is_heavy = state.fluids.second_is_heavy();
      add_scaled(tile, faces, is_heavy ? dt : -dt, volume_fluxes(tile)[d], volume_flux[d].span());

      for (int c = 0; c < D; ++c) add_scaled(tile, faces, dt, momentum_fluxes(tile, c)[d], momentum_flux[c][d].span());
    }
  }

  static void add_scaled(const Tile<D, Space>& tile, const Cells<D>& faces, double factor, Span<double> values,
                         Span<double> sum) {
    tile.for_each(faces, KOKKOS_LAMBDA(Index i) { sum[i] += factor * values[i]; });
  }

  void add_momentum(const Tile<D, Space>& tile, const State<D, Space>& state, int component) const {
    const Mixture mixture = state.mixture;
    const auto sum = momentum[component].span();
    const auto phi = state.phi.span();
    const auto next_phi = state.spare.span();
    const auto velocity = state.velocity[component].span();
    const auto next_velocity = state.spare_vector[component].span();
    tile.for_each(
        tile.cells, KOKKOS_LAMBDA(Index i) {
          sum[i] += mixture.density(next_phi[i]) * next_velocity[i] - mixture.density(phi[i]) * velocity[i];
        });
  }

  // The second stage applies the whole kicks, so this takes out what the drag took of them.
  template <class Metric>
  void add_drag_on_kicks(const Tile<D, Space>& tile, const State<D, Space>& state, const Metric& metric,
                         double dt) const {
    if constexpr (!Metric::is_uniform) {
      for (int d = 0; d < D && has_momentum(); ++d)
        tile.for_each(tile.cells, DragOnKick<Metric>{metric, kicked_face(tile, state, d, dt), d, momentum[d].span()});
    }
  }
};

struct MeanForce {
  Span<double> impulse;
  double inverse_dt;
  MENISCUS_FORMULA double operator()(Index i) const { return impulse[i] * inverse_dt; }
};

// The published second stage, up to its projection: one standard step with the summed fluxes and force.
// Its φ is the one that the substeps ended with.
template <int D, class Space, class Metric>
void restep_with_sums(State<D, Space>& state, const Metric& metric, const FluxSums<D, Space>& sums, double dt) {
  for (int d = 0; d < D; ++d)
    sums.convert(state, sums.momentum[d].span(), state.spare_vector[d].span(), /*to_momentum=*/false);
  state.halo.fill(state.halo_of(state.phi, zero_gradient<D>(), state.spare_vector));
  impose_outlet_pressures(state);
  const auto push = [&](const ForceStage<D, Space>& stage) {
    stage.start(/*gravity=*/0);
    stage.add(stage.tile.active, MeanForce{sums.impulse[stage.axis].span(), 1 / dt});
  };
  accelerate(state, dt, push, [&](const Tile<D, Space>& tile) { apply_kicks(tile, state, metric, /*dt=*/0); });
}

}  // namespace detail

// What stage 1 hands to a host solver: each quantity times Δt, summed over the substeps, on the faces across `axis`.
template <int D, class ExecutionSpace>
class SummedFluxes {
 public:
  SummedFluxes(detail::State<D, ExecutionSpace>& state, const detail::FluxSums<D, ExecutionSpace>& sums)
      : state_(&state), sums_(sums) {}

  FieldView<D, ExecutionSpace> volume(int axis) const {
    return {*state_, sums_.volume_flux[detail::checked_axis<D>(axis)], axis};
  }
  FieldView<D, ExecutionSpace> force(int axis) const {
    return {*state_, sums_.impulse[detail::checked_axis<D>(axis)], axis};
  }
  FieldView<D, ExecutionSpace> momentum(int component, int axis) const {
    return {*state_, sums_.momentum_flux[detail::checked_axis<D>(component)][detail::checked_axis<D>(axis)], axis};
  }

 private:
  detail::State<D, ExecutionSpace>* state_;
  detail::FluxSums<D, ExecutionSpace> sums_;
};

}  // namespace meniscus
