// Young's law enters the curvature in the cells at a wall. This spreads it over the contact line.
// Manual, "Solids, wetting and the axis".
#pragma once

#include <meniscus/operators/interface.hpp>

namespace meniscus::detail {

// κ̄ − κ, where κ̄ is the mean around the cell, weighted by a (φ(1 − φ))²
template <int D, class Metric>
MENISCUS_FORMULA double smoothing_step(const Metric& metric, Input kappa, const MixedCells& mixed, Index i) {
  double weights = tiny;
  double change = 0;
  const auto add = [&](Index cell, double area) {
    const double weight = area * mixed.weight[cell];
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
  constexpr double own_weight = 2;
  add(i, own_weight);
  return change / weights;
}

// κ ← κ + w (κ̄ − κ). The first passes spread the wall's term, with the nearness of a wall for w. The others act in
// crevices, whose menisci the grid cannot resolve: there an uneven κ would drive currents for ever.
template <int D, class Space, class Metric>
void smooth_curvature_near_walls(Domain<D, Space>& domain, Scratch<Space>& scratch, const Metric& metric,
                                 const InterfaceShape<D>& interface, const Field<Space>& curvature) {
  constexpr int wall_passes = 4;     // fewer let contact lines throw jets, and more let them rest at a wrong angle
  constexpr int crevice_passes = 8;  // enough to even out κ across a crevice
  static_assert(wall_passes % 2 == 0 && crevice_passes % 2 == 0, "the last pass must write the curvature itself");
  const MixedCells mixed = interface.mixed;
  const Borrowed<Space> smoothed = scratch.borrow("smoothed curvature");
  Array<Field<Space>, 2> buffers{curvature, smoothed.field};
  const Cells<D> cells = domain.layout.interior().within(interface.band->bounds());
  const auto mirror = [&](const Field<Space>& field, const Cells<D>& beside) {
    return domain.halo.mirror_loop(filled<D>(field.span()), beside, filled<2 * D>(1.0));
  };
  const auto first_ghosts = mirror(curvature, cells);
  domain.tiles.for_each_in_layers("meniscus::halo", first_ghosts.layers, first_ghosts.kernel);
  const int passes = wall_passes + (domain.has_rough_walls ? crevice_passes : 0);
  for (int pass = 0; pass < passes; ++pass) {
    domain.halo.fill(HaloFields<D>().add(buffers[0]), 1);
    const Input before = buffers[0].span();
    const Output after = buffers[1].span();
    const Switch is_for_walls = pass < wall_passes;
    const auto smooth = KOKKOS_LAMBDA(Index i) {
      const double weight = select(is_for_walls, metric.nearness(i), crevice_share(metric, i));
      after[i] = before[i] + weight * smoothing_step<D>(metric, before, mixed, i);
    };
    domain.tiles.run("meniscus::smooth_curvature", cells, [&](const Tile<D, Space>& tile) {
      // The ghosts are for the next pass.
      tile.run_together(Loop{tile.cells, *interface.band, smooth},
                        mirror(buffers[1], pass + 1 < passes ? tile.cells : Cells<D>{}));
    });
    std::swap(buffers[0], buffers[1]);
  }
  domain.halo.fill(HaloFields<D>().add(curvature), 1);
}

}  // namespace meniscus::detail
