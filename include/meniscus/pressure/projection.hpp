// The incompressible projection. Reads φ, and corrects the pressure and both velocities.
// Paper, section 2.2, steps 6 and 7, for the change of pressure:  div(∇δp/⟨ρ⟩) = div u/Δt
#pragma once

#include <meniscus/linear/linear_system.hpp>
#include <meniscus/passes/scheme.hpp>
#include <meniscus/pressure/blow_up.hpp>
#include <meniscus/pressure/correction.hpp>

namespace meniscus::detail {

struct SolveCount {
  Index &solves, &iterations;
};

struct ProjectionRequest {
  std::optional<double> dt;  // the time over which the pressure acts; without it, only the velocities change
  double tolerance;
  double time;  // for messages
};

// Writes b, and reports its largest magnitude.
template <int D>
struct RightSide {
  static constexpr Simd simd = Simd::always_cut;

  Metric<D> metric;
  Inputs<D> face_velocity;
  ExactInput volume_source;
  ExactOutput b;

  template <class I>
  MENISCUS_FORMULA Exact<I> at(I i) const {
    const Exact<I> inflow = net_inflow(metric, i, stored_exactly(face_velocity));
    return volume_source.data == nullptr ? inflow : inflow + inflow_from_source(metric, volume_source, i);
  }

  template <class I>
  MENISCUS_FORMULA Exact<I> operator()(I i) const {
    const Exact<I> inflow = at(i);
    b.set(i, inflow);
    return inflow;
  }
};

// A solver that breaks down may still report success, so its answer is checked. The terms are q b, and the squares of
// the residual and of b, without and with diagonal scaling.
template <int D>
struct ExamineSolution {
  static constexpr Simd simd = Simd::always_cut;

  RightSide<D> right_side;
  CellMatrix<D> matrix;
  ExactInput q;
  Input junction_inflow;

  template <class I>
  MENISCUS_FORMULA Array<Exact<I>, 5> operator()(I i) const {
    using R = Exact<I>;
    const R b = right_side.at(i);
    const R r =
        (1 - matrix.pinned.exact(i)) * (b - matrix.outflow(q, i, junction_inflow));  // a pin takes up any imbalance
    constexpr double unit_rounding = 1e-15;  // in a steady flow, b is little else
    const auto flow = sum_over_axes<D>(
        [&](auto d) { return right_side.metric.area(d, i) * magnitude(right_side.face_velocity[d][i]); });
    const R left = square(max(magnitude(r) - unit_rounding * converted<R>(flow), 0.0));
    const R weight = 1 / matrix.diagonal(i);
    return {q.exact(i) * b, left, b * b, weight * left, weight * b * b};
  }
};

// v q and v
template <int D>
struct VolumeIntegral {
  static constexpr Simd simd = Simd::always_cut;

  Metric<D> metric;
  ExactInput q;

  template <class I>
  MENISCUS_FORMULA Array<Exact<I>, 2> operator()(I i) const {
    return cell_volume(metric, i) * Array<Exact<I>, 2>{q.exact(i), 1};
  }
};

template <int D>
struct LowerPressure {
  static constexpr Simd simd = Simd::always_cut;

  Metric<D> metric;
  double by;
  ExactOutput pressure;

  template <class I>
  MENISCUS_FORMULA void operator()(I i) const {
    pressure.add(i, select(converted<Exact<I>>(metric.inverse_volume(i)) > 0, -by, 0.0));
  }
};

// Without an outlet, the pressure's mean is zero.
template <int D, class Space>
void level_pressure(const Domain<D, Space>& domain, const BrickField<Space>& pressure) {
  if (domain.vented_porosity > 0) return;
  const auto sums =
      domain.template sum<2>("meniscus::mean_pressure", VolumeIntegral<D>{domain.metric, pressure.exact()});
  domain.tiles.for_each("meniscus::level_pressure",
                        LowerPressure<D>{domain.metric, sums[0] / sums[1], pressure.exact()});
  domain.halo.fill(HaloFields<D>().add(pressure, zero_gradient<D>(), Prolongation::linear), ghosts_beyond_sides);
}

// Reports C/v.
template <int D>
struct RelativeExcess {
  static constexpr Simd simd = Simd::always_cut;

  Metric<D> metric;
  ExactInput excess_volume;

  template <class I>
  MENISCUS_FORMULA Number<I> operator()(I i) const {
    return excess_volume[i] * metric.inverse_volume(i);
  }
};

// Each face's displacement takes the place of its coupling.
template <int D>
struct Displace {
  static constexpr Simd simd = Simd::always_cut;

  PressureKick<D, ExactOutput> kick;
  Outputs<D> shift;

  template <class A, class I>
  MENISCUS_FORMULA Number<I> operator()(A d, I i) const {
    const Number<I> moved = kick(d, i);
    shift[d].set(i, moved);
    return moved;
  }
};

template <int D, class Space>
class Projection {
 public:
  // It keeps its matrix in the couplings of `fields`.
  Projection(const Domain<D, Space>& domain, Scratch<Space>& scratch, const SweepFields<D, Space>& fields,
             const Mixture& inertia, const Scheme& scheme, std::unique_ptr<LinearSolver<D, Space>> solver)
      : domain_(&domain),
        scratch_(&scratch),
        fields_(fields),
        inertia_(&inertia),
        most_iterations_(scheme.poisson_iterations),
        solver_(std::move(solver)) {}

  // Returns the kinetic energy of the correction, and adds its work to `count`.
  double apply(ExactInput phi, const ProjectionRequest& request, Motion<D, Space>& motion, const SolveCount& count) {
    const Borrowed<Space> q = scratch_->borrow_exact("change of pressure");
    const RightSide<D> right_side{domain_->metric, motion.face_velocity, motion.source(), q.field.exact()};
    q.field.clear();
    const double scale =
        domain_->block.world.max_magnitude(domain_->tiles.for_each("meniscus::divergence", right_side));
    constexpr double overflows_when_squared = 1e100;
    if (!(scale < overflows_when_squared))
      throw_blow_up(*domain_, motion.velocity, request.time, "the velocity is not finite");
    const double rounding_of_a_divergence = domain_->is_double() ? 1e-13 : 4e-7;
    compute_couplings(phi);
    double energy = 0;
    has_matrix_ = scale > max(rounding_of_a_divergence * motion.max_face_speed, tiny);
    if (has_matrix_) {
      energy = solve(right_side, q.field, scale, request, count);
    } else {
      q.field.clear();
    }
    const double to_pressure = request.dt ? pressure_per_q(*inertia_, domain_->h(), *request.dt) : 0;
    correct(*domain_, fields_, q.field.exact(), to_pressure, motion);
    level_pressure(*domain_, motion.pressure);
    return energy;
  }

  // Manual, "Giving the volume back": the displacement ξ of the faces, in cells, for which  v h div ξ = C. It reuses
  // the matrix of an apply() just before it, and leaves ξ in its couplings. Returns the largest |ξ|, or zero if C is
  // not worth a solve.
  double find_displacement(ExactInput phi, const BrickField<Space>& excess_volume, double poisson_tolerance,
                           const SolveCount& count) {
    constexpr double negligible = 1e-3;                   // no body is off by more
    const double tolerance = poisson_tolerance * 10 / 3;  // what this solve leaves is not lost, but stays in C
    const double scale = domain_->block.world.max_magnitude(
        domain_->tiles.for_each("meniscus::displacement", RelativeExcess<D>{domain_->metric, excess_volume.exact()}));
    if (!(scale > negligible)) return 0;

    const Borrowed<Space> potential = scratch_->borrow_exact("potential");
    potential.field.assign(excess_volume);
    if (!std::exchange(has_matrix_, false)) {
      compute_couplings(phi);
      solver_->load_matrix(matrix());
    }
    ++count.solves;
    count.iterations += solver_->solve(matrix(), potential.field, tolerance, scale);
    domain_->halo.fill(HaloFields<D>().add(potential.field), 1);
    const Displace<D> displace{{domain_->metric, fields_.couplings, potential.field.exact()}, spans(fields_.couplings)};
    const double farthest = domain_->tiles.for_each_face("meniscus::displacement", displace);
    correct_junctions(*domain_, fields_, potential.field.span(), displace.shift);
    return domain_->block.world.max_magnitude(farthest);
  }

 private:
  CellMatrix<D> matrix() const { return {fields_.couplings, domain_->pinned.span()}; }

  void compute_couplings(ExactInput phi) const {
    const Couplings<D> couplings{domain_->metric, *inertia_, phi, spans(fields_.couplings)};
    domain_->tiles.run("meniscus::couplings", [&](const Tile<D, Space>& tile) {
      tile.for_each(tile.cells, couplings);
      tile.run(outer_couplings_loop(tile, domain_->block, couplings));
    });
    fields_.junctions.find(couplings, phi, fields_.couplings);
  }

  // `q` starts as the right side. The correction's energy is  ½ Σ a⟨ρ⟩(βΔq)² = ½ ρ₂ Σ q b.
  double solve(const RightSide<D>& right_side, const BrickField<Space>& q, double scale,
               const ProjectionRequest& request, const SolveCount& count) {
    solver_->load_matrix(matrix());
    const int iterations = solver_->solve(matrix(), q, request.tolerance, scale);
    ++count.solves;
    count.iterations += iterations;
    domain_->halo.fill(HaloFields<D>().add(q), 1);
    const JunctionInflow<D, Space> junction_inflow(*domain_, *scratch_, fields_.junctions);
    const auto sums =
        domain_->template sum<5>("meniscus::examine_solution",
                                 ExamineSolution<D>{right_side, matrix(), q.exact(), junction_inflow.of(q.span())});
    const double residual = std::sqrt(min(sums[1] / sums[2], sums[3] / sums[4]));
    // The solver measures its residual in its own way, and rounding keeps the true one from following it far down.
    constexpr double slack = 2, least_true_residual = 1e-7;
    if (residual <= max(slack * request.tolerance, iterations < most_iterations_ ? least_true_residual : 0))
      return 0.5 * inertia_->heavy_density() * domain_->block.unit_volume() * std::abs(sums[0]);
    throw SolverError(text("the pressure solve did not converge at t = ", request.time, ": after ", iterations,
                           " iterations its residual is ", residual, ", and the tolerance is ", request.tolerance,
                           ". Try another scheme.poisson_method, or raise scheme.poisson_iterations."));
  }

  const Domain<D, Space>* domain_;
  Scratch<Space>* scratch_;
  SweepFields<D, Space> fields_;
  const Mixture* inertia_;  // it may change from step to step
  int most_iterations_;
  std::unique_ptr<LinearSolver<D, Space>> solver_;
  bool has_matrix_ = false;  // the solver holds that of the last apply()
};

}  // namespace meniscus::detail
