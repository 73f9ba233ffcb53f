// Which fluid a cell's motion belongs to. Weighted by φ, a thick fluid would take up the speed of a thin one in which
// its tail lies. So for a thick one these split a cell at the sharp interface. Manual, "A fluid's mean velocity".
#pragma once

#include <meniscus/flow/state.hpp>

namespace meniscus::detail {

// v u, from the faces. Beside a solid, cells share out their volume, and only the faces tell what flows.
template <int D, class A, class I>
MENISCUS_FORMULA Number<I> flow_through(const Metric<D>& metric, const Input& face_velocity, A d, I cell) {
  const auto above = cell + stride_of(d);
  return 0.5 * metric.width(d, cell) *
         (metric.area(d, cell) * face_velocity[cell] + metric.area(d, above) * face_velocity[above]);
}

// Each term is ∫u dv along the D axes, and then ∫dv.
template <int D>
struct FluidFlux {
  using Terms = Vector<D + 1>;

  Metric<D> metric;
  ExactInput phi;
  Input psi;
  MixedCells mixed;
  Inputs<D> velocity, face_velocity;
  Vector<2> viscosities, sharpness;  // s = 1 − μ_other/μ_own, or 0
  bool has_solids;

  template <class Space>
  static FluidFlux of(const State<D, Space>& state) {
    const InterfaceShape<D> interface = state.interface.shape();
    const Vector<2> mu{state.mixture.viscosity(0) + tiny, state.mixture.viscosity(1) + tiny};
    return {state.metric,
            state.phi.exact(),
            interface.psi,
            interface.mixed,
            state.velocity,
            state.face_velocity,
            mu,
            {clip(1 - mu[1] / mu[0]), clip(1 - mu[0] / mu[1])},
            state.has_solids};
  }

  template <class I>
  MENISCUS_FORMULA Array<Exact<I>, D + 1> whole(I i) const {
    Array<Exact<I>, D + 1> terms{};
    terms[D] = cell_volume(metric, i);
    for_axes<D>([&](auto d) {
      terms[d] = has_solids ? converted<Exact<I>>(flow_through(metric, face_velocity[d], d, i))
                            : terms[D] * velocity[d].exact(i);
    });
    return terms;
  }

  // When it is sharp, all of a cell goes to the fluid at its centre. A trace keeps a velocity for a mere haze.
  template <class I>
  MENISCUS_FORMULA Exact<I> share(I i, bool of_heavy) const {
    constexpr double trace = 1e-12;
    const Exact<I> fraction = of_heavy ? phi.exact(i) : 1 - phi.exact(i);
    const double s = sharpness[int{of_heavy}];
    return (1 - s + trace) * fraction + select(fraction > 0.5, s, 0.0);
  }

  // What a fluid gains over that where the interface crosses the cell, and leaves the share f of it to the fluid B
  // beyond. The traction τ is the same in both, up to the neighbour in B:  Δu = τ ((½ − f)/μ_A + (½ + f)/μ_B)
  MENISCUS_FORMULA Terms gain(Index i, bool of_heavy) const {
    constexpr double tail = 0.01;  // the interface crosses no such cell
    if (sharpness[int{of_heavy}] == 0 || mixed.weight[i] < interface_weight(tail)) return {};
    const bool is_heavy = phi[i] > 0.5;
    Index beyond = i;
    double fall = 0;
    for (int side = 0; side < 2 * D; ++side) {
      const Index s = metric.step(side / 2), other = side % 2 == 0 ? i - s : i + s;
      const double own = (is_heavy ? 1 : -1) * (psi[i] - psi[other]);
      if (metric.area(side / 2, max(i, other)) == 0 || own <= fall) continue;
      fall = own;
      beyond = other;
    }
    const double f = clip(0.5 - std::fabs(psi[i]) / (fall + tiny));
    if (f == 0 || fall == 0) return {};
    const double mu_a = viscosities[int{is_heavy}], mu_b = viscosities[int{!is_heavy}];
    const double resistance = (0.5 - f) * mu_b + (0.5 + f) * mu_a;
    // The velocity at the middle of that fluid's share, above the centre's, in units of Δu.
    const bool is_beyond = of_heavy != is_heavy;
    const double rise = (is_beyond ? (0.5 - f) * mu_b + 0.5 * f * mu_a : -0.5 * f * mu_b) / resistance;
    const Terms all = whole(i);
    Terms terms = (is_beyond ? f : -f) * all;
    for (int d = 0; d < D; ++d)
      terms[d] += (is_beyond ? f : 1 - f) * all[D] * rise * (velocity[d][beyond] - velocity[d][i]);
    return sharpness[int{of_heavy}] * terms;
  }
};

template <int D>
struct FluidFluxTerm {
  FluidFlux<D> flux;
  bool of_heavy;
  int number;

  MENISCUS_FORMULA double operator()(Index i) const {
    return flux.share(i, of_heavy) * flux.whole(i)[number] + flux.gain(i, of_heavy)[number];
  }
};

// One of those terms for each of the block's cells, on the host.
template <int D, class Space>
HostValues<double> fluid_flux_terms(const State<D, Space>& state, bool of_heavy, int number) {
  const Borrowed<Space> terms = state.scratch.borrow_exact("flux terms");
  const ExactOutput values = terms.field.exact();
  const FluidFluxTerm<D> term{FluidFlux<D>::of(state), of_heavy, number};
  state.tiles.for_each("meniscus::drops", KOKKOS_LAMBDA(Index i) { values[i] = term(i); });
  return terms.field.to_host();
}

}  // namespace meniscus::detail
