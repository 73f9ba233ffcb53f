// How fast a flow changes, and how soon it settles. Every rank must call this.
#pragma once

#include <meniscus/diagnostics/energy.hpp>

namespace meniscus::detail {

// How a step has changed the velocity. All norms are weighted by the viscosity.
struct FlowChange {
  double rate;            // |∂u/∂t| / |u|
  double inner_rate;      // the same without the mean motion
  double inner_share;     // of |u|
  double length_squared;  // L² = ∫μu² / dissipation; the flow settles in the time ρL²/μ
};

// Whether nothing can speed up or slow down the flow as a whole: a steady inflow fixes it, or no force reaches it.
template <int D, class Space>
bool has_fixed_stream(const State<D, Space>& state) {
  bool has_inflow = false;
  bool is_isolated = !state.has_solids && !state.block.has_lids() && !state.body_forces.exist();
  for (const Boundary& side : state.block.sides) {
    has_inflow = has_inflow || side.kind == Boundary::Kind::inflow;
    is_isolated = is_isolated && !side.is_open() && !side.has_wall();
  }
  return is_isolated || (has_inflow && !state.varying_sides.vary_in_time());
}

// Times μv: 1; the squares of u before, of u after and of its change; those three along each axis; and φ(1 − φ).
template <int D>
struct ChangeTerms {
  static constexpr Simd simd = Simd::always_cut;
  static constexpr int count = 5 + 3 * D;

  Metric<D> metric;
  Mixture mixture;
  ExactInput phi;
  Inputs<D> before, after;

  template <class I>
  MENISCUS_FORMULA Array<Exact<I>, count> operator()(I i) const {
    Array<Exact<I>, count> terms{1};
    terms[count - 1] = clip(phi.exact(i)) * (1 - clip(phi.exact(i)));
    for_axes<D>([&](auto d) {
      const Array<Exact<I>, 3> values{before[d].exact(i), after[d].exact(i), after[d].exact(i) - before[d].exact(i)};
      MENISCUS_UNROLL
      for (int k = 0; k < 3; ++k) {
        terms[1 + k] += square(values[k]);
        terms[4 + 3 * d + k] = values[k];
      }
    });
    return cell_volume(metric, i) * mixture.viscosity(phi.exact(i)) * terms;
  }
};

template <int D, class Space>
FlowChange measure_change(const State<D, Space>& state, const Inputs<D> before, double dt) {
  const Mixture mixture = state.mixture;
  constexpr int count = ChangeTerms<D>::count;
  const auto sums = state.template sum<count>(
      "meniscus::flow_change", ChangeTerms<D>{state.metric, mixture, state.phi.exact(), before, state.velocity});
  const double weight = sums[0] + std::numeric_limits<double>::min();
  const Vector<3> whole{sums[1], sums[2], sums[3]};
  Vector<3> inner = whole;
  const double dissipation = sum_dissipation(state) / state.block.unit_volume();
  for (int d = 0; d < D; ++d) {
    for (int k = 0; k < 3; ++k) inner[k] = max(inner[k] - square(sums[4 + 3 * d + k]) / weight, 0.0);
  }
  // Rounding, and the currents of an interface at rest, count as no motion. Those reach some tens of its widths.
  constexpr double resting_capillary_number = 1e-5, rounding = 1e-10, widths = 100;
  const double stirred = min(weight, widths * sums[count - 1]);
  const double rest =
      stirred * square(resting_capillary_number * state.surface_tension.sigma() / mixture.viscosity_sum()) +
      rounding * whole[1] + std::numeric_limits<double>::min();
  const auto rate_of = [&](const Vector<3>& squares) {
    return std::sqrt(squares[2] / (max(squares[0], squares[1]) + rest)) / dt;
  };
  const double rate = rate_of(whole);
  double length_squared = (whole[1] + rest) / (dissipation + rest / square(state.h()));
  // A steady stream dissipates nothing, but what it carries settles no more slowly than the whole domain does.
  constexpr double steady = 0.01;
  const Vector<2> viscosities{mixture.viscosity(0), mixture.viscosity(1)};
  if (rate * state.history.time < steady || has_fixed_stream(state)) {
    length_squared = min(length_squared, square(largest(state.block.upper - state.block.lower)) * largest(viscosities) /
                                             smallest(viscosities));
  }
  return {rate, rate_of(inner), std::sqrt(inner[1] / (whole[1] + rest)), length_squared};
}

}  // namespace meniscus::detail
