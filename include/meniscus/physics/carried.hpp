// How the fluids carry what they hold.
#pragma once

#include <meniscus/passes/arguments.hpp>

namespace meniscus::detail {

// m = H₁ (1 − φ) + H₂ φ:  how much the fluids in a cell hold for each unit of a potential
struct Capacity {
  Vector<2> of_fluids;  // H, of the light and the heavy one

  static constexpr double least_fraction = 1e-6;  // less of a fluid is rounding, or a stray end of its tail

  static Capacity of_one(bool is_heavy) { return {is_heavy ? Vector<2>{0, 1} : Vector<2>{1, 0}}; }

  template <class R>
  MENISCUS_FORMULA R operator()(const R& phi) const {
    return of_fluids[0] * (1 - phi) + of_fluids[1] * phi;
  }

  template <class R>
  MENISCUS_FORMULA R positive(const R& phi) const {
    const double least = of_fluids[0] * of_fluids[1] > 0 ? 0 : least_fraction * (of_fluids[0] + of_fluids[1]);
    return max((*this)(clip(phi)), least);
  }

  // F_m = H₁ (−u − F_φ) + H₂ F_φ.  It includes the sharpening, so nothing leaves the fluid that holds it.
  template <class R>
  MENISCUS_FORMULA R flux(const R& velocity, const R& volume_flux) const {
    return of_fluids[1] * volume_flux - of_fluids[0] * (velocity + volume_flux);
  }
};

// q at the face below cell i: upwind, with `share` of a limited slope. A negative `flux` comes from below. With a
// factor of 2 in place of 3/2, the longest substep could empty a cell.
template <class I, class S>
MENISCUS_FORMULA Exact<I> upwind_value(const ExactInput& q, I i, S s, const Exact<I>& flux, const Exact<I>& share) {
  using R = Exact<I>;
  const R upwind = select(flux < 0, q.exact(i - s), q.exact(i));
  const R ahead = select(flux < 0, q.exact(i), q.exact(i - s)) - upwind;
  const R behind = upwind - select(flux < 0, q.exact(i - s - s), q.exact(i + s));
  const R slope = clamp(0.5 * (ahead + behind), 1.5 * min(max(ahead, behind), 0.0), 1.5 * max(min(ahead, behind), 0.0));
  return upwind + 0.5 * share * slope;
}

// F = F_m q_f.  The slope fades with the Courant number, and in a cell that holds much less than the one ahead.
template <int D>
struct CarriedFlux {
  static constexpr Simd simd = Simd::always_cut;

  Metric<D> metric;
  double dt;
  Capacity capacity;
  ExactInput phi, potential;
  Inputs<D> face_velocity;
  ExactTileOutputs<D> volume_flux, flux;

  template <class A, class I>
  MENISCUS_FORMULA void operator()(A d, I i) const {
    using R = Exact<I>;
    const auto s = stride_of(d);
    const R carrying = capacity.flux(face_velocity[d].exact(i), volume_flux[d].exact(i));
    const R below = capacity.positive(phi.exact(i - s)), above = capacity.positive(phi.exact(i));
    const R upwind = select(carrying < 0, below, above);
    const R courant = magnitude(carrying) * dt * converted<R>(Number<I>{metric.inverse_distance(d, i)}) / upwind;
    const R is_open_behind = converted<R>(Number<I>{min(metric.area(d, i - s), metric.area(d, i + s))});
    const R share = select(is_open_behind > 0, clip(1 - courant) * clip(2 * upwind / max(below, above) - 1), 0.0);
    flux[d].set(i, carrying * upwind_value(potential, i, s, carrying, share));
  }
};

}  // namespace meniscus::detail
