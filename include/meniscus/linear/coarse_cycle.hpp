// The preconditioner of the automatic solver: sweeps take the short waves, and hypre the long ones, on a coarser grid.
// Manual, "The solve".
#pragma once

#include <deque>
#include <meniscus/linear/coarsening.hpp>
#include <meniscus/linear/hypre_solver.hpp>
#include <meniscus/linear/jacobi_sweeps.hpp>

namespace meniscus::detail {

// m = 1/Σc. On every grid, q stays zero in a pinned cell: its inertia is zero, as a solid's is.
template <int D>
struct InvertDiagonal {
  static constexpr Simd simd = Simd::without_metric;

  SweptSystem<D> system;
  Input pinned;
  Output inertia;

  template <class I>
  MENISCUS_FORMULA void operator()(I i) const {
    const Number<I> sum = system.sum_of_couplings(i);
    inertia.set(i, select(sum > 0, (1 - pinned[i]) / sum, 0.0));
  }
};

// Writes the residual of the cells that take part in their coarse ones, in place of the next q.
template <int D>
struct MembersResidual {
  static constexpr Simd simd = Simd::without_metric;

  JacobiSweep<D> sweep;
  Input outsiders;

  template <class I>
  MENISCUS_FORMULA void operator()(I i) const {
    sweep.next_q.set(i, select(sweep.inertia[i] > 0, (1 - outsiders[i]) * sweep.system.residual(sweep.q, i), 0.0));
  }
};

struct StartFromInflow {
  static constexpr Simd simd = Simd::without_metric;

  StartSweeps start;

  template <class I>
  MENISCUS_FORMULA void operator()(I i) const {
    start(i, select(start.inertia[i] > 0, start.inflow[i], 0.0));
  }
};

// Each of those cells takes its coarse one's correction.
template <int D>
struct Prolong {
  static constexpr Simd simd = Simd::without_metric;

  Merging<D> merging;
  Input correction, inertia, outsiders;
  Output q;

  template <class I>
  MENISCUS_FORMULA void operator()(I i) const {
    const auto* const values = static_cast<const typename Number<I>::Element*>(correction.data);
    const auto of_parent = from_cells<Number<I>, D>(
        i, [&](const Cell<D>& cell) { return values[correction.addresses.of_stored(merging.parent(cell))]; });
    q.add(i, select(inertia[i] > 0, (1 - outsiders[i]) * of_parent, 0.0));
  }
};

template <int D, class Space>
class CoarseCycle {
 public:
  using Fields = SweepFields<D, Space>;

  // The matrix will lie in the couplings of `fields`.
  MENISCUS_SET_UP CoarseCycle(const Domain<D, Space>& domain, const Fields& fields)
      : levels_{{&domain, fields}},
        weights_(chebyshev_weights(/*highest=*/2, sweeps)),
        later_weights_(weights_.begin() + 1, weights_.end()) {
    double width = domain.h();
    do {
      width *= 2;
      const Domain<D, Space>& coarse = coarsenings_.emplace_back(*levels_.back().domain, std::sqrt(2) * width).coarse;
      levels_.push_back({&coarse, Fields(coarse)});
    } while (coarsenings_.size() < fewest_coarsenings || most_unevenness * width < widest_cell(domain.block) ||
             keeps_device_waiting(levels_.back().domain->block));
    const Domain<D, Space>& coarsest = *levels_.back().domain;
    values_ = coarsest.make_exact_field("coarse values");
    hypre_ = make_hypre_solver(coarsest, scratch_.emplace(coarsest.bricks.shape, coarsest.is_double()),
                               PoissonMethod::automatic, most_coarse_iterations);
  }

  void load_matrix() {
    for (std::size_t n = 0; n < levels_.size(); ++n) {
      auto& [domain, fields, has_swept] = levels_[n];
      has_swept = false;
      domain->tiles.for_each("meniscus::coarsen", domain->layout.interior(),
                             InvertDiagonal<D>{fields.system(), domain->pinned.span(), fields.inertia.span()});
      domain->halo.fill(fields.coefficients());
      if (n < coarsenings_.size())
        coarsenings_[n].restrict_couplings(fields.couplings, levels_[n + 1].fields.couplings, fields.inflow.span());
    }
    hypre_->load_matrix(coarsest_matrix());
  }

  // The caller applies this to each cell before a cycle.
  StartSweeps start(std::size_t level = 0) const { return levels_[level].fields.start(weights_[0]); }

  // Returns the approximate solution, with one layer of ghosts.
  Output run(std::size_t n = 0) {
    const Domain<D, Space>& domain = *levels_[n].domain;
    const Fields& fields = levels_[n].fields;
    const Cells<D> cells = domain.layout.interior();
    if (n == coarsenings_.size()) {
      domain.tiles.for_each("meniscus::coarsen", cells, ScaledCopy{fields.inflow.span(), values_.exact()});
      hypre_->solve(coarsest_matrix(), values_, coarse_tolerance, /*scale=*/1);
      domain.tiles.for_each("meniscus::coarsen", cells, ScaledCopy{values_.exact(), fields.q[0].span()});
      return fields.q[0].span();
    }
    const Coarsening<D, Space>& next = coarsenings_[n];
    domain.halo.fill(HaloFields<D>().add(fields.inflow).add(fields.q[1]));
    sweep("meniscus::smooth", domain, fields, later_weights_, std::exchange(levels_[n].has_swept, true));
    domain.tiles.for_each("meniscus::residual", cells, MembersResidual<D>{fields.sweep(0, 0), next.outsiders()});
    next.coarse.tiles.run("meniscus::restrict", [&](const Tile<D, Space>& tile) {
      tile.for_each(tile.cells, Restrict<D>{next.merging(), fields.q[0].span(), start(n + 1).inflow});
      tile.for_each(tile.cells, StartFromInflow{start(n + 1)});
    });
    domain.tiles.for_each(
        "meniscus::prolong", cells,
        Prolong<D>{next.merging(), run(n + 1), fields.inertia.span(), next.outsiders(), fields.q[1].span()});
    domain.halo.fill(HaloFields<D>().add(fields.q[1]));
    sweep("meniscus::smooth", domain, fields, weights_, /*is_same_system=*/true);
    return fields.q[0].span();
  }

 private:
  // From 3 to 7 sweeps, a solve takes about as long. The count is odd, so that the buffers end as run() expects.
  static constexpr int sweeps = 5;
  // By then hypre's share of the time is small, and more levels would only add iterations.
  static constexpr std::size_t fewest_coarsenings = 2;
  static constexpr double most_unevenness = 4;     // of the coarsest cells' widths; PFMG slows down beyond it
  static constexpr double coarse_tolerance = 0.1;  // about what the rest of a cycle leaves
  static constexpr int most_coarse_iterations = 20;

  // A GPU runs a level of the cycle in the time in which hypre takes about this many cells. Blocks may be too thin to
  // merge.
  bool keeps_device_waiting(const Block<D>& coarsest) const {
    constexpr Index most_cells = 2048;
    const Index cells = coarsest.whole_grid().count();
    return !runs_in_vectors<Space> && cells > most_cells * coarsest.world.size() &&
           cells < levels_[levels_.size() - 2].domain->block.whole_grid().count();
  }

  static double widest_cell(const Block<D>& block) {
    double widest = 0;
    for (const Axis& axis : block.axes)
      widest = max(widest, axis.spacing() * max(axis.width(0), axis.width(axis.cells() - 1)));
    return widest;
  }

  struct Level {
    const Domain<D, Space>* domain;
    Fields fields;
    bool has_swept = false;
  };

  CellMatrix<D> coarsest_matrix() const {
    return {levels_.back().fields.couplings, levels_.back().domain->pinned.span()};
  }

  std::deque<Coarsening<D, Space>> coarsenings_;
  std::vector<Level> levels_;
  std::vector<double> weights_, later_weights_;
  // hypre's own system
  BrickField<Space> values_;
  std::optional<Scratch<Space>> scratch_;
  std::unique_ptr<LinearSolver<D, Space>> hypre_;
};

}  // namespace meniscus::detail
