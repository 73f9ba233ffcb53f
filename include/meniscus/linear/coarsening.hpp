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

// The fine cells that make up each coarse one, for kernels. All numbers are the block's own.
template <int D>
struct Merging {
  Layout<D> fine, coarse;
  Array<Span<int>, D> firsts, parents;

  MENISCUS_FORMULA Index parent(const Cell<D>& fine_cell) const {
    Cell<D> cell{};
    MENISCUS_UNROLL
    for (int d = 0; d < D; ++d) cell[d] = parents[d][fine_cell[d]];
    return coarse.index(cell);
  }

  // Σ value(i) over a coarse cell's fine cells, or with `flat_axis` over the fine faces of its lower face.
  template <class Value>
  MENISCUS_FORMULA float sum(const Cell<D>& cell, const Value& value, int flat_axis = -1) const {
    Cell<D> first{};
    Cell<D> further{};
    MENISCUS_UNROLL
    for (int d = 0; d < D; ++d) {
      first[d] = firsts[d][cell[d]];
      further[d] = d == flat_axis ? 0 : firsts[d][cell[d] + 1] - first[d] - 1;
    }
    const Index start = fine.index(first);
    float total = 0;
    MENISCUS_UNROLL
    for (int corner = 0; corner < 1 << D; ++corner) {
      Index i = start;
      int is_there = 1;
      MENISCUS_UNROLL
      for (int d = 0; d < D; ++d) {
        i += (corner >> d & 1) * further[d] * fine.stride[d];
        is_there *= (corner >> d & 1) != 0 ? further[d] : 1;
      }
      total += static_cast<float>(is_there) * static_cast<float>(value(i));
    }
    return total;
  }
};

struct BetweenMembers {
  Span<float> values, outsiders;
  Index stride;

  MENISCUS_FORMULA float operator()(Index i) const {
    return values[i] * (1 - max(outsiders[i - stride], outsiders[i]));
  }
};

template <int D, class Space>
class Coarsening {
 public:
  MENISCUS_SET_UP Coarsening(Domain<D, Space>& fine, double widest) : Coarsening(fine, merge(fine.block, widest)) {}

  Domain<D, Space> coarse;

  Merging<D> merging() const { return {fine_.layout, coarse.layout, spans(firsts_), spans(parents_)}; }

  // 1 in the cells that take no part in their coarse cell, and 0 elsewhere.
  Span<float> outsiders() const { return outsiders_.span(); }

  // c = Σ c_fine δ_fine/δ,  δ being the distance between a face's two cells
  void restrict_couplings(const Array<Field<Space, float>, D>& from, const Array<Field<Space, float>, D>& to) {
    const Merging<D> cells = merging();
    for (int d = 0; d < D; ++d) {
      const BetweenMembers fine{from[d].span(), outsiders(), fine_.layout.stride[d]};
      const auto merged = to[d].span(), ratios = distance_ratios_[d].span();
      for_each_with_cell(
          "meniscus::coarsen", coarse.tiles, coarse.layout.interior().faces(d),
          KOKKOS_LAMBDA(Index i, const Cell<D>& face) { merged[i] = ratios[face[d]] * cells.sum(face, fine, d); });
    }
  }

  void restrict_solids() {
    find_outsiders();
    auto& cut = coarse.cut_cells.emplace();
    cut.areas = coarse.template make_vector_field<float>("areas");
    cut.inverse_volumes = coarse.template make_field<float>("openings");
    restrict_couplings(fine_.cut_cells->areas, cut.areas);
    const Merging<D> cells = merging();
    const auto fine_openings = fine_.cut_cells->inverse_volumes.span(), openings = cut.inverse_volumes.span();
    for_each_with_cell(
        "meniscus::coarsen", coarse.tiles, coarse.layout.interior(),
        KOKKOS_LAMBDA(Index i, const Cell<D>& cell) { openings[i] = cells.sum(cell, At<float>{fine_openings}); });
    coarse.skip_solids(cut.inverse_volumes);
  }

  // A coarse cell belongs to one region. A sealed pore's pin would otherwise hold its neighbour's pressure too.
  void find_outsiders() {
    const std::vector<double> labels = fine_.label_pores();
    const std::vector<float> openings = fine_.cut_cells->inverse_volumes.to_host();
    Array<std::vector<int>, D> parents;
    for (int d = 0; d < D; ++d) parents[d] = parents_[d].to_host();
    std::vector<double> owners(coarse.layout.size, infinity);
    std::vector<Index> found;
    for (const bool knows_owners : {false, true}) {
      visit_cells(fine_.layout.interior(), [&](const Cell<D>& cell) {
        const Index i = fine_.layout.index(cell);
        if (openings[i] == 0) return;
        Cell<D> parent{};
        for (int d = 0; d < D; ++d) parent[d] = parents[d][cell[d]];
        double& owner = owners[coarse.layout.index(parent)];
        if (knows_owners && labels[i] != owner) found.push_back(i);
        owner = min(owner, labels[i]);
      });
    }
    set_to_one<Space>(outsiders(), found);
    fine_.halo.fill(HaloFields<D, float>().add(outsiders_), 1);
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

  MENISCUS_SET_UP Coarsening(Domain<D, Space>& fine, const MergedAxes& merged)
      : coarse(fine.block, of_each(merged, &MergedAxis::axis), of_each(merged, &MergedAxis::starts)),
        fine_(fine),
        outsiders_("meniscus::outsiders", fine.layout.size, Use::sparse) {
    for (int d = 0; d < D; ++d) {
      std::vector<int> firsts, parents;
      std::vector<float> ratios;
      for (int n = 0; n <= coarse.layout.cells[d]; ++n) {
        firsts.push_back(merged[d].firsts[coarse.block.offset[d] + n] - fine.block.offset[d]);
        parents.resize(firsts.back(), n - 1);
        ratios.push_back(static_cast<float>(fine.block.distance(d, firsts.back()) * fine.block.spacing[d] /
                                            (coarse.block.distance(d, n) * coarse.block.spacing[d])));
      }
      firsts_[d] = {"meniscus::firsts", firsts};
      parents_[d] = {"meniscus::parents", parents};
      distance_ratios_[d] = {"meniscus::distance_ratios", ratios};
    }
    coarse.has_solids = fine.has_solids;
    if (coarse.has_solids) restrict_solids();
    coarse.pin_sealed_regions(coarse.label_pores());
  }

  Domain<D, Space>& fine_;
  Field<Space, float> outsiders_;
  Array<Field<Space, int>, D> firsts_, parents_;
  Array<Field<Space, float>, D> distance_ratios_;
};

}  // namespace meniscus::detail
