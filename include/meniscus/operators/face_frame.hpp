// The slopes of the velocity at faces.
#pragma once

#include <meniscus/grid/metric.hpp>

namespace meniscus::detail {

// The faces across one axis. Entry 0 of each array is the component normal to them; the others follow in turn.
template <int D, class Metric>
struct FaceFrame {
  Metric metric;
  Array<int, D> axes;
  Array<Input, D> velocity;
  Array<Index, D> stride;
  Vector<D> inverse_spacing;

  static FaceFrame of(const Metric& metric, const Inputs<D>& cell_velocity, int axis) {
    Array<int, D> axes{};
    for (int k = 0; k < D; ++k) axes[k] = (axis + k) % D;
    return {metric, axes, turned<Input>(cell_velocity, axis), turned(metric.stride, axis),
            turned(metric.inverse_spacing, axis)};
  }

  template <class T>
  static Array<T, D> turned(const Array<T, D>& by_axis, int axis) {
    Array<T, D> entries{};
    for (int k = 0; k < D; ++k) entries[k] = by_axis[(axis + k) % D];
    return entries;
  }

  // The flux of each component across these faces, from fluxes by component and axis.
  Outputs<D> across(const Array<Outputs<D>, D>& fluxes) const {
    Outputs<D> entries{};
    for (int k = 0; k < D; ++k) entries[k] = fluxes[axes[k]][axes[0]];
    return entries;
  }

  // ∂u_c/∂x_k
  MENISCUS_FORMULA double slope(int c, int k, Index i) const {
    if (k == 0) return step(c, 0, i) * inverse_spacing[0];
    return 0.5 * inverse_spacing[k] * (step_in_cell(c, k, i - stride[0]) + step_in_cell(c, k, i));
  }

  // Across the face below cell i along k.
  MENISCUS_FORMULA double step(int c, int k, Index i) const {
    return face_difference(velocity[c], i, stride[k]) * metric.shear_scale(axes[k], i);
  }

  MENISCUS_FORMULA double step_in_cell(int c, int k, Index i) const {
    if constexpr (Metric::is_uniform) {
      return 0.5 * (velocity[c][i + stride[k]] - velocity[c][i - stride[k]]);
    } else {
      const double share = metric.upper_share(axes[k], i);
      return (1 - share) * step(c, k, i) + share * step(c, k, i + stride[k]);
    }
  }

  // Paper, appendix step 2:  S = ∇u + ∇uᵀ,  and the stress is ⟨μ⟩S
  MENISCUS_FORMULA double strain(int c, int k, Index i) const { return slope(c, k, i) + slope(k, c, i); }
};

}  // namespace meniscus::detail
