// Chooses one of hypre's solvers. Manual, "Settings".
#pragma once

#include <meniscus/linear/algebraic_solver.hpp>
#include <meniscus/linear/structured_solver.hpp>

namespace meniscus::detail {

template <int D, class Space>
PoissonMethod method_for(const Domain<D, Space>& domain, PoissonMethod wanted) {
  // PFMG stops coarsening at an odd period, whatever was asked for.
  for (int d = 0; d < D; ++d) {
    const int cells = domain.block.global_cells[d];
    if (domain.block.is_periodic(d) && (cells < 4 || (cells & (cells - 1)) != 0)) return PoissonMethod::pcg_boomeramg;
  }
  if (wanted != PoissonMethod::automatic) return wanted;
  return domain.has_solids ? PoissonMethod::pcg_boomeramg : PoissonMethod::pcg_pfmg;
}

template <int D, class Space>
std::unique_ptr<LinearSolver<D, Space>> make_hypre_solver(const Domain<D, Space>& domain, Scratch<Space>& scratch,
                                                          PoissonMethod wanted, int most_iterations) {
  const PoissonMethod method = method_for(domain, wanted);
  if (method == PoissonMethod::pcg_boomeramg)
    return std::make_unique<AlgebraicSolver<D, Space>>(domain, most_iterations);
  return std::make_unique<StructuredSolver<D, Space>>(domain, scratch, method == PoissonMethod::flexgmres_pfmg,
                                                      most_iterations);
}

}  // namespace meniscus::detail
