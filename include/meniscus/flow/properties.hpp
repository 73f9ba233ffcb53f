// Finds the ranges of the properties that follow fields, on which a step's limits count.
#pragma once

#include <meniscus/flow/refresh.hpp>

namespace meniscus::detail {

// Reports q, or its inverse, where φ lies between two values. The inverse of what is not positive is infinite.
template <int D>
struct PropertyInCell {
  static constexpr Simd simd = Simd::always_cut;

  Metric<D> metric;
  ExactInput phi, values;
  Interval fractions;
  bool inverts;

  template <class I>
  MENISCUS_FORMULA Exact<I> operator()(I i) const {
    const Exact<I> value = inverts ? 1 / max(values.exact(i), 0.0) : values.exact(i);
    const Exact<I> within = min(phi.exact(i) - fractions.low, fractions.high - phi.exact(i));
    return select(min(within, cell_volume(metric, i)) > 0, value, 0.0);
  }
};

// Its upper end is zero if there are no such cells.
template <int D, class Space>
Interval range_of(const State<D, Space>& state, const BrickField<Space>& field, const Interval& fractions) {
  const auto largest = [&](bool inverts) {
    return state.block.world.max_magnitude(state.tiles.for_each(
        "meniscus::property", PropertyInCell<D>{state.metric, state.phi.exact(), field.exact(), fractions, inverts}));
  };
  return {1 / largest(true), largest(false)};
}

// Before a step, when the parts have updated their fields.
template <class Failure = SolverError, int D, class Space>
[[gnu::noinline]] void follow_properties(State<D, Space>& state) {
  constexpr double trace = 0.05;
  const VaryingProperties& properties = state.properties;
  const auto checked = [&](const Interval& range, const std::string& name) {
    if (range.low > 0 && std::isfinite(range.high)) return range;
    throw Failure(text(name, " must be positive and finite, but at t = ", state.history.time, " it reaches ",
                       range.low > 0 ? text(range.high) : "zero or less"));
  };
  Mixture& mixture = state.mixture;
  for (int k = 0; k < 2; ++k) {
    if (!properties.viscosities[k]) continue;
    const Fluid& fluid = k == 0 ? state.fluids.light() : state.fluids.heavy();
    Interval range = checked(range_of(state, state.fields[*properties.viscosities[k]],
                                      k == 0 ? Interval{-1, 1 - trace} : Interval{trace, 2}),
                             "the viscosity of " + fluid.name);
    if (range.high == 0) range = {fluid.viscosity, fluid.viscosity};
    constexpr double room = 1.25;  // for it to rise within the step
    Vector<2> greatest{mixture.viscosity(0), mixture.viscosity(1)};
    greatest[k] = room * range.high;
    mixture.light_viscosity = greatest[0];
    mixture.viscosity_jump = greatest[1] - greatest[0];
    mixture.thinning[k] = range.low / greatest[k];
    state.inertia = mixture;
  }
  if (properties.volume_source) state.largest_source = range_of(state, *state.volume_source, {-1, 2}).high;
  if (!properties.surface_tension) return;
  const Interval range =
      checked(range_of(state, *state.surface_tension.field, {trace, 1 - trace}), "the surface tension");
  const double largest = range.high > 0 ? range.high : range_of(state, *state.surface_tension.field, {-1, 2}).high;
  state.surface_tension.set_sigma(state.fluids.lids.weight() * largest);
  follow_phi(state);
}

}  // namespace meniscus::detail
