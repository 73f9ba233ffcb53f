// Evens out the curvature near smooth walls. Manual, "Menisci at rest".
//
// Pressure balances surface tension only if κ is the same in all cells of the interface, and sharpening stops only if ψ
// is a distance. That is two conditions for each φ, and at a wall they contradict each other. The less κ varies along a
// normal, the less the force asks of the profile.
#pragma once

#include <meniscus/operators/interface.hpp>

namespace meniscus::detail {

// add(neighbour, a/v) for each face of a cell.
template <int D, class Metric, class Add>
MENISCUS_FORMULA void visit_neighbours(const Metric& metric, Index i, const Add& add) {
  MENISCUS_UNROLL
  for (int d = 0; d < D; ++d) {
    const Index s = metric.step(d);
    add(i - s, metric.area(d, i) * metric.inverse_volume(i));
    add(i + s, metric.area(d, i + s) * metric.inverse_volume(i));
  }
}

// κ̄ − κ, where κ̄ is the mean around the cell, weighted by a (φ(1 − φ))²
template <int D, class Metric>
MENISCUS_FORMULA double smoothing_step(const Metric& metric, Input kappa, const MixedCells& mixed, Index i,
                                       double own_weight) {
  double weights = tiny + own_weight * mixed.weight[i];
  double change = 0;
  visit_neighbours<D>(metric, i, [&](Index cell, double opening) {
    const double weight = opening * mixed.weight[cell];
    weights += weight;
    change += weight * (kappa[cell] - kappa[i]);
  });
  return change / weights;
}

// The change of κ on the way to ψ = 0, as far as the neighbours reach. Those that lie that way, by the slope g, count:
//   Σ g (κ_neighbour − κ) / max(1, Σ g, Σ g²/|ψ|)
// Where Σ g < 1, the way leads into the wall, and the cell keeps more of its own κ.
template <int D, class Metric>
MENISCUS_FORMULA double extension_step(const Metric& metric, Input kappa, Input psi, Index i) {
  constexpr double steepest = 2;  // beside a clipped cell, ψ jumps
  double slopes = 0, squares = 0, change = 0;
  visit_neighbours<D>(metric, i, [&](Index cell, double opening) {
    const double rise = (psi[cell] - psi[i]) * metric.inverse_h;
    const double slope = min(positive_part(select_by_sign(psi[i], rise, -rise)), +steepest);
    const double weight = min(opening, 1.0) * slope;
    slopes += weight;
    squares += weight * slope;
    change += weight * (kappa[cell] - kappa[i]);
  });
  const double distance = std::fabs(psi[i]) * metric.inverse_h;
  return distance * change / (max(distance * max(slopes, 1.0), squares) + tiny);
}

// Writes value(i) in the band, and one layer of ghosts.
template <int D, class Space, class Value>
void write_band(Domain<D, Space>& domain, const InterfaceShape<D>& interface, const Field<Space>& field,
                const Value& value) {
  const Output values = field.span();
  const auto write = KOKKOS_LAMBDA(Index i) { values[i] = value(i); };
  domain.tiles.run("meniscus::wetting", domain.layout.interior().within(interface.band->bounds()),
                   [&](const Tile<D, Space>& tile) {
                     tile.run_together(Loop{tile.cells, *interface.band, write},
                                       domain.halo.mirror_loop(filled<D>(values), tile.cells, filled<2 * D>(1.0)));
                   });
  domain.halo.fill(HaloFields<D>().add(field), 1);
}

// How much of the curvature at ψ = 0 the cells take: those in the tails, and those that the interface crosses.
struct Extension {
  double in_tails, in_core;
};

// Smoothing spreads Young's law over the contact line. Then κ is extended along the normals.
template <int D, class Space, class Metric>
void even_out_curvature(Domain<D, Space>& domain, Scratch<Space>& scratch, const Metric& metric,
                        const InterfaceShape<D>& interface, const Extension extension, const Field<Space>& curvature) {
  // Fewer passes let contact lines throw jets. With these and this weight, a line's drag is that of one slip length.
  constexpr int passes = 4;
  constexpr double own_weight = 3;
  const auto ghosts = domain.halo.mirror_loop(
      filled<D>(curvature.span()), domain.layout.interior().within(interface.band->bounds()), filled<2 * D>(1.0));
  domain.tiles.for_each_in_layers("meniscus::halo", ghosts.layers, ghosts.kernel);
  domain.halo.fill(HaloFields<D>().add(curvature), 1);

  const Borrowed<Space> other = scratch.borrow("evened curvature");
  Array<Field<Space>, 2> buffers{curvature, other.field};
  const MixedCells mixed = interface.mixed;
  const Input psi = interface.psi;
  for (int pass = 0; pass < passes; ++pass, std::swap(buffers[0], buffers[1])) {
    const Input kappa = buffers[0].span();
    write_band(
        domain, interface, buffers[1], KOKKOS_LAMBDA(Index i) {
          return kappa[i] + metric.nearness(i) * smoothing_step<D>(metric, kappa, mixed, i, own_weight);
        });
  }
  for (int pass = 0; pass < passes && extension.in_tails > 0; ++pass, std::swap(buffers[0], buffers[1])) {
    const Input kappa = buffers[0].span();
    write_band(
        domain, interface, buffers[1], KOKKOS_LAMBDA(Index i) {
          const double share =
              metric.nearness(i) *
              max(extension.in_core, extension.in_tails * clip(std::fabs(psi[i]) * metric.inverse_h - 0.5));
          return kappa[i] + select(mixed.has(i), share * extension_step<D>(metric, kappa, psi, i), 0.0);
        });
  }
}

}  // namespace meniscus::detail
