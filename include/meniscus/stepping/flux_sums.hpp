// Paper, equation (9): sums over the substeps of a step, for a second stage that starts again from its beginning.
#pragma once

#include <meniscus/fields/field_view.hpp>
#include <meniscus/flow/refresh.hpp>

namespace meniscus {
namespace detail {

// Σ += ρ (θ − 1) (k)_{f→c}
template <class Metric>
struct DragOnKick {
  Metric metric;
  Mixture mixture;
  Input phi;
  KickedFace face;
  int axis;
  Output sum;

  MENISCUS_FORMULA void operator()(Index i) const {
    const double density = mixture.density(phi[i]);
    sum[i] += density * (face.cell_change(metric, axis, i) - face.cell_kick(metric, axis, i));
  }
};

struct MeanForce {
  Input impulse;
  double inverse_dt;
  MENISCUS_FORMULA double operator()(Index i) const { return impulse[i] * inverse_dt; }
};

// Any of the three groups may be absent.
template <int D, class Space>
struct FluxSums {
  Array<Field<Space>, D> impulse;                  // Σ f Δt
  Array<Field<Space>, D> momentum;                 // ρⁿuⁿ + Σ Δt div F, with the walls' friction
  Array<Field<Space>, D> volume_flux;              // Σ F_φ Δt, of the second fluid
  Array<Array<Field<Space>, D>, D> momentum_flux;  // Σ F Δt, by component and axis
  double volume_sign = 1;

  bool has_momentum() const { return momentum[0].size() > 0; }
  bool has_fluxes() const { return volume_flux[0].size() > 0; }

  static FluxSums for_second_stage(const Domain<D, Space>& domain) {
    return {domain.make_vector_field("impulse"), domain.make_vector_field("momentum"), {}, {}};
  }

  static FluxSums for_host_solver(const State<D, Space>& state) {
    FluxSums sums{state.make_vector_field("impulse"), {}, state.make_vector_field("volume_flux"), {}};
    for (auto& component : sums.momentum_flux) component = state.make_vector_field("momentum_flux");
    sums.volume_sign = state.fluids.second_is_heavy() ? 1 : -1;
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

  void add_transport(const Tile<D, Space>& tile, const FlowNow<D>& now, const Fluxes<D>& flux,
                     const NextFields<D>& next, double dt) const {
    for (int d = 0; d < D; ++d) {
      if (has_momentum()) add_momentum(tile, now, next, d);
      if (!has_fluxes()) continue;
      const Cells<D> faces = tile.own_faces(d);
      add_scaled(tile, faces, volume_sign * dt, flux.volume[d], volume_flux[d].span());
      for (int c = 0; c < D; ++c) add_scaled(tile, faces, dt, flux.momentum[c][d], momentum_flux[c][d].span());
    }
  }

  // The second stage applies the whole kicks, so this takes out what the drag took of them.
  template <class Metric>
  void add_drag_on_kicks(const Tile<D, Space>& tile, const Metric& metric, const FlowNow<D>& now,
                         const Array<KickedFace, D>& faces) const {
    if constexpr (!Metric::is_uniform) {
      for (int d = 0; d < D && has_momentum(); ++d)
        tile.for_each(tile.cells, DragOnKick<Metric>{metric, now.mixture, now.phi, faces[d], d, momentum[d].span()});
    }
  }

  // The paper's stage 2, up to its projection: one standard step with the summed fluxes and force. Its φ is the one
  // that the substeps ended with.
  void step_again(State<D, Space>& state, double dt) const {
    const BorrowedVector<D, Space> predicted(state.scratch, "predicted velocity");
    for (int d = 0; d < D; ++d) convert(state, momentum[d].span(), predicted.fields[d].span(), /*to_momentum=*/false);
    impose_outlet_pressures(state);
    kick_without_drag(state, state.now(), predicted.fields, dt, state, [&](const KickSum<D, Space>& sum) {
      sum.add(sum.tile.active, MeanForce{impulse[sum.axis].span(), 1 / dt});
    });
  }

  static void convert(State<D, Space>& state, Input from, Output to, bool to_momentum) {
    const Mixture mixture = state.mixture;
    const Input phi = state.phi.span();
    state.tiles.for_each(
        "meniscus::momentum", state.layout.interior(), KOKKOS_LAMBDA(Index i) {
          const double density = mixture.density(phi[i]);
          to[i] = select(to_momentum, from[i] * density, from[i] / density);
        });
  }

  static void add_scaled(const Tile<D, Space>& tile, const Cells<D>& faces, double factor, Input values, Output sum) {
    tile.for_each(faces, KOKKOS_LAMBDA(Index i) { sum[i] += factor * values[i]; });
  }

  void add_momentum(const Tile<D, Space>& tile, const FlowNow<D>& now, const NextFields<D>& next, int component) const {
    const Mixture mixture = now.mixture;
    const Output sum = momentum[component].span();
    const Input phi = now.phi, next_phi = next.phi;
    const Input velocity = now.velocity[component], next_velocity = next.velocity[component];
    tile.for_each(
        tile.cells, KOKKOS_LAMBDA(Index i) {
          sum[i] += mixture.density(next_phi[i]) * next_velocity[i] - mixture.density(phi[i]) * velocity[i];
        });
  }
};

}  // namespace detail

// What stage 1 hands to a host solver: each quantity times Δt, summed over the substeps, on the faces across `axis`.
template <int D, class ExecutionSpace>
class SummedFluxes {
 public:
  SummedFluxes(const detail::Layout<D>& layout, const detail::FluxSums<D, ExecutionSpace>& sums)
      : layout_(layout), sums_(sums) {}

  FieldView<D, ExecutionSpace> volume(int axis) const { return across(axis, sums_.volume_flux); }
  FieldView<D, ExecutionSpace> force(int axis) const { return across(axis, sums_.impulse); }
  FieldView<D, ExecutionSpace> momentum(int component, int axis) const {
    return across(axis, sums_.momentum_flux[detail::checked_axis<D>(component)]);
  }

 private:
  FieldView<D, ExecutionSpace> across(int axis, const detail::VectorField<D, ExecutionSpace>& sum) const {
    return {layout_, sum[detail::checked_axis<D>(axis)], layout_.interior().faces(axis)};
  }

  detail::Layout<D> layout_;
  detail::FluxSums<D, ExecutionSpace> sums_;
};

}  // namespace meniscus
