// The equation for a change of pressure δp that makes the face velocity divergence-free (paper, appendix step 9).
// With q = δp Δt/(ρ₂ h), which is a speed, it reads  Σ c (q − q_neighbour) = b.
#pragma once

#include <meniscus/operators/face_kick.hpp>

namespace meniscus::detail {

// q is zero on an outlet, which lies half a cell from the centre.
inline constexpr int outlet_factor = 2;

// A kernel that sets the couplings of a cell's lower faces.
template <int D, class Metric, class T>
struct Couplings {
  Metric metric;
  Mixture mixture;
  Input phi;
  Array<Span<T>, D> couplings;
  Array<T, D> scales;

  // c = a β h/Δx, where β = (ρ₂/⟨ρ⟩) h/δ is the face velocity that a unit drop of q drives
  MENISCUS_FORMULA T at(int axis, Index i, Index stride) const {
    return static_cast<T>(metric.area(axis, i)) * metric.closeness(axis, i) * scales[axis] /
           static_cast<T>(mixture.face_density(phi, i, stride));
  }

  MENISCUS_FORMULA void operator()(Index i) const {
    Array<T, D> values{};
    MENISCUS_UNROLL
    for (int d = 0; d < D; ++d) values[d] = at(d, i, metric.step(d));
    MENISCUS_UNROLL
    for (int d = 0; d < D; ++d) couplings[d][i] = values[d];
  }
};

template <int D, class Metric, class T>
struct OuterCouplings {
  Couplings<D, Metric, T> inner;
  Array<bool, 2 * D> is_on_side;
  SideConditions<D> sides;

  MENISCUS_FORMULA void operator()(int side, Index i) const {
    const T factor = !is_on_side[side] ? 1 : sides.at(side, i).fixes_pressure() ? outlet_factor : 0;
    inner.couplings[side / 2][i] = factor * inner.at(side / 2, i, inner.metric.step(side / 2));
  }
};

// Follows `couplings` on a tile's cells, with the faces on the sides and those that lie below no cell.
template <int D, class Space, class Metric, class T>
LayerLoop<D, 2 * D, OuterCouplings<D, Metric, T>> outer_couplings_loop(const Tile<D, Space>& tile,
                                                                       const Block<D>& block,
                                                                       const Couplings<D, Metric, T>& couplings) {
  Array<Cells<D>, 2 * D> layers{};
  Array<bool, 2 * D> is_on_side{};
  for (int side = 0; side < 2 * D; ++side) {
    layers[side] = side % 2 == 0 ? block.on_side(side, tile.cells) : tile.last_faces(side / 2);
    is_on_side[side] = block.touches(side);
  }
  return {layers, {couplings, is_on_side, block.side_conditions()}};
}

template <int D, class Space, class Metric, class T>
Couplings<D, Metric, T> couplings_of(const Domain<D, Space>& domain, const Metric& metric, const Mixture& mixture,
                                     Input phi, const Array<Field<Space, T>, D>& fields) {
  Array<T, D> scales{};
  for (int d = 0; d < D; ++d)
    scales[d] = static_cast<T>(mixture.heavy_density() * square(domain.h() / domain.block.spacing[d]));
  return {metric, mixture, phi, spans(fields), scales};
}

}  // namespace meniscus::detail
