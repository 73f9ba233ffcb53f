// hypre's structured multigrid, PFMG, inside conjugate gradients or FlexGMRES.
#pragma once

#include <HYPRE_struct_ls.h>

#include <meniscus/pressure/hypre.hpp>
#include <meniscus/pressure/linear_solver.hpp>

namespace meniscus::detail {

// The two Krylov methods have the same calls under different names.
struct StructuredKrylov {
  decltype(&HYPRE_StructPCGCreate) create;
  decltype(&HYPRE_StructPCGDestroy) destroy;
  decltype(&HYPRE_StructPCGSetPrecond) set_preconditioner;
  decltype(&HYPRE_StructPCGSetMaxIter) set_iteration_limit;
  decltype(&HYPRE_StructPCGSetTol) set_tolerance;
  decltype(&HYPRE_StructPCGSetup) set_up;
  decltype(&HYPRE_StructPCGSolve) solve;
  decltype(&HYPRE_StructPCGGetNumIterations) get_iterations;
  decltype(&HYPRE_StructPCGGetFinalRelativeResidualNorm) get_residual;
};

inline constexpr StructuredKrylov conjugate_gradients{
    HYPRE_StructPCGCreate, HYPRE_StructPCGDestroy, HYPRE_StructPCGSetPrecond, HYPRE_StructPCGSetMaxIter, HYPRE_StructPCGSetTol,
    HYPRE_StructPCGSetup, HYPRE_StructPCGSolve, HYPRE_StructPCGGetNumIterations, HYPRE_StructPCGGetFinalRelativeResidualNorm};

inline constexpr StructuredKrylov flexible_gmres{
    HYPRE_StructFlexGMRESCreate, HYPRE_StructFlexGMRESDestroy, HYPRE_StructFlexGMRESSetPrecond, HYPRE_StructFlexGMRESSetMaxIter,
    HYPRE_StructFlexGMRESSetTol, HYPRE_StructFlexGMRESSetup, HYPRE_StructFlexGMRESSolve, HYPRE_StructFlexGMRESGetNumIterations,
    HYPRE_StructFlexGMRESGetFinalRelativeResidualNorm};

template <int D, class Space>
class StructuredSolver final : public LinearSolver {
 public:
  // FlexGMRES gets each row divided by its diagonal, as in the paper. Conjugate gradients need the symmetric matrix.
  StructuredSolver(State<D, Space>& state, bool scales_rows)
      : state_(state), scales_rows_(scales_rows), method_(scales_rows ? flexible_gmres : conjugate_gradients), values_(state.layout.interior().count()) {
    start_hypre();
    const Block<D>& block = state.block;
    Array<HYPRE_Int, D> periods{};
    for (int d = 0; d < D; ++d) {
      lower_[d] = block.offset[d];
      upper_[d] = block.offset[d] + block.layout.cells[d] - 1;
      periods[d] = block.is_periodic(d) ? block.global_cells[d] : 0;
    }
    grid_ = own(HYPRE_StructGridDestroy, [&](auto* grid) { HYPRE_StructGridCreate(world(), D, grid); });
    HYPRE_StructGridSetExtents(grid_.get(), lower_.begin(), upper_.begin());
    HYPRE_StructGridSetPeriodic(grid_.get(), periods.begin());
    HYPRE_StructGridAssemble(grid_.get());

    // The diagonal comes first, then the neighbour at each side that is stored.
    stencil_ = own(HYPRE_StructStencilDestroy, [&](auto* stencil) { HYPRE_StructStencilCreate(D, 1 + stored_sides(), stencil); });
    for (int entry = 0; entry <= stored_sides(); ++entry) {
      Array<HYPRE_Int, D> offset{};
      if (entry > 0) offset[side_of(entry) / 2] = side_of(entry) % 2 == 0 ? -1 : 1;
      HYPRE_StructStencilSetElement(stencil_.get(), entry, offset.begin());
    }
    matrix_ = own(HYPRE_StructMatrixDestroy, [&](auto* matrix) { HYPRE_StructMatrixCreate(world(), grid_.get(), stencil_.get(), matrix); });
    HYPRE_StructMatrixSetSymmetric(matrix_.get(), scales_rows ? 0 : 1);
    HYPRE_StructMatrixInitialize(matrix_.get());
    for (auto* owner : {&right_side_, &solution_}) {
      *owner = own(HYPRE_StructVectorDestroy, [&](auto* vector) { HYPRE_StructVectorCreate(world(), grid_.get(), vector); });
      HYPRE_StructVectorInitialize(owner->get());
      HYPRE_StructVectorAssemble(owner->get());
    }
  }

  void load_matrix() override {
    for (HYPRE_Int entry = 0; entry <= stored_sides(); ++entry) {
      pack_entry(entry);
      HYPRE_StructMatrixSetBoxValues(matrix_.get(), lower_.begin(), upper_.begin(), 1, &entry, values_.for_hypre());
    }
    HYPRE_StructMatrixAssemble(matrix_.get());
  }

  void build_preconditioner() override {
    // A second set-up of the same solver leaks.
    krylov_.reset();
    multigrid_.reset();
    multigrid_ = own(HYPRE_StructPFMGDestroy, [&](auto* solver) { HYPRE_StructPFMGCreate(world(), solver); });
    HYPRE_StructPFMGSetMaxIter(multigrid_.get(), 1);
    HYPRE_StructPFMGSetTol(multigrid_.get(), 0);
    HYPRE_StructPFMGSetZeroGuess(multigrid_.get());
    HYPRE_StructPFMGSetRAPType(multigrid_.get(), tune("RAP", 1));
    HYPRE_StructPFMGSetRelaxType(multigrid_.get(), tune("RELAX", 1));
    HYPRE_StructPFMGSetSkipRelax(multigrid_.get(), tune("SKIP", 1));
    HYPRE_StructPFMGSetNumPreRelax(multigrid_.get(), tune("NREL", 1));
    HYPRE_StructPFMGSetNumPostRelax(multigrid_.get(), tune("NREL", 1));
    if (tune("DXYZ", 1)) {
      Vector<3> spacing{1, 1, 1};
      for (int d = 0; d < D; ++d) spacing[d] = state_.block.spacing[d] / state_.h();
      HYPRE_StructPFMGSetDxyz(multigrid_.get(), spacing.begin());
    }

    krylov_ = own(method_.destroy, [&](auto* solver) { method_.create(world(), solver); });
    if (scales_rows_) {
      HYPRE_StructFlexGMRESSetKDim(krylov_.get(), tune("KDIM", 5));
    } else {
      HYPRE_StructPCGSetTwoNorm(krylov_.get(), tune("TWO", 1));
    }
    method_.set_iteration_limit(krylov_.get(), state_.scheme.poisson_iterations);
    method_.set_preconditioner(krylov_.get(), HYPRE_StructPFMGSolve, HYPRE_StructPFMGSetup, multigrid_.get());
    method_.set_up(krylov_.get(), matrix_.get(), right_side_.get(), solution_.get());
  }

  Convergence solve(double tolerance, double scale) override {
    pack_right_side(1 / scale);
    HYPRE_StructVectorSetBoxValues(right_side_.get(), lower_.begin(), upper_.begin(), values_.for_hypre());
    HYPRE_StructVectorSetConstantValues(solution_.get(), 0);
    method_.set_tolerance(krylov_.get(), tolerance);
    method_.solve(krylov_.get(), matrix_.get(), right_side_.get(), solution_.get());
    HYPRE_Int iterations = 0;
    double residual = 0;
    method_.get_iterations(krylov_.get(), &iterations);
    method_.get_residual(krylov_.get(), &residual);
    HYPRE_ClearAllErrors();
    values_.from_hypre([&](double* values) { HYPRE_StructVectorGetBoxValues(solution_.get(), lower_.begin(), upper_.begin(), values); });
    unpack_solution(scale);
    return {static_cast<int>(iterations), residual};
  }

  void pack_entry(int entry) const {
    const PoissonMatrix<D> matrix = poisson_matrix(state_);
    const auto values = values_.field().span();
    const bool scales_rows = scales_rows_;
    const Layout<D>& layout = state_.layout;
    if (entry == 0) {
      return for_each_numbered<Space>("meniscus::pack", layout, layout.interior(),
                                      KOKKOS_LAMBDA(Index i, Index n) { values[n] = scales_rows ? 1 : matrix.diagonal(i); });
    }
    const int side = side_of(entry);
    for_each_numbered<Space>("meniscus::pack", layout, layout.interior(), KOKKOS_LAMBDA(Index i, Index n) {
      values[n] = scales_rows ? -matrix.coupling(side, i) / matrix.diagonal(i) : -matrix.coupling(side, i);
    });
    if (!state_.block.touches(side)) return;
    // An outlet counts in the diagonal, but has no neighbour.
    const Cells<D> all = layout.interior();
    const int edge = side % 2 == 0 ? 0 : layout.cells[side / 2] - 1;
    const Cells<D> layer = all.with(side / 2, edge, edge + 1);
    launch<Space>("meniscus::pack", layer.count(), KOKKOS_LAMBDA(Index n) { values[all.number(layer.cell(n))] = 0; });
  }

  void pack_right_side(double factor) const {
    const PoissonMatrix<D> matrix = poisson_matrix(state_);
    const auto values = values_.field().span();
    const auto b = state_.spare.span();
    const bool scales_rows = scales_rows_;
    for_each_numbered<Space>("meniscus::pack", state_.layout, state_.layout.interior(), KOKKOS_LAMBDA(Index i, Index n) {
      values[n] = scales_rows ? factor * b[i] / matrix.diagonal(i) : factor * b[i];
    });
  }

  void unpack_solution(double factor) const {
    const auto values = values_.field().span();
    const auto q = state_.spare.span();
    for_each_numbered<Space>("meniscus::unpack", state_.layout, state_.layout.interior(), KOKKOS_LAMBDA(Index i, Index n) { q[i] = factor * values[n]; });
  }

 private:
  MPI_Comm world() const { return state_.block.world.handle(); }
  int stored_sides() const { return scales_rows_ ? 2 * D : D; }
  int side_of(int entry) const { return scales_rows_ ? entry - 1 : 2 * (entry - 1); }

  State<D, Space>& state_;
  bool scales_rows_;
  StructuredKrylov method_;
  HypreArray<Space> values_;
  Array<HYPRE_Int, D> lower_{}, upper_{};
  HypreOwner<HYPRE_StructGrid> grid_{nullptr, nullptr};
  HypreOwner<HYPRE_StructStencil> stencil_{nullptr, nullptr};
  HypreOwner<HYPRE_StructMatrix> matrix_{nullptr, nullptr};
  HypreOwner<HYPRE_StructVector> right_side_{nullptr, nullptr}, solution_{nullptr, nullptr};
  HypreOwner<HYPRE_StructSolver> multigrid_{nullptr, nullptr}, krylov_{nullptr, nullptr};
};

}  // namespace meniscus::detail
