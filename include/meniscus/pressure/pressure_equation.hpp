// The equation for a change of pressure δp that makes the face velocity divergence-free (paper, appendix step 9).
// With q = δp Δt/(ρ₂ h), which is a speed, it reads  Σ c (q − q_neighbour) = b.
#pragma once

#include <meniscus/linear/jacobi_sweeps.hpp>
#include <meniscus/passes/face_kick.hpp>

namespace meniscus::detail {

// q is zero on an outlet, which lies half a cell from the centre.
inline constexpr int outlet_factor = 2;

// A kernel that sets the couplings of a cell's lower faces.
template <int D>
struct Couplings {
  static constexpr Simd simd = Simd::with_metric;

  Metric<D> metric;
  Mixture inertia;
  ExactInput phi;
  Outputs<D> couplings;

  // c = a β h/Δx, where β = (ρ₂/⟨ρ⟩) h/δ is the face velocity that a unit drop of q drives
  template <class A, class I>
  MENISCUS_FORMULA Number<I> at(A d, I i) const {
    return metric.area(d, i) * metric.closeness(d, i) * scale(d) / inertia.face_density(phi, i, stride_of(d));
  }

  MENISCUS_FORMULA double scale(int axis) const {
    return inertia.heavy_density() * square(metric.inverse_spacing[axis] / metric.inverse_h);
  }

  // Of a junction, where two thirds of the way lie in the coarse cell.
  MENISCUS_FORMULA double operator()(int axis, double coarse_phi, double fine_phi) const {
    return 3 * scale(axis) / (2 * inertia.density(coarse_phi) + inertia.density(fine_phi));
  }

  template <class I>
  MENISCUS_FORMULA void operator()(I i) const {
    const auto values = by_axis<D>([&](auto d) { return at(d, i); });
    for_axes<D>([&](auto d) { couplings[d].set(i, values[d]); });
  }
};

template <int D>
struct OuterCouplings {
  static constexpr Simd simd = Simd::always_cut;

  Couplings<D> inner;
  Array<bool, 2 * D> is_on_side;
  SideConditions<D> sides;

  template <class A, class I>
  MENISCUS_FORMULA void operator()(A d, int side, I i) const {
    const auto factor = of_faces(sides, side, i, [&](const FaceCondition& face) {
      return !is_on_side[side] ? 1.0 : face.fixes_pressure() ? outlet_factor : 0;
    });
    inner.couplings[d].set(i, factor * inner.at(d, i));
  }
};

// Follows `couplings` on a tile's cells, with the faces on the sides and those that lie below no cell.
template <int D, class Space>
FaceLoop<D, 2 * D, OuterCouplings<D>> outer_couplings_loop(const Tile<D, Space>& tile, const Block<D>& finest,
                                                           const Couplings<D>& couplings) {
  Array<Cells<D>, 2 * D> layers{};
  Array<bool, 2 * D> is_on_side{};
  for (int side = 0; side < 2 * D; ++side) {
    layers[side] = side % 2 == 0 ? tile.block.on_side(side, tile.cells) : tile.last_faces()[side / 2];
    is_on_side[side] = finest.touches(side);
  }
  return {layers, tile.active, {couplings, is_on_side, finest.side_conditions()}};
}

}  // namespace meniscus::detail
