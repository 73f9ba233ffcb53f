// Paper, equation (9): sums over the substeps of a step, for a second stage that starts again from its beginning.
#pragma once

#include <meniscus/flow/refresh.hpp>
#include <meniscus/loops/field_view.hpp>

namespace meniscus {
namespace detail {

// Σ += ρ (θ − 1) (k)_{f→c}
template <int D>
struct DragOnKick {
  static constexpr Simd simd = Simd::always_cut;

  Mixture mixture;
  ExactInput phi;
  KickedFaces<D> faces;
  Outputs<D> sums;

  template <class I>
  MENISCUS_FORMULA void operator()(I i) const {
    for_axes<D>(
        [&](auto d) { sums[d].add(i, mixture.density(phi[i]) * (faces.mobility(d, i) - 1) * faces.cell_kick(d, i)); });
  }
};

// Σ += ρᵐ⁺¹u* − ρᵐuᵐ
struct AddMomentum {
  static constexpr Simd simd = Simd::without_metric;

  Mixture mixture;
  ExactInput phi, next_phi;
  Input velocity, next_velocity;
  Output sum;

  template <class I>
  MENISCUS_FORMULA void operator()(I i) const {
    sum.add(i, mixture.density(next_phi[i]) * next_velocity[i] - mixture.density(phi[i]) * velocity[i]);
  }
};

// Between velocity and momentum.
struct WeighVelocity {
  static constexpr Simd simd = Simd::without_metric;

  Mixture mixture;
  ExactInput phi;
  Input from;
  Output to;
  bool to_momentum;

  template <class I>
  MENISCUS_FORMULA void operator()(I i) const {
    to.set(i, to_momentum ? from[i] * mixture.density(phi[i]) : from[i] / mixture.density(phi[i]));
  }
};

struct MeanForce {
  static constexpr Simd simd = Simd::without_metric;

  Input impulse;
  double inverse_dt;

  template <class A, class I>
  MENISCUS_FORMULA Number<I> operator()(A /*axis*/, I i) const {
    return impulse[i] * inverse_dt;
  }
};

// Any of the three groups may be absent.
template <int D, class Space>
struct FluxSums {
  VectorField<D, Space> impulse;                  // Σ f Δt
  VectorField<D, Space> momentum;                 // ρⁿuⁿ + Σ Δt div F, with the walls' friction
  VectorField<D, Space> volume_flux;              // Σ F_φ Δt, of the second fluid; exact
  Array<VectorField<D, Space>, D> momentum_flux;  // Σ F Δt, by component and axis
  double volume_sign = 1;

  bool has_momentum() const { return momentum[0].exists(); }
  bool has_fluxes() const { return volume_flux[0].exists(); }

  static FluxSums for_second_stage(const Domain<D, Space>& domain) {
    return {domain.make_vector_field("impulse"), domain.make_vector_field("momentum"), {}, {}};
  }

  static FluxSums for_host_solver(const State<D, Space>& state) {
    FluxSums sums{state.make_vector_field("impulse"), {}, {}, {}};
    for (auto& across : sums.volume_flux) across = state.make_exact_field("volume_flux");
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
      if (has_momentum()) {
        tile.for_each(tile.cells, AddMomentum{now.mixture, now.phi, next.phi, now.velocity[d], next.velocity[d],
                                              momentum[d].span()});
      }
      if (!has_fluxes()) continue;
      const Cells<D> faces = tile.own_faces()[d];
      tile.for_each(faces, ScaledCopy{flux.volume[d], volume_flux[d].exact(), volume_sign * dt, /*adds=*/true});
      for (int c = 0; c < D; ++c)
        tile.for_each(faces, ScaledCopy{flux.momentum[c][d], momentum_flux[c][d].span(), dt, /*adds=*/true});
    }
  }

  // The second stage applies the whole kicks, so this takes out what the drag took of them.
  void add_drag_on_kicks(const Tile<D, Space>& tile, const FlowNow<D>& now, const KickedFaces<D>& faces) const {
    if (has_momentum()) tile.for_each(tile.cells, DragOnKick<D>{now.mixture, now.phi, faces, spans(momentum)});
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

  static void convert(const State<D, Space>& state, Input from, Output to, bool to_momentum) {
    state.tiles.for_each("meniscus::momentum", state.layout.interior(),
                         WeighVelocity{state.mixture, state.phi.exact(), from, to, to_momentum});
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
    return FieldView<D, ExecutionSpace>({sum[detail::checked_axis<D>(axis)], layout_.interior().faces(axis)});
  }

  detail::Layout<D> layout_;
  detail::FluxSums<D, ExecutionSpace> sums_;
};

}  // namespace meniscus
