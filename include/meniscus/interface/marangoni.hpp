// A surface tension that varies. Manual, "Surface tension that varies".
#pragma once

#include <meniscus/passes/arguments.hpp>

namespace meniscus::detail {

// The unit normal at a face, and |∇ψ|, which is 1 unless the flow has strained the profile.
template <class R, int D>
struct FaceNormal {
  Array<R, D> direction;
  R steepness;
};

template <int D, class A, class I>
MENISCUS_FORMULA FaceNormal<Number<I>, D> face_normal(const Metric<D>& metric, const Input& psi, A d, I i) {
  const Array<Number<I>, D> slope = face_gradient(metric, psi, d, i);
  const Number<I> steepness = root(dot(slope, slope) + tiny_in<Number<I>>);
  return {(1 / steepness) * slope, steepness};
}

// κ ← (κ + κ_lids) σ/σ_largest. All that reads the curvature then finds Laplace's jump as σ_largest κ.
struct WeighCurvature {
  static constexpr Simd simd = Simd::without_metric;

  ExactInput sigma;  // empty if it is uniform
  double inverse_largest, of_lids;
  Output kappa;

  template <class I>
  MENISCUS_FORMULA void operator()(I i) const {
    const Number<I> whole = kappa[i] + of_lids;
    kappa.set(i, sigma.data == nullptr ? whole : whole * sigma[i] * inverse_largest);
  }

  template <class I>
  MENISCUS_FORMULA Number<I> undone(I i) const {
    return select(sigma[i] > 0, kappa[i] / (sigma[i] * inverse_largest) - of_lids, 0.0);
  }
};

// f = (∇σ − n n·∇σ) |∇H| (1 + κs) 2μ/(μ₁ + μ₂),   |∇H| = 6 (φ(1 − φ))² |∇ψ|/ε
// With the last factor the shear changes evenly across the interface. Without it, the thinner fluid would race ahead.
// It shifts the force by  s = (19/30) ε (μ₂ − μ₁)/(μ₁ + μ₂),  to a surface of another area. 1 + κs makes up for that,
// or a drop would feel a net force.
template <int D>
struct MarangoniForce {
  static constexpr Simd simd = Simd::always_cut;

  Metric<D> metric;
  ExactInput sigma;
  InterfaceShape<D> interface;
  LocalMixture mixture;
  ExactInput phi;
  double weight;
  WeighCurvature weighing;

  template <class I>
  MENISCUS_FORMULA Number<I> mixing_in(I i) const {
    const Number<I> light = mixture.viscosity_of(0, i), heavy = mixture.viscosity_of(1, i), both = light + heavy;
    const Number<I> shift = 19.0 / 30 * interface.epsilon * (heavy - light) / both;
    const Number<I> area = 1 + clamp(weighing.undone(i) * shift, -0.5, 0.5);
    return interface.mixed.weight[i] * select(both > 0, area * 2 * mixture.cell_viscosity(phi, i) / both, 1.0);
  }

  template <class A, class I>
  MENISCUS_FORMULA Number<I> operator()(A d, I i) const {
    constexpr double steepest = 2;  // beside a clipped cell, ψ jumps
    const auto [n, steepness] = face_normal(metric, interface.psi, d, i);
    const auto slope = face_gradient(metric, sigma, d, i);
    const auto mixing = 0.5 * (mixing_in(i - stride_of(d)) + mixing_in(i));
    const auto force =
        6 * weight / interface.epsilon * mixing * min(steepness, +steepest) * (slope[d] - n[d] * dot(n, slope));
    return select(mixing > 0, force, 0.0);
  }
};

}  // namespace meniscus::detail
