// The automatic solver: flexible conjugate gradients (Notay 2000) around a cycle in which hypre solves on a coarser
// grid. Manual, "The solve".
#pragma once

#include <meniscus/linear/coarse_cycle.hpp>

namespace meniscus::detail {

// The cycle and the direction p are in single precision. The solution and its residual are in double, and follow p
// exactly, so any tolerance can be met.
template <int D, class Space>
class CoarseGridSolver final : public LinearSolver<D, Space> {
 public:
  MENISCUS_SET_UP CoarseGridSolver(Domain<D, Space>& domain, Scratch<Space>& scratch,
                                   const SweepFields<D, Space, float>& fields, int most_iterations)
      : domain_(domain),
        scratch_(scratch),
        cycle_(domain, fields),
        direction_(domain.template make_field<float>("direction")),
        most_iterations_(most_iterations) {}

  // The residual is divided by `scale`.
  struct Unknowns {
    Output x, residual;
    double scale;
  };

  void load_matrix(const CellMatrix<D>& matrix) override { cycle_.load_matrix(matrix); }

  int solve(const CellMatrix<D>& matrix, const Field<Space>& values, double tolerance, double scale) override {
    const Borrowed<Space> residual = scratch_.borrow("residual");
    const Unknowns unknowns{values.span(), residual.field.span(), scale};
    const double first = begin(unknowns);
    double squares = first;
    double last_energy = infinity;  // p·Ap
    // Rock needs about two iterations per digit, and a maze of thin walls far more.
    constexpr double per_digit = 12;
    const int patience = min(most_iterations_, static_cast<int>(-per_digit * std::log10(tolerance)));
    int iterations = 0;
    for (; squares > square(tolerance) * first && iterations < patience; ++iterations) {
      const Span<float> z = cycle_.run();
      const auto [z_r, z_a_z, p_a_z] = products(matrix, unknowns, z).entries;
      // β = −p·Az / p·Ap,  p ← z + βp,  α = z·r / p·Ap
      const double beta = iterations == 0 ? 0 : -p_a_z / last_energy;
      last_energy = iterations == 0 ? z_a_z : z_a_z + beta * p_a_z;
      turn(z, static_cast<float>(beta));
      squares = advance(matrix, unknowns, z_r / last_energy);
    }
    if (!(squares > square(tolerance) * first) || iterations == most_iterations_) return iterations;
    return iterations + finish_on_whole_grid(matrix, unknowns, residual.field, tolerance * std::sqrt(first / squares),
                                             most_iterations_ - iterations);
  }

  // Where merged cells hide the pores' shape, BoomerAMG takes over. It finds its own coarse grids, at more cost.
  int finish_on_whole_grid(const CellMatrix<D>& matrix, const Unknowns unknowns, const Field<Space>& residual,
                           double tolerance, int most_iterations) const {
    AlgebraicSolver<D, Space> solver(domain_, most_iterations);
    solver.load_matrix(matrix);
    const int iterations = solver.solve(matrix, residual, tolerance, /*scale=*/1);
    domain_.tiles.for_each(
        "meniscus::krylov", domain_.layout.interior(),
        KOKKOS_LAMBDA(Index i) { unknowns.x[i] += unknowns.scale * unknowns.residual[i]; });
    return iterations;
  }

  // Takes the right side from x. Returns r·r.
  double begin(const Unknowns unknowns) const {
    const StartSweeps start = cycle_.start();
    const double factor = 1 / unknowns.scale;
    return domain_.template sum<1>(
        "meniscus::krylov", domain_.layout.interior(), KOKKOS_LAMBDA(Index i, const Cell<D>& /*cell*/) {
          const double r = select<double>(start.inertia[i] > 0, factor * unknowns.x[i], 0);
          unknowns.x[i] = 0;
          unknowns.residual[i] = r;
          start(i, static_cast<float>(r));
          return Array<double, 1>{r * r};
        })[0];
  }

  Array<double, 3> products(const CellMatrix<D> matrix, const Unknowns unknowns, Span<float> z) const {
    const auto p = direction_.span();
    return domain_.template sum<3>(
        "meniscus::krylov", domain_.layout.interior(), KOKKOS_LAMBDA(Index i, const Cell<D>& /*cell*/) {
          const double a_z = matrix.outflow(z, i);
          return Array<double, 3>{z[i] * unknowns.residual[i], z[i] * a_z, p[i] * a_z};
        });
  }

  void turn(Span<float> z, float beta) const {
    const auto p = direction_.span();
    domain_.tiles.for_each(
        "meniscus::krylov", domain_.block.grown(1),
        KOKKOS_LAMBDA(Index i) { p[i] = z[i] + select(beta != 0, beta * p[i], 0.0F); });
  }

  // x += αp,  r −= αAp.  Returns r·r.
  double advance(const CellMatrix<D> matrix, const Unknowns unknowns, double alpha) const {
    const StartSweeps start = cycle_.start();
    const auto p = direction_.span();
    return domain_.template sum<1>(
        "meniscus::krylov", domain_.layout.interior(), KOKKOS_LAMBDA(Index i, const Cell<D>& /*cell*/) {
          const double r = select<double>(start.inertia[i] > 0, unknowns.residual[i] - alpha * matrix.outflow(p, i), 0);
          unknowns.x[i] += alpha * unknowns.scale * p[i];
          unknowns.residual[i] = r;
          start(i, static_cast<float>(r));
          return Array<double, 1>{r * r};
        })[0];
  }

 private:
  Domain<D, Space>& domain_;
  Scratch<Space>& scratch_;
  CoarseCycle<D, Space> cycle_;
  Field<Space, float> direction_;
  int most_iterations_;
};

}  // namespace meniscus::detail
