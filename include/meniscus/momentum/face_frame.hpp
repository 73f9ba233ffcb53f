// The slopes of the velocity at faces.
#pragma once

#include <meniscus/fields/brick_field.hpp>
#include <meniscus/fields/metric.hpp>

namespace meniscus::detail {

// λ/Δx of the cell beside a face on a side
template <int D, class A, class I>
MENISCUS_FORMULA Number<I> slip_over_width(const Metric<D>& metric, A d, int side, I face) {
  const auto in_cell = [&](auto cell) -> Number<I> { return metric.slip_length(cell) / metric.width(d, cell); };
  return metric.inverse_spacing[d] / metric.inverse_h * (side % 2 == 0 ? in_cell(face) : in_cell(face - stride_of(d)));
}

// In these, c is a component, k the axis of a slope, and d the axis that the face lies across.
template <int D>
struct VelocitySlopes {
  Metric<D> metric;
  Inputs<D> velocity;

  // Across the face below cell i.
  template <class K, class I>
  MENISCUS_FORMULA Number<I> step(int c, K k, I i) const {
    return face_difference(velocity[c], i, stride_of(k)) * metric.shear_scale(k, i);
  }

  template <class K, class I>
  MENISCUS_FORMULA Number<I> step_in_cell(int c, K k, I i) const {
    const auto s = stride_of(k);
    if constexpr (is_cut<I>) {
      const Number<I> share = metric.upper_share(k, i);
      return (1 - share) * step(c, k, i) + share * step(c, k, i + s);
    } else {
      return 0.5 * (velocity[c][i + s] - velocity[c][i - s]);
    }
  }

  // ∂u_c/∂x_k
  template <class K, class A, class I>
  MENISCUS_FORMULA Number<I> slope(int c, K k, A d, I i) const {
    if constexpr (std::is_same_v<K, A>) {
      return step(c, k, i) * metric.inverse_spacing[d];
    } else {
      return 0.5 * metric.inverse_spacing[k] * (step_in_cell(c, k, i - stride_of(d)) + step_in_cell(c, k, i));
    }
  }

  // Paper, appendix step 2:  S = ∇u + ∇uᵀ,  and the stress is ⟨μ⟩S
  template <class C, class K, class A, class I>
  MENISCUS_FORMULA Number<I> strain(C c, K k, A d, I i) const {
    return slope(c, k, d, i) + slope(k, c, d, i);
  }
};

}  // namespace meniscus::detail
