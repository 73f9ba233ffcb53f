// The areas and volumes that turn one set of stencils into planar, axisymmetric, graded and cut-cell ones.
// Manual, "Solids and the axis".
#pragma once

#include <meniscus/fields/values.hpp>

namespace meniscus::detail {

// T holds one quantity for all cells. Lengths are in units of h.
template <int D, class T>
struct CutCellData {
  Array<T, D> areas;         // of a face, over that of a whole, fine one; times the radius, in cells, when axisymmetric
  Array<T, D> upper_shares;  // the upper face's weight in a cell's mean of its two faces
  Array<T, D> shear_scales;  // turns a difference across a face into the slope times the spacing; zero if closed
  Array<T, D> stretches;     // 1 − Δx/δ, where δ lies between a face's two cells and Δx is the fine spacing
  Array<T, D> widenings;     // a cell's width over the fine spacing, less 1
  T inverse_volumes;         // zero in a solid
  T inverse_raised_volumes;  // of the volume that gives the sweeps their longest stable stride
  T viscous_gains;           // g: the viscous term is 1 + g times that of the plain fluxes
  T wall_curvatures;         // Young's law: −|A_w| cos θ / v
  T wall_drags;              // |A_w| / (v (δ + λ)), and the lids' 12/depth²
  T hoop_drags;              // 2 / r² when axisymmetric
  T wall_nearness;           // 1 within three cells of a wall, falling to 0 at six; 2 in a cell that has a wall
  // Only where walls hold contact lines back: |A_w|, the two cosines through the heavy fluid, and the slip length.
  T line_areas, advancing_cosines, receding_cosines, slip_lengths;

  // visit(its value in a whole cell, the quantity here, and in each of `others`)
  template <class Visit, class... Others>
  void for_each(const Visit& visit, Others&... others) {
    for (int d = 0; d < D; ++d) {
      visit(1.0F, areas[d], others.areas[d]...);
      visit(0.5F, upper_shares[d], others.upper_shares[d]...);
      visit(1.0F, shear_scales[d], others.shear_scales[d]...);
      visit(0.0F, stretches[d], others.stretches[d]...);
      visit(0.0F, widenings[d], others.widenings[d]...);
    }
    visit(1.0F, inverse_volumes, others.inverse_volumes...);
    visit(1.0F, inverse_raised_volumes, others.inverse_raised_volumes...);
    visit(0.0F, viscous_gains, others.viscous_gains...);
    visit(0.0F, wall_curvatures, others.wall_curvatures...);
    visit(0.0F, wall_drags, others.wall_drags...);
    visit(0.0F, hoop_drags, others.hoop_drags...);
    visit(0.0F, wall_nearness, others.wall_nearness...);
    visit(0.0F, line_areas, others.line_areas...);
    visit(0.0F, advancing_cosines, others.advancing_cosines...);
    visit(0.0F, receding_cosines, others.receding_cosines...);
    visit(0.0F, slip_lengths, others.slip_lengths...);
  }
};

template <int D>
struct Metric {
  CutCellData<D, const float*> tables;
  Addresses addresses;
  Vector<D> inverse_spacing;
  double inverse_h;  // of the smallest spacing
  bool has_walls, is_axisymmetric;

  MENISCUS_FORMULA static Index step(int axis) { return stride_of(axis); }

  template <class I>
  MENISCUS_FORMULA auto read([[maybe_unused]] const float* table, [[maybe_unused]] I i,
                             [[maybe_unused]] double if_whole) const {
    static_assert(IndexTraits<I>::walls != Walls::unseen, "this kernel must say that it reads the metric");
    if constexpr (std::is_integral_v<I>) {
      return double{table[addresses(i)]};
    } else if constexpr (is_cut<I>) {
      return i.template read<Number<I>, Store::metric>(table);
    } else {
      return if_whole;
    }
  }

  // clang-format off
  template <class I> MENISCUS_FORMULA auto area(int axis, I face) const { return read(tables.areas[axis], face, 1); }
  template <class I> MENISCUS_FORMULA auto upper_share(int axis, I cell) const { return read(tables.upper_shares[axis], cell, 0.5); }
  template <class I> MENISCUS_FORMULA auto shear_scale(int axis, I face) const { return read(tables.shear_scales[axis], face, 1); }
  template <class I> MENISCUS_FORMULA auto closeness(int axis, I face) const { return 1 - read(tables.stretches[axis], face, 0); }
  template <class I> MENISCUS_FORMULA auto width(int axis, I cell) const { return 1 + read(tables.widenings[axis], cell, 0); }
  template <class I> MENISCUS_FORMULA auto inverse_distance(int axis, I face) const { return inverse_spacing[axis] * closeness(axis, face); }
  template <class I> MENISCUS_FORMULA auto inverse_volume(I cell) const { return read(tables.inverse_volumes, cell, 1); }
  template <class I> MENISCUS_FORMULA auto inverse_raised_volume(I cell) const { return read(tables.inverse_raised_volumes, cell, 1); }
  template <class I> MENISCUS_FORMULA auto viscous_gain(I cell) const { return read(tables.viscous_gains, cell, 0); }
  template <class I> MENISCUS_FORMULA auto wall_curvature(I cell) const { return read(tables.wall_curvatures, cell, 0) * inverse_h; }
  template <class I> MENISCUS_FORMULA auto line_area(I cell) const { return read(tables.line_areas, cell, 0); }
  template <class I> MENISCUS_FORMULA auto advancing_cosine(I cell) const { return read(tables.advancing_cosines, cell, 0); }
  template <class I> MENISCUS_FORMULA auto receding_cosine(I cell) const { return read(tables.receding_cosines, cell, 0); }
  template <class I> MENISCUS_FORMULA auto slip_length(I cell) const { return read(tables.slip_lengths, cell, 0); }
  // A whole brick may be near a wall. So loops that read these two take their bricks from Tiles::stored.
  template <class I> MENISCUS_FORMULA auto nearness(I cell) const { return min(read(tables.wall_nearness, cell, 0), 1.0); }
  template <class I> MENISCUS_FORMULA auto touches_wall(I cell) const { return read(tables.wall_nearness, cell, 0) > 1; }
  // clang-format on

  // c/h², for which the implicit drag on one component of the velocity is μ c u/h²
  template <class I>
  MENISCUS_FORMULA auto drag(int component, I cell) const {
    const auto of_walls = read(tables.wall_drags, cell, 0);
    if (D == 3 || component != 0 || !is_axisymmetric) return square(inverse_h) * of_walls;
    return square(inverse_h) * (of_walls + read(tables.hoop_drags, cell, 0));
  }

  // 1/r, or zero unless axisymmetric
  template <class I>
  MENISCUS_FORMULA Number<I> inverse_radius(I cell) const {
    return inverse_h * root(0.5 * Number<I>{read(tables.hoop_drags, cell, 0)});
  }

  // mass + friction c/h²
  template <class R, class I>
  MENISCUS_FORMULA R with_drag(const R& mass, [[maybe_unused]] const R& friction, [[maybe_unused]] int component,
                               [[maybe_unused]] I cell) const {
    if constexpr (is_cut<I>) {
      return mass + friction * drag(component, cell);
    } else {
      return mass;
    }
  }
};

template <int D, class I>
MENISCUS_FORMULA Exact<I> cell_volume(const Metric<D>& metric, I cell) {
  const auto inverse = converted<Exact<I>>(metric.inverse_volume(cell));
  return select(inverse > 0, 1 / inverse, 0.0);
}

template <int D, class I, class R>
MENISCUS_FORMULA R if_open(const Metric<D>& metric, int axis, I face, const R& value) {
  return select(metric.area(axis, face) > 0, value, R{});
}

// A_w/v: the area of a cell's wall times its normal, which points into the fluid. A wetted side counts too.
template <int D, class I>
MENISCUS_FORMULA Array<Number<I>, D> wall_per_volume(const Metric<D>& metric, I cell) {
  return by_axis<D>([&](auto d) {
    const Number<I> share = metric.upper_share(d, cell);
    const Number<I> below = metric.area(d, cell), above = metric.area(d, cell + stride_of(d));
    return (2 * share - 1) * (select(share < 1, below, 0.0) + select(share > 0, above, 0.0)) *
           metric.inverse_volume(cell);
  });
}

// q = (a₋ q₋ + a₊ q₊) / (a₋ + a₊)
template <int D, class I, class R>
MENISCUS_FORMULA R faces_to_cell([[maybe_unused]] const Metric<D>& metric, [[maybe_unused]] int axis,
                                 [[maybe_unused]] I cell, const R& below, const R& above) {
  if constexpr (is_cut<I>) {
    const R share = metric.upper_share(axis, cell);
    return if_open(metric, axis, cell, (1 - share) * below) + share * above;
  } else {
    return 0.5 * (below + above);
  }
}

// One axis's part of the divergence, times the volume:  (a₊ F₊ − a₋ F₋)/Δx
template <int D, class A, class I, class R>
MENISCUS_FORMULA R net_flux(const Metric<D>& metric, A d, I cell, const R& below, const R& above) {
  return (converted<R>(metric.area(d, cell + stride_of(d))) * above - converted<R>(metric.area(d, cell)) * below) *
         metric.inverse_spacing[d];
}

// v div F, where flux(axis, face) gives F. It has the precision of that.
template <int D, class I, class Flux>
MENISCUS_FORMULA auto outflow(const Metric<D>& metric, I cell, const Flux& flux) {
  return sum_over_axes<D>(
      [&](auto d) { return net_flux(metric, d, cell, flux(d, cell), flux(d, cell + stride_of(d))); });
}

template <int D, class I, class Flux>
MENISCUS_FORMULA auto divergence(const Metric<D>& metric, I cell, const Flux& flux) {
  const auto net = outflow(metric, cell, flux);
  return net * converted<std::decay_t<decltype(net)>>(metric.inverse_volume(cell));
}

// Fluxes that are stored, for the two above.
template <class Q, int D>
MENISCUS_FORMULA auto stored(const Array<Q, D>& fluxes) {
  return [&fluxes](int axis, auto face) -> Number<decltype(face)> { return fluxes[axis][face]; };
}

template <class Q, int D>
MENISCUS_FORMULA auto stored_exactly(const Array<Q, D>& fluxes) {
  return [&fluxes](int axis, auto face) { return fluxes[axis].exact(face); };
}

// Δq/δ at a face
template <int D, class Q, class A, class I>
MENISCUS_FORMULA Number<I> face_slope(const Metric<D>& metric, const Q& q, A d, I face) {
  return metric.inverse_distance(d, face) * face_difference(q, face, stride_of(d));
}

// The same in a cell, from its open faces.
template <int D, class Q, class A, class I>
MENISCUS_FORMULA Number<I> cell_slope(const Metric<D>& metric, const Q& q, A d, I cell) {
  return faces_to_cell(metric, d, cell, face_slope(metric, q, d, cell), face_slope(metric, q, d, cell + stride_of(d)));
}

// ∇q at a face across the axis d
template <int D, class Q, class A, class I>
MENISCUS_FORMULA Array<Number<I>, D> face_gradient(const Metric<D>& metric, const Q& q, A d, I face) {
  return by_axis<D>([&](auto k) -> Number<I> {
    if constexpr (std::is_same_v<decltype(k), A>) {
      return face_slope(metric, q, d, face);
    } else {
      return 0.5 * (cell_slope(metric, q, k, face - stride_of(d)) + cell_slope(metric, q, k, face));
    }
  });
}

}  // namespace meniscus::detail
