// The interface's geometry. Reads φ, and writes the distance ψ, the normal n, and the band in which they are needed.
#pragma once

#include <meniscus/core/logarithm.hpp>
#include <meniscus/operators/arguments.hpp>
#include <meniscus/operators/scheme.hpp>

namespace meniscus::detail {

// Manual, "The interface's band":  |φ(1 − φ)| ≥ purity
struct IsMixed {
  Input phi;
  double purity;

  MENISCUS_FORMULA bool operator()(Index i) const { return std::fabs(phi[i] - square(phi[i])) >= purity; }
};

// (φ(1 − φ))²
MENISCUS_FORMULA double interface_weight(double phi) { return square(clip(phi) * (1 - clip(phi))); }

// Paper, appendix step 4:  ψ = ε ln(φ / (1 − φ))
MENISCUS_FORMULA double distance_of(double phi, double epsilon, double floor) {
  return epsilon * logarithm((clip(phi) + floor) / (1 - clip(phi) + floor));
}

template <int D, class Space>
class Interface {
 public:
  MENISCUS_SET_UP Interface(Domain<D, Space>& domain, const Scheme& scheme)
      : domain_(domain),
        epsilon_(scheme.interface_width * largest(domain.block.spacing)),
        purity_(scheme.purity),
        crosses_open_sides_(scheme.balanced_force),
        has_ridges_(scheme.interface_curvature),
        weights_("meniscus::interface_weight", domain.layout.size, Use::sparse),
        psi_("meniscus::psi", domain.layout.size, Use::sparse),
        normal_(make_fields<D, Space>("meniscus::normal", domain.layout.size, Use::sparse)),
        mixed_(domain.layout),
        band_(mixed_),
        normal_band_(mixed_),
        psi_band_(mixed_) {}

  InterfaceShape<D> shape() const {
    return {psi_.span(), normal_, &band_, epsilon_, {weights_.span()}, {1 / epsilon_, has_ridges_ ? calm_ : 0}};
  }

  // Needs three layers of φ's ghosts.
  void update(Input phi, double calm) {
    calm_ = calm;
    mark_bands(phi);
    domain_.with_walls([&](const auto& metric, auto has_walls) { compute_normals<has_walls>(metric, phi); });
  }

  void clear() const {
    weights_.clear();
    psi_.clear();
    for (const Field<Space>& component : normal_) component.clear();
  }

  template <bool has_walls, class Metric>
  void compute_normals(const Metric& metric, Input phi) const {
    const Output psi = psi_.span();
    const Outputs<D> normal = spans(normal_);
    const double epsilon = epsilon_;
    // Where a fluid enters a pure one, rounding would otherwise decide the normal. No tail in the band comes this low.
    constexpr double below_purity = 1e-5;  // a hundredth of it would still show rounding
    const double floor = below_purity * purity_ + tiny;
    domain_.tiles.for_each(
        "meniscus::distance", domain_.block.grown(3, 1), psi_band_,
        KOKKOS_LAMBDA(Index i) { psi[i] = distance_of(phi[i], epsilon, floor); });
    extend_distance(metric);
    const Ridges ridges = shape().ridges;
    const auto find_normal = KOKKOS_LAMBDA(Index i) {
      const Vector<D> n = unit_normal<D, has_walls>(metric, psi, ridges, i);
      MENISCUS_UNROLL
      for (int d = 0; d < D; ++d) normal[d][i] = n[d];
    };
    // With walls the normal reaches farther, and the curvature's ghosts come from the neighbours.
    const Block<D>& block = domain_.block;
    domain_.tiles.run("meniscus::normal", block.grown(has_walls ? 1 : 2).within(normal_band_.bounds()),
                      [&](const Tile<D, Space>& tile) {
                        tile.run_together(
                            Loop{tile.cells, normal_band_, find_normal},
                            domain_.halo.mirror_loop(normal, tile.cells.within(block.grown(1)), filled<2 * D>(-1.0)));
                      });
    extend_normal();
  }

  // Manual, "Outlets": an open side is no mirror, and the interface goes straight on through it.
  //   ψ_ghost = 2ψ₀ − ψ₁
  template <class Metric>
  void extend_distance(const Metric& metric) const {
    const Output psi = psi_.span();
    const SideConditions<D> sides = domain_.block.side_conditions();
    on_open_sides(
        2, KOKKOS_LAMBDA(int side, Index face) {
          const Index inward = (side % 2 == 0 ? 1 : -1) * metric.step(side / 2), i = face + min(inward, Index{0});
          if (sides.at(side, face).is_open())
            psi[i - inward] = psi[i] + if_open(metric, side / 2, face + inward, psi[i] - psi[i + inward]);
        });
  }

  // n_ghost = n₀
  void extend_normal() const {
    const Outputs<D> normal = spans(normal_);
    const SideConditions<D> sides = domain_.block.side_conditions();
    const Array<Index, D> strides = domain_.layout.stride;
    on_open_sides(
        1, KOKKOS_LAMBDA(int side, Index face) {
          const Index inward = (side % 2 == 0 ? 1 : -1) * strides[side / 2], i = face + min(inward, Index{0});
          if (sides.at(side, face).is_open()) write_if_changed(normal[side / 2][i - inward], normal[side / 2][i]);
        });
  }

  // Only where there is an interface, and so many layers into the neighbours.
  template <class Kernel>
  void on_open_sides(int layers, const Kernel& kernel) const {
    const Cells<D> cells = domain_.block.grown(layers).within(normal_band_.bounds());
    const auto faces = domain_.block.on_sides(cells, std::mem_fn(&Boundary::is_open));
    const bool has_faces = std::any_of(faces.begin(), faces.end(), std::mem_fn(&Cells<D>::count));
    if (crosses_open_sides_ && has_faces && cells.count() > 0)
      domain_.tiles.for_each_in_layers("meniscus::cross_sides", faces, kernel);
  }

  void mark_bands(Input phi) {
    const Cells<D> cells = domain_.block.grown(1, 1);
    const Output weights = weights_.span();
    const IsMixed is_mixed{phi, purity_};
    if (has_weights_)
      domain_.tiles.for_each("meniscus::mark_rows", cells, mixed_, KOKKOS_LAMBDA(Index i) { weights[i] = 0; });
    has_weights_ = true;
    mixed_.template mark<Space>(cells, thinnest_block, is_mixed, &domain_.tiles.active);
    domain_.tiles.for_each(
        "meniscus::mark_rows", cells, mixed_,
        KOKKOS_LAMBDA(Index i) { weights[i] = select(is_mixed(i), interface_weight(phi[i]) + tiny, 0.0); });
    band_.widen(mixed_, domain_.tiles.active);
    normal_band_.widen(band_, domain_.tiles.active);
    psi_band_.widen(normal_band_, domain_.tiles.active);
  }

 private:
  Domain<D, Space>& domain_;
  double epsilon_, purity_, calm_ = 0;
  bool crosses_open_sides_, has_ridges_, has_weights_ = false;
  Field<Space> weights_, psi_;
  VectorField<D, Space> normal_;
  RowMask<D> mixed_, band_, normal_band_, psi_band_;  // each one cell wider than the one before
};

}  // namespace meniscus::detail
