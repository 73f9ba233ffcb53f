// The library's parts for the pressure. Each binds an operator to a flow, and also works alone.
#pragma once

#include <meniscus/core/stopwatch.hpp>
#include <meniscus/linear/coarse_grid_solver.hpp>
#include <meniscus/linear/custom_solver.hpp>
#include <meniscus/pressure/projection.hpp>
#include <meniscus/stepping/substep_passes.hpp>

namespace meniscus {
namespace detail {

template <int D, class Space>
std::unique_ptr<LinearSolver<D, Space>> make_solver(const State<D, Space>& state) {
  const Scheme& scheme = state.scheme;
  if (scheme.poisson_method != PoissonMethod::automatic)
    return make_hypre_solver(state, state.scratch, scheme.poisson_method, scheme.poisson_iterations);
  if (state.has_levels())
    return std::make_unique<CoarseGridSolver<D, Space, OctantCycle<D, Space>>>(
        state, state.scratch, state.sweeper.fields, scheme.poisson_iterations);
  return std::make_unique<CoarseGridSolver<D, Space, CoarseCycle<D, Space>>>(state, state.scratch, state.sweeper.fields,
                                                                             scheme.poisson_iterations);
}

}  // namespace detail

// The sweeps have the flow's precision, which Scheme::double_precision chooses.
template <class T>
struct Precision {};

template <int D, class ExecutionSpace>
class EPPPressure : public detail::Part<D, ExecutionSpace>, public detail::UsesSweeper {
 public:
  explicit EPPPressure(const Flow<D, ExecutionSpace>& flow) : detail::Part<D, ExecutionSpace>(flow) {}

  template <class T>
  EPPPressure(const Flow<D, ExecutionSpace>& flow, Precision<T> /*ignored*/) : EPPPressure(flow) {}

  // Removes the short waves of the face velocity's divergence, and adds the pressure that does so over `dt`.
  void relax(Flow<D, ExecutionSpace>& flow, double dt) const { sweep(flow, dt, /*is_prepared=*/false); }

  void relax(Substep<D, ExecutionSpace>& substep) const {
    sweep(substep.flow(), substep.dt(), substep.has_prepared_sweeps());
  }

 private:
  void sweep(Flow<D, ExecutionSpace>& flow, double dt, bool is_prepared) const {
    auto& state = this->state_of(flow);
    const detail::Advancing scope(state);
    if (!is_prepared) state.sweeper.prepare(state.phi.exact(), state.face_velocity);
    // Manual, "The sweeps". Many pay where the pressure has viscosity to overcome, and where steps are so short that
    // their solves cost more than their substeps.
    constexpr double few_substeps = 8;
    const double planned = state.history.planned_substeps;
    const bool wants_many =
        detail::needs_many_sweeps<D>(state.inertia, state.h(), dt) || (planned > 0 && planned < few_substeps);
    state.sweeper.relax(state.phi.exact(), detail::checked_step(dt), wants_many, state);
  }
};

template <int D, class ExecutionSpace>
class ProjectionSolver : public detail::Part<D, ExecutionSpace> {
 public:
  explicit ProjectionSolver(const Flow<D, ExecutionSpace>& flow)
      : detail::Part<D, ExecutionSpace>(flow), projection_(projection_by(library_solver())) {}

  // `solve` takes a PoissonProblem<D> and returns its solution.
  template <class Solve>
  ProjectionSolver(const Flow<D, ExecutionSpace>& flow, const Solve& solve)
      : detail::Part<D, ExecutionSpace>(flow),
        projection_(
            projection_by(std::make_unique<detail::CustomSolver<D, ExecutionSpace>>(this->state().layout, solve))) {
    detail::require(!this->state().has_levels(),
                    "a linear solver of your own needs a uniform grid. Leave out Grid::adaptive().");
  }

  // Makes the face velocity divergence-free, and adds the pressure that does so over `dt`.
  void project(Flow<D, ExecutionSpace>& flow, double dt) {
    project_to(flow, dt, this->state().scheme.poisson_tolerance);
  }

  // The same to another tolerance. Returns the kinetic energy of the correction.
  double project_to(Flow<D, ExecutionSpace>& flow, double dt, double tolerance) {
    return apply(flow, detail::checked_step(dt), tolerance);
  }

  // Changes the velocities alone, as an impulse at the start does.
  void remove_divergence(Flow<D, ExecutionSpace>& flow, double tolerance) { apply(flow, std::nullopt, tolerance); }

  // For the steppers. See Projection::find_displacement.
  double find_displacement(detail::State<D, ExecutionSpace>& state) {
    Statistics& work = state.statistics;
    double largest = 0;
    detail::timed(work.poisson_seconds, [&] {
      largest =
          current_projection().find_displacement(state.phi.exact(), state.excess_volume, state.scheme.poisson_tolerance,
                                                 {work.poisson_solves, work.poisson_iterations});
    });
    return largest;
  }

 private:
  using Projection = detail::Projection<D, ExecutionSpace>;

  std::unique_ptr<detail::LinearSolver<D, ExecutionSpace>> library_solver() const { return make_solver(this->state()); }

  Projection projection_by(std::unique_ptr<detail::LinearSolver<D, ExecutionSpace>> solver) const {
    auto& state = this->state();
    return {state, state.scratch, state.sweeper.fields, state.inertia, state.scheme, std::move(solver)};
  }

  Projection& current_projection() {
    const detail::Index times_rebuilt = this->state().times_rebuilt;
    if (std::exchange(times_rebuilt_, times_rebuilt) != times_rebuilt) projection_ = projection_by(library_solver());
    return projection_;
  }

  double apply(Flow<D, ExecutionSpace>& flow, std::optional<double> dt, double tolerance) {
    auto& state = this->state_of(flow);
    const detail::Advancing scope(state);
    Statistics& work = state.statistics;
    double energy = 0;
    detail::timed(work.poisson_seconds, [&] {
      energy = current_projection().apply(state.phi.exact(), {dt, tolerance, state.history.time}, state,
                                          {work.poisson_solves, work.poisson_iterations});
    });
    return energy;
  }

  Projection projection_;
  detail::Index times_rebuilt_ = this->state().times_rebuilt;
};

}  // namespace meniscus
