// The equation for a change of pressure δp that makes the face velocity divergence-free.
// With q = δp Δt/(ρ₂ h), which is a speed, it reads  Σ c (q − q_neighbour) = b.
#pragma once

#include <meniscus/physics/face_kick.hpp>

namespace meniscus::detail {

// q is zero on an outlet, which lies half a cell from the centre.
inline constexpr int outlet_factor = 2;

// β = (ρ₂/⟨ρ⟩) h/Δx, the face velocity that a unit drop of q drives
struct Mobility {
  Span<double> phi;
  Mixture mixture;
  Index stride;
  double scale;

  template <int D, class Space>
  Mobility(const State<D, Space>& state, const Field<Space>& field, int axis)
      : phi(field.span()),
        mixture(state.mixture),
        stride(state.layout.stride[axis]),
        scale(mixture.heavy_density() * state.h() / state.block.spacing[axis]) {}

  template <class T>
  MENISCUS_FORMULA T in(Index i) const {
    return static_cast<T>(scale) / static_cast<T>(mixture.face_density(phi, i, stride));
  }
};

// c = a β h/Δx, on the tile's own faces
template <int D, class Space, class Metric, class T>
void find_couplings(const Tile<D, Space>& tile, const State<D, Space>& state, const Metric& metric,
                    const Field<Space>& phi, const Array<Field<Space, T>, D>& couplings) {
  for (int d = 0; d < D; ++d) {
    const Mobility mobility(state, phi, d);
    const auto coupling = couplings[d].span();
    const auto aspect = static_cast<T>(state.h() / state.block.spacing[d]);
    tile.for_each(
        tile.own_faces(d),
        KOKKOS_LAMBDA(Index i) { coupling[i] = static_cast<T>(metric.area(d, i)) * aspect * mobility.in<T>(i); });
    close_sides(tile, state.block, d, tile.own_faces(d), coupling, T{outlet_factor});
  }
}

// b = −h Σ ±a u/Δx
template <int D, class Metric>
MENISCUS_FORMULA double net_inflow(const Metric& metric, const Array<Span<double>, D>& face_velocity, double h,
                                   Index i) {
  double sum = 0;
  MENISCUS_UNROLL
  for (int d = 0; d < D; ++d) {
    const Index above = i + metric.step(d);
    sum += (metric.area(d, i) * face_velocity[d][i] - metric.area(d, above) * face_velocity[d][above]) *
           metric.inverse_spacing[d];
  }
  return h * sum;
}

template <int D, class Space, class Metric, class T>
void correct_tile(const Tile<D, Space>& tile, const State<D, Space>& state, const Metric& metric, Span<T> q,
                  double pressure_per_q) {
  const auto kick = tile.scratch(0);
  for (int d = 0; d < D; ++d) {
    const Mobility mobility(state, state.phi, d);
    tile.for_each(
        tile.cells.faces(d), KOKKOS_LAMBDA(Index i) { kick[i] = mobility.in<T>(i) * (q[i - mobility.stride] - q[i]); });
    close_sides(tile, state.block, d, tile.cells.faces(d), kick, double{outlet_factor});
    apply_kick(tile, state, metric, d, kick, ValueOf{state.face_velocity[d].span()}, state.velocity[d].span());
  }
  const auto pressure = state.pressure.span();
  tile.for_each(tile.cells, KOKKOS_LAMBDA(Index i) { pressure[i] += pressure_per_q * q[i]; });
}

// u_f −= β Δq,  p += ρ₂ h q/Δt. Needs q one cell into the neighbours, and zero beyond the sides.
template <int D, class Space, class Metric, class T>
void correct(State<D, Space>& state, const Metric& metric, Span<T> q, double dt) {
  const double pressure_per_q = state.mixture.heavy_density() * state.h() / dt;
  const HaloFields<D> changed = state.flow_halo();
  const double fastest = state.tiles.run("meniscus::correct", [&](const Tile<D, Space>& tile) {
    correct_tile(tile, state, metric, q, pressure_per_q);
    state.halo.fill_row_ends(tile, changed, state.flow_depth);
  });
  state.halo.fill(changed, state.flow_depth, /*has_row_ends=*/true);
  state.max_face_speed = state.block.world.max_magnitude(fastest);
}

}  // namespace meniscus::detail
