// Notices energy that appears from nowhere. Manual, "The budget of energy".
#pragma once

#include <meniscus/diagnostics/energy.hpp>
#include <meniscus/io/json_text.hpp>
#include <meniscus/io/results/csv.hpp>
#include <meniscus/stepping/step_limits.hpp>

namespace meniscus::detail {

template <int D>
class EnergyBudget {
 public:
  using FlowState = State<D, Kokkos::DefaultExecutionSpace>;

  // An elastic run is one without pressure solves. It stores energy in compression, and gives it back later.
  EnergyBudget(const FlowState& state, bool is_elastic) : now_(measure_energies(state)), is_elastic_(is_elastic) {}

  void add_step(const FlowState& state, double dt, bool is_first) {
    const Energies before = std::exchange(now_, measure_energies(state));
    // The first step starts the sides at once, by a pressure that no sample sees.
    const double change = now_.total() - before.total();
    if (is_first) {
      work_ += state.open_sides.exist() ? change : 0;
      return;
    }
    // Gravity's work is in the potential energy, unless the sides carry that in and out.
    bool is_sealed = !state.open_sides.exist() && norm(state.body_forces.pressure_gradient) == 0;
    for (int d = 0; d < D; ++d)
      is_sealed = is_sealed && !(state.block.is_periodic(d) && state.body_forces.gravity[d] != 0);
    const double carried = is_sealed ? 0 : now_.potential - before.potential;
    const auto power = [&](const Energies& energies) {
      return energies.side_power + (is_sealed ? 0 : energies.gravity_power);
    };
    work_ += carried + 0.5 * dt * (power(before) + power(now_));

    // The rates are known only at the two ends of a step, so each is given the benefit of the doubt.
    const double most_power = max(power(before), power(now_));
    const double supplied = carried + dt * (most_power + doubt * std::abs(most_power));
    const double dissipated = 0.5 * dt * min(before.least_dissipation, now_.least_dissipation);
    // The currents of an interface at rest feed on its sharpening, and would add up to any bound in the end.
    const double sharpening = volume_flux_of(state).sharpening_at_rest(state.surface_tension.sigma());
    const double fading = dt * sharpening / (cells_to_forget * state.h());
    // Added inertia A stores the energy ½∫Au².
    const Mixture& inertia = state.last_inertia;
    const Vector<2> added{inertia.density(0) - state.mixture.density(0), inertia.density(1) - state.mixture.density(1)};
    gain_ = gain_ * std::exp(-fading) + change + dot(added, now_.motion - before.motion) - supplied + dissipated;
    if (!is_elastic_) gain_ = max(gain_, 0.0);
    most_motion_ = max(most_motion_, now_.kinetic + dot(added, now_.motion));
    most_at_outlets_ = max(most_at_outlets_, now_.at_outlets);
  }

  bool is_broken(const FlowState& state) const {
    // The weight of a layer one cell thick, lifted by a cell, for each unit of the domain's section.
    const double size = norm(state.block.upper - state.block.lower);
    double rounding = std::abs(now_.potential) * square(state.h() / size) * doubt;
    // A pressure on a blocked channel still moves a trace of a cell.
    for (const Boundary& side : state.block.sides)
      rounding += side.fixes_pressure() ? trace * std::abs(side.pressure) * state.block.unit_volume() : 0;
    const double area_error = state.has_rough_walls ? doubt : smooth_area_error;
    // Only summed fluxes leave their compression in φ.
    const double ripples = state.scheme.summed_fluxes ? now_.in_ripples : 0;
    return gain_ > 2 * doubt * most_motion_ + area_error * now_.surface + ripples + most_at_outlets_ + rounding;
  }

  double gain() const { return gain_; }
  Row columns() const { return {{"energy", now_.total()}, {"work", work_}, {"energy_gain", max(gain_, 0.0)}}; }

  Json memory() const { return {work_, gain_, most_motion_, most_at_outlets_}; }

  // A checkpoint of version 0.1.0 has no budget, which then starts there.
  void resume(const FlowState& state, const Json& memory) {
    now_ = measure_energies(state);
    if (memory.is_null()) return;
    std::tie(work_, gain_, most_motion_, most_at_outlets_) = memory.get<std::tuple<double, double, double, double>>();
  }

 private:
  static constexpr double trace = 1e-4;
  static constexpr double doubt = 0.1;               // the share by which a sampled rate or a rough area may be off
  static constexpr double smooth_area_error = 0.02;  // of the measured area, as the interface moves across the grid
  static constexpr double cells_to_forget = 200;     // long beside any oscillation, short beside a run at rest

  Energies now_;
  bool is_elastic_;
  double work_ = 0, gain_ = 0, most_motion_ = 0, most_at_outlets_ = 0;
};

}  // namespace meniscus::detail
