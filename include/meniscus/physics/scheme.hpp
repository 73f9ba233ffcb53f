// The numerical settings. docs/method.md explains each.
#pragma once

#include <meniscus/core/errors.hpp>

namespace meniscus {

enum class PoissonMethod : std::uint8_t { automatic, pcg_pfmg, flexgmres_pfmg, pcg_boomeramg };

struct Scheme {
  double interface_width = 0.58;  // ε over the largest spacing
  bool high_order_advection = true;
  bool exact_profile = true;
  bool balanced_force = true;
  bool interface_curvature = true;
  bool chebyshev_sweeps = true;
  bool initial_pressure = true;
  bool summed_fluxes = false;
  double purity = 1e-5;             // a cell with |φ(1 − φ)| below this needs no interface work
  double weno_threshold = 1e-3;     // δ in the WENO weights, over the largest speed squared
  int viscous_passes = 3;           // the most that a substep may spend on going beyond the viscous limit
  int sweeps = 11;                  // the least; Chebyshev sweeps add more where the flow needs them
  double sweep_memory = 0.45;       // the share of the last substep's change of pressure that the sweeps start from
  double substep_multiple = 3;      // the substep's capillary limit, over Δtσ
  double advective_multiple = 1.5;  // the most by which viscosity may lengthen the advective limit
  PoissonMethod poisson_method = PoissonMethod::automatic;
  double poisson_tolerance = 3e-2;
  int poisson_iterations = 500;  // the most that a solve may take
  bool second_order_stress = true;

  // Yamashita, Matsushita and Suekane, arXiv:2608.23110.
  static Scheme published() {
    Scheme scheme;
    scheme.interface_width = 1;
    scheme.high_order_advection = scheme.exact_profile = scheme.balanced_force = false;
    scheme.second_order_stress = false;
    scheme.interface_curvature = scheme.chebyshev_sweeps = scheme.initial_pressure = false;
    scheme.summed_fluxes = true;
    scheme.purity = scheme.sweep_memory = 0;
    scheme.viscous_passes = 0;
    scheme.sweeps = 10;
    scheme.substep_multiple = scheme.advective_multiple = 1;
    scheme.weno_threshold = 1e-6;
    scheme.poisson_method = PoissonMethod::flexgmres_pfmg;
    scheme.poisson_tolerance = 1e-7;
    return scheme;
  }
};

namespace detail {

inline constexpr int most_sweeps = 24;

inline void validate(const Scheme& scheme) {
  const auto within = [](const char* name, double value, double lowest, double highest) {
    require(value >= lowest && value <= highest, "scheme.", name, " must lie between ", lowest, " and ", highest,
            ", but is ", value);
  };
  within("interface_width", scheme.interface_width, 0.5, 4);
  within("purity", scheme.purity, 0, 1e-3);
  within("weno_threshold", scheme.weno_threshold, 1e-12, 1e3);
  within("sweeps", scheme.sweeps, 2, most_sweeps);
  within("viscous_passes", scheme.viscous_passes, 0, 8);
  within("sweep_memory", scheme.sweep_memory, 0, 0.5);
  within("substep_multiple", scheme.substep_multiple, 1e-3, 100);
  within("advective_multiple", scheme.advective_multiple, 1e-3, 2);
  within("poisson_tolerance", scheme.poisson_tolerance, 1e-14, 0.1);
  within("poisson_iterations", scheme.poisson_iterations, 1, 1e6);
}

}  // namespace detail
}  // namespace meniscus
