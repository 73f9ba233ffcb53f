// Evens out the curvature near smooth walls. Manual, "Menisci at rest".
//
// Pressure balances surface tension only if κ is the same in all cells of the interface, and sharpening stops only if ψ
// is a distance. That is two conditions for each φ, and at a wall they contradict each other. The less κ varies along a
// normal, the less the force asks of the profile.
#pragma once

#include <meniscus/interface/interface.hpp>

namespace meniscus::detail {

// add(neighbour, a/v) for each face of a cell.
template <int D, class I, class Add>
MENISCUS_FORMULA void visit_neighbours(const Metric<D>& metric, I i, const Add& add) {
  for_axes<D>([&](auto d) {
    const auto s = stride_of(d);
    add(i - s, metric.area(d, i) * metric.inverse_volume(i));
    add(i + s, metric.area(d, i + s) * metric.inverse_volume(i));
  });
}

// κ̄ − κ, where κ̄ is the mean around the cell, weighted by a (φ(1 − φ))²
template <int D, class I>
MENISCUS_FORMULA Number<I> smoothing_step(const Metric<D>& metric, const Input& kappa, const MixedCells& mixed, I i,
                                          double own_weight) {
  Number<I> weights = tiny_in<Number<I>> + own_weight * mixed.weight[i], change = 0;
  visit_neighbours(metric, i, [&](auto cell, const auto& opening) {
    const Number<I> weight = opening * mixed.weight[cell];
    weights += weight;
    change += weight * (kappa[cell] - kappa[i]);
  });
  return change / weights;
}

// The change of κ on the way to ψ = 0, as far as the neighbours reach. Those that lie that way, by the slope g, count:
//   Σ g (κ_neighbour − κ) / max(1, Σ g, Σ g²/|ψ|)
// Where Σ g < 1, the way leads into the wall, and the cell keeps more of its own κ.
template <int D, class I>
MENISCUS_FORMULA Number<I> extension_step(const Metric<D>& metric, const Input& kappa, const Input& psi, I i) {
  using R = Number<I>;
  R slopes = 0, squares = 0, change = 0;
  visit_neighbours(metric, i, [&](auto cell, const auto& opening) {
    constexpr double steepest = 2;  // beside a clipped cell, ψ jumps
    const R slope = clamp(outwards(psi[i], (psi[i] - psi[cell]) * metric.inverse_h), 0.0, +steepest);
    const R weight = min(opening, 1.0) * slope;
    slopes += weight;
    squares += weight * slope;
    change += weight * (kappa[cell] - kappa[i]);
  });
  const R distance = magnitude(psi[i]) * metric.inverse_h;
  return distance * change / (max(distance * max(slopes, 1.0), squares) + tiny_in<R>);
}

// Writes one layer of a field's ghosts, and before that runs the kernels in the band.
template <int D, class Space, class... Kernels>
void write_band(const Domain<D, Space>& domain, const BrickSet<D>& band, const BrickField<Space>& field,
                const Kernels&... kernels) {
  domain.tiles.run("meniscus::wetting", domain.layout.interior().within(band.bounds()), band,
                   [&](const Tile<D, Space>& tile) {
                     tile.run_together(Loop{tile.cells, band, kernels}...,
                                       mirror_loop(domain.block, tile.cells, band, {filled<D>(field.span()), 1}));
                   });
  domain.halo.fill(HaloFields<D>().add(field), 1);
}

// How much of the curvature at ψ = 0 the cells take: those in the tails, and those that the interface crosses.
struct Extension {
  double in_tails, in_core;
};

// One pass of smoothing, or with an extension one of that.
template <int D>
struct EvenOut {
  static constexpr Simd simd = Simd::with_metric;

  Metric<D> metric;
  MixedCells mixed;
  Input psi, kappa;
  Output next;
  Extension extension;

  template <class I>
  MENISCUS_FORMULA void operator()(I i) const {
    if constexpr (!is_cut<I>) {
      next.set(i, kappa[i]);
    } else if (extension.in_tails == 0) {
      constexpr double own_weight = 3;  // with this and four passes, a line's drag is that of one slip length
      next.set(i, kappa[i] + metric.nearness(i) * smoothing_step(metric, kappa, mixed, i, own_weight));
    } else {
      const Number<I> share =
          metric.nearness(i) *
          max(extension.in_core, extension.in_tails * clip(magnitude(psi[i]) * metric.inverse_h - 0.5));
      next.set(i, kappa[i] + select(mixed.has(i), share * extension_step(metric, kappa, psi, i), 0.0));
    }
  }
};

// Smoothing spreads Young's law over the contact line. Then κ is extended along the normals.
template <int D, class Space>
void even_out_curvature(const Domain<D, Space>& domain, const InterfaceShape<D>& interface, const Extension extension,
                        Array<BrickField<Space>, 2> curvature_and_spare) {
  constexpr int passes = 4;  // fewer let contact lines throw jets
  auto& [from, to] = curvature_and_spare.entries;
  write_band(domain, *interface.band, from);
  for (int pass = 0; pass < (extension.in_tails > 0 ? 2 : 1) * passes; ++pass, std::swap(from, to)) {
    write_band(domain, *interface.band, to,
               EvenOut<D>{domain.metric, interface.mixed, interface.psi, from.span(), to.span(),
                          pass < passes ? Extension{} : extension});
  }
}

}  // namespace meniscus::detail
