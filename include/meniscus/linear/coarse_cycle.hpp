// The preconditioner of the automatic solver: sweeps take the short waves, and hypre the long ones, on a coarser grid.
// Manual, "The solve".
#pragma once

#include <deque>
#include <meniscus/linear/coarsening.hpp>
#include <meniscus/linear/hypre_solver.hpp>
#include <meniscus/linear/jacobi_sweeps.hpp>

namespace meniscus::detail {

// Sets a cell's right side, and makes the first sweep from q = 0.
struct StartSweeps {
  Span<float> inertia, inflow, q;
  float weight;

  MENISCUS_FORMULA void operator()(Index i, float right_side) const {
    inflow[i] = right_side;
    q[i] = weight * inertia[i] * right_side;
  }
};

// On every grid, q stays zero in a pinned cell: its inertia is zero, as a solid's is.
template <int D, class Space>
class CoarseCycle {
 public:
  using Fields = SweepFields<D, Space, float>;

  MENISCUS_SET_UP CoarseCycle(Domain<D, Space>& domain, const Fields& fields) : levels_{{&domain, fields}} {
    const std::vector<double> weights = chebyshev_weights(/*highest=*/2, sweeps);
    weights_.assign(weights.begin(), weights.end());
    later_weights_.assign(weights.begin() + 1, weights.end());
    double width = domain.h();
    do {
      width *= 2;
      Domain<D, Space>& coarse = coarsenings_.emplace_back(*levels_.back().domain, std::sqrt(2) * width).coarse;
      levels_.push_back({&coarse, Fields(coarse)});
    } while (coarsenings_.size() < fewest_coarsenings || most_unevenness * width < widest_cell(domain.block));
    Domain<D, Space>& coarsest = *levels_.back().domain;
    couplings_ = coarsest.make_vector_field("coarse couplings");
    values_ = coarsest.make_field("coarse values");
    hypre_ = make_hypre_solver(coarsest, scratch_.emplace(coarsest.layout.size), PoissonMethod::automatic,
                               most_coarse_iterations);
  }

  void load_matrix(const CellMatrix<D>& matrix) {
    for (int d = 0; d < D; ++d)
      convert_faces(*levels_[0].domain, d, matrix.couplings[d], levels_[0].fields.couplings[d].span());
    for (std::size_t n = 0; n < coarsenings_.size(); ++n) {
      invert_diagonal(levels_[n]);
      coarsenings_[n].restrict_couplings(levels_[n].fields.couplings, levels_[n + 1].fields.couplings);
    }
    const Level& coarsest = levels_.back();
    invert_diagonal(coarsest);
    for (int d = 0; d < D; ++d)
      convert_faces(*coarsest.domain, d, coarsest.fields.couplings[d].span(), couplings_[d].span());
    hypre_->load_matrix(coarsest_matrix());
  }

  // The caller applies this to each cell before a cycle.
  StartSweeps start(std::size_t level = 0) const {
    const Fields& fields = levels_[level].fields;
    return {fields.inertia.span(), fields.inflow.span(), fields.q[1].span(), weights_[0]};
  }

  // Returns the approximate solution, with one layer of ghosts.
  Span<float> run(std::size_t n = 0) {
    Domain<D, Space>& domain = *levels_[n].domain;
    const Fields& fields = levels_[n].fields;
    if (n == coarsenings_.size()) return solve_coarsest();
    domain.halo.fill(HaloFields<D, float>().add(fields.inflow).add(fields.q[1]));
    sweep("meniscus::smooth", domain, fields, later_weights_);
    restrict_residual(n);
    add_correction(n, run(n + 1));
    domain.halo.fill(HaloFields<D, float>().add(fields.q[1]));
    sweep("meniscus::smooth", domain, fields, weights_);
    return fields.q[0].span();
  }

  struct Level {
    Domain<D, Space>* domain;
    Fields fields;
  };

  template <class From, class To>
  static void convert(Domain<D, Space>& domain, const Cells<D>& cells, Span<From> from, Span<To> to) {
    domain.tiles.for_each("meniscus::coarsen", cells, KOKKOS_LAMBDA(Index i) { to[i] = static_cast<To>(from[i]); });
  }

  static void invert_diagonal(const Level& level) {
    const SweptSystem<D, float> system = level.fields.system(*level.domain);
    const auto inertia = level.fields.inertia.span();
    const auto pinned = level.domain->pinned.span();
    level.domain->tiles.for_each(
        "meniscus::coarsen", level.domain->layout.interior(), KOKKOS_LAMBDA(Index i) {
          float sum = 0;
          MENISCUS_UNROLL
          for (int d = 0; d < D; ++d) sum += system.couplings[d][i] + system.couplings[d][i + system.stencil.step(d)];
          const float inverse = select(pinned[i] == 0, 1.0F, 0.0F) / sum;
          inertia[i] = select(sum > 0, inverse, 0.0F);
        });
    level.domain->halo.fill(level.fields.coefficients());
  }

  void restrict_residual(std::size_t n) {
    Domain<D, Space>& domain = *levels_[n].domain;
    const Fields& fields = levels_[n].fields;
    const SweptSystem<D, float> system = fields.system(domain);
    const auto q = fields.q[1].span(), residual = fields.q[0].span(), inertia = fields.inertia.span();
    const auto outsiders = coarsenings_[n].outsiders();
    domain.tiles.for_each(
        "meniscus::residual", domain.layout.interior(), KOKKOS_LAMBDA(Index i) {
          residual[i] = select(inertia[i] > 0, (1 - outsiders[i]) * system.residual(q, i), 0.0F);
        });
    Domain<D, Space>& coarse = coarsenings_[n].coarse;
    const Merging<D> cells = coarsenings_[n].merging();
    const StartSweeps start_sweeps = start(n + 1);
    for_each_with_cell(
        "meniscus::restrict", coarse.tiles, coarse.layout.interior(),
        KOKKOS_LAMBDA(Index i, const Cell<D>& cell) { start_sweeps(i, cells.sum(cell, At<float>{residual})); });
  }

  void add_correction(std::size_t n, Span<float> correction) {
    Domain<D, Space>& domain = *levels_[n].domain;
    const Merging<D> cells = coarsenings_[n].merging();
    const auto q = levels_[n].fields.q[1].span(), inertia = levels_[n].fields.inertia.span();
    const auto outsiders = coarsenings_[n].outsiders();
    for_each_with_cell(
        "meniscus::prolong", domain.tiles, domain.layout.interior(), KOKKOS_LAMBDA(Index i, const Cell<D>& cell) {
          q[i] += select(inertia[i] > 0, 1 - outsiders[i], 0.0F) * correction[cells.parent(cell)];
        });
  }

  Span<float> solve_coarsest() {
    Domain<D, Space>& domain = *levels_.back().domain;
    const Fields& fields = levels_.back().fields;
    const Output values = values_.span();
    const auto inflow = fields.inflow.span(), inertia = fields.inertia.span();
    domain.tiles.for_each(
        "meniscus::coarsen", domain.layout.interior(),
        KOKKOS_LAMBDA(Index i) { values[i] = select(inertia[i] > 0, inflow[i], 0.0F); });
    hypre_->solve(coarsest_matrix(), values_, coarse_tolerance, /*scale=*/1);
    convert(domain, domain.layout.interior(), values, fields.q[0].span());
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

  static double widest_cell(const Block<D>& block) {
    double widest = 0;
    for (const Axis& axis : block.axes)
      widest = max(widest, axis.spacing() * max(axis.width(0), axis.width(axis.cells() - 1)));
    return widest;
  }

  template <class From, class To>
  static void convert_faces(Domain<D, Space>& domain, int axis, Span<From> from, Span<To> to) {
    convert(domain, domain.layout.interior().faces(axis), from, to);
  }

  CellMatrix<D> coarsest_matrix() const {
    const Domain<D, Space>& domain = *levels_.back().domain;
    return {couplings_, domain.layout.stride, domain.pinned.span()};
  }

  std::deque<Coarsening<D, Space>> coarsenings_;
  std::vector<Level> levels_;
  std::vector<float> weights_, later_weights_;
  // hypre's own system
  VectorField<D, Space> couplings_;
  Field<Space> values_;
  std::optional<Scratch<Space>> scratch_;
  std::unique_ptr<LinearSolver<D, Space>> hypre_;
};

}  // namespace meniscus::detail
