// hypre's structured multigrid, PFMG, inside conjugate gradients or FlexGMRES.
#pragma once

#include <meniscus/linear/linear_system.hpp>
#include <meniscus/linear/structured_grid.hpp>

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
};

inline constexpr StructuredKrylov conjugate_gradients{
    HYPRE_StructPCGCreate, HYPRE_StructPCGDestroy, HYPRE_StructPCGSetPrecond, HYPRE_StructPCGSetMaxIter,
    HYPRE_StructPCGSetTol, HYPRE_StructPCGSetup,   HYPRE_StructPCGSolve,      HYPRE_StructPCGGetNumIterations};

inline constexpr StructuredKrylov flexible_gmres{
    HYPRE_StructFlexGMRESCreate,     HYPRE_StructFlexGMRESDestroy,         HYPRE_StructFlexGMRESSetPrecond,
    HYPRE_StructFlexGMRESSetMaxIter, HYPRE_StructFlexGMRESSetTol,          HYPRE_StructFlexGMRESSetup,
    HYPRE_StructFlexGMRESSolve,      HYPRE_StructFlexGMRESGetNumIterations};

// Conjugate gradients solve A q = b. FlexGMRES solves (S A S) S⁻¹q = S b, with the diagonal scaling S = diag(A)^−½.
// PFMG interpolates well only for A itself, so there it is wrapped in S⁻¹.
template <int D, class Space>
class StructuredSolver final : public LinearSolver<D, Space> {
 public:
  MENISCUS_SET_UP StructuredSolver(const Domain<D, Space>& domain, Scratch<Space>& scratch, bool is_scaled,
                                   int most_iterations)
      : domain_(domain),
        scratch_(scratch),
        is_scaled_(is_scaled),
        most_iterations_(most_iterations),
        method_(is_scaled ? flexible_gmres : conjugate_gradients),
        grid_(domain.block),
        matrix_(grid_.make_matrix(1 + D)),
        right_side_(grid_.make_vector()),
        solution_(grid_.make_vector()) {
    HYPRE_StructSetupInterpreter(&vector_operations_);
    if (!is_scaled) return;
    scaled_matrix_ = grid_.make_matrix(1 + D);
    scaling_ = grid_.make_matrix(1);
    work_ = grid_.make_vector();
  }

  void load_matrix(const CellMatrix<D>& matrix) override {
    const HypreScope scope;
    load_entries(matrix_, matrix, ExactInput{});
    if (is_scaled_) {
      const Borrowed<Space> scaling = scratch_.borrow_exact("diagonal scaling");
      load_scaling(matrix, scaling.field);
      load_entries(scaled_matrix_, matrix, scaling.field.exact());
    }
    HypreScope::check(domain_.block.world, "take the matrix");
    build_preconditioner();
  }

  void build_preconditioner() {
    // A second set-up of the same solver leaks.
    multigrid_.reset();
    multigrid_ = own(HYPRE_StructPFMGDestroy, [&](auto* solver) { HYPRE_StructPFMGCreate(grid_.world(), solver); });
    HYPRE_StructPFMGSetMaxIter(multigrid_.get(), 1);
    HYPRE_StructPFMGSetTol(multigrid_.get(), 0);
    HYPRE_StructPFMGSetZeroGuess(multigrid_.get());
    // Narrow coarse stencils are the fastest, and allow red-black sweeps. Galerkin's cope better with solids, and the
    // colours clash across a coarse period.
    const auto& sides = domain_.block.sides;
    const bool is_plain =
        !domain_.has_solids && std::none_of(sides.begin(), sides.end(), std::mem_fn(&Boundary::is_periodic));
    constexpr int galerkin = 0, narrow = 1, jacobi = 1, red_black = 2;
    HYPRE_StructPFMGSetRAPType(multigrid_.get(), is_plain || (D == 3 && !domain_.has_solids) ? narrow : galerkin);
    HYPRE_StructPFMGSetRelaxType(multigrid_.get(), is_plain ? red_black : jacobi);
    // Left alone, PFMG would guess the cells' shape from coefficients that jump a thousandfold.
    Vector<3> spacing{1, 1, 1};
    for (int d = 0; d < D; ++d) spacing[d] = domain_.block.spacing[d] / domain_.h();
    HYPRE_StructPFMGSetDxyz(multigrid_.get(), spacing.begin());
    HYPRE_StructPFMGSetup(multigrid_.get(), matrix_.get(), right_side_.get(), solution_.get());
    if (!krylov_) build_krylov_method();
    HypreScope::check(domain_.block.world, "set up its solver");
  }

  int solve(const CellMatrix<D>& matrix, const BrickField<Space>& values, double tolerance, double scale) override {
    const HypreScope scope;
    const ExactOutput field = values.exact();
    if (is_scaled_) apply_scaling(matrix, field);
    load_right_side(field, 1 / scale);
    HYPRE_StructVectorSetConstantValues(solution_.get(), 0);
    method_.set_tolerance(krylov_.get(), tolerance);
    convergence_ = ConvergenceTest(tolerance);
    method_.solve(krylov_.get(), krylov_matrix(), right_side_.get(), solution_.get());
    HYPRE_Int iterations = 0;
    method_.get_iterations(krylov_.get(), &iterations);
    grid_.get(solution_, scale, field);
    HypreScope::check(domain_.block.world, "solve", /*is_solve=*/true);
    if (is_scaled_) apply_scaling(matrix, field);
    return static_cast<int>(iterations);
  }

  // Without a `scale`, those of A.
  void load_entries(const HypreOwner<HYPRE_StructMatrix>& target, const CellMatrix<D> matrix, ExactInput scale) {
    const bool is_scaled = scale.data != nullptr;
    grid_.set_entry(target, 0, KOKKOS_LAMBDA(Index i) { return is_scaled ? 1 : matrix.diagonal(i); });
    for (int d = 0; d < D; ++d) {
      const auto coupling = matrix.couplings[d];
      const Index s = stride_of(d);
      grid_.set_entry(
          target, 1 + d,
          KOKKOS_LAMBDA(Index i) { return is_scaled ? -coupling[i] * scale[i] * scale[i - s] : -coupling[i]; });
    }
    HYPRE_StructMatrixAssemble(target.get());
  }

  void load_scaling(const CellMatrix<D>& matrix, const BrickField<Space>& scaling) {
    const ExactOutput scale = scaling.exact();
    domain_.tiles.for_each("meniscus::scaling", domain_.layout.interior(), KOKKOS_LAMBDA(Index i) { scale[i] = 1; });
    apply_scaling(matrix, scale);
    domain_.halo.fill(HaloFields<D>().add(scaling), 1);
    // In a brick that is not stored, the diagonal is 1.
    grid_.set_entry(scaling_, 0, KOKKOS_LAMBDA(Index i) { return scale[i] > 0 ? scale[i] : 1; });
    HYPRE_StructMatrixAssemble(scaling_.get());
  }

  void apply_scaling(const CellMatrix<D> matrix, ExactOutput field) {
    domain_.tiles.for_each(
        "meniscus::scaling", domain_.layout.interior(),
        KOKKOS_LAMBDA(Index i) { field[i] /= std::sqrt(matrix.diagonal(i)); });
  }

  void load_right_side(ExactInput b, double factor) {
    grid_.set(right_side_, KOKKOS_LAMBDA(Index i) { return factor * b[i]; });
  }

 private:
  HYPRE_StructMatrix krylov_matrix() const { return (is_scaled_ ? scaled_matrix_ : matrix_).get(); }

  MENISCUS_SET_UP void build_krylov_method() {
    krylov_ = own(method_.destroy, [&](auto* solver) { method_.create(grid_.world(), solver); });
    if (is_scaled_) {
      // Each direction costs 16 bytes per cell. Among solids PFMG misses many slow modes, and a short memory stalls.
      HYPRE_StructFlexGMRESSetKDim(krylov_.get(), domain_.has_solids ? 20 : 3);
    } else {
      HYPRE_StructPCGSetTwoNorm(krylov_.get(), 1);
    }
    method_.set_iteration_limit(krylov_.get(), most_iterations_);

    method_.set_preconditioner(krylov_.get(), precondition, set_up_elsewhere,
                               reinterpret_cast<HYPRE_StructSolver>(this));
    method_.set_up(krylov_.get(), krylov_matrix(), right_side_.get(), solution_.get());
  }

  static HYPRE_Int precondition(HYPRE_StructSolver solver, HYPRE_StructMatrix /*matrix*/, HYPRE_StructVector in,
                                HYPRE_StructVector out) {
    auto& self = *reinterpret_cast<StructuredSolver*>(solver);
    if (!self.is_scaled_) {
      if (self.convergence_.is_met_by(self.vector_operations_.InnerProd(in, in))) return 0;
      return HYPRE_StructPFMGSolve(self.multigrid_.get(), self.matrix_.get(), in, out);
    }
    HYPRE_StructDiagScale(nullptr, self.scaling_.get(), in, self.work_.get());
    HYPRE_StructPFMGSolve(self.multigrid_.get(), self.matrix_.get(), self.work_.get(), out);
    return HYPRE_StructDiagScale(nullptr, self.scaling_.get(), out, out);
  }

  const Domain<D, Space>& domain_;
  Scratch<Space>& scratch_;
  bool is_scaled_;
  int most_iterations_;
  StructuredKrylov method_;
  ConvergenceTest convergence_;
  mv_InterfaceInterpreter vector_operations_{};
  StructuredGrid<D, Space> grid_;
  HypreOwner<HYPRE_StructMatrix> matrix_, scaled_matrix_{nullptr, nullptr}, scaling_{nullptr, nullptr};
  HypreOwner<HYPRE_StructVector> right_side_, solution_, work_{nullptr, nullptr};
  HypreOwner<HYPRE_StructSolver> multigrid_{nullptr, nullptr}, krylov_{nullptr, nullptr};
};

}  // namespace meniscus::detail
