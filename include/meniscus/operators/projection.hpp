// The incompressible projection. Reads φ, and corrects the pressure and both velocities.
// Paper, section 2.2, steps 6 and 7, for the change of pressure:  div(∇δp/⟨ρ⟩) = div u/Δt
#pragma once

#include <meniscus/linear/linear_system.hpp>
#include <meniscus/operators/blow_up.hpp>
#include <meniscus/operators/correction.hpp>
#include <meniscus/operators/scheme.hpp>

namespace meniscus::detail {

struct SolveCount {
  Index &solves, &iterations;
};

struct ProjectionRequest {
  std::optional<double> dt;  // the time over which the pressure acts; without it, only the velocities change
  double tolerance;
  double time;  // for messages
};

// Writes b, with zeros around it, and returns its largest magnitude.
template <int D, class Space, class Metric>
double compute_right_side(Domain<D, Space>& domain, const Metric& metric, const Inputs<D> velocity,
                          const Field<Space>& right_side) {
  const Output b = right_side.span();
  right_side.clear();
  return domain.block.world.max_magnitude(domain.tiles.for_each(
      "meniscus::divergence", domain.layout.interior(), KOKKOS_LAMBDA(Index i) {
        const double inflow = net_inflow<D>(metric, velocity, i);
        b[i] = inflow;
        return magnitude_bits(inflow);
      }));
}

struct Correction {
  double energy;    // ½ Σ a⟨ρ⟩(βΔq)² = ½ ρ₂ Σ q b
  double residual;  // |b − A q| / |b|, with or without diagonal scaling, whichever is less
};

// A solver that breaks down may still report success, so its answer is checked.
template <int D, class Space, class Metric>
Correction examine_solution(const Domain<D, Space>& domain, const Metric& metric, const CellMatrix<D> matrix,
                            const Inputs<D> velocity, Input q, double heavy_density) {
  const auto sums = domain.template sum<5>(
      "meniscus::examine_solution", domain.layout.interior(), KOKKOS_LAMBDA(Index i, const Cell<D>& /*cell*/) {
        const double b = net_inflow<D>(metric, velocity, i);
        const double diagonal = matrix.diagonal(i);
        const double r = select(matrix.pinned[i] != 0, 0.0, b - matrix.outflow(q, i));  // a pin takes up any imbalance
        constexpr double unit_rounding = 1e-15;
        double rounding = 0;  // in a steady flow, b is little else
        MENISCUS_UNROLL
        for (int d = 0; d < D; ++d) rounding += unit_rounding * metric.area(d, i) * std::fabs(velocity[d][i]);
        const double left = square(max(std::fabs(r) - rounding, 0.0));
        const double weight = 1 / diagonal;
        return Array<double, 5>{q[i] * b, left, b * b, weight * left, weight * b * b};
      });
  return {0.5 * heavy_density * domain.block.unit_volume() * std::abs(sums[0]),
          std::sqrt(min(sums[1] / sums[2], sums[3] / sums[4]))};
}

// Without an outlet, the pressure's mean is zero.
template <int D, class Space, class Metric>
void level_pressure(Domain<D, Space>& domain, const Metric& metric, const Field<Space>& field) {
  if (domain.vented_porosity > 0) return;
  const Output pressure = field.span();
  const auto sums = domain.template sum<2>(
      "meniscus::mean_pressure", domain.layout.interior(), KOKKOS_LAMBDA(Index i, const Cell<D>& /*cell*/) {
        return cell_volume(metric, i) * Array<double, 2>{pressure[i], 1};
      });
  const double mean = sums[0] / sums[1];
  domain.tiles.for_each(
      "meniscus::level_pressure", domain.layout.interior(),
      KOKKOS_LAMBDA(Index i) { pressure[i] -= select(metric.inverse_volume(i) > 0, mean, 0.0); });
  domain.halo.fill(HaloFields<D>().add(field, zero_gradient<D>()), ghosts_beyond_sides);
}

template <int D, class Space>
class Projection {
 public:
  Projection(Domain<D, Space>& domain, Scratch<Space>& scratch, const Mixture& mixture, const Scheme& scheme,
             std::unique_ptr<LinearSolver<D, Space>> solver)
      : domain_(&domain),
        scratch_(&scratch),
        mixture_(&mixture),
        most_iterations_(scheme.poisson_iterations),
        solver_(std::move(solver)) {}

  // Returns the kinetic energy of the correction, and adds its work to `count`.
  double apply(const Field<Space>& phi, const ProjectionRequest& request, Motion<D, Space>& motion,
               const SolveCount& count) {
    const Borrowed<Space> q = scratch_->borrow("change of pressure");
    const BorrowedVector<D, Space> couplings(*scratch_, "couplings");
    return domain_->with_metric([&](const auto& metric) {
      const double scale = compute_right_side<D>(*domain_, metric, motion.face_velocity, q.field);
      constexpr double overflows_when_squared = 1e100;
      if (!(scale < overflows_when_squared))
        throw_blow_up(*domain_, motion.velocity, request.time, "the velocity is not finite");
      constexpr double rounding_of_a_divergence = 1e-13;
      compute_couplings(metric, phi.span(), couplings.fields);
      double energy = 0;
      has_matrix_ = scale > max(rounding_of_a_divergence * motion.max_face_speed, tiny);
      if (has_matrix_) {
        energy = solve(metric, {motion.face_velocity, couplings.fields, q.field, scale}, request, count);
      } else {
        q.field.clear();
      }
      const double to_pressure = request.dt ? pressure_per_q(*mixture_, domain_->h(), *request.dt) : 0;
      correct(*domain_, metric, couplings.fields, q.field, to_pressure, motion);
      level_pressure(*domain_, metric, motion.pressure);
      return energy;
    });
  }

  // Manual, "Giving the volume back": the displacement ξ of the faces, in cells, for which  v h div ξ = C. It reuses
  // the matrix of an apply() just before it. Returns the largest |ξ|, or zero if C is not worth a solve.
  template <class Metric>
  double find_displacement(const Metric& metric, Input phi, Input excess_volume, const VectorField<D, Space>& shift,
                           double poisson_tolerance, const SolveCount& count) {
    constexpr double negligible = 1e-3;                   // no body is off by more
    const double tolerance = poisson_tolerance * 10 / 3;  // what this solve leaves is not lost, but stays in C
    const Cells<D> cells = domain_->layout.interior();
    const double scale = domain_->block.world.max_magnitude(domain_->tiles.for_each(
        "meniscus::displacement", cells,
        KOKKOS_LAMBDA(Index i) { return magnitude_bits(excess_volume[i] * metric.inverse_volume(i)); }));
    if (!(scale > negligible)) return 0;

    const Borrowed<Space> potential = scratch_->borrow("potential");
    const Output q = potential.field.span();
    potential.field.clear();
    domain_->tiles.for_each("meniscus::displacement", cells, KOKKOS_LAMBDA(Index i) { q[i] = excess_volume[i]; });
    compute_couplings(metric, phi, shift);
    const CellMatrix<D> matrix{shift, domain_->layout.stride, domain_->pinned.span()};
    if (!std::exchange(has_matrix_, false)) solver_->load_matrix(matrix);
    ++count.solves;
    count.iterations += solver_->solve(matrix, potential.field, tolerance, scale);
    domain_->halo.fill(HaloFields<D>().add(potential.field), 1);

    // Each face's displacement takes the place of its coupling.
    const Correct<D, Metric, double> faces{metric, spans(shift), q, {}, {}, {}, 0};
    double largest = 0;
    for (int d = 0; d < D; ++d) {
      largest = max(largest, domain_->tiles.for_each(
                                 "meniscus::displacement", cells.faces(d), KOKKOS_LAMBDA(Index i) {
                                   const double moved = faces.kick(d, i);
                                   faces.couplings[d][i] = moved;
                                   return magnitude_bits(moved);
                                 }));
    }
    return domain_->block.world.max_magnitude(largest);
  }

 private:
  struct System {
    Inputs<D> face_velocity;
    const VectorField<D, Space>& couplings;
    const Field<Space>& q;  // starts as the right side
    double scale;
  };

  template <class Metric>
  void compute_couplings(const Metric& metric, Input phi, const VectorField<D, Space>& fields) const {
    const auto couplings = couplings_of(*domain_, metric, *mixture_, phi, fields);
    domain_->tiles.run("meniscus::couplings", [&](const Tile<D, Space>& tile) {
      tile.for_each(tile.cells, couplings);
      tile.run(outer_couplings_loop(tile, domain_->block, couplings));
    });
  }

  template <class Metric>
  double solve(const Metric& metric, const System& system, const ProjectionRequest& request, const SolveCount& count) {
    const CellMatrix<D> matrix{system.couplings, domain_->layout.stride, domain_->pinned.span()};
    solver_->load_matrix(matrix);
    const int iterations = solver_->solve(matrix, system.q, request.tolerance, system.scale);
    ++count.solves;
    count.iterations += iterations;
    domain_->halo.fill(HaloFields<D>().add(system.q), 1);
    const Correction correction =
        examine_solution(*domain_, metric, matrix, system.face_velocity, system.q.span(), mixture_->heavy_density());
    // The solver measures its residual in its own way, and rounding keeps the true one from following it far down.
    constexpr double slack = 2, least_true_residual = 1e-7;
    const double floor = iterations < most_iterations_ ? least_true_residual : 0;
    if (correction.residual <= max(slack * request.tolerance, floor)) return correction.energy;
    throw SolverError(text("the pressure solve did not converge at t = ", request.time, ": after ", iterations,
                           " iterations its residual is ", correction.residual, ", and the tolerance is ",
                           request.tolerance,
                           ". Try another scheme.poisson_method, or raise scheme.poisson_iterations."));
  }

  Domain<D, Space>* domain_;
  Scratch<Space>* scratch_;
  const Mixture* mixture_;  // it may change from step to step
  int most_iterations_;
  std::unique_ptr<LinearSolver<D, Space>> solver_;
  bool has_matrix_ = false;  // the solver holds that of the last apply()
};

}  // namespace meniscus::detail
