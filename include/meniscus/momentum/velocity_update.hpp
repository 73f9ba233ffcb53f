// Reads the momentum flux, and writes the intermediate velocity u*. Walls and the axis add their drag here.
#pragma once

#include <meniscus/passes/arguments.hpp>

namespace meniscus::detail {

// Paper, step (d):  u* = ((ρᵐ + A) uᵐ + Δt div F) / (ρᵐ⁺¹ + A + Δt μ c). The drag c holds the walls' friction and the
// hoop stress, both implicit (manual, "Solids and the axis"). A is the added inertia, if there is any.
//
// Beside a solid, the viscous term is 1 + g times that of the plain fluxes (see CutCellBuilder::viscous_gain). The part
// of that gain that falls on the cell itself is in the drag, and the neighbours' part is  Δt μ g Σ a u_neighbour/(v Δx
// d).
template <int D>
struct AdvanceVelocity {
  static constexpr Simd simd = Simd::with_metric;

  Metric<D> metric;
  double dt;
  LocalMixture mixture;
  Mixture inertia;
  ExactInput phi, next_phi;
  Inputs<D> velocity;
  Array<TileOutputs<D>, D> flux;
  Outputs<D> next_velocity;
  bool has_solids;

  // It finds the change of u, so that rounding cannot add up in a steady flow.
  template <class I>
  MENISCUS_FORMULA void operator()(I i) const {
    using R = Number<I>;
    const R density = inertia.density(next_phi[i]);
    const R gained_mass = mixture.density(next_phi[i]) - mixture.density(phi[i]);
    const R friction = dt * mixture.cell_viscosity(next_phi, i);
    const auto next = by_axis<D>([&](auto c) {
      const Input& u = velocity[c];
      R gained = dt * outflow(metric, i, stored(flux[c]));
      if constexpr (is_cut<I>) {
        if (has_solids) gained += friction * metric.viscous_gain(i) * pull_of_neighbours(u, i);
      }
      gained = gained * metric.inverse_volume(i) - metric.with_drag(gained_mass, friction, c, i) * u[i];
      return u[i] + gained * (1 / metric.with_drag(density, friction, c, i));
    });
    for_axes<D>([&](auto c) { next_velocity[c].set(i, next[c]); });
  }

  template <class I>
  MENISCUS_FORMULA Number<I> pull_of_neighbours(const Input& u, I i) const {
    return sum_over_axes<D>([&](auto d) {
      const auto s = stride_of(d);
      return metric.inverse_spacing[d] *
             net_flux(metric, d, i, -metric.shear_scale(d, i) * u[i - s], metric.shear_scale(d, i + s) * u[i + s]);
    });
  }
};

template <int D, class Space>
void advance_velocity(const Domain<D, Space>& domain, const SubstepTile<D, Space>& tile, const FlowNow<D>& now,
                      const Array<TileOutputs<D>, D>& flux, ExactInput next_phi, const Outputs<D>& next_velocity) {
  tile.junctions.join_momentum(tile, flux);
  tile.for_each_cell(AdvanceVelocity<D>{tile.metric, tile.dt, now.mixture, now.inertia, now.phi, next_phi, now.velocity,
                                        flux, next_velocity, domain.has_solids});
}

}  // namespace meniscus::detail
