// hypre's algebraic multigrid, BoomerAMG, inside conjugate gradients, on the fluid cells alone.
#pragma once

#include <meniscus/linear/hypre_rows.hpp>
#include <meniscus/linear/linear_system.hpp>

namespace meniscus::detail {

// Which entries the matrix has. Each row starts with its diagonal.
template <int D>
struct Sparsity {
  std::vector<Index> cells, row_starts;
  std::vector<HYPRE_BigInt> rows, columns;
  std::vector<HYPRE_Int> row_sizes;
  std::vector<char> slots;  // per row and side: the neighbour's place in the row, or `no_slot`
  RowRange range;

  static constexpr char no_slot = 2 * D + 1;

  template <class Space>
  MENISCUS_SET_UP explicit Sparsity(const Domain<D, Space>& domain) {
    domain.visit_open_cells([&](const Cell<D>& cell, double /*volume*/) { cells.push_back(index_of(cell)); });
    range = RowRange::of(domain.block.world, static_cast<Index>(cells.size()));
    HostValues<double> numbers(domain.bricks.shape, -1);  // each fluid cell's row, in the neighbours too
    for (Index n = 0; n < range.count; ++n) numbers.set(cells[n], static_cast<double>(range.first + n));
    domain.share(numbers, {}, 1);

    for (const Index i : cells) {
      const auto start = static_cast<Index>(columns.size());
      columns.push_back(static_cast<HYPRE_BigInt>(numbers[i]));
      for (int side = 0; side < 2 * D; ++side) {
        const Index s = stride_of(side / 2);
        const auto column = static_cast<HYPRE_BigInt>(numbers[side % 2 == 0 ? i - s : i + s]);
        if (column < 0 || domain.host_metric.area(side / 2, i + side % 2 * s) == 0) {
          slots.push_back(no_slot);
          continue;
        }
        // In a period of one or two cells, two sides lead to the same cell.
        const Index slot = std::find(columns.begin() + start, columns.end(), column) - (columns.begin() + start);
        if (start + slot == static_cast<Index>(columns.size())) columns.push_back(column);
        slots.push_back(static_cast<char>(slot));
      }
      rows.push_back(columns[start]);
      row_starts.push_back(start);
      row_sizes.push_back(static_cast<HYPRE_Int>(columns.size() - start));
    }
  }
};

template <int D, class Space>
class AlgebraicSolver final : public LinearSolver<D, Space> {
 public:
  AlgebraicSolver(const Domain<D, Space>& domain, int most_iterations)
      : AlgebraicSolver(domain.block.world, Sparsity<D>(domain), most_iterations) {}

  void load_matrix(const CellMatrix<D>& matrix) override {
    const HypreScope scope;
    pack_matrix(matrix);
    fill(matrix_, row_count(), row_sizes_.hand_out(), rows_.hand_out(), columns_.hand_out(), entries_.hand_out());
    HypreScope::check(world_, "take the matrix");
    build_preconditioner();
  }

  void build_preconditioner() {
    // A second set-up of the same solver leaks.
    krylov_.reset();
    multigrid_.reset();
    multigrid_ = make_cycle(assembled(matrix_), assembled(right_side_), assembled(solution_));
    krylov_ = own(HYPRE_ParCSRPCGDestroy, [&](auto* solver) { HYPRE_ParCSRPCGCreate(world_.handle(), solver); });
    HYPRE_ParCSRPCGSetTwoNorm(krylov_.get(), 1);
    HYPRE_ParCSRPCGSetMaxIter(krylov_.get(), most_iterations_);

    HYPRE_ParCSRPCGSetPrecond(krylov_.get(), precondition, set_up_elsewhere, reinterpret_cast<HYPRE_Solver>(this));
    HYPRE_ParCSRPCGSetup(krylov_.get(), assembled(matrix_), assembled(right_side_), assembled(solution_));
    HypreScope::check(world_, "set up its solver");
  }

  int solve(const CellMatrix<D>& /*matrix*/, const BrickField<Space>& field, double tolerance, double scale) override {
    transfer(field.exact(), 1 / scale, /*to_rows=*/true);
    const HypreScope scope;
    fill(right_side_, row_count(), rows_.hand_out(), values_.hand_out());
    HYPRE_ParVectorSetConstantValues(assembled(solution_), 0);
    HYPRE_ParCSRPCGSetTol(krylov_.get(), tolerance);
    convergence_ = ConvergenceTest(tolerance);
    HYPRE_ParCSRPCGSolve(krylov_.get(), assembled(matrix_), assembled(right_side_), assembled(solution_));
    HYPRE_Int iterations = 0;
    HYPRE_ParCSRPCGGetNumIterations(krylov_.get(), &iterations);

    values_.take_in(
        [&](double* values) { HYPRE_IJVectorGetValues(solution_.get(), row_count(), rows_.hand_out(), values); });
    HypreScope::check(world_, "solve", /*is_solve=*/true);
    transfer(field.exact(), scale, /*to_rows=*/false);
    return static_cast<int>(iterations);
  }

  void pack_matrix(const CellMatrix<D> matrix) const {
    const auto cells = cells_.field().span();
    const auto starts = row_starts_.field().span();
    const auto slots = slots_.field().span();
    const auto entries = entries_.field().span();
    entries_.field().clear();
    launch<Space>(
        "meniscus::pack", row_count(), KOKKOS_LAMBDA(Index row) {
          entries[starts[row]] = matrix.diagonal(cells[row]);
          for (int side = 0; side < 2 * D; ++side) {
            const char slot = slots[row * 2 * D + side];
            if (slot != Sparsity<D>::no_slot) entries[starts[row] + slot] -= matrix.coupling(side, cells[row]);
          }
        });
  }

  void transfer(ExactOutput field, double factor, bool to_rows) const {
    const auto cells = cells_.field().span();
    const auto values = values_.field().span();
    launch<Space>(
        "meniscus::pack", row_count(), KOKKOS_LAMBDA(Index row) {
          if (to_rows) {
            values[row] = factor * field[cells[row]];
          } else {
            field[cells[row]] = factor * values[row];
          }
        });
  }

 private:
  MENISCUS_SET_UP AlgebraicSolver(const Communicator& world, const Sparsity<D>& sparsity, int most_iterations)
      : world_(world),
        most_iterations_(most_iterations),
        cells_(sparsity.cells),
        row_starts_(sparsity.row_starts),
        slots_(sparsity.slots),
        rows_(sparsity.rows),
        columns_(sparsity.columns),
        row_sizes_(sparsity.row_sizes),
        entries_(columns_.field().size()),
        values_(row_count()) {
    const HypreScope scope;
    matrix_ = make_matrix(world_.handle(), sparsity.range, sparsity.range, sparsity.row_sizes);
    for (auto* owner : {&right_side_, &solution_}) *owner = make_vector(world_.handle(), sparsity.range);
    HypreScope::check(world_, "make a matrix");
  }

  static HYPRE_Int precondition(HYPRE_Solver solver, HYPRE_ParCSRMatrix matrix, HYPRE_ParVector in,
                                HYPRE_ParVector out) {
    auto& self = *reinterpret_cast<AlgebraicSolver*>(solver);
    HYPRE_Real residual_squared = 0;
    HYPRE_ParVectorInnerProd(in, in, &residual_squared);
    if (self.convergence_.is_met_by(residual_squared)) return 0;
    return HYPRE_BoomerAMGSolve(self.multigrid_.get(), matrix, in, out);
  }

  HYPRE_Int row_count() const { return static_cast<HYPRE_Int>(rows_.field().size()); }

  const Communicator& world_;
  int most_iterations_;
  ConvergenceTest convergence_;
  HypreArray<Space, Index> cells_, row_starts_;
  HypreArray<Space, char> slots_;
  HypreArray<Space, HYPRE_BigInt> rows_, columns_;
  HypreArray<Space, HYPRE_Int> row_sizes_;
  HypreArray<Space> entries_, values_;
  HypreOwner<HYPRE_IJMatrix> matrix_{nullptr, nullptr};
  HypreOwner<HYPRE_IJVector> right_side_{nullptr, nullptr}, solution_{nullptr, nullptr};
  HypreOwner<HYPRE_Solver> multigrid_{nullptr, nullptr}, krylov_{nullptr, nullptr};
};

}  // namespace meniscus::detail
