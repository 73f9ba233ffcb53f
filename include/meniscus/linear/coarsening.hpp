// A coarser grid, made by merging neighbouring cells in pairs along each axis, and the way between the two grids.
// Manual, "The solve".
#pragma once

#include <meniscus/geometry/domain.hpp>

namespace meniscus::detail {

// Only narrow cells are merged, so the cells of a graded grid become more equal from level to level. Sweeps smooth an
// error only along the axes on which a cell is narrow.
struct MergedAxis {
  std::vector<int> firsts;  // the first fine cell of each coarse one, and the number of all fine cells
  std::vector<int> starts;  // as in BlockStarts
  Axis axis;

  // No pair spans two blocks, or is wider than `widest`.
  MENISCUS_SET_UP MergedAxis(const Axis& fine, const std::vector<int>& fine_starts, double widest) {
    pair_up(fine, fine_starts, widest);
    if (starts.size() > 2 && thinnest_of(starts) < thinnest_block) pair_up(fine, fine_starts, 0);
    std::vector<double> widths;
    for (std::size_t n = 1; n < firsts.size(); ++n)
      widths.push_back(fine.place_of(firsts[n]) - fine.place_of(firsts[n - 1]));
    std::vector<double> sorted = widths;
    std::sort(sorted.begin(), sorted.end());
    const double median = sorted[sorted.size() / 2];
    for (double& width : widths) width /= median;
    axis = Axis(median * fine.spacing(), widths);
  }

  MergedAxis() = default;

 private:
  void pair_up(const Axis& fine, const std::vector<int>& fine_starts, double widest) {
    firsts = starts = {0};
    for (std::size_t block = 1; block < fine_starts.size(); ++block) {
      for (int cell = firsts.back(); cell < fine_starts[block]; firsts.push_back(cell)) {
        const bool fits = (fine.width(cell) + fine.width(cell + 1)) * fine.spacing() <= widest;
        cell += fits && cell + 1 < fine_starts[block] ? 2 : 1;
      }
      starts.push_back(static_cast<int>(firsts.size()) - 1);
    }
  }
};

// The fine cells that make up each coarse one. All numbers are the block's own, and the tables go on to a brick's end.
template <int D>
struct Merging {
  Array<const int*, D> firsts, parents;

  MENISCUS_FORMULA Cell<D> parent(const Cell<D>& fine_cell) const {
    return by_axis<D>([&](int d) { return parents[d][fine_cell[d]]; });
  }

  // Whether each coarse cell up to this one has two fine ones along each axis.
  MENISCUS_FORMULA bool has_pairs_up_to(const Cell<D>& last) const {
    return sum_over_axes<D>([&](int d) { return 2 * (last[d] + 1) - firsts[d][last[d] + 1]; }) == 0;
  }

  // Σ value(fine cell) over a coarse cell, or with `flat_axis` over the fine faces of its lower face.
  template <class Value>
  MENISCUS_FORMULA auto sum(const Cell<D>& cell, int flat_axis, const Value& value) const {
    return sum_from(
        by_axis<D>([&](int d) { return firsts[d][cell[d]]; }),
        by_axis<D>([&](int d) { return d != flat_axis && firsts[d][cell[d] + 1] > firsts[d][cell[d]] + 1; }), value);
  }

  MENISCUS_CALLS_EITHER
  template <int axis = D - 1, class Value>
  MENISCUS_FORMULA static auto sum_from(const Cell<D>& first, const Array<bool, D>& is_pair, const Value& value) {
    if constexpr (axis < 0) {
      return value(first);
    } else {
      const auto lower = sum_from<axis - 1>(first, is_pair, value);
      return is_pair[axis] ? lower + sum_from<axis - 1>(moved(first, axis, 1), is_pair, value) : lower;
    }
  }
};

// coarse = Σ fine. For the faces across an axis:  c = Σ c_fine δ_fine/δ,  δ being the distance between their two cells
template <int D>
struct Restrict {
  static constexpr Simd simd = Simd::without_metric;

  Merging<D> merging;
  Input fine;
  Output coarse;
  int flat_axis = -1;
  const float* distance_ratios = nullptr;

  template <class I>
  MENISCUS_FORMULA void operator()(I i) const {
    const auto ratio = [&](const Cell<D>& cell) {
      // A GPU keeps the cell in registers only if the compiler knows each axis that is read.
      return distance_ratios[sum_over_axes<D>([&](int d) { return d == flat_axis ? cell[d] : 0; })];
    };
    coarse.set(i, flat_axis < 0 ? sum(i) : sum(i) * from_cells<Number<I>, D>(i, ratio));
  }

  template <class I>
  MENISCUS_FORMULA Number<I> sum(I i) const {
    const auto* const values = static_cast<const typename Number<I>::Element*>(fine.data);
    if constexpr (Number<I>::count == brick_lanes) {
      // Most bricks cover whole fine bricks, and the compiler then knows each cell's lane.
      const Cell<D>& brick = i.place.brick;
      if (merging.has_pairs_up_to(cell_in_brick(brick, brick_lanes - 1))) {
        const Index key = 2 * fine.addresses.key(brick);
        const auto is_pair = by_axis<D>([&](int d) { return d != flat_axis; });
        return from_cells<Number<I>, D>(i, [&](const Cell<D>& cell) {
          const Cell<D> within = cell - cell_in_brick(brick, 0);
          return merging.sum_from(within + within, is_pair, [&](const Cell<D>& part) {
            return values[fine.addresses.directory[key + fine.addresses.key(brick_of(part))] + lane_of(part)];
          });
        });
      }
    }
    return from_cells<Number<I>, D>(i, [&](const Cell<D>& cell) {
      return merging.sum(cell, flat_axis, [&](const Cell<D>& part) { return values[fine.addresses.of_stored(part)]; });
    });
  }
};

// A face counts only between two members of their coarse cells.
template <int D>
struct BetweenMembers {
  static constexpr Simd simd = Simd::without_metric;

  Inputs<D> couplings;
  Input outsiders;
  Output kept;

  template <class A, class I>
  MENISCUS_FORMULA void operator()(A d, I i) const {
    kept.set(i, couplings[d][i] * (1 - max(outsiders[i - stride_of(d)], outsiders[i])));
  }
};

template <int D, class Space>
class Coarsening {
 public:
  MENISCUS_SET_UP Coarsening(const Domain<D, Space>& fine, double widest)
      : Coarsening(fine, merge(fine.block, widest)) {}

  Domain<D, Space> coarse;

  Merging<D> merging(bool on_host = false) const {
    return {by_axis<D>([&](int d) { return firsts_[d].data(on_host); }),
            by_axis<D>([&](int d) { return parents_[d].data(on_host); })};
  }

  // 1 in the cells that take no part in their coarse cell, and 0 elsewhere.
  Input outsiders() const { return outsiders_.span(); }

  // It overwrites `spare`, a field of the fine grid.
  void restrict_couplings(const VectorField<D, Space>& from, const VectorField<D, Space>& to, Output spare) const {
    for (int d = 0; d < D; ++d) {
      if (has_outsiders_) {
        fine_.tiles.run("meniscus::coarsen", [&](const Tile<D, Space>& tile) {
          tile.for_each(tile.across(d, tile.own_faces()), tile.active, BetweenMembers<D>{from, outsiders(), spare});
        });
      }
      coarse.tiles.for_each("meniscus::coarsen", coarse.layout.interior().faces(d),
                            Restrict<D>{merging(), has_outsiders_ ? spare : from[d].span(), to[d].span(), d,
                                        distance_ratios_[d].data(/*on_host=*/false)});
    }
  }

 private:
  using MergedAxes = Array<MergedAxis, D>;

  static MergedAxes merge(const Block<D>& block, double widest) {
    MergedAxes merged;
    for (int d = 0; d < D; ++d) merged[d] = MergedAxis(block.axes[d], block.starts[d], widest);
    return merged;
  }

  template <class T>
  static Array<T, D> of_each(const MergedAxes& merged, T MergedAxis::* member) {
    Array<T, D> values;
    for (int d = 0; d < D; ++d) values[d] = merged[d].*member;
    return values;
  }

  template <class T>
  static Table<Space, T> padded(const std::vector<T>& values) {
    const auto size = static_cast<Index>(values.size()) + brick_extent<D>(0);
    return {size, Use::dense,
            [&](T* all) { std::fill(std::copy(values.begin(), values.end(), all), all + size, values.back()); }};
  }

  MENISCUS_SET_UP Coarsening(const Domain<D, Space>& fine, const MergedAxes& merged)
      : coarse(fine, of_each(merged, &MergedAxis::axis), of_each(merged, &MergedAxis::starts)),
        fine_(fine),
        outsiders_(fine.make_field("outsiders", Use::sparse)) {
    for (int d = 0; d < D; ++d) {
      std::vector<int> firsts, parents;
      std::vector<float> ratios;
      for (int n = 0; n <= coarse.layout.cells[d]; ++n) {
        firsts.push_back(merged[d].firsts[coarse.block.offset[d] + n] - fine.block.offset[d]);
        parents.resize(firsts.back(), n - 1);
        ratios.push_back(static_cast<float>(fine.block.distance(d, firsts.back()) * fine.block.spacing[d] /
                                            (coarse.block.distance(d, n) * coarse.block.spacing[d])));
      }
      firsts_[d] = padded(firsts);
      parents_[d] = padded(parents);
      distance_ratios_[d] = padded(ratios);
    }
    coarse.store_cells({});
    coarse.set_metric(coarse.has_solids ? std::optional(restrict_solids()) : std::nullopt);
    coarse.find_pins(coarse.label_pores(),
                     [&](const Cell<D>& cell) { return coarse.host_metric.inverse_volume(index_of(cell)) > 0; });
    coarse.mark_pins();
  }

  // A coarse cell belongs to one region. A sealed pore's pin would otherwise hold its neighbour's pressure too.
  HostValues<float> find_outsiders() {
    const HostValues<double> labels = fine_.label_pores();
    const Merging<D> cells = merging(/*on_host=*/true);
    HostValues<double> owners(coarse.bricks.shape, infinity);
    fine_.visit_open_cells([&](const Cell<D>& cell, double /*volume*/) {
      owners.set(cells.parent(cell), min(owners[cells.parent(cell)], labels[cell]));
    });
    std::vector<Index> found;
    fine_.visit_open_cells([&](const Cell<D>& cell, double /*volume*/) {
      if (labels[cell] != owners[cells.parent(cell)]) found.push_back(index_of(cell));
    });
    has_outsiders_ = fine_.block.world.any(!found.empty());
    set_to_one(outsiders_, found);
    fine_.halo.fill(HaloFields<D>().add(outsiders_), 1);
    return HostValues<float>(outsiders_.to_host());
  }

  // Of the coarse metric, the solve reads only which cells and faces are open. The other bricks are then given up.
  MetricSource<D> restrict_solids() {
    const HostValues<float> outsiders = find_outsiders();
    const Merging<D> cells = merging(/*on_host=*/true);
    const Metric<D>& metric = fine_.host_metric;
    const Bricks<D, Space> all_bricks = coarse.bricks;
    HostValues<float> openings(all_bricks.shape);
    fine_.visit_open_cells([&](const Cell<D>& cell, double /*volume*/) { openings.set(cells.parent(cell), 1); });
    coarse.share(openings);
    coarse.store_cells([&](const Cell<D>& cell) { return openings[cell] > 0; });

    MetricSource<D> source;
    const auto tabulate = [&](const Cells<D>& range, FunctionRef<double(const Cell<D>&)> value) {
      HostValues<float> values(coarse.bricks.shape);
      coarse.bricks.visit_stored(range, [&](const Cell<D>& cell) { values.set(cell, value(cell) > 0 ? 1 : 0); });
      return values;
    };
    source.inverse_volumes = tabulate(coarse.layout.interior(), [&](const Cell<D>& cell) { return openings[cell]; });
    for (int d = 0; d < D; ++d) {
      source.areas[d] = tabulate(coarse.layout.interior().faces(d), [&](const Cell<D>& face) {
        return cells.sum(face, d, [&](const Cell<D>& part) {
          return metric.area(d, index_of(part)) * (1 - max(outsiders[moved(part, d, -1)], outsiders[part]));
        });
      });
    }
    return source;
  }

  const Domain<D, Space>& fine_;
  BrickField<Space> outsiders_;
  bool has_outsiders_ = false;
  Array<Table<Space, int>, D> firsts_, parents_;
  Array<Table<Space, float>, D> distance_ratios_;
};

}  // namespace meniscus::detail
