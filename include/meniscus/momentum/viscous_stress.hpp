// The viscous stress, and what makes it of second order where the plain one is not: between unlike fluids, and at
// walls. Reads φ, the interface and the velocity, and adds to the momentum flux. Manual, "The viscous stress".
#pragma once

#include <meniscus/momentum/face_frame.hpp>
#include <meniscus/passes/arguments.hpp>
#include <meniscus/passes/scheme.hpp>

namespace meniscus::detail {

// By component and axis.
template <int D>
using MomentumFluxes = Array<TileOutputs<D>, D>;

// Paper, appendix step 2:  τ = ⟨μ⟩ (∇u + ∇uᵀ).  As a kernel, it adds that to the flux.
template <int D>
struct PlainStress {
  static constexpr Simd simd = Simd::with_metric;

  VelocitySlopes<D> slopes;
  LocalMixture mixture;
  ExactInput phi;
  MomentumFluxes<D> flux;

  template <class A, class I>
  MENISCUS_FORMULA Number<I> viscosity(A d, I i) const {
    return mixture.face_viscosity(phi, i, stride_of(d));
  }

  template <class A, class I>
  MENISCUS_FORMULA Array<Number<I>, D> at(A d, I i) const {
    return viscosity(d, i) * by_axis<D>([&](auto c) { return slopes.strain(c, d, d, i); });
  }

  template <class A, class I>
  MENISCUS_FORMULA void operator()(A d, I i) const {
    add_to_flux(d, i, at(d, i));
  }

  template <class I>
  MENISCUS_FORMULA void add_to_flux(int axis, I i, const Array<Number<I>, D>& stress) const {
    for_axes<D>([&](auto c) { flux[c][axis].add(i, stress[c]); });
  }
};

// Across an interface the tangential traction b is continuous, so the rate of shear jumps with r = 1/μ. A difference
// along axis k sees the mean r_k over its own stencil, taken for a sharp interface. That gives b, and with it what the
// stress μS of the mean viscosity lacks:
//   b = (I − n⊗n) S n / Σ r_k n_k²,   τ_ck = μ S_ck + (1 − μ r_k) b_c n_k + (1 − μ r_c) b_k n_c
template <int D>
struct InterfaceShear {
  static constexpr Simd simd = Simd::with_metric;

  PlainStress<D> plain;
  InterfaceShape<D> interface;
  double unit_viscosity;  // fluidities are in units of its inverse

  template <class A, class I>
  MENISCUS_FORMULA void operator()(A d, I i) const {
    using R = Number<I>;
    const auto s = stride_of(d);
    constexpr double least_ratio = 1e-30;  // keeps an inviscid fluid's fluidity finite, and adds no stiffness to a gas
    const auto fluidity_of = [&](int fluid) -> R {
      if (!plain.mixture.varies()) return 1 / max(plain.mixture.viscosity(fluid) / unit_viscosity, +least_ratio);
      return 1 / max(plain.mixture.face_viscosity_of(fluid, i, s) * (1 / unit_viscosity), +least_ratio);
    };
    const R light_fluidity = fluidity_of(0), heavy_fluidity = fluidity_of(1);
    const Array<R, D> fluidity = by_axis<D>([&](auto k) {
      R share{};
      if constexpr (std::is_same_v<decltype(k), A>) {
        share = share_above_zero(interface.psi[i - s], interface.psi[i]);
      } else {
        share = 0.5 * (around(k, i - s) + around(k, i));
      }
      return light_fluidity * (1 - share) + heavy_fluidity * share;
    });
    Array<R, D> n = by_axis<D>([&](auto k) { return face_mean(interface.normal[k], i, s); });
    n = (1 / root(dot(n, n) + tiny_in<R>)) * n;

    const Array<R, D> shear = by_axis<D>(
        [&](auto c) { return sum_over_axes<D>([&](auto k) { return plain.slopes.strain(c, k, d, i) * n[k]; }); });
    const R compliance = tiny_in<R> + sum_over_axes<D>([&](auto c) { return fluidity[c] * square(n[c]); });
    const Array<R, D> b = (1 / compliance) * (shear - dot(shear, n) * n);

    const R viscosity = plain.viscosity(d, i) * (1 / unit_viscosity);
    plain.add_to_flux(d, i, by_axis<D>([&](auto c) {
                        const R lack =
                            (1 - viscosity * fluidity[d]) * b[c] * n[d] + (1 - viscosity * fluidity[c]) * b[d] * n[c];
                        return select(interface.mixed.has_face(i, s), unit_viscosity * lack, 0.0);
                      }));
  }

  // Of the lines from a cell to its two neighbours along k. A solid holds no distance.
  template <class K, class I>
  MENISCUS_FORMULA Number<I> around(K k, I cell) const {
    const auto s = stride_of(k);
    const Input& psi = interface.psi;
    const Metric<D>& metric = plain.slopes.metric;
    return 0.5 * (share_above_zero(select(metric.area(k, cell) > 0, psi[cell - s], psi[cell]), psi[cell]) +
                  share_above_zero(psi[cell], select(metric.area(k, cell + s) > 0, psi[cell + s], psi[cell])));
  }
};

// The shear at a wall on a side, from a parabola through it and two cells. With the slip length λ:
//   τ_w += μ (∂u_w − ∂u_first face)/(2 + 6λ/Δx)
// The lesser viscosity keeps it small where an interface lies between them.
template <int D>
struct SideShear {
  static constexpr Simd simd = Simd::always_cut;

  PlainStress<D> plain;
  SideConditions<D> sides;

  template <class A, class I>
  MENISCUS_FORMULA void operator()(A d, int side, I i) const {
    const auto s = stride_of(d);
    const auto is_wall = of_faces(
        sides, side, i, [](const FaceCondition& face) { return face.kind == Boundary::Kind::no_slip ? 1.0 : 0.0; });
    const auto add = [&](auto first) {
      const Metric<D>& metric = plain.slopes.metric;
      const auto viscosity =
          min(plain.mixture.cell_viscosity(plain.phi, first - s), plain.mixture.cell_viscosity(plain.phi, first));
      const auto share = is_wall / (2 + 6 * slip_over_width(metric, d, side, i));
      for_axes<D>([&](auto c) {
        if constexpr (!std::is_same_v<decltype(c), A>) {
          const auto bend = plain.slopes.slope(c, d, d, i) - plain.slopes.slope(c, d, d, first);
          plain.flux[c][d].add(i, if_open(metric, d, first, share * viscosity * bend));
        }
      });
    };
    side % 2 == 0 ? add(i + s) : add(i - s);
  }
};

template <int D>
class StressFlux {
 public:
  StressFlux(const Scheme& scheme, const Block<D>& block)
      : block_(&block), is_of_second_order_(scheme.second_order_stress) {}

  // The whole stress, for a momentum flux that has none of its own.
  template <class Space>
  void add_flux(const SubstepTile<D, Space>& tile, const FlowNow<D>& now, const MomentumFluxes<D>& flux) const {
    const PlainStress<D> plain{{tile.metric, now.velocity}, now.mixture, now.phi, flux};
    run_and_correct(tile, now, plain, plain);
  }

  // kernel(axis, i) puts the plain stress into its flux. This adds the rest.
  template <class Space, class Kernel>
  void run_and_correct(const Tile<D, Space>& tile, const FlowNow<D>& now, const PlainStress<D>& plain,
                       const Kernel& kernel) const {
    // Marangoni's stress is a jump of the traction, and is spread over the interface as the mean viscosity is.
    const Mixture& mixture = now.mixture;
    const bool has_jump =
        is_of_second_order_ && !now.has_marangoni_stress && (mixture.viscosity_jump != 0 || now.mixture.varies());
    const InterfaceShear<D> shear{plain, now.interface, has_jump ? max(mixture.viscosity(0), mixture.viscosity(1)) : 1};
    const auto walls =
        tile.block.on_sides(tile.cells, [&](const Boundary& side) { return is_of_second_order_ && side.has_wall(); });
    tile.run_together(FaceLoop{tile.faces(), tile.active, kernel},
                      FaceLoop{has_jump ? tile.faces() : Array<Cells<D>, D>{}, *now.interface.band, shear});
    tile.for_each(walls, tile.active, SideShear<D>{plain, block_->side_conditions()});
  }

 private:
  const Block<D>* block_;
  bool is_of_second_order_;
};

}  // namespace meniscus::detail
