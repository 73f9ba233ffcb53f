// The interface's geometry. Reads φ, and writes the distance ψ, the normal n, and the band in which they are needed.
#pragma once

#include <meniscus/core/logarithm.hpp>
#include <meniscus/operators/arguments.hpp>
#include <meniscus/operators/scheme.hpp>

namespace meniscus::detail {

MENISCUS_FORMULA bool is_mixed(double phi, double purity) { return std::fabs(phi * (1 - phi)) >= purity; }

MENISCUS_FORMULA bool is_mixed_face(Input phi, Index i, Index stride, double purity) {
  const double below = phi[i - stride];
  const double above = phi[i];
  return max(std::fabs(below * (1 - below)), std::fabs(above * (1 - above))) >= purity;
}

// (φ(1 − φ))², the weight of a cell in a mean over the interface
MENISCUS_FORMULA double interface_weight(double phi, double purity) {
  const double mixing = clip(phi) * (1 - clip(phi));
  return select(mixing >= purity, square(mixing), 0.0);
}

// Paper, appendix step 4:  ψ = ε ln(φ / (1 − φ))
MENISCUS_FORMULA double distance_of(double phi, double epsilon) {
  return epsilon * logarithm((clip(phi) + tiny) / (1 - clip(phi) + tiny));
}

// Paper, appendix step 4:  n = ∇ψ / |∇ψ|
template <int D, class Metric>
MENISCUS_FORMULA Vector<D> unit_normal(const Metric& metric, Input psi, Index i) {
  const Vector<D> slope = gradient<D>(metric, psi, i);
  // Where ψ is flat to within rounding, it has no direction.
  constexpr double flat = 1e-8;
  return (1 / std::sqrt(dot(slope, slope) + flat * flat)) * slope;
}

// Manual, "Outlets": a side of fixed pressure is no mirror, and the interface goes straight on through it.
inline bool lets_interface_through(const Scheme& scheme, const Boundary& side) {
  return scheme.balanced_force && side.fixes_pressure();
}

template <int D, class Space>
class Interface {
 public:
  MENISCUS_SET_UP Interface(Domain<D, Space>& domain, const Scheme& scheme)
      : domain_(domain),
        epsilon_(scheme.interface_width * largest(domain.block.spacing)),
        purity_(scheme.purity),
        psi_("meniscus::psi", domain.layout.size, Use::sparse),
        normal_(make_fields<D, Space>("meniscus::normal", domain.layout.size, Use::sparse)),
        mixed_(domain.layout),
        band_(mixed_),
        normal_band_(mixed_),
        psi_band_(mixed_) {
    for (int side = 0; side < 2 * D; ++side) passes_[side] = lets_interface_through(scheme, domain.block.sides[side]);
  }

  InterfaceShape<D> shape() const { return {psi_.span(), normal_, &band_, epsilon_, purity_}; }

  // Needs three layers of φ's ghosts.
  void update(Input phi) {
    mark_bands(phi);
    domain_.with_metric([&](const auto& metric) { compute_normals(metric, phi); });
    for (int d = 0; d < D; ++d) {
      Reflections<D> rules = mirrored_component<D>(d);
      for (int side = 2 * d; side < 2 * d + 2; ++side) rules[side].sign = passes_[side] ? 1 : -1;
      domain_.halo.fill_locally(HaloFields<D>().add(normal_[d], rules), d, domain_.block.grown(1));
    }
  }

  void clear() const {
    psi_.clear();
    for (const Field<Space>& component : normal_) component.clear();
  }

  template <class Metric>
  void compute_normals(const Metric& metric, Input phi) const {
    const Output psi = psi_.span();
    const Outputs<D> normal = spans(normal_);
    const double epsilon = epsilon_;
    domain_.tiles.for_each(
        "meniscus::distance", domain_.block.grown(3, 1), psi_band_,
        KOKKOS_LAMBDA(Index i) { psi[i] = distance_of(phi[i], epsilon); });
    for (int side = 0; side < 2 * D; ++side) {
      if (passes_[side]) extrapolate_distance(metric, side);
    }
    domain_.tiles.for_each(
        "meniscus::normal", domain_.block.grown(2), normal_band_, KOKKOS_LAMBDA(Index i) {
          const Vector<D> n = unit_normal<D>(metric, psi, i);
          MENISCUS_UNROLL
          for (int d = 0; d < D; ++d) normal[d][i] = n[d];
        });
  }

  // ψ_ghost = 2ψ₀ − ψ₁
  template <class Metric>
  void extrapolate_distance(const Metric& metric, int side) const {
    const Block<D>& block = domain_.block;
    const int axis = side / 2;
    const Output psi = psi_.span();
    const Index inward = (side % 2 == 0 ? 1 : -1) * metric.step(axis);
    const Index inner = block.to_inner_cell(side);
    for_each_numbered<Space>(
        "meniscus::extrapolate_distance", block.layout, block.on_side(side, block.grown(2).faces(axis)),
        KOKKOS_LAMBDA(Index face, Index /*number*/) {
          const Index i = face + inner;
          psi[i - inward] = psi[i] + if_open(metric, axis, face + inward, psi[i] - psi[i + inward]);
        });
  }

 private:
  void mark_bands([[maybe_unused]] Input phi) {
    if constexpr (loops_over_rows<Space>) {
      mixed_.template mark<Space>(domain_.layout, domain_.block.grown(thinnest_block, 1), thinnest_block,
                                  [phi, purity = purity_](Index i) { return is_mixed(phi[i], purity); });
      band_.widen(mixed_, domain_.tiles.active);
      normal_band_.widen(band_, domain_.tiles.active);
      psi_band_.widen(normal_band_, domain_.tiles.active);
    }
  }

  Domain<D, Space>& domain_;
  double epsilon_, purity_;
  Array<bool, 2 * D> passes_{};
  Field<Space> psi_;
  VectorField<D, Space> normal_;
  RowMask<D> mixed_, band_, normal_band_, psi_band_;  // each one cell wider than the one before
};

}  // namespace meniscus::detail
