// Which fluid the walls prefer, and a start for steady flows in which that fluid lines them.
#pragma once

#include <meniscus/flow/flow.hpp>

namespace meniscus::detail {

// Σ |A_w| cos θ, through the heavy fluid
template <int D, class Space>
double preference_for_heavy(const State<D, Space>& state) {
  double sum = 0;
  state.visit_open_cells([&](const Cell<D>& cell, double volume) {
    sum -= volume * (state.host_metric.wall_curvature(index_of(cell)) + state.curvature_of_lids);
  });
  return state.h() * state.block.world.sum(sum);
}

// Places one fluid up to some distance from the walls, and the other beyond it.
template <int D, class Space>
class WallLining {
 public:
  MENISCUS_SET_UP explicit WallLining(Flow<D, Space>& flow) : state_(Access::state(flow)) {
    const Block<D>& block = state_.block;
    constexpr double first_reach = 16;  // in cells: most pores are narrower
    for (double reach = first_reach * state_.h(); farthest_ == 0 || std::isinf(farthest_); reach *= 2) {
      const SignedDistance<D> solids(block, Access::solids(flow), block.layout.interior(), reach,
                                     SignedDistance<D>::Of::walls);
      cells_.clear();
      farthest_ = 0;
      state_.visit_open_cells([&](const Cell<D>& cell, double volume) {
        // A solid too small to hold the centre of a cell is never found.
        const double distance = min(min(-solids.rough(cell), to_walled_sides(cell)),
                                    reach > 2 * norm(block.upper - block.lower) ? reach : infinity);
        cells_.push_back({index_of(cell), volume, max(distance, -state_.h())});
        farthest_ = max(farthest_, max(distance, state_.h()));
      });
      farthest_ = block.world.max(farthest_);
    }
  }

  // Writes φ. `share` is the saturation of the fluid at the walls.
  void place(bool heavy_lines_walls, double share) const {
    const double epsilon = state_.interface.shape().epsilon;
    constexpr double tails = 40;  // in ε
    constexpr int halvings = 36;
    Vector<2> thickness{-tails * epsilon, farthest_ + tails * epsilon};
    const auto lining = [&](const OpenCell& cell) {
      return share == 0 || share == 1
                 ? share
                 : equilibrium_profile(0.5 * (thickness[0] + thickness[1]) - cell.distance, epsilon);
    };
    for (int halving = 0; halving < halvings; ++halving) {
      double excess = 0;
      for (const OpenCell& cell : cells_) excess += cell.volume * (lining(cell) - share);
      thickness[state_.block.world.sum(excess) > 0 ? 1 : 0] = 0.5 * (thickness[0] + thickness[1]);
    }
    HostValues<double> phi(state_.bricks.shape);
    for (const OpenCell& cell : cells_) phi.set(cell.place, heavy_lines_walls ? lining(cell) : 1 - lining(cell));
    state_.phi.assign(phi);
    state_.is_stale = true;
  }

 private:
  struct OpenCell {
    Index place;
    double volume, distance;
  };

  double to_walled_sides(const Cell<D>& cell) const {
    const Block<D>& block = state_.block;
    double distance = infinity;
    for (int side = 0; side < 2 * D; ++side) {
      const double plane = (side % 2 == 0 ? block.lower : block.upper)[side / 2];
      if (block.sides[side].has_wall()) distance = min(distance, std::abs(block.center(cell)[side / 2] - plane));
    }
    return distance;
  }

  State<D, Space>& state_;
  std::vector<OpenCell> cells_;
  double farthest_ = 0;
};

}  // namespace meniscus::detail
