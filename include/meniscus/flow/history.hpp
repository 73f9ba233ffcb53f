// What a flow remembers besides its fields.
#pragma once

#include <meniscus/boundaries/open_sides.hpp>

namespace meniscus {

// The work done on a flow so far, rejected steps included. No result depends on it.
struct Statistics {
  std::int64_t steps = 0, substeps = 0, rejected_steps = 0, poisson_solves = 0, poisson_iterations = 0;
  double substep_seconds = 0, poisson_seconds = 0;
  // The most by which a step has multiplied a fluid's inertia, and the largest estimate of what that changed.
  double inertia_factor = 1, inertia_error = 0;
  double largest_haste = 1;  // the most by which a step has sped up slow growth
  double cells_saved = 0;    // by an adaptive grid, summed over the steps
};

namespace detail {

// visit(name in a checkpoint, value) for each number. Self is const or not. The same holds for those below.
template <class Self, class Visit>
void visit_statistics(Self& self, const Visit& visit) {
  visit("steps", self.steps);
  visit("substeps", self.substeps);
  visit("rejected_steps", self.rejected_steps);
  visit("poisson_solves", self.poisson_solves);
  visit("poisson_iterations", self.poisson_iterations);
  visit("substep_seconds", self.substep_seconds);
  visit("poisson_seconds", self.poisson_seconds);
  visit("inertia_factor", self.inertia_factor);
  visit("inertia_error", self.inertia_error);
  visit("largest_haste", self.largest_haste);
  visit("cells_saved", self.cells_saved);
}

// Manual, "Added inertia".
struct ViscousPlan {
  double substep = 0;  // the longest that follows the flow's changes
  double inertia_per_viscosity = 0;
  double rate = 0;         // at which the flow changes: a decaying maximum
  bool is_growing = true;  // as fast as it may, so that short steps get there sooner

  template <class Self, class Visit>
  static void visit_numbers(Self& self, const Visit& visit) {
    visit("viscous_substep", self.substep);
    visit("inertia_per_viscosity", self.inertia_per_viscosity);
    visit("viscous_rate", self.rate);
    visit("viscous_plan_is_growing", self.is_growing);
  }
};

// What one step has chosen for its substeps.
struct SubstepPlan {
  double viscous = 0;
  bool is_growing = false;
  double sides = infinity;
};

// With the fields, all that the next step depends on.
struct History {
  double time = 0, last_substep = 0;
  bool has_started = false;
  double planned_substeps = 0;  // for the next automatic step
  double flow_energy = 0;       // a slowly decaying maximum of the kinetic energy
  double last_energy = 0;
  double falling_rate = 0, motion_rate = 0;       // how fast the flow changes, relative to its size
  double capillary_multiple = 0, step_error = 0;  // of the last step
  double calm = 0;                                // see VolumeFlux::calm_at
  double recent_speed = 0, recent_step = 0;       // decaying maxima, for an adaptive grid
  double haste = 1;                               // N of the last step; see SlowGrowth
  double haste_held_until = 0;                    // the step before which it does not rise again
  double stream_drop = 0, outlet_level = 0;       // e at the inlets, and p₀; see StreamPressure
  VolumeBalance volumes;
  ViscousPlan viscous_plan;  // for the next step

  template <class Self, class Visit>
  static void visit_numbers(Self& self, const Visit& visit) {
    visit("time", self.time);
    visit("last_substep", self.last_substep);
    visit("has_started", self.has_started);
    visit("planned_substeps", self.planned_substeps);
    visit("flow_energy", self.flow_energy);
    visit("last_energy", self.last_energy);
    visit("falling_rate", self.falling_rate);
    visit("motion_rate", self.motion_rate);
    visit("capillary_multiple", self.capillary_multiple);
    visit("step_error", self.step_error);
    visit("calm", self.calm);
    visit("recent_speed", self.recent_speed);
    visit("recent_step", self.recent_step);
    visit("haste", self.haste);
    visit("haste_held_until", self.haste_held_until);
    visit("stream_drop", self.stream_drop);
    visit("outlet_level", self.outlet_level);
    VolumeBalance::visit_numbers(self.volumes, visit);
    ViscousPlan::visit_numbers(self.viscous_plan, visit);
  }
};

}  // namespace detail
}  // namespace meniscus
