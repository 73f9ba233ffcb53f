// What makes the viscous stress of second order where the plain one is not: between unlike fluids, and at walls.
#pragma once

#include <meniscus/physics/interface.hpp>

namespace meniscus::detail {

// The faces across one axis. Entry 0 of each array is the component normal to them; the others follow in turn.
template <int D, class Metric>
struct FaceFrame {
  Metric metric;
  Array<int, D> axes;
  Array<Span<double>, D> velocity;
  Array<Index, D> stride;
  Vector<D> inverse_spacing;

  template <class Space>
  static FaceFrame of(const State<D, Space>& state, const Metric& metric, int axis) {
    Array<int, D> axes{};
    for (int k = 0; k < D; ++k) axes[k] = (axis + k) % D;
    return {metric, axes, turned(spans(state.velocity), axis), turned(metric.stride, axis),
            turned(metric.inverse_spacing, axis)};
  }

  template <class T>
  static Array<T, D> turned(const Array<T, D>& by_axis, int axis) {
    Array<T, D> entries{};
    for (int k = 0; k < D; ++k) entries[k] = by_axis[(axis + k) % D];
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

  // S = ∇u + ∇uᵀ
  MENISCUS_FORMULA double strain(int c, int k, Index i) const { return slope(c, k, i) + slope(k, c, i); }
};

// Across an interface the tangential traction b is continuous, so the rate of shear jumps with r = 1/μ. A difference
// along axis k sees the mean r_k over its own stencil, taken for a sharp interface. That gives b, and with it what the
// stress μS of the mean viscosity lacks:
//   b = (I − n⊗n) S n / Σ r_k n_k²,   τ_ck = μ S_ck + (1 − μ r_k) b_c n_k + (1 − μ r_c) b_k n_c
template <int D, class Metric>
struct InterfaceShear {
  FaceFrame<D, Metric> frame;
  Mixture mixture;
  Span<double> phi, psi;
  Array<Span<double>, D> normal, flux;
  double light_fluidity, fluidity_jump, purity;

  MENISCUS_FORMULA void operator()(Index i) const {
    const Index s = frame.stride[0];
    Vector<D> n{};
    Vector<D> fluidity{};
    MENISCUS_UNROLL
    for (int k = 0; k < D; ++k) {
      n[k] = face_mean(normal[k], i, s);
      const double share = k == 0 ? heavy_share(psi[i - s], psi[i]) : 0.5 * (around(i - s, k) + around(i, k));
      fluidity[k] = light_fluidity + fluidity_jump * share;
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
    const bool is_wanted = is_mixed_face(phi, i, s, purity);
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
    return 0.5F + 0.5F * sum / max(length, std::numeric_limits<float>::min());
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

// `flux` is in the frame's order.
template <int D, class Space, class Metric>
void add_interface_shear(const Tile<D, Space>& tile, const State<D, Space>& state, const FaceFrame<D, Metric>& frame,
                         const Array<Span<double>, D>& flux) {
  const double light = state.fluids.light().viscosity;
  const double heavy = state.fluids.heavy().viscosity;
  if (light == heavy) return;
  // Keeps the fluidity of an inviscid fluid finite.
  const double least = 1e-6 * max(light, heavy);
  const double light_fluidity = 1 / max(light, least);
  tile.for_each(tile.cells.faces(frame.axes[0]), state.interface.band,
                InterfaceShear<D, Metric>{frame, state.mixture, state.phi.span(), state.interface.psi.span(),
                                          frame.turned(spans(state.interface.normal), frame.axes[0]), flux,
                                          light_fluidity, 1 / max(heavy, least) - light_fluidity, state.scheme.purity});
}

// The shear at a no-slip side, from a parabola through the wall and two cells:  τ_w += ½ μ (∂u_w − ∂u_first face).
// The lesser viscosity keeps it small where an interface lies between them.
template <int D, class Space, class Metric>
void add_side_shear(const Tile<D, Space>& tile, const State<D, Space>& state, const FaceFrame<D, Metric>& frame,
                    const Array<Span<double>, D>& flux) {
  const Mixture mixture = state.mixture;
  const auto phi = state.phi.span();
  const Index s = frame.stride[0];
  for (int side = 2 * frame.axes[0]; side < 2 * frame.axes[0] + 2; ++side) {
    if (state.block.sides[side].kind != Boundary::Kind::no_slip) continue;
    const Index inward = side % 2 == 0 ? s : -s;
    tile.for_each_in_layer(
        state.block.on_side(side, tile.cells.faces(frame.axes[0])), KOKKOS_LAMBDA(Index i) {
          const Index first = i + inward;
          const double viscosity = min(mixture.viscosity(phi[first - s]), mixture.viscosity(phi[first]));
          for (int c = 1; c < D; ++c) {
            const double bend = frame.slope(c, 0, i) - frame.slope(c, 0, first);
            flux[c][i] += if_open(frame.metric, frame.axes[0], first, 0.5 * viscosity * bend);
          }
        });
  }
}

// Beside a solid, the viscous term is 1 + g times that of the plain fluxes (see CutCellBuilder::viscous_gain).
// The part of that gain that falls on the cell itself is in the implicit drag. This adds the neighbours' part:
//   u* += Δt μ g Σ a u_neighbour / (v Δx d) / (ρ + Δt μ c)
template <int D, class Space, class Metric>
void add_cut_cell_shear(const Tile<D, Space>& tile, const State<D, Space>& state, const Metric& metric, double dt) {
  if constexpr (!Metric::is_uniform) {
    if (!state.has_solids) return;
    const Mixture mixture = state.mixture;
    const auto next_phi = state.spare.span();
    const auto velocity = spans(state.velocity);
    const auto next_velocity = spans(state.spare_vector);
    tile.for_each(
        tile.cells, state.beside_solids, KOKKOS_LAMBDA(Index i) {
          const double density = mixture.density(next_phi[i]);
          const double friction = dt * mixture.viscosity(next_phi[i]);
          Vector<D> pull{};
          MENISCUS_UNROLL
          for (int d = 0; d < D; ++d) {
            const Index s = metric.step(d);
            MENISCUS_UNROLL
            for (int c = 0; c < D; ++c) {
              pull[c] +=
                  metric.inverse_spacing[d] * net_flux(metric, d, i, -metric.shear_scale(d, i) * velocity[c][i - s],
                                                       metric.shear_scale(d, i + s) * velocity[c][i + s]);
            }
          }
          MENISCUS_UNROLL
          for (int c = 0; c < D; ++c)
            pull[c] *= friction * metric.viscous_gain(i) * (1 / metric.with_drag(density, friction, c, i));
          MENISCUS_UNROLL
          for (int c = 0; c < D; ++c) next_velocity[c][i] += pull[c];
        });
  }
}

}  // namespace meniscus::detail
