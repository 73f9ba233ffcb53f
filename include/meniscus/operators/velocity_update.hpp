// Reads the momentum flux, and writes the intermediate velocity u*. Walls and the axis add their drag here.
#pragma once

#include <meniscus/operators/arguments.hpp>

namespace meniscus::detail {

// Paper, step (d):  u* = ((ρᵐ + A) uᵐ + Δt div F) / (ρᵐ⁺¹ + A + Δt μ c). The drag c holds the walls' friction and the
// hoop stress, both implicit (manual, "Solids and the axis"). A is the added inertia, if there is any.
template <int D, class Space, class Metric, class... Loops>
void apply_momentum_flux(const SubstepTile<D, Space, Metric>& tile, const FlowNow<D>& now,
                         const Array<Outputs<D>, D>& momentum_flux, Input next_phi, const Outputs<D> next_velocity,
                         const Loops&... further) {
  Array<Inputs<D>, D> fluxes{};
  for (int c = 0; c < D; ++c) fluxes[c] = momentum_flux[c];
  const Metric metric = tile.metric;
  const double dt = tile.dt;
  const Mixture mixture = now.mixture, inertia = now.inertia;
  const Input phi = now.phi;
  const Inputs<D> velocity = now.velocity;
  const auto advance = KOKKOS_LAMBDA(Index i) {
    const double next_density = inertia.density(next_phi[i]);
    const double density = mixture.density(phi[i]) + (next_density - mixture.density(next_phi[i]));
    const double friction = dt * mixture.viscosity(next_phi[i]);
    Vector<D> next{};
    MENISCUS_UNROLL
    for (int c = 0; c < D; ++c) {
      const double momentum = density * velocity[c][i] + dt * divergence<D>(metric, fluxes[c], i);
      next[c] = momentum * (1 / metric.with_drag(next_density, friction, c, i));
    }
    MENISCUS_UNROLL
    for (int c = 0; c < D; ++c) next_velocity[c][i] = next[c];
  };
  tile.run_together(Loop{tile.cells, tile.active, advance}, further...);
}

// Beside a solid, the viscous term is 1 + g times that of the plain fluxes (see CutCellBuilder::viscous_gain).
// The part of that gain that falls on the cell itself is in the implicit drag. This adds the neighbours' part:
//   u* += Δt μ g Σ a u_neighbour / (v Δx d) / (ρ + Δt μ c)
template <int D, class Metric>
struct CutCellShear {
  Metric metric;
  Mixture mixture;
  double dt;
  Inputs<D> velocity;
  Input next_phi;
  Outputs<D> next_velocity;

  MENISCUS_FORMULA void operator()(Index i) const {
    const double density = mixture.density(next_phi[i]);
    const double friction = dt * mixture.viscosity(next_phi[i]);
    Vector<D> pull{};
    MENISCUS_UNROLL
    for (int d = 0; d < D; ++d) {
      const Index s = metric.step(d);
      MENISCUS_UNROLL
      for (int c = 0; c < D; ++c) {
        pull[c] += metric.inverse_spacing[d] * net_flux(metric, d, i, -metric.shear_scale(d, i) * velocity[c][i - s],
                                                        metric.shear_scale(d, i + s) * velocity[c][i + s]);
      }
    }
    MENISCUS_UNROLL
    for (int c = 0; c < D; ++c)
      pull[c] *= friction * metric.viscous_gain(i) * (1 / metric.with_drag(density, friction, c, i));
    MENISCUS_UNROLL
    for (int c = 0; c < D; ++c) next_velocity[c][i] += pull[c];
  }
};

template <int D, class Space, class Metric>
void advance_velocity(const Domain<D, Space>& domain, const SubstepTile<D, Space, Metric>& tile, const FlowNow<D>& now,
                      const Array<Outputs<D>, D>& momentum_flux, Input next_phi, const Outputs<D>& next_velocity) {
  if constexpr (Metric::is_uniform) {
    apply_momentum_flux(tile, now, momentum_flux, next_phi, next_velocity);
  } else {
    const CutCellShear<D, Metric> shear{tile.metric, now.inertia, tile.dt, now.velocity, next_phi, next_velocity};
    apply_momentum_flux(tile, now, momentum_flux, next_phi, next_velocity,
                        Loop{domain.has_solids ? tile.cells : Cells<D>{}, domain.beside_solids, shear});
  }
}

}  // namespace meniscus::detail
