// Which fluid a cell's motion belongs to. Weighted by φ, a slow fluid would take up the speed of a fast one in which
// its tail lies. So these split a cell at the sharp interface. Manual, "A fluid's mean velocity".
#pragma once

#include <meniscus/flow/state.hpp>

namespace meniscus::detail {

// v u, from the faces. Beside a solid, cells share out their volume, and only the faces tell what flows.
template <class Metric>
MENISCUS_FORMULA double flow_through(const Metric& metric, Input face_velocity, int axis, Index cell) {
  const Index above = cell + metric.step(axis);
  return 0.5 * (metric.area(axis, cell) * face_velocity[cell] + metric.area(axis, above) * face_velocity[above]);
}

// Each term is ∫u dv along the D axes, and then ∫dv.
template <int D, class Metric>
struct FluidFlux {
  using Terms = Vector<D + 1>;

  Metric metric;
  Input phi, psi;
  MixedCells mixed;
  Inputs<D> velocity, face_velocity;
  Vector<2> viscosities;
  Switch has_solids;

  template <class Space>
  static FluidFlux of(const State<D, Space>& state, const Metric& metric) {
    const InterfaceShape<D> interface = state.interface.shape();
    return {metric,
            state.phi.span(),
            interface.psi,
            interface.mixed,
            state.velocity,
            state.face_velocity,
            {state.mixture.viscosity(0) + tiny, state.mixture.viscosity(1) + tiny},
            state.has_solids};
  }

  MENISCUS_FORMULA Terms whole(Index i) const {
    Terms terms{};
    terms[D] = cell_volume(metric, i);
    MENISCUS_UNROLL
    for (int d = 0; d < D; ++d) {
      const double from_cell = terms[D] * velocity[d][i];
      terms[d] =
          Metric::is_uniform ? from_cell : select(has_solids, flow_through(metric, face_velocity[d], d, i), from_cell);
    }
    return terms;
  }

  // All of a cell goes to the fluid at its centre. A trace of the other gives a mere haze a velocity too.
  MENISCUS_FORMULA static double share_at_centre(double fraction) {
    constexpr double trace = 1e-12;
    return select(fraction > 0.5, 1.0, trace * clip(fraction));
  }

  // What a fluid gains over that where the interface crosses the cell, and leaves the share f of it to the fluid B
  // beyond. The traction τ is the same in both, up to the neighbour in B:  Δu = τ ((½ − f)/μ_A + (½ + f)/μ_B)
  MENISCUS_FORMULA Terms gain(Index i, bool of_heavy) const {
    if (!mixed.has(i)) return {};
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
    return terms;
  }
};

template <int D, class Metric>
struct FluidFluxTerm {
  FluidFlux<D, Metric> flux;
  bool of_heavy;
  int number;

  MENISCUS_FORMULA double operator()(Index i) const {
    return flux.share_at_centre(of_heavy ? flux.phi[i] : 1 - flux.phi[i]) * flux.whole(i)[number] +
           flux.gain(i, of_heavy)[number];
  }
};

// One of those terms for each of the block's cells, on the host.
template <int D, class Space>
MENISCUS_SET_UP std::vector<double> fluid_flux_terms(const State<D, Space>& state, bool of_heavy, int number) {
  return state.with_metric([&](const auto& metric) {
    using Metric = std::decay_t<decltype(metric)>;
    return gather<Space>(state.layout, state.layout.interior(),
                         FluidFluxTerm<D, Metric>{FluidFlux<D, Metric>::of(state, metric), of_heavy, number});
  });
}

}  // namespace meniscus::detail
