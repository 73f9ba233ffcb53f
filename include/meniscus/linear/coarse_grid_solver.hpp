// The automatic solver: flexible conjugate gradients (Notay 2000) around a cycle in which hypre solves on a coarser
// grid. Manual, "The solve".
#pragma once

#include <meniscus/linear/coarse_cycle.hpp>
#include <meniscus/linear/octant_cycle.hpp>

namespace meniscus::detail {

// The cycle and the direction p are in the working precision. The solution x and its residual r are in double, and
// follow p exactly, so any tolerance can be met. The residual is divided by `scale`.
template <int D>
struct Iterate {
  CellMatrix<D> matrix;
  StartSweeps cycle;
  ExactOutput x, residual;
  Output p;
  double scale;

  // Hands r to the cycle, and returns r².
  template <class I>
  MENISCUS_FORMULA Array<Exact<I>, 1> set_residual(I i, const Exact<I>& value) const {
    const Exact<I> r = select(cycle.inertia.exact(i) > 0, value, 0.0);
    cycle(i, converted<Number<I>>(r));
    residual.set(i, r);
    return {r * r};
  }
};

// Takes the right side from x.
template <int D>
struct BeginIterating : Iterate<D> {
  static constexpr Simd simd = Simd::without_metric;

  template <class I>
  MENISCUS_FORMULA auto operator()(I i) const {
    const Exact<I> right_side = this->x.exact(i) * (1 / this->scale);
    this->x.set(i, 0.0);
    return this->set_residual(i, right_side);
  }
};

// z·r, z·Az and p·Az
template <int D>
struct IterateProducts : Iterate<D> {
  static constexpr Simd simd = Simd::without_metric;

  Input z, junction_inflow;

  template <class I>
  MENISCUS_FORMULA Array<Exact<I>, 3> operator()(I i) const {
    const Exact<I> a_z = this->matrix.outflow(z, i, junction_inflow);
    return {z.exact(i) * this->residual.exact(i), z.exact(i) * a_z, this->p.exact(i) * a_z};
  }
};

// p ← z + βp
struct TurnDirection {
  static constexpr Simd simd = Simd::without_metric;

  Input z;
  Output p;
  double beta;

  template <class I>
  MENISCUS_FORMULA void operator()(I i) const {
    p.set(i, z[i] + beta * p[i]);
  }
};

// x += αp,  r −= αAp
template <int D>
struct AdvanceIterate : Iterate<D> {
  static constexpr Simd simd = Simd::without_metric;

  double alpha;
  Input junction_inflow;

  template <class I>
  MENISCUS_FORMULA auto operator()(I i) const {
    const Exact<I> r = this->residual.exact(i) - alpha * this->matrix.outflow(this->p, i, junction_inflow);
    this->x.add(i, alpha * this->scale * this->p.exact(i));
    return this->set_residual(i, r);
  }
};

// The cycle is a CoarseCycle, or on levels an OctantCycle.
template <int D, class Space, class Cycle>
class CoarseGridSolver final : public LinearSolver<D, Space> {
 public:
  // The matrix will lie in the couplings of `fields`.
  MENISCUS_SET_UP CoarseGridSolver(const Domain<D, Space>& domain, Scratch<Space>& scratch,
                                   const SweepFields<D, Space>& fields, int most_iterations)
      : domain_(domain),
        scratch_(scratch),
        junctions_(fields.junctions),
        cycle_(domain, fields),
        most_iterations_(most_iterations) {}

  void load_matrix(const CellMatrix<D>& /*matrix*/) override { cycle_.load_matrix(); }

  int solve(const CellMatrix<D>& matrix, const BrickField<Space>& values, double tolerance, double scale) override {
    const Borrowed<Space> residual = scratch_.borrow_exact("residual"), direction = scratch_.borrow("direction");
    direction.field.clear();
    const Iterate<D> iterate{matrix, cycle_.start(), values.exact(), residual.field.exact(), direction.field.span(),
                             scale};
    const char* const label = "meniscus::krylov";
    const JunctionInflow<D, Space> junction_inflow(domain_, scratch_, junctions_);
    const double first = domain_.template sum<1>(label, BeginIterating<D>{iterate})[0];
    double squares = first;
    double last_energy = infinity;  // p·Ap
    // Rock needs about two iterations per digit, and a maze of thin walls far more.
    constexpr double per_digit = 12;
    const int patience = domain_.has_levels()
                             ? most_iterations_
                             : min(most_iterations_, static_cast<int>(-per_digit * std::log10(tolerance)));
    int iterations = 0;
    for (; squares > square(tolerance) * first && iterations < patience; ++iterations) {
      const Output z = cycle_.run();
      const auto [z_r, z_a_z, p_a_z] =
          domain_.template sum<3>(label, IterateProducts<D>{iterate, z, junction_inflow.of(z)}).entries;
      // β = −p·Az / p·Ap,  α = z·r / p·Ap
      const double beta = -p_a_z / last_energy;
      last_energy = z_a_z + beta * p_a_z;
      domain_.tiles.for_each(label, Margin{1}, domain_.tiles.active, TurnDirection{z, iterate.p, beta});
      squares = domain_.template sum<1>(
          label, AdvanceIterate<D>{iterate, z_r / last_energy, junction_inflow.of(iterate.p)})[0];
    }
    if (!(squares > square(tolerance) * first) || iterations == most_iterations_) return iterations;

    // Where merged cells hide the pores' shape, BoomerAMG takes over. It finds its own coarse grids, at more cost.
    AlgebraicSolver<D, Space> solver(domain_, most_iterations_ - iterations);
    solver.load_matrix(matrix);
    iterations += solver.solve(matrix, residual.field, tolerance * std::sqrt(first / squares), /*scale=*/1);
    domain_.tiles.for_each(label, ScaledCopy{iterate.residual, iterate.x, scale, /*adds=*/true});
    return iterations;
  }

 private:
  const Domain<D, Space>& domain_;
  Scratch<Space>& scratch_;
  JunctionCouplings<D, Space> junctions_;
  Cycle cycle_;
  int most_iterations_;
};

}  // namespace meniscus::detail
