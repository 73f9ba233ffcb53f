// Volumes, energies and means of a flow. Every rank must call these, and all get the same answer.
#pragma once

#include <meniscus/diagnostics/fluid_flux.hpp>
#include <meniscus/flow/flow.hpp>

namespace meniscus {
namespace detail {

// ½ Σ ρu² v, with the densities of each mixture
template <int N, int D, class Space, class Metric>
Vector<N> sum_kinetic_energies(const State<D, Space>& state, const Metric& metric, const Array<Mixture, N> mixtures) {
  const auto phi = state.phi.span();
  const auto velocity = spans(state.velocity);
  const auto sums = state.template sum<N>(
      "meniscus::kinetic_energy", state.layout.interior(), KOKKOS_LAMBDA(Index i, const Cell<D>& /*cell*/) {
        double speed_squared = 0;
        MENISCUS_UNROLL
        for (int d = 0; d < D; ++d) speed_squared += square(velocity[d][i]);
        Vector<N> terms{};
        MENISCUS_UNROLL
        for (int k = 0; k < N; ++k) terms[k] = cell_volume(metric, i) * mixtures[k].density(phi[i]) * speed_squared;
        return terms;
      });
  return 0.5 * state.block.unit_volume() * sums;
}

template <int D, class Space>
double sum_kinetic_energy(const State<D, Space>& state, const Mixture& mixture) {
  return state.with_metric([&](const auto& metric) { return sum_kinetic_energies<1>(state, metric, {mixture})[0]; });
}

struct Areas {
  double whole;  // ∫|∇φ|, which also counts the ripples that compression leaves in φ
  double core;   // ∫|∇H|, which does not, but varies more with the interface's place on the grid
};

// |∇φ| = φ(1 − φ)|∇ψ|/ε, because ψ is the smoother field.   |∇H| = 6φ(1 − φ)|∇φ|
template <int D, class Space, class Metric>
Areas sum_interface_areas(const State<D, Space>& state, const Metric& metric, const Cells<D>& cells) {
  const auto phi = state.phi.span();
  const InterfaceShape<D> interface = state.interface.shape();
  const Input psi = interface.psi;
  const MixedCells mixed = interface.mixed;
  const auto sum = sum_over<2>(
      "meniscus::interface_area", state.tiles, cells, *interface.band, KOKKOS_LAMBDA(Index i, const Cell<D>& /*cell*/) {
        const double mixing = clip(phi[i]) * (1 - clip(phi[i]));
        constexpr double steepest = 2;  // beside a clipped cell, ψ jumps
        const double slope = min(norm(gradient<D>(metric, psi, i)), +steepest);
        const double area = select(mixed.has(i), cell_volume(metric, i) * mixing * slope, 0.0);
        return Array<double, 2>{area, 6 * mixing * area};
      });
  const auto [whole, core] = (state.block.unit_volume() / interface.epsilon * state.block.world.sum(sum)).entries;
  return {whole, core};
}

template <int D, class Space>
Areas sum_interface_areas(const State<D, Space>& state, const Cells<D>& cells) {
  return state.with_metric([&](const auto& metric) { return sum_interface_areas(state, metric, cells); });
}

template <int D, class Space, class Metric>
double sum_over_volume(const Domain<D, Space>& domain, const Metric& metric, Input values) {
  const auto sum = domain.template sum<1>(
      "meniscus::integral", domain.layout.interior(),
      KOKKOS_LAMBDA(Index i, const Cell<D>& /*cell*/) { return Array<double, 1>{cell_volume(metric, i) * values[i]}; });
  return domain.block.unit_volume() * sum[0];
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
template <int D, class Metric>
struct FluidTerms {
  static constexpr int of_volume = 0, of_pure_volume = 1, of_pressure = 2, of_centroid = 3, of_flux = 3 + D;
  static constexpr int count = of_flux + D + 1;

  FluidFlux<D, Metric> flux;
  Coordinates<D> coordinates;
  Input pressure, excess_volume;

  MENISCUS_FORMULA Array<double, 2 * count> operator()(Index i, const Cell<D>& cell) const {
    const Vector<D> x = coordinates.center(cell);
    const Vector<D + 1> whole = flux.whole(i);
    Array<double, 2 * count> terms{};
    MENISCUS_UNROLL
    for (int first = 0; first < 2 * count; first += count) {
      const double fraction = first == 0 ? 1 - flux.phi[i] : flux.phi[i];
      const double volume = terms[first + of_volume] = (whole[D] + excess_volume[i]) * fraction;
      terms[first + of_pure_volume] = select(fraction > nearly_pure, volume, 0.0);
      terms[first + of_pressure] = terms[first + of_pure_volume] * pressure[i];
      MENISCUS_UNROLL
      for (int d = 0; d < D; ++d) terms[first + of_centroid + d] = volume * x[d];
      MENISCUS_UNROLL
      for (int k = 0; k <= D; ++k) terms[first + of_flux + k] = flux.share(i, first > 0) * whole[k];
    }
    return terms;
  }
};

// Of the lighter and of the denser fluid. A mean over nothing is zero.
template <int D, class Space, class Metric>
Array<FluidTotals<D>, 2> sum_fluids(const State<D, Space>& state, const Metric& metric) {
  using Terms = FluidTerms<D, Metric>;
  const auto flux = FluidFlux<D, Metric>::of(state, metric);
  const Cells<D> cells = state.layout.interior();
  const auto in_cells =
      sum_over<2 * Terms::count>("meniscus::fluid_totals", state.tiles, cells, state.tiles.active,
                                 Terms{flux, state.coordinates(), state.pressure.span(), state.excess_volume.span()});
  const auto at_interface = sum_over<2 * Terms::count>(
      "meniscus::fluid_totals", state.tiles, cells, *state.interface.shape().band,
      KOKKOS_LAMBDA(Index i, const Cell<D>& /*cell*/) {
        Array<double, 2 * Terms::count> terms{};
        for (int fluid = 0; fluid < 2; ++fluid) {
          const Vector<D + 1> gain = flux.gain(i, fluid == 1);
          for (int k = 0; k <= D; ++k) terms[fluid * Terms::count + Terms::of_flux + k] = gain[k];
        }
        return terms;
      });
  const auto sums = state.block.world.sum(in_cells + at_interface);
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
  auto totals = state.with_metric([&](const auto& metric) { return sum_fluids(state, metric); });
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

template <int D, class Space, class Metric>
Extremes find_extremes(State<D, Space>& state, const Metric& metric) {
  const auto phi = state.phi.span();
  const auto velocity = spans(state.velocity);
  const Cells<D> cells = state.layout.interior();
  // The loops find magnitudes, so φ is measured from an offset that keeps its sign.
  constexpr double offset = 2;
  const auto extreme = [&](double sign) {
    return state.tiles.for_each(
        "meniscus::phi_range", cells, KOKKOS_LAMBDA(Index i) {
          return magnitude_bits(select(metric.inverse_volume(i) > 0, max(offset + sign * phi[i], 0.0), 0.0));
        });
  };
  Array<double, 3> largest{0, extreme(-1), extreme(1)};
  largest[0] = state.tiles.for_each(
      "meniscus::max_speed", cells, KOKKOS_LAMBDA(Index i) {
        double speed_squared = 0;
        MENISCUS_UNROLL
        for (int d = 0; d < D; ++d) speed_squared += square(velocity[d][i]);
        return magnitude_bits(speed_squared);
      });
  state.block.world.reduce(largest.begin(), 3, MPI_MAX);
  const Extremes heavy{std::sqrt(largest[0]), offset - largest[1], largest[2] - offset};
  return state.fluids.second_is_heavy() ? heavy : Extremes{heavy.speed, 1 - heavy.highest_phi, 1 - heavy.lowest_phi};
}

template <int D, class Space>
Extremes extremes(const Flow<D, Space>& flow) {
  State<D, Space>& state = Access::state(flow);
  return state.with_metric([&](const auto& metric) { return find_extremes(state, metric); });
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
  return state.with_metric(
      [&](const auto& metric) { return sum_over_volume(state, metric, state.fields[field].span()); });
}

template <int D, class Space>
double max_speed(const Flow<D, Space>& flow) {
  return detail::extremes(flow).speed;
}

}  // namespace meniscus
