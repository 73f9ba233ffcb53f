// The viscous stress, and what makes it of second order where the plain one is not: between unlike fluids, and at
// walls. Reads φ, the interface and the velocity, and adds to the momentum flux. Manual, "The viscous stress".
#pragma once

#include <meniscus/operators/face_frame.hpp>
#include <meniscus/operators/interface.hpp>

namespace meniscus::detail {

// Paper, appendix step 2:  τ = ⟨μ⟩ (∇u + ∇uᵀ),  in the frame's order
template <int D, class Metric>
MENISCUS_FORMULA Vector<D> plain_stress(const FaceFrame<D, Metric>& frame, const Mixture& mixture, Input phi, Index i) {
  const double viscosity = mixture.viscosity(face_mean(phi, i, frame.stride[0]));
  Vector<D> stress{};
  MENISCUS_UNROLL
  for (int k = 0; k < D; ++k) stress[k] = viscosity * frame.strain(k, 0, i);
  return stress;
}

// Across an interface the tangential traction b is continuous, so the rate of shear jumps with r = 1/μ. A difference
// along axis k sees the mean r_k over its own stencil, taken for a sharp interface. That gives b, and with it what the
// stress μS of the mean viscosity lacks:
//   b = (I − n⊗n) S n / Σ r_k n_k²,   τ_ck = μ S_ck + (1 − μ r_k) b_c n_k + (1 − μ r_c) b_k n_c
template <int D, class Metric>
struct InterfaceShear {
  FaceFrame<D, Metric> frame;
  Mixture mixture;
  Input phi, psi;
  Array<Input, D> normal;
  Outputs<D> flux;
  double light_fluidity, heavy_fluidity;
  MixedCells mixed;

  MENISCUS_FORMULA void operator()(Index i) const {
    const Index s = frame.stride[0];
    Vector<D> n{};
    Vector<D> fluidity{};
    MENISCUS_UNROLL
    for (int k = 0; k < D; ++k) {
      n[k] = face_mean(normal[k], i, s);
      const double share = k == 0 ? heavy_share(psi[i - s], psi[i]) : 0.5 * (around(i - s, k) + around(i, k));
      fluidity[k] = light_fluidity * (1 - share) + heavy_fluidity * share;
    }
    n = (1 / std::sqrt(dot(n, n) + tiny)) * n;

    Vector<D> shear{};
    double compliance = tiny;
    MENISCUS_UNROLL
    for (int c = 0; c < D; ++c) {
      compliance += fluidity[c] * square(n[c]);
      MENISCUS_UNROLL
      for (int k = 0; k < D; ++k) shear[c] += frame.strain(c, k, i) * n[k];
    }
    const Vector<D> b = (1 / compliance) * (shear - dot(shear, n) * n);

    const double viscosity = mixture.viscosity(face_mean(phi, i, s));
    const bool is_wanted = mixed.has_face(i, s);
    Vector<D> stress{};
    MENISCUS_UNROLL
    for (int c = 0; c < D; ++c) {
      const double lack = (1 - viscosity * fluidity[0]) * b[c] * n[0] + (1 - viscosity * fluidity[c]) * b[0] * n[c];
      stress[c] = flux[c][i] + select(is_wanted, lack, 0.0);
    }
    MENISCUS_UNROLL
    for (int c = 0; c < D; ++c) flux[c][i] = stress[c];
  }

  // Of the line between two points with these distances. Single precision divides faster.
  MENISCUS_FORMULA static float heavy_share(double from, double to) {
    const auto sum = static_cast<float>(from + to);
    const auto length = static_cast<float>(std::fabs(from) + std::fabs(to));
    constexpr float least_length = 1e-37F;
    return 0.5F + 0.5F * sum / max(length, least_length);
  }

  // Of the lines from a cell to its two neighbours along k. A solid holds no distance.
  MENISCUS_FORMULA float around(Index cell, int k) const {
    const Index s = frame.stride[k];
    const double own = psi[cell];
    const double below = psi[cell - s];
    const double above = psi[cell + s];
    return 0.5F * (heavy_share(select(frame.metric.area(frame.axes[k], cell) > 0, below, own), own) +
                   heavy_share(own, select(frame.metric.area(frame.axes[k], cell + s) > 0, above, own)));
  }
};

// The shear at a no-slip side, from a parabola through the wall and two cells:  τ_w += ½ μ (∂u_w − ∂u_first face).
// The lesser viscosity keeps it small where an interface lies between them.
template <int D, class Metric>
struct SideShear {
  FaceFrame<D, Metric> frame;
  Mixture mixture;
  Input phi;
  Outputs<D> flux;
  SideConditions<D> sides;

  MENISCUS_FORMULA void operator()(int end, Index i) const {
    if (sides.at(2 * frame.axes[0] + end, i).kind != Boundary::Kind::no_slip) return;
    const Index s = frame.stride[0];
    const Index first = end == 0 ? i + s : i - s;
    const double viscosity = min(mixture.viscosity(phi[first - s]), mixture.viscosity(phi[first]));
    for (int c = 1; c < D; ++c) {
      const double bend = frame.slope(c, 0, i) - frame.slope(c, 0, first);
      flux[c][i] += if_open(frame.metric, frame.axes[0], first, 0.5 * viscosity * bend);
    }
  }
};

template <int D>
class StressFlux {
 public:
  StressFlux(const Scheme& scheme, const FluidPair& fluids, const Block<D>& block)
      : block_(&block),
        light_(fluids.light().viscosity),
        heavy_(fluids.heavy().viscosity),
        is_of_second_order_(scheme.second_order_stress) {}

  // The whole stress, for a momentum flux that has none of its own.
  template <class Space, class Metric>
  void add_flux(const SubstepTile<D, Space, Metric>& tile, const FlowNow<D>& now,
                const Array<Outputs<D>, D>& momentum_flux) const {
    const Mixture mixture = now.mixture;
    const Input phi = now.phi;
    for (int d = 0; d < D; ++d) {
      const auto frame = FaceFrame<D, Metric>::of(tile.metric, now.velocity, d);
      const Outputs<D> flux = frame.across(momentum_flux);
      run_and_correct(
          tile, now, frame, flux, KOKKOS_LAMBDA(Index i) {
            const Vector<D> stress = plain_stress(frame, mixture, phi, i);
            MENISCUS_UNROLL
            for (int k = 0; k < D; ++k) flux[k][i] += stress[k];
          });
    }
  }

  // plain(i) puts the plain stress into `flux`, which is in the frame's order. This adds the rest.
  template <class Space, class Metric, class Plain>
  void run_and_correct(const Tile<D, Space>& tile, const FlowNow<D>& now, const FaceFrame<D, Metric>& frame,
                       const Outputs<D>& flux, const Plain& plain) const {
    const int axis = frame.axes[0];
    const Cells<D> faces = tile.cells.faces(axis);
    const auto walls =
        block_->on_sides(tile.cells, [&](const Boundary& side) { return is_of_second_order_ && side.has_wall(); });
    tile.run_together(
        Loop{faces, tile.active, plain},
        Loop{is_of_second_order_ && light_ != heavy_ ? faces : Cells<D>{}, *now.interface.band,
             interface_shear(now, frame, flux)},
        LayerLoop<D, 2, SideShear<D, Metric>>{{walls[2 * axis], walls[2 * axis + 1]},
                                              {frame, now.mixture, now.phi, flux, block_->side_conditions()}});
  }

 private:
  template <class Metric>
  InterfaceShear<D, Metric> interface_shear(const FlowNow<D>& now, const FaceFrame<D, Metric>& frame,
                                            const Outputs<D>& flux) const {
    constexpr double least_ratio = 1e-30;  // keeps an inviscid fluid's fluidity finite, and adds no stiffness to a gas
    // Both fluids may be inviscid, since this kernel is built even where its loop is empty.
    const double least = max(least_ratio * max(light_, heavy_), std::numeric_limits<double>::min());
    const InterfaceShape<D>& interface = now.interface;
    return {frame,
            now.mixture,
            now.phi,
            interface.psi,
            frame.template turned<Input>(interface.normal, frame.axes[0]),
            flux,
            1 / max(light_, least),
            1 / max(heavy_, least),
            interface.mixed};
  }

  const Block<D>* block_;
  double light_, heavy_;  // the viscosities
  bool is_of_second_order_;
};

}  // namespace meniscus::detail
