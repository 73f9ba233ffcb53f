// Finds from a flow's shapes which cells it needs at the start, and whether levels would pay. Manual, "Levels".
#pragma once

#include <meniscus/geometry/balance.hpp>
#include <meniscus/mesh/side_zone.hpp>
#include <meniscus/mesh/tree.hpp>

namespace meniscus::detail {

// In ε. Beyond it, φ is within 10⁻⁵ of pure.
inline constexpr double finest_margin = 12;

// In cells. A wall changes the stencils within six.
inline constexpr double finest_beside_solids = 8;

// In cells, along each axis.
template <int D>
Vector<D> in_cells(const Block<D>& block, double length) {
  Vector<D> counts{};
  for (int d = 0; d < D; ++d) counts[d] = length / block.spacing[d];
  return counts;
}

template <int D>
struct LevelPlan {
  Tree<D> fixed;  // what is finest for good
  Tree<D> first;
};

template <int D>
class LevelPlanner {
 public:
  // `block` is the whole grid. It gives up beyond `most_cells`.
  MENISCUS_SET_UP LevelPlanner(const Block<D>& block, bool has_solids, double most_cells)
      : block_(block),
        fixed_(block),
        most_cells_(min(most_cells, share_that_pays * static_cast<double>(block.whole_grid().count()))) {
    least_cells_ = static_cast<double>(fixed_.cells(fixed_.top()).count());
    // What lets fluid through a side, or varies along it, works on the finest faces. So does an outflow, if solids
    // may part two fluids in it.
    for (int side = 0; side < 2 * D; ++side) {
      const Boundary& boundary = block.sides[side];
      if ((!boundary.is_open() && !boundary.parts) || (boundary.is_plain_outflow() && !has_solids)) continue;
      const int layers = boundary.fixes_pressure() ? SideZone<D>::depth : 1 << box_shift;
      const Cells<D> zone = SideZone<D>::of_whole_grid(block, side, layers);
      least_cells_ += 0.5 * static_cast<double>(zone.count());  // the zones overlap
      if (has_room()) fixed_.add_cells(0, zone);
    }
  }

  // A shape, and so many cells around it.
  MENISCUS_SET_UP void keep_finest(const Level<D>& shape, double margin) {
    search(shape, /*takes_inside=*/true, filled<D>(margin), fixed_);
  }

  // For so many ranks along each axis.
  MENISCUS_SET_UP std::optional<LevelPlan<D>> plan(const Level<D>& fluid, double epsilon, const Cell<D>& parts) {
    Tree<D> first = fixed_;
    search(fluid, /*takes_inside=*/false, in_cells(block_, finest_margin * epsilon), first);
    if (!has_room()) return std::nullopt;
    // Fewer levels leave more places for cuts.
    const auto has_places = [&](int for_each_rank) {
      bool has = true;
      for (int d = 0; d < D; ++d)
        has = has && (parts[d] == 1 || block_.global_cells[d] >= for_each_rank * parts[d] * first.cut_spacing());
      return has;
    };
    constexpr int plenty = 8;
    const Index cheap = first.close().leaf_count() / 2;
    while (first.top() > 0 &&
           (!has_places(1) || (!has_places(plenty) && first.cells(first.top() - 1).count() <= cheap)))
      first.set_top(first.top() - 1);
    if (static_cast<double>(first.close().leaf_count()) > most_cells_) return std::nullopt;
    fixed_.set_top(first.top());
    first.cuts = balance_leaves(first, parts);
    return LevelPlan<D>{fixed_.close(), first.close()};
  }

 private:
  // A leaf costs about two cells of a uniform grid, and the flow will ask for more of them.
  static constexpr double share_that_pays = 0.25;

  bool has_room() const { return least_cells_ <= most_cells_; }

  // Adds the cells within `reach` of a shape's surface. It halves a range of octants until the shape's level has one
  // sign in it.
  void search(const Level<D>& level, bool takes_inside, const Vector<D>& reach, Tree<D>& tree) {
    std::vector<Cells<D>> ranges{coarser(block_.whole_grid(), octant_shift)};
    while (!ranges.empty() && has_room()) {
      const Cells<D> octants = ranges.back(), cells = finer(octants, octant_shift).within(block_.whole_grid());
      ranges.pop_back();
      Cells<D> samples = cells;
      for (int d = 0; d < D; ++d)
        samples.upper[d] += int{block_.is_periodic(d) || cells.upper[d] < block_.global_cells[d]};
      const Vector<D> from = block_.center(samples.lower), to = block_.center(samples.upper - filled<D>(1));
      const LevelRange range = level.around(0.5 * (from + to), 0.5 * norm(to - from));
      if (range.is_outside() || (range.is_inside() && !takes_inside)) continue;
      if (range.is_mixed() && octants.count() > 1) {
        const Cell<D> size = octants.upper - octants.lower;
        const auto axis = static_cast<int>(std::max_element(size.begin(), size.end()) - size.begin());
        const int middle = octants.lower[axis] + size[axis] / 2;
        ranges.push_back(octants.with(axis, middle, octants.upper[axis]));
        ranges.push_back(octants.with(axis, octants.lower[axis], middle));
        continue;
      }
      const Cells<D> found = range.is_inside() ? cells : crossed_cells(level, samples, takes_inside);
      if (found.count() == 0) continue;
      least_cells_ += static_cast<double>(cells.count());
      if (has_room()) takes_inside ? tree.add_near(found, reach) : tree.add_interface(found, reach);
    }
  }

  // The least range that holds those of `samples` between which the level changes its sign.
  Cells<D> crossed_cells(const Level<D>& level, const Cells<D>& samples, bool takes_inside) const {
    std::vector<bool> inside;
    visit_cells(samples, [&](const Cell<D>& cell) { inside.push_back(level(block_.center(cell)) >= 0); });
    const auto count = std::count(inside.begin(), inside.end(), true);
    if (count == 0 || takes_inside) return count > 0 ? samples : Cells<D>{};
    Cells<D> found{};
    for (int d = 0; d < D && count < samples.count(); ++d) {
      visit_cells(samples.clipped(d, samples.lower[d], samples.upper[d] - 1), [&](const Cell<D>& cell) {
        const Cell<D> next = moved(cell, d, 1);
        if (inside[samples.number(cell)] != inside[samples.number(next)])
          found = joined(found, {cell, next + filled<D>(1)});
      });
    }
    return found;
  }

  const Block<D>& block_;
  Tree<D> fixed_;
  double most_cells_, least_cells_ = 0;  // the latter counts what the plan needs so far
};

}  // namespace meniscus::detail
