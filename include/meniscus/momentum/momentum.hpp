// The momentum's operator. Reads the volume flux and the velocity, and writes the momentum flux.
#pragma once

#include <meniscus/momentum/viscous_stress.hpp>

namespace meniscus::detail {

// Paper, appendix step 2: third-order WENO (Jiang and Shu 1996) at the face below cell i. With a the difference behind
// the upwind cell and b the one across the face:  u_f = u ± ½ (w_a a + w_b b),  w_a ∝ 1/(δ + a²)²,  w_b ∝ 2/(δ + b²)²
// A negative `flux` comes from below, and takes the plus. The weights are divided by δ², since in a slow flow they
// would leave the range of a float.
template <class Q, class I, class S, class R>
MENISCUS_FORMULA R weno3(const Q& u, I i, S s, const R& flux, double inverse_root_of_delta) {
  constexpr double roughest = is_single<R> ? 1e12 : 1e100;  // only where the faces are at rest, and nothing is carried
  const auto roughness = [&](const R& step) {
    return square(1 + min(square(step * inverse_root_of_delta), +roughest));
  };
  const R behind = select(flux < 0, face_difference(u, i - s, s), face_difference(u, i + s, s));
  const R across = face_difference(u, i, s);
  const R weight_behind = 0.5 * roughness(across), weight_across = roughness(behind);
  const R slope = across + weight_behind * (behind - across) / (weight_behind + weight_across);
  return select(flux < 0, u[i - s] + 0.5 * slope, u[i] - 0.5 * slope);
}

// Paper, equations (4) and (5):  F = F_ρ u_f + τ
template <int D>
struct FaceMomentumFlux {
  static constexpr Simd simd = Simd::with_metric;

  PlainStress<D> stress;
  double inverse_root_of_delta;
  double half_step;  // zero unless the stream may be fast enough for upstream_change()
  Inputs<D> face_velocity;
  ExactTileOutputs<D> volume_flux;

  template <class A, class I>
  MENISCUS_FORMULA void operator()(A d, I i) const {
    const Number<I> mass_flux = stress.mixture.mass_flux(face_velocity[d][i], volume_flux[d][i]);
    auto carried = by_axis<D>(
        [&](auto c) { return weno3(stress.slopes.velocity[c], i, stride_of(d), mass_flux, inverse_root_of_delta); });
    if (half_step > 0) carried = carried - upstream_change(d, i, carried);
    const auto total = stress.at(d, i) + mass_flux * carried;
    for_axes<D>([&](auto c) { stress.flux[c][d].set(i, total[c]); });
  }

  // Manual, "The viscous stress": an explicit step takes u²Δt/2 from the viscosity along the stream. Where the fluid
  // has less, ripples would grow. So u_f comes from upstream, by  max(0, Δt/2 − ν/u²) (u·∇)u.
  template <class A, class I>
  MENISCUS_FORMULA Array<Number<I>, D> upstream_change(A d, I i, const Array<Number<I>, D>& u) const {
    using R = Number<I>;
    const R inertia = stress.mixture.density(face_mean(stress.phi, i, stride_of(d))) * dot(u, u);
    const R lack = half_step * inertia - stress.viscosity(d, i);
    if (true_lanes(lack > 0) == 0) return filled<D>(R{0});
    const auto change = by_axis<D>(
        [&](auto c) { return sum_over_axes<D>([&](auto k) { return u[k] * stress.slopes.slope(c, k, d, i); }); });
    // Where u changes by about √δ from cell to cell, WENO damps it anyway.
    const R roughness =
        dot(change, change) * square(inverse_root_of_delta / stress.slopes.metric.inverse_h) / dot(u, u);
    return select(lack > 0, clip(1 - 2 * roughness) * lack / inertia, 0.0) * change;
  }
};

template <int D>
class WenoMomentumFlux {
 public:
  WenoMomentumFlux(const Scheme& scheme, const Block<D>& block)
      : stress_(scheme, block), weno_threshold_(scheme.weno_threshold), looks_upstream_(scheme.high_order_advection) {}

  // Paper, step (b)
  template <class Space>
  void compute_flux(const SubstepTile<D, Space>& tile, const BeforeTransport<D>& now,
                    const ExactTileOutputs<D>& volume_flux, const MomentumFluxes<D>& momentum_flux) const {
    constexpr double least_delta = 1e-48;  // for a fluid at rest
    const double delta = weno_threshold_ * square(now.max_face_speed) + least_delta;
    const PlainStress<D> plain{{tile.metric, now.velocity}, now.mixture, now.phi, momentum_flux};
    const double half_step = 0.5 * tile.dt;
    const bool is_fast =
        looks_upstream_ && D * square(now.max_face_speed) * half_step > now.mixture.least_diffusivity();
    stress_.run_and_correct(
        tile, now, plain,
        FaceMomentumFlux<D>{plain, 1 / std::sqrt(delta), is_fast ? half_step : 0, now.face_velocity, volume_flux});
  }

 private:
  StressFlux<D> stress_;
  double weno_threshold_;
  bool looks_upstream_;
};

}  // namespace meniscus::detail
