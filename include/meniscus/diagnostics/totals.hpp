// Volumes, energies and means of a flow. Every rank must call these, and all get the same answer.
#pragma once

#include <meniscus/diagnostics/fluid_flux.hpp>
#include <meniscus/flow/flow.hpp>
#include <meniscus/pressure/projection.hpp>

namespace meniscus {
namespace detail {

// ½ ρu² v, with the densities of each mixture
template <int D, int N>
struct KineticEnergy {
  static constexpr Simd simd = Simd::always_cut;

  Metric<D> metric;
  ExactInput phi;
  Inputs<D> velocity;
  Array<Mixture, N> mixtures;

  template <class I>
  MENISCUS_FORMULA Array<Exact<I>, N> operator()(I i) const {
    const auto motion =
        0.5 * cell_volume(metric, i) * sum_over_axes<D>([&](int d) { return square(velocity[d].exact(i)); });
    Array<Exact<I>, N> terms{};
    MENISCUS_UNROLL
    for (int k = 0; k < N; ++k) terms[k] = mixtures[k].density(phi.exact(i)) * motion;
    return terms;
  }
};

template <int N, int D, class Space>
Vector<N> sum_kinetic_energies(const State<D, Space>& state, const Array<Mixture, N>& mixtures) {
  const KineticEnergy<D, N> energy{state.metric, state.phi.exact(), state.velocity, mixtures};
  return state.block.unit_volume() * state.template sum<N>("meniscus::kinetic_energy", energy);
}

template <int D, class Space>
double sum_kinetic_energy(const State<D, Space>& state, const Mixture& mixture) {
  return sum_kinetic_energies<1>(state, {mixture})[0];
}

struct Areas {
  double whole;  // ∫|∇φ|, which also counts the ripples that compression leaves in φ
  double core;   // ∫|∇H|, which does not, but varies more with the interface's place on the grid
};

// |∇φ| = φ(1 − φ)|∇ψ|/ε, because ψ is the smoother field.   |∇H| = 6φ(1 − φ)|∇φ|
template <int D>
struct AreaInCell {
  static constexpr Simd simd = Simd::always_cut;

  Metric<D> metric;
  ExactInput phi;
  InterfaceShape<D> interface;

  template <class I>
  MENISCUS_FORMULA Array<Number<I>, 2> operator()(I i) const {
    using R = Number<I>;
    const Array<R, D> gradient = by_axis<D>([&](auto d) { return cell_slope(metric, interface.psi, d, i); });
    constexpr double steepest = 2;  // beside a clipped cell, ψ jumps
    const R mixing = clip(phi[i]) * clip(complement(phi, i));
    const R area = select(interface.mixed.has(i),
                          converted<R>(cell_volume(metric, i)) * mixing * min(norm(gradient), +steepest), 0.0);
    return {area, 6 * mixing * area};
  }
};

template <int D, class Space>
Areas sum_interface_areas(const State<D, Space>& state, const Cells<D>& cells) {
  const InterfaceShape<D> interface = state.interface.shape();
  const auto sum = sum_over<2>("meniscus::interface_area", state.tiles, cells, *interface.band,
                               AreaInCell<D>{state.metric, state.phi.exact(), interface});
  const auto [whole, core] = (state.block.unit_volume() / interface.epsilon * state.block.world.sum(sum)).entries;
  return {whole, core};
}

// The fraction from which a cell counts as one fluid's alone.
inline constexpr double nearly_pure = 0.99;

template <int D>
struct FluidTotals {
  double volume;
  Vector<D> centroid, velocity;
  double pressure;  // the mean where the fluid is pure
};

// A cell's terms for the lighter fluid, and then for the denser one.
template <int D>
struct FluidTerms {
  static constexpr Simd simd = Simd::always_cut;
  static constexpr int of_volume = 0, of_pure_volume = 1, of_pressure = 2, of_centroid = 3, of_flux = 3 + D;
  static constexpr int count = of_flux + D + 1;

  FluidFlux<D> flux;
  Coordinates<D> coordinates;
  ExactInput pressure, excess_volume;

  template <class I>
  MENISCUS_FORMULA Array<Exact<I>, 2 * count> operator()(I i) const {
    using R = Exact<I>;
    const Array<R, D> x = coordinates.center(i);
    const Array<R, D + 1> whole = flux.whole(i);
    Array<R, 2 * count> terms{};
    MENISCUS_UNROLL
    for (int first = 0; first < 2 * count; first += count) {
      const R fraction = first == 0 ? 1 - flux.phi.exact(i) : flux.phi.exact(i);
      const R volume = terms[first + of_volume] = (whole[D] + excess_volume.exact(i)) * fraction;
      terms[first + of_pure_volume] = select(fraction > +nearly_pure, volume, 0.0);
      terms[first + of_pressure] = terms[first + of_pure_volume] * pressure.exact(i);
      for_axes<D>([&](int d) { terms[first + of_centroid + d] = volume * x[d]; });
      MENISCUS_UNROLL
      for (int k = 0; k <= D; ++k) terms[first + of_flux + k] = flux.share(i, first > 0) * whole[k];
    }
    return terms;
  }
};

// Of the lighter and of the denser fluid. A mean over nothing is zero.
template <int D, class Space>
Array<FluidTotals<D>, 2> sum_fluids(const State<D, Space>& state) {
  using Terms = FluidTerms<D>;
  const auto flux = FluidFlux<D>::of(state);
  const Cells<D> cells = state.layout.interior();
  const auto of_cells = sum_over_leaves<2 * Terms::count>(
      "meniscus::fluid_totals", state.tiles,
      Terms{flux, state.coordinates(), state.pressure.exact(), state.excess_volume.exact()});
  const int thicker = int{flux.sharpness[1] > 0};  // only that one gains
  const auto gain = sum_over<D + 1>(
      "meniscus::fluid_totals", state.tiles, cells, *state.interface.shape().band,
      KOKKOS_LAMBDA(Index i) { return flux.gain(i, thicker == 1); });
  Array<double, 2 * Terms::count> at_interface{};
  std::copy(gain.begin(), gain.end(), &at_interface[thicker * Terms::count + Terms::of_flux]);
  const auto sums = state.block.world.sum(of_cells + at_interface);
  const auto mean = [](double sum, double volume) { return volume > 0 ? sum / volume : 0; };
  Array<FluidTotals<D>, 2> totals{};
  for (int fluid = 0; fluid < 2; ++fluid) {
    const double* const own = &sums[fluid * Terms::count];
    const double volume = own[Terms::of_volume];
    totals[fluid] = {
        state.block.unit_volume() * volume, {}, {}, mean(own[Terms::of_pressure], own[Terms::of_pure_volume])};
    for (int d = 0; d < D; ++d) {
      totals[fluid].centroid[d] = mean(own[Terms::of_centroid + d], volume);
      totals[fluid].velocity[d] = mean(own[Terms::of_flux + d], own[Terms::of_flux + D]);
    }
  }
  return totals;
}

// In the user's order of the fluids.
template <int D, class Space>
Array<FluidTotals<D>, 2> fluid_totals(const Flow<D, Space>& flow) {
  const State<D, Space>& state = Access::state(flow);
  auto totals = sum_fluids(state);
  if (!state.fluids.second_is_heavy()) std::swap(totals[0], totals[1]);
  return totals;
}

template <int D, class Space>
FluidTotals<D> fluid_totals(const Flow<D, Space>& flow, const Fluid& fluid) {
  const FluidPair& fluids = Access::state(flow).fluids;
  return fluid_totals(flow)[fluids.is_heavy(fluid) == fluids.second_is_heavy() ? 1 : 0];
}

struct Extremes {
  double speed, lowest_phi, highest_phi;  // φ of the second fluid
};

// Reports u², or with a sign  offset ± φ. The loops find magnitudes, so φ is measured from an offset that keeps its
// sign.
template <int D>
struct ExtremeInCell {
  static constexpr Simd simd = Simd::always_cut;
  static constexpr double offset = 2;

  Metric<D> metric;
  ExactInput phi;
  Inputs<D> velocity;
  double sign;

  template <class I>
  MENISCUS_FORMULA Exact<I> operator()(I i) const {
    if (sign == 0) return sum_over_axes<D>([&](int d) { return square(velocity[d].exact(i)); });
    return select(converted<Exact<I>>(metric.inverse_volume(i)) > 0, max(+offset + sign * phi.exact(i), 0.0), 0.0);
  }
};

template <int D, class Space>
Extremes extremes(const Flow<D, Space>& flow) {
  const State<D, Space>& state = Access::state(flow);
  const auto find = [&](double sign) {
    return state.tiles.for_each("meniscus::extremes",
                                ExtremeInCell<D>{state.metric, state.phi.exact(), state.velocity, sign});
  };
  Array<double, 3> largest{find(0), find(-1), find(1)};
  state.block.world.reduce(largest.begin(), 3, MPI_MAX);
  constexpr double offset = ExtremeInCell<D>::offset;
  const Extremes heavy{std::sqrt(largest[0]), offset - largest[1], largest[2] - offset};
  return state.fluids.second_is_heavy() ? heavy : Extremes{heavy.speed, 1 - heavy.highest_phi, 1 - heavy.lowest_phi};
}

}  // namespace detail

// Volumes, areas and energies are per unit depth in 2D, and of the whole revolution when axisymmetric.
template <int D, class Space>
double volume(const Flow<D, Space>& flow, const Fluid& fluid) {
  return detail::fluid_totals(flow, fluid).volume;
}

template <int D, class Space>
Vector<D> centroid(const Flow<D, Space>& flow, const Fluid& fluid) {
  return detail::fluid_totals(flow, fluid).centroid;
}

template <int D, class Space>
Vector<D> mean_velocity(const Flow<D, Space>& flow, const Fluid& fluid) {
  return detail::fluid_totals(flow, fluid).velocity;
}

// Where the fluid is pure.
template <int D, class Space>
double mean_pressure(const Flow<D, Space>& flow, const Fluid& fluid) {
  return detail::fluid_totals(flow, fluid).pressure;
}

template <int D, class Space>
double kinetic_energy(const Flow<D, Space>& flow) {
  const auto& state = detail::Access::state(flow);
  return sum_kinetic_energy(state, state.mixture);
}

template <int D, class Space>
double interface_area(const Flow<D, Space>& flow) {
  const auto& state = detail::Access::state(flow);
  return sum_interface_areas(state, state.layout.interior()).whole;
}

// ∫ field dV, over both fluids.
template <int D, class Space>
double integral(const Flow<D, Space>& flow, const CellField& field) {
  const auto& state = detail::Access::state(flow);
  const detail::VolumeIntegral<D> amount{state.metric, state.fields[field].exact()};
  return state.block.unit_volume() * state.template sum<2>("meniscus::integral", amount)[0];
}

template <int D, class Space>
double max_speed(const Flow<D, Space>& flow) {
  return detail::extremes(flow).speed;
}

}  // namespace meniscus
