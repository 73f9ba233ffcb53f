// The energy that a flow holds, and the rates at which it gains and loses it. Every rank must call these.
#pragma once

#include <meniscus/diagnostics/totals.hpp>
#include <meniscus/momentum/face_frame.hpp>

namespace meniscus::detail {

struct Energies {
  double kinetic = 0, surface = 0, wetting = 0, potential = 0;
  Vector<2> motion{};  // ½∫u² in the lighter and in the denser fluid; only where a step may add inertia
  double gravity_power = 0, side_power = 0;
  double least_dissipation = 0;  // a rate, with the thinner fluid's viscosity wherever the two mix
  double at_outlets = 0;         // the part of the surface's energy that open sides may change freely
  double in_ripples = 0;         // the part of it that is no interface, but slight compression

  double total() const { return kinetic + surface + wetting + potential; }
};

template <class I>
MENISCUS_FORMULA Number<I> least_viscosity(const LocalMixture& mixture, const ExactInput& phi, I i) {
  const Number<I> light = mixture.viscosity_of(0, i), heavy = mixture.viscosity_of(1, i);
  return select(phi[i] > +nearly_pure, heavy, select(phi[i] > 1 - nearly_pure, min(light, heavy), light));
}

// Wetting: −|A_w| cos θ φ.   Potential: −ρ g·x v, without the periodic axes.   Power: (ρg − G)·u v
template <int D>
struct CellEnergies {
  static constexpr Simd simd = Simd::always_cut;

  Metric<D> metric;
  Coordinates<D> coordinates;
  Vector<D> origin, gravity, lifting, gradient;
  Mixture mixture;
  ExactInput phi;
  Inputs<D> face_velocity;
  double curvature_of_lids;

  template <class I>
  MENISCUS_FORMULA Array<Exact<I>, 3> operator()(I i) const {
    using R = Exact<I>;
    const R volume = cell_volume(metric, i), density = mixture.density(phi.exact(i));
    const Array<R, D> x = coordinates.center(i);
    const R falling = sum_over_axes<D>([&](auto d) {
      return (density * gravity[d] - gradient[d]) * converted<R>(flow_through(metric, face_velocity[d], d, i));
    });
    const R depth = sum_over_axes<D>([&](int d) { return lifting[d] * (x[d] - origin[d]); });
    return {volume * converted<R>(metric.wall_curvature(i) + curvature_of_lids) * clip(phi.exact(i)),
            -volume * density * depth, falling};
  }
};

template <int D, class Space>
void add_cell_energies(const State<D, Space>& state, Energies& energies) {
  const Vector<D> gravity = state.body_forces.gravity;
  const Vector<D> lifting = by_axis<D>([&](int d) { return state.block.is_periodic(d) ? 0 : gravity[d]; });
  const auto sums = state.template sum<3>(
      "meniscus::energies", CellEnergies<D>{state.metric, state.coordinates(), state.block.lower, gravity, lifting,
                                            state.body_forces.pressure_gradient, state.mixture, state.phi.exact(),
                                            state.face_velocity, state.curvature_of_lids});
  energies.wetting = state.surface_tension.sigma() * state.block.unit_volume() * sums[0];
  energies.potential = state.block.unit_volume() * sums[1];
  energies.gravity_power = state.block.unit_volume() * sums[2];
}

// ½ μ Σ S_ck² on a face across the axis k, and what the lids take of u_k. A solid's cells would add a false shear, so
// only open ones count.
template <int D>
struct Dissipation {
  static constexpr Simd simd = Simd::with_metric;

  VelocitySlopes<D> slopes;
  LocalMixture mixture;
  ExactInput phi;
  double drag_of_lids;

  template <class A, class I>
  MENISCUS_FORMULA Array<Number<I>, 1> operator()(A d, I i) const {
    const auto strains = sum_over_axes<D>([&](auto c) { return square(slopes.strain(c, d, d, i)); }) +
                         2 * drag_of_lids * square(face_mean(slopes.velocity[d], i, stride_of(d)));
    const auto viscosity = min(least_viscosity(mixture, phi, i - stride_of(d)), least_viscosity(mixture, phi, i));
    return {0.5 * slopes.metric.area(d, i) / slopes.metric.closeness(d, i) * viscosity * strains};
  }
};

// Over the inner faces.
template <int D, class Space>
double sum_dissipation(const State<D, Space>& state) {
  const Dissipation<D> rate{
      {state.metric, state.velocity}, state.local(state.mixture), state.phi.exact(), Lids::drag(state.block.depth)};
  return state.block.unit_volume() * state.block.world.sum(sum_over_axes<D>([&](auto d) {
    const auto inner_faces = [axis = int{d}](const Block<D>& block) {
      const Cells<D> cells = block.layout.interior();
      return cells.with(axis, cells.lower[axis] + int{block.touches(2 * axis)}, cells.upper[axis]);
    };
    return sum_over_leaves<1>("meniscus::dissipation", state.tiles,
                              Across<decltype(d)::axis, false, Dissipation<D>>{rate, 0}, inner_faces)[0];
  }));
}

// Σ a ((p − p₀ + ½ρu²) u_in − (μ S n)·u), with n inward
template <int D>
struct SidePower {
  VelocitySlopes<D> slopes;
  LocalMixture mixture;
  ExactInput phi, pressure;
  Input speed;
  int axis;
  double level;

  MENISCUS_FORMULA Vector<1> operator()(Index i) const {
    const Index s = stride_of(axis);
    double carried = face_mean(pressure, i, s) - level, dragged = 0;
    for_axes<D>([&](auto c) {
      const double velocity = face_mean(slopes.velocity[c], i, s);
      carried += 0.5 * mixture.density(phi[i]) * square(velocity);
      for_axes<D>([&](auto d) {
        if (d == axis) dragged += mixture.cell_viscosity(phi, i) * slopes.strain(c, d, d, i) * velocity;
      });
    });
    return {slopes.metric.area(axis, i) * (carried * speed[i] - dragged)};
  }
};

template <int D, class Space>
double sum_side_power(const State<D, Space>& state, int side, double level) {
  const int axis = side / 2;
  const SidePower<D> power{{state.metric, state.velocity},
                           state.local(state.mixture),
                           state.phi.exact(),
                           state.pressure.exact(),
                           state.face_velocity[axis].span(),
                           axis,
                           level};
  const auto sum = state.template sum<1>("meniscus::side_power", power,
                                         [&](const Block<D>& block) { return block.side_faces(side); });
  return (side % 2 == 0 ? 1 : -1) * state.block.unit_volume() / state.block.spacing[axis] * sum[0];
}

template <int D, class Space>
Energies measure_energies(const State<D, Space>& state) {
  Energies energies;
  if (state.history.viscous_plan.substep > 0 || state.last_inertia.is_denser_than(state.mixture)) {
    const auto weighed = [](double light, double heavy) { return Mixture{light, heavy - light, 0, 0, false, 0}; };
    const Vector<3> sums = sum_kinetic_energies<3>(state, {state.mixture, weighed(1, 0), weighed(0, 1)});
    energies.kinetic = sums[0];
    energies.motion = {sums[1], sums[2]};
  } else {
    energies.kinetic = sum_kinetic_energy(state, state.mixture);
  }
  const Areas areas = sum_interface_areas(state, state.layout.interior());
  energies.surface = state.surface_tension.sigma() * areas.whole;
  energies.in_ripples = state.surface_tension.sigma() * max(areas.whole - areas.core, 0.0);
  if (state.has_walls || state.block.has_lids() ||
      norm(state.body_forces.gravity) + norm(state.body_forces.pressure_gradient) > 0)
    add_cell_energies(state, energies);
  const bool is_viscous = state.fluids[0].viscosity + state.fluids[1].viscosity > 0;
  if (is_viscous) energies.least_dissipation = sum_dissipation(state);
  for (int side = 0; side < 2 * D; ++side) {
    const Boundary& boundary = state.block.sides[side];
    // A high level of pressure would magnify what the solve leaves of the divergence.
    if (boundary.is_open() || norm(boundary.velocity) > 0)
      energies.side_power += sum_side_power(state, side, mean_outlet_pressure(state.block));
    if (!boundary.is_open()) continue;
    const Cells<D> near = SideZone<D>::beside(state.block, side, SideZone<D>::depth, state.layout.interior());
    energies.at_outlets += state.surface_tension.sigma() * sum_interface_areas(state, near).whole;
  }
  return energies;
}

}  // namespace meniscus::detail
