// The energy that a flow holds, and the rates at which it gains and loses it. Every rank must call these.
#pragma once

#include <meniscus/diagnostics/totals.hpp>
#include <meniscus/operators/face_frame.hpp>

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

MENISCUS_FORMULA double least_viscosity(const Mixture& mixture, double phi) {
  return mixture.light_viscosity +
         select(mixture.viscosity_jump > 0 ? phi > nearly_pure : phi > 1 - nearly_pure, mixture.viscosity_jump, 0.0);
}

// Wetting: −σ Σ |A_w| cos θ φ.   Potential: −Σ ρ g·x v, without the periodic axes.   Power: Σ (ρg − G)·u v
template <int D, class Space, class Metric>
void add_cell_energies(const State<D, Space>& state, const Metric& metric, Energies& energies) {
  const Coordinates<D> coordinates = state.coordinates();
  const Vector<D> origin = state.block.lower;
  const Vector<D> gravity = state.body_forces.gravity, gradient = state.body_forces.pressure_gradient;
  Vector<D> lifting = gravity;
  for (int d = 0; d < D; ++d) lifting[d] = state.block.is_periodic(d) ? 0 : gravity[d];
  const Mixture mixture = state.mixture;
  const auto phi = state.phi.span();
  const auto velocity = spans(state.face_velocity);
  const auto sums = state.template sum<3>(
      "meniscus::energies", state.layout.interior(), KOKKOS_LAMBDA(Index i, const Cell<D>& cell) {
        const double volume = cell_volume(metric, i);
        const double density = mixture.density(phi[i]);
        double falling = 0;
        MENISCUS_UNROLL
        for (int d = 0; d < D; ++d)
          falling += (density * gravity[d] - gradient[d]) * flow_through(metric, velocity[d], d, i);
        return Array<double, 3>{volume * metric.wall_curvature(i) * clip(phi[i]),
                                -volume * density * dot(lifting, coordinates.center(cell) - origin), falling};
      });
  energies.wetting = state.surface_tension.sigma() * state.block.unit_volume() * sums[0];
  energies.potential = state.block.unit_volume() * sums[1];
  energies.gravity_power = state.block.unit_volume() * sums[2];
}

// ½ Σ μ S_ck² over the inner faces across one axis k. A solid's cells would add a false shear, so only open ones count.
template <int D, class Space, class Metric>
double sum_dissipation(const State<D, Space>& state, const Metric& metric, int axis) {
  const auto frame = FaceFrame<D, Metric>::of(metric, state.velocity, axis);
  const Mixture mixture = state.mixture;
  const auto phi = state.phi.span();
  const Cells<D> faces =
      state.layout.interior().clipped(axis, state.block.touches(2 * axis) ? 1 : 0, state.layout.cells[axis]);
  const auto sum = state.template sum<1>(
      "meniscus::dissipation", faces, KOKKOS_LAMBDA(Index i, const Cell<D>& /*cell*/) {
        double strains = 0;
        MENISCUS_UNROLL
        for (int c = 0; c < D; ++c) strains += square(frame.strain(c, 0, i));
        const double viscosity =
            min(least_viscosity(mixture, phi[i - frame.stride[0]]), least_viscosity(mixture, phi[i]));
        return Array<double, 1>{0.5 * frame.metric.area(axis, i) * viscosity * strains};
      });
  return state.block.unit_volume() * sum[0];
}

// Σ a ((p − p₀ + ½ρu²) u_in − (μ S n)·u), with n inward
template <int D, class Space, class Metric>
double sum_side_power(const State<D, Space>& state, const Metric& metric, int side, double level) {
  const int axis = side / 2;
  const auto frame = FaceFrame<D, Metric>::of(metric, state.velocity, axis);
  const Mixture mixture = state.mixture;
  const auto phi = state.phi.span();
  const auto pressure = state.pressure.span();
  const auto speed = state.face_velocity[axis].span();
  const auto sum = state.template sum<1>(
      "meniscus::side_power", state.block.side_faces(side), KOKKOS_LAMBDA(Index i, const Cell<D>& /*cell*/) {
        const Index s = frame.stride[0];
        double carried = face_mean(pressure, i, s) - level;
        double dragged = 0;
        for (int c = 0; c < D; ++c) {
          const double velocity = face_mean(frame.velocity[c], i, s);
          carried += 0.5 * mixture.density(phi[i]) * square(velocity);
          dragged += mixture.viscosity(phi[i]) * frame.strain(c, 0, i) * velocity;
        }
        return Array<double, 1>{frame.metric.area(axis, i) * (carried * speed[i] - dragged)};
      });
  return (side % 2 == 0 ? 1 : -1) * state.block.unit_volume() / state.block.spacing[axis] * sum[0];
}

template <int D, class Space, class Metric>
Energies measure_energies(const State<D, Space>& state, const Metric& metric) {
  Energies energies;
  if (state.history.viscous_plan.substep > 0 || state.last_inertia.is_denser_than(state.mixture)) {
    const auto weighed = [](double light, double heavy) { return Mixture{light, heavy - light, 0, 0, false, 0}; };
    const Vector<3> sums = sum_kinetic_energies<3>(state, metric, {state.mixture, weighed(1, 0), weighed(0, 1)});
    energies.kinetic = sums[0];
    energies.motion = {sums[1], sums[2]};
  } else {
    energies.kinetic = sum_kinetic_energy(state, state.mixture);
  }
  const Areas areas = sum_interface_areas(state, metric, state.layout.interior());
  energies.surface = state.surface_tension.sigma() * areas.whole;
  energies.in_ripples = state.surface_tension.sigma() * max(areas.whole - areas.core, 0.0);
  if (state.has_walls || norm(state.body_forces.gravity) + norm(state.body_forces.pressure_gradient) > 0)
    add_cell_energies(state, metric, energies);
  const bool is_viscous = state.fluids[0].viscosity + state.fluids[1].viscosity > 0;
  for (int axis = 0; axis < D && is_viscous; ++axis) energies.least_dissipation += sum_dissipation(state, metric, axis);
  for (int side = 0; side < 2 * D; ++side) {
    const Boundary& boundary = state.block.sides[side];
    // A high level of pressure would magnify what the solve leaves of the divergence.
    if (boundary.is_open() || norm(boundary.velocity) > 0)
      energies.side_power += sum_side_power(state, metric, side, mean_outlet_pressure(state.block));
    if (!boundary.is_open()) continue;
    const Cells<D> near = SideZone<D>::beside(state.block, side, SideZone<D>::depth, state.layout.interior());
    energies.at_outlets += state.surface_tension.sigma() * sum_interface_areas(state, metric, near).whole;
  }
  return energies;
}

}  // namespace meniscus::detail
