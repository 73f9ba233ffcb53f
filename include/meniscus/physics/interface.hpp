// The interface's geometry, from φ: the distance ψ, the normal n and the curvature κ, with Young's law at walls.
#pragma once

#include <meniscus/core/logarithm.hpp>
#include <meniscus/physics/state.hpp>

namespace meniscus::detail {

// Keeps the logarithm and the normal finite. It is added only to pure numbers.
inline constexpr double tiny = 1e-100;

MENISCUS_FORMULA bool is_mixed(double phi, double purity) { return std::fabs(phi * (1 - phi)) >= purity; }

MENISCUS_FORMULA bool is_mixed_face(Span<double> phi, Index i, Index stride, double purity) {
  const double below = phi[i - stride];
  const double above = phi[i];
  return max(std::fabs(below * (1 - below)), std::fabs(above * (1 - above))) >= purity;
}

// (φ(1 − φ))², the weight of a cell in a mean over the interface
MENISCUS_FORMULA double interface_weight(double phi, double purity) {
  const double mixing = clip(phi) * (1 - clip(phi));
  return select(mixing >= purity, square(mixing), 0.0);
}

// ψ = ε ln(φ / (1 − φ))
MENISCUS_FORMULA double distance_of(double phi, double epsilon) {
  return epsilon * logarithm((clip(phi) + tiny) / (1 - clip(phi) + tiny));
}

// n = ∇ψ / |∇ψ|
template <int D, class Metric>
MENISCUS_FORMULA Vector<D> unit_normal(const Metric& metric, Span<double> psi, Index i) {
  const Vector<D> slope = gradient<D>(metric, psi, i);
  // Where ψ is flat to within rounding, it has no direction.
  constexpr double flat = 1e-8;
  return (1 / std::sqrt(dot(slope, slope) + flat * flat)) * slope;
}

// κ = −div n − |A_w| cos θ / v
template <int D, class Metric>
MENISCUS_FORMULA double level_set_curvature(const Metric& metric, const Array<Span<double>, D>& normal, Index i) {
  double kappa = metric.wall_curvature(i);
  MENISCUS_UNROLL
  for (int d = 0; d < D; ++d) {
    const Index s = metric.step(d);
    kappa -= net_flux(metric, d, i, face_mean(normal[d], i, s), face_mean(normal[d], i + s, s));
  }
  return kappa;
}

// κ̄ − κ, where κ̄ is the mean around the cell, weighted by a (φ(1 − φ))²
template <int D, class Metric>
MENISCUS_FORMULA double smoothing_step(const Metric& metric, Span<double> kappa, Span<double> phi, double purity,
                                       Index i) {
  double weights = tiny;
  double change = 0;
  const auto add = [&](Index cell, double area) {
    const double weight = area * interface_weight(phi[cell], purity);
    weights += weight;
    change += weight * (kappa[cell] - kappa[i]);
  };
  MENISCUS_UNROLL
  for (int d = 0; d < D; ++d) {
    const Index s = metric.step(d);
    add(i - s, metric.area(d, i) * metric.inverse_volume(i));
    add(i + s, metric.area(d, i + s) * metric.inverse_volume(i));
  }
  // With less weight on the cell itself, the passes would hide a rough κ altogether, and a contact line could rest on
  // it.
  add(i, 2);
  return change / weights;
}

// From the level set through a cell to the surface that holds the fluid's volume, which lies π²ε²κ/6 beyond ψ = 0:
// κ ← s κ / clamp(1 + (1 − w)(ψ + π²ε²κ/6) κ/m, ½, 2),   s = clip(4 (1 + (1 − w) ψκ/m))
// s is zero where the level sets shrink to a point before ψ reaches zero. Such a speck has no surface, and a force on
// it would drive currents for ever.
MENISCUS_FORMULA double surface_curvature(double kappa, double psi, double epsilon, double inverse_m, double nearness) {
  const double distance = psi + square(pi * epsilon) / 6 * kappa;
  const double growth = (1 - nearness) * kappa * inverse_m;
  return clip(4 * (1 + psi * growth)) * kappa / clamp(1 + distance * growth, 0.5, 2.0);
}

template <int D, class Space>
void find_bands(State<D, Space>& state) {
  if constexpr (loops_over_rows<Space>) {
    Interface<D, Space>& interface = state.interface;
    interface.mixed.template mark<Space>(
        state.layout, state.block.grown(3, 1), 3,
        [phi = state.phi.span(), purity = state.scheme.purity](Index i) { return is_mixed(phi[i], purity); });
    interface.band.widen(interface.mixed, state.tiles.active);
    interface.normal_band.widen(interface.band, state.tiles.active);
    interface.psi_band.widen(interface.normal_band, state.tiles.active);
  }
}

// A side of fixed pressure is no mirror: the interface goes straight on through it.
template <int D, class Space>
bool lets_interface_through(const State<D, Space>& state, int side) {
  return state.scheme.balanced_force && state.block.sides[side].fixes_pressure();
}

// ψ_ghost = 2ψ₀ − ψ₁
template <int D, class Space, class Metric>
void extrapolate_distance(State<D, Space>& state, const Metric& metric, int side) {
  const int axis = side / 2;
  const auto psi = state.interface.psi.span();
  const Index inward = (side % 2 == 0 ? 1 : -1) * metric.step(axis);
  const Index inner = state.block.to_inner_cell(side);
  for_each_numbered<Space>(
      "meniscus::extrapolate_distance", state.layout, state.block.on_side(side, state.block.grown(2).faces(axis)),
      KOKKOS_LAMBDA(Index face, Index /*number*/) {
        const Index i = face + inner;
        psi[i - inward] = psi[i] + if_open(metric, axis, face + inward, psi[i] - psi[i + inward]);
      });
}

template <int D, class Space, class Metric>
void update_normals(State<D, Space>& state, const Metric& metric) {
  const auto phi = state.phi.span();
  const auto psi = state.interface.psi.span();
  const auto normal = spans(state.interface.normal);
  const double epsilon = state.epsilon;
  state.tiles.for_each(
      "meniscus::distance", state.block.grown(3, 1), state.interface.psi_band,
      KOKKOS_LAMBDA(Index i) { psi[i] = distance_of(phi[i], epsilon); });
  for (int side = 0; side < 2 * D; ++side) {
    if (lets_interface_through(state, side)) extrapolate_distance(state, metric, side);
  }
  state.tiles.for_each(
      "meniscus::normal", state.block.grown(2), state.interface.normal_band, KOKKOS_LAMBDA(Index i) {
        const Vector<D> n = unit_normal<D>(metric, psi, i);
        MENISCUS_UNROLL
        for (int d = 0; d < D; ++d) normal[d][i] = n[d];
      });
  for (int d = 0; d < D; ++d) {
    Reflections<D> rules = mirrored_component<D>(d);
    for (int side = 2 * d; side < 2 * d + 2; ++side) rules[side].sign = lets_interface_through(state, side) ? 1 : -1;
    state.halo.fill_locally(HaloFields<D>().add(state.interface.normal[d], rules), d, state.block.grown(1));
  }
}

// κ ← κ + w (κ̄ − κ). The first passes spread the wall's term, with the nearness of a wall for w. The others act in
// crevices, whose menisci the grid cannot resolve: there an uneven κ would drive currents for ever.
template <int D, class Space, class Metric>
void smooth_curvature_near_walls(State<D, Space>& state, const Metric& metric) {
  constexpr int wall_passes = 4;
  constexpr int crevice_passes = 8;
  const auto phi = state.phi.span();
  const double purity = state.scheme.purity;
  Array<Field<Space>, 2> buffers{state.interface.curvature, state.spare};
  for (int pass = 0; pass < wall_passes + (state.has_rough_walls ? crevice_passes : 0); ++pass) {
    state.halo.fill(HaloFields<D>().add(buffers[0], zero_gradient<D>()), 1);
    const auto before = buffers[0].span();
    const auto after = buffers[1].span();
    const bool is_for_walls = pass < wall_passes;
    state.tiles.for_each(
        "meniscus::smooth_curvature", state.layout.interior(), state.interface.band, KOKKOS_LAMBDA(Index i) {
          const double weight = select(is_for_walls, metric.nearness(i), positive_part(metric.roughness(i) - 1));
          after[i] = before[i] + weight * smoothing_step<D>(metric, before, phi, purity, i);
        });
    std::swap(buffers[0], buffers[1]);
  }
  state.halo.fill(HaloFields<D>().add(buffers[0]), 1);
}

template <int D, class Space, class Metric>
void update_curvature(State<D, Space>& state, const Metric& metric) {
  const auto normal = spans(state.interface.normal);
  const auto kappa = state.interface.curvature.span();
  const auto psi = state.interface.psi.span();
  const Cells<D> cells = state.block.grown(1);
  state.tiles.for_each(
      "meniscus::curvature", cells, state.interface.band,
      KOKKOS_LAMBDA(Index i) { kappa[i] = level_set_curvature<D>(metric, normal, i); });
  if (state.has_walls) smooth_curvature_near_walls(state, metric);
  if (!state.scheme.interface_curvature) return;

  const double epsilon = state.epsilon;
  const double inverse_m = D == 3 || state.block.is_axisymmetric ? 0.5 : 1;
  state.tiles.for_each(
      "meniscus::surface_curvature", cells, state.interface.band, KOKKOS_LAMBDA(Index i) {
        kappa[i] = surface_curvature(kappa[i], psi[i], epsilon, inverse_m, metric.nearness(i));
      });
}

// Needs the ghosts of φ.
template <int D, class Space, class Metric>
void update_interface(State<D, Space>& state, const Metric& metric) {
  find_bands(state);
  update_normals(state, metric);
  if (state.surface_tension > 0) update_curvature(state, metric);
}

}  // namespace meniscus::detail
