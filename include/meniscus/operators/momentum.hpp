// The momentum's operator. Reads the volume flux and the velocity, and writes the momentum flux.
#pragma once

#include <meniscus/operators/viscous_stress.hpp>

namespace meniscus::detail {

// Paper, appendix step 2: third-order WENO (Jiang and Shu 1996) at the face below cell i. With a the difference behind
// the upwind cell and b the one across the face:  u_f = u ± ½ (w_a a + w_b b),  w_a ∝ 1/(δ + a²)²,  w_b ∝ 2/(δ + b²)²
// A negative `flux` comes from below, and takes the plus.
MENISCUS_FORMULA double weno3(Input u, Index i, Index stride, double flux, double delta) {
  const double behind =
      select_by_sign(flux, face_difference(u, i - stride, stride), face_difference(u, i + stride, stride));
  const double across = face_difference(u, i, stride);
  const double weight_behind = 0.5 * square(delta + square(across));
  const double weight_across = square(delta + square(behind));
  const double slope = (weight_behind * behind + weight_across * across) / (weight_behind + weight_across);
  return select_by_sign(flux, u[i - stride], u[i]) - std::copysign(0.5, flux) * slope;
}

// Paper, equations (4) and (5), through the faces across one axis:  F = F_ρ u_f + τ
template <int D, class Metric>
struct FaceMomentumFlux {
  FaceFrame<D, Metric> frame;
  Mixture mixture;
  double weno_delta;
  Input phi, face_velocity, volume_flux;
  Outputs<D> flux;

  MENISCUS_FORMULA void operator()(Index i) const {
    const double mass_flux = mixture.mass_flux(face_velocity[i], volume_flux[i]);
    Vector<D> total = plain_stress(frame, mixture, phi, i);
    MENISCUS_UNROLL
    for (int k = 0; k < D; ++k)
      total[k] += mass_flux * weno3(frame.velocity[k], i, frame.stride[0], mass_flux, weno_delta);
    MENISCUS_UNROLL
    for (int k = 0; k < D; ++k) flux[k][i] = total[k];
  }
};

template <int D>
class WenoMomentumFlux {
 public:
  WenoMomentumFlux(const Scheme& scheme, const FluidPair& fluids, const Block<D>& block)
      : stress_(scheme, fluids, block), weno_threshold_(scheme.weno_threshold) {}

  // Paper, step (b)
  template <class Space, class Metric>
  void compute_flux(const SubstepTile<D, Space, Metric>& tile, const BeforeTransport<D>& now,
                    const Inputs<D>& volume_flux, const Array<Outputs<D>, D>& momentum_flux) const {
    constexpr double least_delta = 1e-48;  // keeps the weights of a fluid at rest from underflowing
    const double delta = weno_threshold_ * square(now.max_face_speed) + least_delta;
    for (int d = 0; d < D; ++d) {
      const auto frame = FaceFrame<D, Metric>::of(tile.metric, now.velocity, d);
      const Outputs<D> flux = frame.across(momentum_flux);
      stress_.run_and_correct(
          tile, now, frame, flux,
          FaceMomentumFlux<D, Metric>{frame, now.mixture, delta, now.phi, now.face_velocity[d], volume_flux[d], flux});
    }
  }

 private:
  StressFlux<D> stress_;
  double weno_threshold_;
};

}  // namespace meniscus::detail
