// The volume flux of the accurate conservative diffuse-interface method (Jain 2022). Paper, equation (6):
//   F = −u φ_f + Γ (ε Δφ/Δx − s ⟨n⟩)
// Among rough walls, a flux down the potential K takes the share z of the sharpening at rest:
//   F += z Γ₀ (h²/8) M ΔK/Δx
#pragma once

#include <meniscus/operators/rough_wetting.hpp>

namespace meniscus::detail {

// F = −u φ_upwind, for pure fluid
MENISCUS_FORMULA double upwind_volume_flux(Input phi, double velocity, Index i, Index stride) {
  return -velocity * select(velocity > 0, phi[i - stride], phi[i]);
}

// Manual, "A slow interface".
struct SharpeningSpeed {
  double least, largest, in_tails, at_rest;
  double density_ratio = 1;  // heavy over light

  // Γ = max(min(largest, least + 2|u|), |u|),  with the speed across the face. φ stays bounded for Γ ≥ |u| h/2ε, which
  // is at most |u|. Only beside a rough wall can |u| exceed `largest`.
  MENISCUS_FORMULA double operator()(double across) const { return max(min(largest, least + 2 * across), across); }

  // The least Γ away from walls. Below the speed along the face, a drop's flanks would be left behind, which acts as a
  // drag. The tails need the flow's largest speed, or they are shed where the flow past a body stagnates. A tail is
  // what changes its fluid's density by under 5%: to move more mass that fast would feed energy to an inviscid drop.
  MENISCUS_FORMULA double in_the_open(double along, double profile) const {
    constexpr double tail = 0.05;
    const double admixture = profile * (1 - profile) * select(profile < 0.5, density_ratio, 1.0);
    return min(max(along, clip(1 - admixture * (1 / tail)) * in_tails), in_tails);
  }

  // Beside the potential, sharpening only has to keep φ bounded in a fast flow. In a slow one it would drive currents.
  MENISCUS_FORMULA double beside_potential(double across) const { return positive_part(2 * across - 0.5 * at_rest); }
};

// The interface between the two cells of a face.
struct FaceProfile {
  double mean;          // ⟨φ⟩
  double below, above;  // clip φ
  double psi_step, normal_step;
  double epsilon, epsilon_over_spacing;

  // Φ = Φ(⟨ψ⟩), whose odds are the geometric mean of the two cells' odds
  MENISCUS_FORMULA double equilibrium() const {
    const double heavy = (below + tiny) * (above + tiny);
    const double light = (1 - below + tiny) * (1 - above + tiny);
    return heavy / (heavy + std::sqrt(heavy * light));
  }

  // Paper, appendix step 1:  φ_f = ⟨φ⟩
  MENISCUS_FORMULA double central_value() const { return mean; }

  // Manual, "A slow interface":
  //   φ_f = ⟨φ⟩ + (4/3)(Φ − ⟨clip φ⟩) + (Δψ/ε)⁴ Φ(1 − Φ)(1 − 2Φ)(1 − 12Φ(1 − Φ))/480 − Φ(1 − Φ) Δn Δx/6ε
  // The first two corrections make it of fourth and of sixth order for a flat interface. The last is for the bend of ψ
  // between the two cells; without it a moving drop's profile varies along its surface, which acts as a drag.
  MENISCUS_FORMULA double high_order_value(double profile) const {
    constexpr double most_psi_step = 2;       // in ε: beside a clipped cell, ψ jumps
    constexpr double most_normal_step = 0.5;  // where two interfaces meet, n jumps
    const double mixing = profile * (1 - profile);
    const double step_squared = min(square(psi_step * (1 / epsilon)), square(most_psi_step));
    const double fourth = 4.0 / 3 * (profile - 0.5 * (below + above));
    const double sixth = square(step_squared) * (1.0 / 480) * mixing * (1 - 2 * profile) * (1 - 12 * mixing);
    const double bend =
        mixing * clamp(normal_step, -most_normal_step, most_normal_step) * (-1 / (6 * epsilon_over_spacing));
    return mean + (fourth + sixth + bend);
  }

  // Paper, appendix step 1:  s = ¼[1 − tanh²(⟨ψ⟩/2ε)] = Φ(1 − Φ)
  MENISCUS_FORMULA static double tangent_slope(double profile) { return profile * (1 - profile); }

  // Manual, "Settings":  s = ε Δ(clip φ)/Δψ,  which cancels the diffusion of a flat interface exactly
  MENISCUS_FORMULA double chord_slope() const { return epsilon * (above - below) / psi_step; }

  // M, the harmonic mean of φ(1 − φ)
  MENISCUS_FORMULA double mobility() const {
    const double first = below * (1 - below), second = above * (1 - above);
    return 2 * first * second / (first + second + tiny);
  }

  // In ε. Over a shorter step of ψ the chord is mostly rounding, and equals the tangent to nine digits.
  static constexpr double shortest_chord = 1e-4;
};

template <int D, class Metric, bool follows_potential>
struct InterfaceVolumeFlux {
  Metric metric;
  Input phi, psi, normal, velocity;
  Index stride;
  SharpeningSpeed gamma;
  double epsilon, epsilon_over_spacing;
  Switch has_high_order, has_exact_profile;
  Inputs<D> cell_velocity;
  Input potential;
  double conductance;  // Γ₀ h²/8Δx

  MENISCUS_FORMULA double operator()(Index i) const {
    const FaceProfile face{face_mean(phi, i, stride),
                           clip(phi[i - stride]),
                           clip(phi[i]),
                           face_difference(psi, i, stride),
                           face_difference(normal, i, stride),
                           epsilon,
                           epsilon_over_spacing};
    const double profile = face.equilibrium();
    const double value = select(has_high_order, face.high_order_value(profile), face.central_value());
    const double tangent_below = select(has_exact_profile, face.shortest_chord * epsilon, infinity);
    const double slope =
        select(std::fabs(face.psi_step) < tangent_below, face.tangent_slope(profile), face.chord_slope());
    const double carried = -velocity[i] * value;
    const double sharpened =
        epsilon_over_spacing * face_difference(phi, i, stride) - slope * face_mean(normal, i, stride);
    const double across = std::fabs(velocity[i]);
    double along = 0;
    MENISCUS_UNROLL
    for (int d = 0; d < D; ++d) along = max(along, std::fabs(face_mean(cell_velocity[d], i, stride)));
    const double openness = 1 - max(metric.nearness(i - stride), metric.nearness(i));
    const double speed = max(gamma(across), openness * gamma.in_the_open(along, profile));
    if constexpr (follows_potential) {
      // M cannot refill an empty cell, and through their far tails unlike menisci would trade fluid. So those keep the
      // sharpening.
      constexpr double far_tail = 1e-3;
      const double mobility = face.mobility();
      const double share = 0.5 * (share_of_potential(metric, i - stride) + share_of_potential(metric, i)) *
                           clip(mobility * (1 / far_tail) - 1);
      return carried + (speed + share * min(gamma.beside_potential(across) - speed, 0.0)) * sharpened +
             share * conductance * mobility * face_difference(potential, i, stride);
    } else {
      return carried + speed * sharpened;
    }
  }
};

}  // namespace meniscus::detail
