// hypre's matrices and vectors with numbered rows, and its algebraic multigrid.
#pragma once

#include <HYPRE.h>
#include <HYPRE_parcsr_ls.h>

#include <meniscus/linear/hypre.hpp>
#include <numeric>

namespace meniscus::detail {

// One rank's rows.
struct RowRange {
  Index first = 0, count = 0;

  static RowRange of(const Communicator& world, Index count) {
    const std::vector<Index> counts = world.gather({count});
    const Index total = std::accumulate(counts.begin(), counts.end(), Index{0});
    require(total <= std::numeric_limits<HYPRE_BigInt>::max(), "this hypre cannot number ", total,
            " unknowns; use one built with --enable-mixedint");
    return {std::accumulate(counts.begin(), counts.begin() + world.rank(), Index{0}), count};
  }

  bool contains(Index row) const { return row >= first && row < first + count; }
  HYPRE_BigInt lower() const { return static_cast<HYPRE_BigInt>(first); }
  HYPRE_BigInt upper() const { return static_cast<HYPRE_BigInt>(first + count - 1); }
};

inline HypreOwner<HYPRE_IJMatrix> make_matrix(MPI_Comm world, const RowRange& rows, const RowRange& columns,
                                              const std::vector<HYPRE_Int>& row_sizes) {
  auto matrix = own(HYPRE_IJMatrixDestroy, [&](auto* handle) {
    HYPRE_IJMatrixCreate(world, rows.lower(), rows.upper(), columns.lower(), columns.upper(), handle);
  });
  HYPRE_IJMatrixSetObjectType(matrix.get(), HYPRE_PARCSR);
  HYPRE_IJMatrixSetRowSizes(matrix.get(), row_sizes.data());
  return matrix;
}

inline HypreOwner<HYPRE_IJVector> make_vector(MPI_Comm world, const RowRange& rows) {
  auto vector = own(HYPRE_IJVectorDestroy,
                    [&](auto* handle) { HYPRE_IJVectorCreate(world, rows.lower(), rows.upper(), handle); });
  HYPRE_IJVectorSetObjectType(vector.get(), HYPRE_PARCSR);
  HYPRE_IJVectorInitialize(vector.get());
  HYPRE_IJVectorAssemble(vector.get());
  return vector;
}

// An object that has been assembled must be initialised again before it takes new values.
inline void fill(const HypreOwner<HYPRE_IJMatrix>& matrix, HYPRE_Int count, HYPRE_Int* row_sizes,
                 const HYPRE_BigInt* rows, const HYPRE_BigInt* columns, const double* entries) {
  HYPRE_IJMatrixInitialize(matrix.get());
  if (count > 0) HYPRE_IJMatrixSetValues(matrix.get(), count, row_sizes, rows, columns, entries);
  HYPRE_IJMatrixAssemble(matrix.get());
  wait_for_other_libraries();
}

inline void fill(const HypreOwner<HYPRE_IJVector>& vector, HYPRE_Int count, const HYPRE_BigInt* rows,
                 const double* values) {
  HYPRE_IJVectorInitialize(vector.get());
  if (count > 0) HYPRE_IJVectorSetValues(vector.get(), count, rows, values);
  HYPRE_IJVectorAssemble(vector.get());
}

inline HYPRE_ParCSRMatrix assembled(const HypreOwner<HYPRE_IJMatrix>& matrix) {
  void* object = nullptr;
  HYPRE_IJMatrixGetObject(matrix.get(), &object);
  return static_cast<HYPRE_ParCSRMatrix>(object);
}

inline HYPRE_ParVector assembled(const HypreOwner<HYPRE_IJVector>& vector) {
  void* object = nullptr;
  HYPRE_IJVectorGetObject(vector.get(), &object);
  return static_cast<HYPRE_ParVector>(object);
}

// BoomerAMG, whose every solve is one cycle. A lean one is sooner set up, which pays if it serves few cycles.
inline HypreOwner<HYPRE_Solver> make_cycle(HYPRE_ParCSRMatrix matrix, HYPRE_ParVector right_side,
                                           HYPRE_ParVector solution, bool is_lean = false) {
  auto multigrid = own(HYPRE_BoomerAMGDestroy, HYPRE_BoomerAMGCreate);
  HYPRE_BoomerAMGSetMaxIter(multigrid.get(), 1);
  HYPRE_BoomerAMGSetTol(multigrid.get(), 0);
  HYPRE_BoomerAMGSetAggNumLevels(multigrid.get(), 1);  // more iterations, but each costs less than half
  HYPRE_BoomerAMGSetKeepTranspose(multigrid.get(), 1);
  if (is_lean) {
    constexpr int pmis = 8, parents = 2;
    HYPRE_BoomerAMGSetCoarsenType(multigrid.get(), pmis);
    HYPRE_BoomerAMGSetAggPMaxElmts(multigrid.get(), parents);
  }
  HYPRE_BoomerAMGSetup(multigrid.get(), matrix, right_side, solution);
  return multigrid;
}

}  // namespace meniscus::detail
