// The interface's geometry. Reads φ, and writes the distance ψ, the normal n, and the band in which they are needed.
#pragma once

#include <meniscus/interface/normal.hpp>
#include <meniscus/loops/band.hpp>
#include <meniscus/passes/arguments.hpp>
#include <meniscus/passes/scheme.hpp>

namespace meniscus::detail {

// Manual, "The interface's band":  |φ(1 − φ)| ≥ purity. It writes the weights only where they are or were not zero, so
// that the rest of that field stays out of memory.
struct MarkMixed {
  static constexpr Simd simd = Simd::without_metric;

  ExactInput phi;
  double purity;
  Output weights;

  template <class I>
  MENISCUS_FORMULA auto operator()(I i) const {
    const Number<I> heavy = phi[i], light = complement(phi, i);
    const auto is_mixed = magnitude(heavy * light) >= purity;
    if ((true_lanes(is_mixed) | true_lanes(weights[i] > 0)) != 0)
      weights.set(i, select(is_mixed, interface_weight(heavy, light) + tiny_in<Number<I>>, 0.0));
    return is_mixed;
  }
};

// Paper, appendix step 4:  ψ = ε ln(φ / (1 − φ))
struct Distance {
  static constexpr Simd simd = Simd::without_metric;

  ExactInput phi;
  double epsilon, purity;
  Output psi;

  template <class I>
  MENISCUS_FORMULA void operator()(I i) const {
    psi.set(i, at(i));
  }

  template <class I>
  MENISCUS_FORMULA Number<I> at(I i) const {
    // Where a fluid enters a pure one, rounding would otherwise decide the normal. No tail in the band comes this low.
    constexpr double below_purity = 1e-5;  // a hundredth of it would still show rounding
    const double floor = below_purity * purity + tiny_in<Number<I>>;
    return epsilon * logarithm((clip(phi[i]) + floor) / (clip(complement(phi, i)) + floor));
  }
};

template <int D, class Space>
class Interface {
 public:
  MENISCUS_SET_UP Interface(const Domain<D, Space>& domain, const Scheme& scheme)
      : domain_(domain),
        epsilon_(scheme.interface_width * largest(domain.block.spacing)),
        purity_(scheme.purity),
        crosses_open_sides_(scheme.balanced_force),
        has_ridges_(scheme.interface_curvature),
        weights_(domain.make_field("interface_weight", Use::sparse)),
        psi_(domain.make_field("psi", Use::sparse)),
        normal_(domain.make_vector_field("normal", Use::sparse)) {
    // A junction has no ghosts deep enough for the interface's formulas.
    bands_.emplace_back(domain.tiles, domain.has_levels() ? domain.inner : domain.tiles.active);
    // With walls the normal reaches farther.
    for (int width = 1; width <= (domain.has_walls ? 4 : 3); ++width)
      bands_.emplace_back(domain.tiles, domain.tiles.stored);
  }

  InterfaceShape<D> shape() const {
    return {psi_.span(), normal_, &bands_[1], epsilon_, {weights_.span()}, has_ridges_ ? calm_ : 0};
  }

  // Needs three layers of φ's ghosts.
  void update(ExactInput phi, double calm) {
    calm_ = calm;
    const Block<D>& block = domain_.block;
    bands_[0].mark({1, 1}, MarkMixed{phi, purity_, weights_.span()});
    for (std::size_t width = 1; width < bands_.size(); ++width) bands_[width].widen(bands_[width - 1]);
    domain_.tiles.for_each("meniscus::distance", block.grown(3, 1), bands_.back(),
                           Distance{phi, epsilon_, purity_, psi_.span()});
    extend_distance();
    // With walls, the curvature's ghosts come from the neighbours.
    const BrickSet<D>& band = normal_band();
    const UnitNormal<D> find_normal{
        domain_.metric, psi_.span(), {1 / epsilon_, shape().ridge_strength}, spans(normal_)};
    domain_.tiles.run("meniscus::normal", block.grown(domain_.has_walls ? 1 : 2).within(band.bounds()), band,
                      [&](const Tile<D, Space>& tile) {
                        tile.run_together(
                            Loop{tile.cells, band, find_normal},
                            mirror_loop(block, tile.cells.within(block.grown(1)), band, {spans(normal_), -1}));
                      });
    extend_normal();
  }

  void forget() const {
    weights_.clear();
    psi_.clear();
    for (const BrickField<Space>& component : normal_) component.clear();
  }

  // Manual, "Outlets": an open side is no mirror, and the interface goes straight on through it.
  //   ψ_ghost = 2ψ₀ − ψ₁
  void extend_distance() const {
    const Output psi = psi_.span();
    const Metric<D> metric = domain_.metric;
    const SideConditions<D> sides = domain_.block.side_conditions();
    on_open_sides(
        2, KOKKOS_LAMBDA(int side, Index face) {
          const Index inward = (side % 2 == 0 ? 1 : -1) * stride_of(side / 2), i = face + min(inward, Index{0});
          if (sides.at(side, face).is_open())
            psi.set(i - inward, psi[i] + if_open(metric, side / 2, face + inward, psi[i] - psi[i + inward]));
        });
  }

  // n_ghost = n₀
  void extend_normal() const {
    const Outputs<D> normal = spans(normal_);
    const SideConditions<D> sides = domain_.block.side_conditions();
    on_open_sides(
        1, KOKKOS_LAMBDA(int side, Index face) {
          const Index inward = (side % 2 == 0 ? 1 : -1) * stride_of(side / 2), i = face + min(inward, Index{0});
          if (sides.at(side, face).is_open()) write_if_changed(normal[side / 2], i - inward, normal[side / 2][i]);
        });
  }

  // Only where there is an interface, and so many layers into the neighbours.
  template <class Kernel>
  void on_open_sides(int layers, const Kernel& kernel) const {
    if (!crosses_open_sides_) return;
    const auto faces = domain_.block.on_sides(domain_.block.grown(layers), std::mem_fn(&Boundary::is_open));
    domain_.tiles.whole("meniscus::cross_sides").for_each(faces, bands_[3], kernel);
  }

 private:
  const BrickSet<D>& normal_band() const { return bands_[2]; }

  const Domain<D, Space>& domain_;
  double epsilon_, purity_, calm_ = 0;
  bool crosses_open_sides_, has_ridges_;
  BrickField<Space> weights_, psi_;
  VectorField<D, Space> normal_;
  std::deque<Band<D, Space>> bands_;  // the mixed cells, and each further one a cell wider
};

}  // namespace meniscus::detail
