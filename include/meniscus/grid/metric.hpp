// The areas and volumes that turn one set of stencils into planar, axisymmetric, graded and cut-cell ones.
// Manual, "Solids and the axis".
#pragma once

#include <meniscus/core/field.hpp>

namespace meniscus::detail {

template <int D>
struct Stencil {
  Array<Index, D> stride;
  Vector<D> inverse_spacing;
  double inverse_h;  // of the smallest spacing

  // Known at compile time along x, where it matters to the vectoriser.
  MENISCUS_FORMULA Index step(int axis) const { return axis == 0 ? 1 : stride[axis]; }
};

// The distance δ between the two cells of each face across one axis. What is stored is 1 − Δx/δ, Δx being the fine
// spacing. On a grid that is not graded, that field is never written, and so takes no memory.
struct FaceDistance {
  Span<float> stretch;
  double inverse_spacing;

  MENISCUS_FORMULA float closeness(Index face) const { return 1 - stretch[face]; }
  MENISCUS_FORMULA double inverse(Index face) const { return inverse_spacing * closeness(face); }
};

// Whole, equal cells: every factor compiles away. See CutMetric for their meaning.
template <int D>
struct UniformMetric : Stencil<D> {
  MENISCUS_FORMULA float closeness(int /*axis*/, Index /*face*/) const { return 1; }
  MENISCUS_FORMULA double inverse_distance(int axis, Index /*face*/) const { return this->inverse_spacing[axis]; }
  MENISCUS_FORMULA double area(int /*axis*/, Index /*face*/) const { return 1; }
  MENISCUS_FORMULA double inverse_volume(Index /*cell*/) const { return 1; }
  MENISCUS_FORMULA double inverse_raised_volume(Index /*cell*/) const { return 1; }
  MENISCUS_FORMULA double viscous_gain(Index /*cell*/) const { return 0; }
  MENISCUS_FORMULA double upper_share(int /*axis*/, Index /*cell*/) const { return 0.5; }
  MENISCUS_FORMULA double shear_scale(int /*axis*/, Index /*face*/) const { return 1; }
  MENISCUS_FORMULA double wall_curvature(Index /*cell*/) const { return 0; }
  MENISCUS_FORMULA double nearness(Index /*cell*/) const { return 0; }
  MENISCUS_FORMULA double with_drag(double mass, double /*friction*/, int /*component*/, Index /*cell*/) const {
    return mass;
  }
  static constexpr bool is_uniform = true;
};

// T is a Field for the owner, and a Span for kernels. Lengths are in units of h.
template <int D, class T>
struct CutCellData {
  Array<T, D> areas;         // of a face, over that of a whole, fine one; times the radius, in cells, when axisymmetric
  Array<T, D> upper_shares;  // the upper face's weight in a cell's mean of its two faces
  Array<T, D> shear_scales;  // turns a difference across a face into the slope times the spacing; zero if closed
  T inverse_volumes;         // zero in a solid
  T inverse_raised_volumes;  // of the volume that gives the sweeps their longest stable stride
  T viscous_gains;           // g: the viscous term is 1 + g times that of the plain fluxes
  T wall_curvatures;         // Young's law: −|A_w| cos θ / v
  T wall_drags;              // |A_w| / (v δ)
  T hoop_drags;              // 2 / r² when axisymmetric
  T wall_nearness;           // 1 within three cells of a wall, falling to 0 at six; 2 in a cell that has a wall
};

// For contact lines that walls hold back. T is as above.
template <class T>
struct LineWalls {
  T areas;                // |A_w|
  T advancing, receding;  // the cosines, through the heavy fluid
  T slip_lengths;         // zero for none
};

template <int D>
struct CutMetric : Stencil<D>, CutCellData<D, Span<float>> {
  Array<Span<float>, D> stretches;

  MENISCUS_FORMULA FaceDistance distance(int axis) const { return {stretches[axis], this->inverse_spacing[axis]}; }
  MENISCUS_FORMULA float closeness(int axis, Index face) const { return distance(axis).closeness(face); }
  MENISCUS_FORMULA double inverse_distance(int axis, Index face) const { return distance(axis).inverse(face); }
  MENISCUS_FORMULA double area(int axis, Index face) const { return this->areas[axis][face]; }
  MENISCUS_FORMULA double inverse_volume(Index cell) const { return this->inverse_volumes[cell]; }
  MENISCUS_FORMULA double inverse_raised_volume(Index cell) const { return this->inverse_raised_volumes[cell]; }
  MENISCUS_FORMULA double viscous_gain(Index cell) const { return this->viscous_gains[cell]; }
  MENISCUS_FORMULA double upper_share(int axis, Index cell) const { return this->upper_shares[axis][cell]; }
  MENISCUS_FORMULA double shear_scale(int axis, Index face) const { return this->shear_scales[axis][face]; }
  MENISCUS_FORMULA double wall_curvature(Index cell) const { return this->wall_curvatures[cell] * this->inverse_h; }
  MENISCUS_FORMULA double nearness(Index cell) const { return min<double>(this->wall_nearness[cell], 1); }
  MENISCUS_FORMULA bool touches_wall(Index cell) const { return double{this->wall_nearness[cell]} > 1; }

  MENISCUS_FORMULA double with_drag(double mass, double friction, int component, Index cell) const {
    const float drag =
        D == 2 && component == 0 ? this->wall_drags[cell] + this->hoop_drags[cell] : this->wall_drags[cell];
    return mass + friction * square(this->inverse_h) * drag;
  }

  static constexpr bool is_uniform = false;
};

template <class Metric>
MENISCUS_FORMULA double cell_volume(const Metric& metric, Index cell) {
  const double inverse = metric.inverse_volume(cell);
  return select(inverse > 0, 1 / inverse, 0.0);
}

template <class Metric>
MENISCUS_FORMULA double if_open(const Metric& metric, int axis, Index face, double value) {
  return select(metric.area(axis, face) > 0, value, 0.0);
}

// A_w/v: the area of a cell's wall times its normal, which points into the fluid. A wetted side counts too.
template <int D, class Metric>
MENISCUS_FORMULA Vector<D> wall_per_volume(const Metric& metric, Index cell) {
  Vector<D> wall{};
  MENISCUS_UNROLL
  for (int d = 0; d < D; ++d) {
    const double share = metric.upper_share(d, cell);
    const double below = metric.area(d, cell), above = metric.area(d, cell + metric.step(d));
    wall[d] =
        (2 * share - 1) * (select(share < 1, below, 0.0) + select(share > 0, above, 0.0)) * metric.inverse_volume(cell);
  }
  return wall;
}

// ⟨q⟩ at the face below cell i
template <class T>
MENISCUS_FORMULA double face_mean(Span<T> q, Index i, Index stride) {
  return 0.5 * (q[i - stride] + q[i]);
}

// Δq at the face below cell i
template <class T>
MENISCUS_FORMULA double face_difference(Span<T> q, Index i, Index stride) {
  return q[i] - q[i - stride];
}

// q = (a₋ q₋ + a₊ q₊) / (a₋ + a₊)
template <class Metric>
MENISCUS_FORMULA double faces_to_cell(const Metric& metric, int axis, Index cell, double below, double above) {
  if constexpr (Metric::is_uniform) {
    return 0.5 * (below + above);
  } else {
    const double share = metric.upper_share(axis, cell);
    return if_open(metric, axis, cell, (1 - share) * below) + share * above;
  }
}

// One axis's part of the divergence: (a₊ F₊ − a₋ F₋) / (v Δx)
template <class Metric>
MENISCUS_FORMULA double net_flux(const Metric& metric, int axis, Index cell, double below, double above) {
  const double net = metric.area(axis, cell + metric.step(axis)) * above - metric.area(axis, cell) * below;
  return net * metric.inverse_spacing[axis] * metric.inverse_volume(cell);
}

template <int D, class Metric>
MENISCUS_FORMULA double divergence(const Metric& metric, const Inputs<D>& flux, Index cell) {
  double sum = 0;
  MENISCUS_UNROLL
  for (int d = 0; d < D; ++d) sum += net_flux(metric, d, cell, flux[d][cell], flux[d][cell + metric.step(d)]);
  return sum;
}

template <int D, class Metric>
MENISCUS_FORMULA Vector<D> gradient(const Metric& metric, Input q, Index cell) {
  Vector<D> result{};
  MENISCUS_UNROLL
  for (int d = 0; d < D; ++d) {
    const Index s = metric.step(d);
    result[d] = metric.inverse_spacing[d] *
                faces_to_cell(metric, d, cell, metric.closeness(d, cell) * face_difference(q, cell, s),
                              metric.closeness(d, cell + s) * face_difference(q, cell + s, s));
  }
  return result;
}

}  // namespace meniscus::detail
