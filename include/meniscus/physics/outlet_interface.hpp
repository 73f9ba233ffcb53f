// An interface that meets a side of fixed pressure. What lies beyond the side is unknown, so near it the interface
// takes one mean curvature κ̄, whose force the pressure balances. The flow then carries it out like a dye.
#pragma once

#include <meniscus/physics/interface.hpp>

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
SideCover measure_cover(const State<D, Space>& state, const Metric& metric, int side) {
  const auto phi = state.phi.span();
  const auto sums = state.template sum<7>(
      "meniscus::outlet_cover", OutletZone<D>(state.block, side).within(1, state.layout.interior()),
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
double foreign_share(const State<D, Space>& state, const Metric& metric, const OutletZone<D>& zone, bool is_heavy) {
  const auto phi = state.phi.span();
  const auto sums = state.template sum<2>(
      "meniscus::foreign_share", zone.within(zone.blended + 1, state.layout.interior()),
      KOKKOS_LAMBDA(Index i, const Cell<D>& cell) {
        const double volume = select(zone.passiveness(cell) > 0, 0.0, cell_volume(metric, i));
        return Array<double, 2>{volume, volume * select(is_heavy, 1 - phi[i], phi[i])};
      });
  return sums[1] / (sums[0] + tiny);
}

// The sum of the weights, that of the weighted curvatures, and the weight of the passive interface.
template <int D, class Space, class Metric>
Array<double, 3> sum_curvature(const State<D, Space>& state, const Metric& metric, const OutletZone<D>& zone) {
  const auto phi = state.phi.span();
  const auto kappa = state.interface.curvature.span();
  const double purity = state.scheme.purity;
  return state.block.world.sum(sum_over<3>(
      "meniscus::outlet_curvature", state.tiles, zone.within(zone.depth, state.layout.interior()), state.interface.band,
      KOKKOS_LAMBDA(Index i, const Cell<D>& cell) {
        const double amount = cell_volume(metric, i) * interface_weight(phi[i], purity);
        const double weight = zone.weight(cell) * amount;
        return Array<double, 3>{weight, weight * kappa[i], zone.passiveness(cell) * amount};
      }));
}

// κ̄. Where there is too little interface to measure, it is the curvature that the walls of the mouth would give.
// Otherwise it takes nothing from the walls, which would bias it.
template <int D, class Space, class Metric>
double mean_curvature(const State<D, Space>& state, const Metric& metric, int side, const SideCover& cover) {
  const OutletZone<D> zone(state.block, side);
  const auto [weights, curvatures, passive] = sum_curvature(state, metric, zone).entries;
  // Small, lest a drop's rear still pull with its own curvature when κ̄ has already changed.
  constexpr double share_of_a_cell = 1e-3;
  double enough = share_of_a_cell * cover.cell_volume * interface_weight(0.5, 0) + tiny;
  // A meniscus that spans a reservoir's mouth is not measured by its tip, which the flow has shaped.
  if (const Boundary& boundary = state.block.sides[side]; boundary.names_fluid() && passive > 0) {
    enough += passive * square(foreign_share(state, metric, zone, state.fluids.is_heavy(boundary.fluid)));
  }
  const double lack = max(enough - weights, 0.0);
  return (curvatures + lack * cover.wall_curvature) / (weights + lack);
}

template <int D, class Space, class Metric>
void let_interface_pass(State<D, Space>& state, const Metric& metric, int side) {
  const OutletZone<D> zone(state.block, side);
  const SideCover cover = measure_cover(state, metric, side);
  const double mean = mean_curvature(state, metric, side, cover);

  Outlet<Space>& outlet = state.outlets[side];
  outlet.curvature = mean;
  // The side's pressure is that of the fluid around a drop, or of a reservoir's own.
  outlet.reference = mean > 0 ? cover.lowest : cover.highest;
  const Boundary& boundary = state.block.sides[side];
  if (boundary.names_fluid()) {
    const bool is_heavy = state.fluids.is_heavy(boundary.fluid);
    outlet.reference = is_heavy ? cover.highest : cover.lowest;
    // A reservoir's fluid that wets the mouth is drawn in before any of it is there.
    outlet.suction = state.surface_tension * max(cover.wall_curvature * (outlet.reference - (is_heavy ? 1 : 0)), 0.0);
  }

  const auto kappa = state.interface.curvature.span();
  state.tiles.for_each(
      "meniscus::outlet_curvature", zone.within(zone.blended, state.block.grown(1, 1)), state.interface.band,
      KOKKOS_LAMBDA(Index i) { kappa[i] += zone.passiveness(zone.layout.cell(i)) * (mean - kappa[i]); });
}

}  // namespace meniscus::detail
