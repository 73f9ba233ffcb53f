// An interface that meets a side of fixed pressure. What lies beyond the side is unknown, so near it the interface
// takes one mean curvature κ̄, whose force the pressure balances. The flow then carries it out like a dye.
// Manual, "Outlets".
#pragma once

#include <meniscus/operators/interface.hpp>

namespace meniscus::detail {

// The cells beside one side, by their distance from it.
template <int D>
struct OutletZone {
  // In cells. The side disturbs φ in two cells, and the stencil of κ reaches two more. κ̄ comes from beyond that: a slow
  // bubble is stopped, or even inflated, by an error of 1% in it.
  static constexpr double passive = 4, blended = 6, depth = 16;

  Layout<D> layout;
  int axis;
  double side_place;

  OutletZone(const Block<D>& block, int side)
      : layout(block.layout),
        axis(side / 2),
        side_place((side % 2) * block.global_cells[axis] - block.offset[axis] - 0.5) {}

  Cells<D> within(double distance, const Cells<D>& cells) const {
    return cells.clipped(axis, static_cast<int>(std::ceil(side_place - distance)),
                         static_cast<int>(std::floor(side_place + distance)) + 1);
  }

  MENISCUS_FORMULA double distance(const Cell<D>& cell) const { return std::fabs(cell[axis] - side_place); }

  // The share of κ̄ in a cell's curvature.
  MENISCUS_FORMULA double passiveness(const Cell<D>& cell) const {
    return clip((blended - distance(cell)) / (blended - passive));
  }

  MENISCUS_FORMULA double weight(const Cell<D>& cell) const {
    return (1 - passiveness(cell)) * clip((depth - distance(cell)) / (depth - blended));
  }
};

struct SideCover {
  double cell_volume, wall_curvature;  // means over the cells beside the side
  double lowest, highest;              // of H
};

// The extremes are means that are weighted by a high power, so that one reduction finds them and they vary smoothly.
template <int D, class Space, class Metric>
SideCover measure_cover(const Domain<D, Space>& domain, const Metric& metric, int side, Input phi) {
  const auto sums = domain.template sum<7>(
      "meniscus::outlet_cover", OutletZone<D>(domain.block, side).within(1, domain.layout.interior()),
      KOKKOS_LAMBDA(Index i, const Cell<D>& /*cell*/) {
        const double heavy = smooth_step(phi[i]);
        const double light = 1 - heavy;
        const double open = metric.area(side / 2, i + (side % 2) * metric.step(side / 2)) > 0 ? 1 : 0;
        const double volume = open * cell_volume(metric, i);
        const double to_heavy = volume * square(square(square(square(heavy))));
        const double to_light = volume * square(square(square(square(light))));
        return Array<double, 7>{
            open, volume, volume * metric.wall_curvature(i), to_heavy, to_heavy * heavy, to_light, to_light * light};
      });
  return {sums[1] / (sums[0] + tiny), sums[2] / (sums[1] + tiny), 1 - sums[6] / (sums[5] + tiny),
          sums[4] / (sums[3] + tiny)};
}

// The share of the other fluid than a reservoir's own, in the first layer that has its own curvature.
template <int D, class Space, class Metric>
double foreign_share(const Domain<D, Space>& domain, const Metric& metric, const OutletZone<D>& zone, bool is_heavy,
                     Input phi) {
  const auto sums = domain.template sum<2>(
      "meniscus::foreign_share", zone.within(zone.blended + 1, domain.layout.interior()),
      KOKKOS_LAMBDA(Index i, const Cell<D>& cell) {
        const double volume = select(zone.passiveness(cell) > 0, 0.0, cell_volume(metric, i));
        return Array<double, 2>{volume, volume * select(is_heavy, 1 - phi[i], phi[i])};
      });
  return sums[1] / (sums[0] + tiny);
}

// The sum of the weights, that of the weighted curvatures, and the weight of the passive interface.
template <int D, class Space, class Metric>
Array<double, 3> sum_curvature(const Domain<D, Space>& domain, const Metric& metric, const OutletZone<D>& zone,
                               const InterfaceShape<D>& interface, Input kappa) {
  const MixedCells mixed = interface.mixed;
  return domain.block.world.sum(sum_over<3>(
      "meniscus::outlet_curvature", domain.tiles, zone.within(zone.depth, domain.layout.interior()), *interface.band,
      KOKKOS_LAMBDA(Index i, const Cell<D>& cell) {
        const double amount = cell_volume(metric, i) * mixed.weight[i];
        const double weight = zone.weight(cell) * amount;
        return Array<double, 3>{weight, weight * kappa[i], zone.passiveness(cell) * amount};
      }));
}

// κ̄. Where there is too little interface to measure, it is the curvature that the walls of the mouth would give.
// Otherwise it takes nothing from the walls, which would bias it.
template <int D, class Space, class Metric>
double mean_curvature(const Domain<D, Space>& domain, const Metric& metric, const OutletZone<D>& zone,
                      std::optional<double> reservoir, const SideCover& cover, Input phi,
                      const InterfaceShape<D>& interface, Input kappa) {
  const auto [weights, curvatures, passive] = sum_curvature(domain, metric, zone, interface, kappa).entries;
  // Small, lest a drop's rear still pull with its own curvature when κ̄ has already changed.
  constexpr double share_of_a_cell = 1e-3;
  double enough = share_of_a_cell * cover.cell_volume * interface_weight(0.5) + tiny;
  // A meniscus that spans a reservoir's mouth is not measured by its tip, which the flow has shaped.
  if (reservoir && passive > 0) enough += passive * square(foreign_share(domain, metric, zone, *reservoir == 1, phi));
  const double lack = max(enough - weights, 0.0);
  return (curvatures + lack * cover.wall_curvature) / (weights + lack);
}

// Laplace's pressure on the side is  σκ̄ (H − H_ref) + suction.
struct OutletJump {
  double height = 0;     // σκ̄
  double reference = 0;  // H_ref
  double suction = 0;
};

// Blends `kappa` into κ̄ near the side. `reservoir` is φ of the fluid that the side names, if it names one.
template <int D, class Space, class Metric>
OutletJump let_interface_pass(Domain<D, Space>& domain, const Metric& metric, int side, std::optional<double> reservoir,
                              double sigma, Input phi, const InterfaceShape<D>& interface, Output kappa) {
  const OutletZone<D> zone(domain.block, side);
  const SideCover cover = measure_cover(domain, metric, side, phi);
  const double mean = mean_curvature(domain, metric, zone, reservoir, cover, phi, interface, kappa);

  // The side's pressure is that of the fluid around a drop, or of a reservoir's own.
  OutletJump jump{sigma * mean, mean > 0 ? cover.lowest : cover.highest};
  if (reservoir) {
    jump.reference = *reservoir == 1 ? cover.highest : cover.lowest;
    // A reservoir's fluid that wets the mouth is drawn in before any of it is there.
    jump.suction = sigma * max(cover.wall_curvature * (jump.reference - *reservoir), 0.0);
  }

  domain.tiles.for_each(
      "meniscus::outlet_curvature", zone.within(zone.blended, domain.block.grown(1, 1)), *interface.band,
      KOKKOS_LAMBDA(Index i) { kappa[i] += zone.passiveness(zone.layout.cell(i)) * (mean - kappa[i]); });
  return jump;
}

}  // namespace meniscus::detail
