// The volume flux of the accurate conservative diffuse-interface method (Jain 2022). Paper, equation (6):
//   F = −u φ_f + Γ (ε Δφ/Δx − s ⟨n⟩)
// Among rough walls, a flux down the potential K takes the share z of the sharpening at rest:
//   F += z Γ₀ (h²/8) M ΔK/Δx
#pragma once

#include <meniscus/interface/rough_wetting.hpp>

namespace meniscus::detail {

// F = −u φ_upwind, for pure fluid
template <int D>
struct UpwindVolumeFlux {
  static constexpr Simd simd = Simd::without_metric;

  ExactInput phi;
  Inputs<D> velocity;
  ExactTileOutputs<D> flux;

  template <class A, class I>
  MENISCUS_FORMULA void operator()(A d, I i) const {
    const Exact<I> u = velocity[d].exact(i);
    flux[d].set(i, -u * select(u > 0, phi.exact(i - stride_of(d)), phi.exact(i)));
  }
};

// Manual, "A slow interface".
struct SharpeningSpeed {
  double least, largest, in_tails, at_rest;
  double density_ratio = 1;  // heavy over light

  // Γ = max(min(largest, least + 2|u|), |u|),  with the speed across the face. φ stays bounded for Γ ≥ |u| h/2ε, which
  // is at most |u|. Only beside a rough wall can |u| exceed `largest`.
  template <class R>
  MENISCUS_FORMULA R operator()(const R& across) const {
    return max(min(largest, least + 2 * across), across);
  }

  // The least Γ away from walls. Below the speed along the face, a drop's flanks would be left behind, which acts as a
  // drag. The tails need the flow's largest speed, or they are shed where the flow past a body stagnates. A tail is
  // what changes its fluid's density by under 5%: to move more mass that fast would feed energy to an inviscid drop.
  template <class R>
  MENISCUS_FORMULA R in_the_open(const R& along, const R& profile, const R& mixing) const {
    constexpr double tail = 0.05;
    const R admixture = mixing * select(profile < 0.5, density_ratio, 1.0);
    return min(max(along, clip(1 - admixture * (1 / tail)) * in_tails), in_tails);
  }

  // Beside the potential, sharpening only has to keep φ bounded in a fast flow. In a slow one it would drive currents.
  template <class R>
  MENISCUS_FORMULA R beside_potential(const R& across) const {
    return max(2 * across - 0.5 * at_rest, 0.0);
  }
};

// The interface between the two cells of a face. Each fluid has its own fraction, so that both tails keep their digits.
template <class R>
struct FaceProfile {
  Array<R, 2> heavy, light;  // clip φ and clip(1 − φ), below and above the face
  R psi_step, normal_step;
  double epsilon, epsilon_over_spacing;
  R profile{}, complement{};  // Φ and 1 − Φ

  // Φ = Φ(⟨ψ⟩), whose odds are the geometric mean of the two cells' odds
  MENISCUS_FORMULA FaceProfile& find_equilibrium() {
    const R of_heavy = (heavy[0] + tiny_in<R>)*(heavy[1] + tiny_in<R>);
    const R of_light = root(of_heavy * ((light[0] + tiny_in<R>)*(light[1] + tiny_in<R>)));
    const R scale = 1 / (of_heavy + of_light);
    profile = of_heavy * scale;
    complement = of_light * scale;
    return *this;
  }

  // Paper, appendix step 1:  s = ¼[1 − tanh²(⟨ψ⟩/2ε)] = Φ(1 − Φ)
  MENISCUS_FORMULA R tangent_slope() const { return profile * complement; }

  // Manual, "Settings":  s = ε Δ(clip φ)/Δψ,  which cancels the diffusion of a flat interface exactly. Over a short
  // step of ψ it is mostly rounding, and equals the tangent.
  MENISCUS_FORMULA R chord_slope(const R& clipped_step) const {
    constexpr double shortest = is_single<R> ? 1e-2 : 1e-4;  // in ε
    return select(magnitude(psi_step) < shortest * epsilon, tangent_slope(), epsilon * clipped_step / psi_step);
  }

  // Paper, appendix step 1:  φ_f = ⟨φ⟩.  Manual, "A slow interface", adds
  //   (4/3)(Φ − ⟨clip φ⟩) + (Δψ/ε)⁴ Φ(1 − Φ)(1 − 2Φ)(1 − 12Φ(1 − Φ))/480 − Φ(1 − Φ) Δn Δx/6ε
  // The first two make it of fourth and of sixth order for a flat interface. The last is for the bend of ψ between the
  // two cells; without it a moving drop's profile varies along its surface, which acts as a drag.
  MENISCUS_FORMULA R high_order_terms() const {
    constexpr double most_psi_step = 2;       // in ε: beside a clipped cell, ψ jumps
    constexpr double most_normal_step = 0.5;  // where two interfaces meet, n jumps
    const R mixing = tangent_slope();
    const R step_squared = min(square(psi_step * (1 / epsilon)), square(most_psi_step));
    const R fourth =
        4.0 / 3 *
        select(profile < 0.5, profile - 0.5 * (heavy[0] + heavy[1]), 0.5 * (light[0] + light[1]) - complement);
    const R sixth = square(step_squared) * (1.0 / 480) * mixing * (complement - profile) * (1 - 12 * mixing);
    const R bend =
        mixing * clamp(normal_step, -most_normal_step, +most_normal_step) * (-1 / (6 * epsilon_over_spacing));
    return fourth + sixth + bend;
  }

  // M, the harmonic mean of φ(1 − φ)
  MENISCUS_FORMULA R mobility() const {
    const R below = heavy[0] * light[0], above = heavy[1] * light[1];
    return 2 * below * above / (below + above + tiny_in<R>);
  }
};

// Replaces the flux on the faces of mixed cells. Only −u⟨φ⟩ is large, and needs double precision.
template <int D>
struct InterfaceVolumeFlux {
  static constexpr Simd simd = Simd::with_metric;

  Metric<D> metric;
  BeforeTransport<D> now;
  SharpeningSpeed gamma;
  bool has_high_order, has_exact_profile, follows_potential;
  ExactTileOutputs<D> flux;

  template <class A, class I>
  MENISCUS_FORMULA void operator()(A d, I i) const {
    using R = Number<I>;
    const auto s = stride_of(d);
    const ExactInput& phi = now.phi;
    const InterfaceShape<D>& interface = now.interface;
    FaceProfile<R> face{{clip(phi[i - s]), clip(phi[i])},
                        {clip(complement(phi, i - s)), clip(complement(phi, i))},
                        face_difference(interface.psi, i, s),
                        face_difference(interface.normal[d], i, s),
                        interface.epsilon,
                        interface.epsilon * metric.inverse_spacing[d]};
    face.find_equilibrium();
    const R slope = has_exact_profile ? face.chord_slope(converted<R>(clip(phi.exact(i)) - clip(phi.exact(i - s))))
                                      : face.tangent_slope();
    const R sharpened =
        face.epsilon_over_spacing * face_difference(phi, i, s) - slope * face_mean(interface.normal[d], i, s);

    const R u = now.face_velocity[d][i];
    R along = 0;
    for_axes<D>([&](auto k) { along = max(along, magnitude(face_mean(now.velocity[k], i, s))); });
    const auto openness = 1 - max(metric.nearness(i - s), metric.nearness(i));
    const R speed = max(gamma(magnitude(u)), openness * gamma.in_the_open(along, face.profile, face.tangent_slope()));
    R rest = speed * sharpened;
    if (has_high_order) rest -= u * face.high_order_terms();
    if constexpr (is_cut<I>) {
      if (follows_potential) {
        // M cannot refill an empty cell, and through their far tails unlike menisci would trade fluid. So those keep
        // the sharpening.
        constexpr double far_tail = 1e-3;
        const R mobility = face.mobility();
        const R share = 0.5 * (share_of_potential(metric, i - s) + share_of_potential(metric, i)) *
                        clip(mobility * (1 / far_tail) - 1);
        const double conductance = gamma.at_rest * metric.inverse_spacing[d] / (8 * square(metric.inverse_h));
        rest += share * (min(gamma.beside_potential(magnitude(u)) - speed, 0.0) * sharpened +
                         conductance * mobility * face_difference(now.wall_potential, i, s));
      }
    }
    const Exact<I> carried = -0.5 * converted<Exact<I>>(u) * (phi.exact(i - s) + phi.exact(i));
    const Exact<I> weights = converted<Exact<I>>(face_mean(interface.mixed.weight, i, s));
    flux[d].set(i, select(weights > 0, carried + converted<Exact<I>>(rest), flux[d].exact(i)));
  }
};

}  // namespace meniscus::detail
