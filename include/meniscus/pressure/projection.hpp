// The incompressible projection:  div(∇δp/⟨ρ⟩) = div u/Δt
#pragma once

#include <meniscus/core/stopwatch.hpp>
#include <meniscus/physics/blow_up.hpp>
#include <meniscus/physics/component.hpp>
#include <meniscus/pressure/algebraic_solver.hpp>
#include <meniscus/pressure/correction.hpp>
#include <meniscus/pressure/custom_solver.hpp>
#include <meniscus/pressure/structured_solver.hpp>

namespace meniscus {
namespace detail {

template <int D, class Space>
PoissonMethod poisson_method_for(const State<D, Space>& state) {
  // PFMG stops coarsening at an odd period, whatever was asked for.
  for (int d = 0; d < D; ++d) {
    const int cells = state.block.global_cells[d];
    if (state.block.is_periodic(d) && (cells < 4 || (cells & (cells - 1)) != 0)) return PoissonMethod::pcg_boomeramg;
  }
  if (state.scheme.poisson_method != PoissonMethod::automatic) return state.scheme.poisson_method;
  return state.has_solids ? PoissonMethod::pcg_boomeramg : PoissonMethod::pcg_pfmg;
}

template <int D, class Space>
std::unique_ptr<LinearSolver> make_hypre_solver(State<D, Space>& state) {
  const PoissonMethod method = poisson_method_for(state);
  if (method == PoissonMethod::pcg_boomeramg) return std::make_unique<AlgebraicSolver<D, Space>>(state);
  return std::make_unique<StructuredSolver<D, Space>>(state, method == PoissonMethod::flexgmres_pfmg);
}

// The largest factor by which the density has changed since the preconditioner was built.
template <int D, class Space>
double density_change(State<D, Space>& state) {
  const Mixture mixture = state.mixture;
  const auto phi = state.phi.span();
  const auto old_phi = state.preconditioned_phi.span();
  return state.block.world.max_magnitude(state.tiles.for_each(
      "meniscus::density_change", state.layout.interior(), KOKKOS_LAMBDA(Index i) {
        const double now = mixture.density(phi[i]);
        const double then = mixture.density(old_phi[i]);
        return magnitude_bits(max(now, then) / min(now, then));
      }));
}

// Leaves b in the spare field, with zeros around it, and returns its largest magnitude.
template <int D, class Space, class Metric>
double find_right_side(State<D, Space>& state, const Metric& metric) {
  const auto velocity = spans(state.face_velocity);
  const auto b = state.spare.span();

  state.spare.clear();
  return state.block.world.max_magnitude(state.tiles.for_each(
      "meniscus::divergence", state.layout.interior(), KOKKOS_LAMBDA(Index i) {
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
Correction examine_solution(const State<D, Space>& state, const Metric& metric) {
  const PoissonMatrix<D> matrix = poisson_matrix(state);
  const auto velocity = spans(state.face_velocity);
  const auto q = state.spare.span();

  const auto sums = state.template sum<5>(
      "meniscus::examine_solution", state.layout.interior(), KOKKOS_LAMBDA(Index i, const Cell<D>& /*cell*/) {
        const double b = net_inflow<D>(metric, velocity, i);
        const double diagonal = matrix.diagonal(i);
        double r = b - diagonal * q[i];
        double rounding = 0;  // in a steady flow, b is little else
        MENISCUS_UNROLL
        for (int d = 0; d < D; ++d) {
          const Index s = metric.step(d);
          r += matrix.coupling(2 * d, i) * q[i - s] + matrix.coupling(2 * d + 1, i) * q[i + s];
          rounding += 1e-15 * metric.area(d, i) * std::fabs(velocity[d][i]);
        }
        r = max(std::fabs(r) - rounding, 0.0);
        const double weight = 1 / diagonal;
        return Array<double, 5>{q[i] * b, r * r, b * b, weight * r * r, weight * b * b};
      });
  return {0.5 * state.mixture.heavy_density() * state.block.unit_volume() * std::abs(sums[0]),
          std::sqrt(min(sums[1] / sums[2], sums[3] / sums[4]))};
}

// Without an outlet, the pressure's mean is zero.
template <int D, class Space, class Metric>
void level_pressure(State<D, Space>& state, const Metric& metric) {
  if (state.vented_porosity > 0) return;
  const auto pressure = state.pressure.span();
  const auto sums = state.template sum<2>(
      "meniscus::mean_pressure", state.layout.interior(), KOKKOS_LAMBDA(Index i, const Cell<D>& /*cell*/) {
        return cell_volume(metric, i) * Array<double, 2>{pressure[i], 1};
      });
  const double mean = sums[0] / sums[1];
  state.tiles.for_each(
      "meniscus::level_pressure", state.layout.interior(),
      KOKKOS_LAMBDA(Index i) { pressure[i] -= select(metric.inverse_volume(i) > 0, mean, 0.0); });
  state.halo.fill(HaloFields<D>().add(state.pressure, zero_gradient<D>()), 2);
}

}  // namespace detail

template <int D, class ExecutionSpace>
class ProjectionSolver : public detail::Component<D, ExecutionSpace> {
 public:
  explicit ProjectionSolver(const Flow<D, ExecutionSpace>& flow)
      : detail::Component<D, ExecutionSpace>(flow), solver_(make_hypre_solver(this->state())) {}

  // `solve` takes a PoissonProblem<D> and returns its solution.
  template <class Solve>
  ProjectionSolver(const Flow<D, ExecutionSpace>& flow, const Solve& solve)
      : detail::Component<D, ExecutionSpace>(flow),
        solver_(std::make_unique<detail::CustomSolver<D, ExecutionSpace>>(this->state(), solve)) {}

  // Makes the face velocity divergence-free, and adds the pressure that does so over `dt`.
  void project(Flow<D, ExecutionSpace>& flow, double dt) {
    auto& state = this->state_of(flow, dt);
    state.with_metric([&](const auto& metric) { project(metric, dt, state.scheme.poisson_tolerance); });
  }

 private:
  friend detail::StepperBase<D, ExecutionSpace>;

  // Returns the kinetic energy of the correction.
  template <class Metric>
  double project(const Metric& metric, double dt, double tolerance) {
    using namespace detail;
    auto& state = this->state();
    double energy = 0;
    timed(state.statistics.poisson_seconds, [&] {
      const double scale = find_right_side(state, metric);
      constexpr double overflows_when_squared = 1e100;
      if (!(scale < overflows_when_squared)) throw_blow_up(state, "the velocity is not finite");
      const double negligible = max(1e-13 * state.max_face_speed, 1e-100);
      if (scale > negligible) {
        energy = solve(metric, tolerance, scale);
      } else {
        state.spare.clear();
        load_couplings(metric, state.phi);
      }
      correct(state, metric, state.spare_vector, state.spare, dt);
      level_pressure(state, metric);
    });
    return energy;
  }

  template <class Metric>
  void load_couplings(const Metric& metric, const detail::Field<ExecutionSpace>& phi) {
    auto& state = this->state();
    state.tiles.run("meniscus::couplings", [&](const auto& tile) {
      const auto couplings = couplings_of(state, metric, phi, state.spare_vector);
      tile.for_each(tile.cells, couplings);
      couplings.finish(tile, state.block);
    });
  }

  // A kept preconditioner may fail where a new one would not: BoomerAMG's smoother divides by the diagonal it was
  // built for, and between ranks that can make it indefinite.
  template <class Metric>
  double solve(const Metric& metric, double tolerance, double scale) {
    auto& state = this->state();
    constexpr double tolerable_change = 2;
    bool renews = state.statistics.poisson_solves == 0 || density_change(state) > tolerable_change;
    ++state.statistics.poisson_solves;
    for (;; renews = true) {
      load_system(metric, renews);
      const int iterations = solver_->solve(tolerance, scale);
      state.statistics.poisson_iterations += iterations;
      state.halo.fill(detail::HaloFields<D>().add(state.spare), 1);
      const detail::Correction correction = examine_solution(state, metric);
      // Rounding keeps the true residual from following the solver's own below a floor.
      const double floor = iterations < state.scheme.poisson_iterations ? 1e-7 : 0;
      if (correction.residual <= detail::max(2 * tolerance, floor)) return correction.energy;
      if (renews) {
        throw SolverError(detail::text("the pressure solve did not converge at t = ", state.history.time, ": after ",
                                       iterations, " iterations its residual is ", correction.residual,
                                       ", and the tolerance is ", tolerance,
                                       ". Try another scheme.poisson_method, or raise scheme.poisson_iterations."));
      }
      find_right_side(state, metric);
    }
  }

  template <class Metric>
  void load_system(const Metric& metric, bool renews_preconditioner) {
    auto& state = this->state();
    if (renews_preconditioner) {
      state.preconditioned_phi.assign(state.phi);
      ++state.preconditioner_edition;
    }
    const auto load_matrix = [&](const detail::Field<ExecutionSpace>& phi) {
      load_couplings(metric, phi);
      solver_->load_matrix();
    };
    if (edition_ != state.preconditioner_edition) {
      load_matrix(state.preconditioned_phi);
      solver_->build_preconditioner();
      edition_ = state.preconditioner_edition;
    }
    if (!renews_preconditioner) load_matrix(state.phi);
  }

  std::unique_ptr<detail::LinearSolver> solver_;
  detail::Index edition_ = 0;
};

}  // namespace meniscus
