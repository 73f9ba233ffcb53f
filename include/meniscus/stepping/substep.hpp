// The substep: steps (a) to (h) in section 3 of the paper, which is Yamashita, Matsushita and Suekane,
// arXiv:2608.23110. It makes only public calls, so a copy of it is a start for a substep of your own.
#pragma once

#include <meniscus/stepping/step_limits.hpp>
#include <meniscus/stepping/substep_passes.hpp>

namespace meniscus::detail {

// (a) What is left of the step is split evenly, into the fewest parts that every operator allows.
inline double substep_size(double remaining, const StepLimits& limits) {
  return first_equal_part(remaining, limits.substep());
}

template <class Substep, class Parts>
void transport(Substep& substep, const Parts& parts) {
  substep.transport([&](const auto& tile, const auto& now, const auto& flux, const auto& next) {
    // (b) The fluxes of volume and momentum
    parts.phase_field.compute_flux(tile, now, flux.volume);
    substep.cross_open_sides(tile, now, flux.volume);
    parts.momentum.compute_flux(tile, now, flux.volume, flux.momentum);
    // (c) The next φ, which Laplace's jump and any further fields follow
    tile.apply_flux(now.phi, flux.volume, next.phi);
    substep.carry_pressure_jump(tile, now, next.phi, next.pressure);
    parts.further.transport(tile, now, flux.volume, next);
    // (d) The cells store their compression, and get the intermediate velocity
    substep.advance_velocity(tile, now, flux.momentum, next.phi, next.velocity);
  });  // The clock moves on, and held contact lines follow φ
  // Further parts diffuse and react, add volume, and set the properties that vary
  parts.further.update(substep);
  substep.find_curvature();
}

template <class Substep, class Parts, class Pressure>
void advance_substep(Substep& substep, const Parts& parts, Pressure& pressure) {
  transport(substep, parts);
  // (e) That velocity at the faces
  substep.accelerate(pressure, [&](const auto& faces, const auto& now) {
    // (f) The forces
    substep.add_surface_tension(faces, now);
    substep.add_body_forces(faces, now);
    parts.further.add_force(faces, now);
  });  // Beyond the explicit viscous limit, the viscous filter smooths their change of the velocity
  // (g) The pressure's iterations, and (h) the velocities that they leave
  pressure.relax(substep);
  substep.finish();
}

}  // namespace meniscus::detail
