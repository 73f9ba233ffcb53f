// The gradient of one fluid's velocity.
#pragma once

#include <meniscus/fluids/mixture.hpp>
#include <meniscus/momentum/face_frame.hpp>

namespace meniscus::detail {

template <int D>
struct FluidGradient {
  VelocitySlopes<D> slopes;
  ExactInput phi;
  bool of_heavy;

  template <class I>
  MENISCUS_FORMULA Number<I> fraction(I i) const {
    return clip(of_heavy ? phi[i] : complement(phi, i));
  }

  // L_ck = ∂u_c/∂x_k, as 3 × 3. Each neighbour counts by how much of the fluid it holds, since a thin fluid beside it
  // shears far more.
  template <class I>
  MENISCUS_FORMULA Array<Array<Number<I>, 3>, 3> operator()(I i) const {
    using R = Number<I>;
    const Metric<D>& metric = slopes.metric;
    Array<Array<R, 3>, 3> gradient = filled<3>(filled<3>(R{0}));
    for_axes<D>([&](auto k) {
      constexpr double trace = 1e-6;
      const auto s = stride_of(k);
      const R below = if_open(metric, k, i, smooth_step(fraction(i - s)) + trace);
      const R above = if_open(metric, k, i + s, smooth_step(fraction(i + s)) + trace);
      const R scale = metric.inverse_spacing[k] / (below + above + tiny_in<R>);
      for_axes<D>(
          [&](int c) { gradient[c][k] = scale * (below * slopes.step(c, k, i) + above * slopes.step(c, k, i + s)); });
    });
    if constexpr (D == 2) gradient[2][2] = slopes.velocity[0][i] * metric.inverse_radius(i);
    return gradient;
  }
};

}  // namespace meniscus::detail
