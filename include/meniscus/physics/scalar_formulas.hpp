// The equations of a scalar with the amount c = mq in each volume. Manual, "Scalars".
//   ∂c/∂t = div(F_m q + K ∇q),   K = H D in each fluid
#pragma once

#include <meniscus/physics/carried.hpp>
#include <meniscus/physics/wall_values.hpp>

namespace meniscus::detail {

// How the fluids hold and conduct a scalar.
struct ScalarMedium {
  Capacity capacity;
  Vector<2> conductivities;  // K
  double diffusivity;        // the larger
  int dissolving = -1;       // the fluid that it is, if it is one
  double saturation = 0;     // as a potential
  ExactInput sealed{};       // 1 where no volume can change; empty if that is nowhere
  Input curvature{};
  double epsilon = 0, curvature_of_lids = 0;

  // An interface this near to a centre counts as no nearer, or it would need far more stages.
  static constexpr double nearest_interface = 0.3;

  // Positive in a cell that lies inside the dissolving fluid, and so is saturated. The surface that holds a body's
  // volume lies π²ε²κ/6 outside φ = ½.
  template <class I>
  MENISCUS_FORMULA Exact<I> depth(const ExactInput& phi, I i) const {
    if (dissolving < 0) return -1;
    constexpr double most_bend = 0.3;  // a smaller body has no curvature to speak of
    const Exact<I> bend = converted<Exact<I>>(Number<I>{epsilon * (curvature[i] - curvature_of_lids)});
    const Exact<I> shift = pi * pi / 6 * clamp(bend, -most_bend, +most_bend) * phi.exact(i) * (1 - phi.exact(i));
    const Exact<I> inside = (2 * dissolving - 1) * (phi.exact(i) + shift - 0.5);
    return sealed.data == nullptr ? inside : inside - sealed.exact(i);
  }

  // The most by which an explicit step of 1 could empty a cell, over D/h²
  double stiffness(int dimension) const { return 2 * dimension * (dissolving < 0 ? 2 : 1 + 1 / nearest_interface); }
};

// Between two fluids the resistances add up, on either side of a sharp interface. One fluid alone conducts as much as
// there is of it. A saturated interface lies the share θ of the way to the next cell, so K = HD/θ.
template <int D>
struct DiffusiveFlux {
  static constexpr Simd simd = Simd::always_cut;

  Metric<D> metric;
  ScalarMedium medium;
  ExactInput phi, potential;
  ExactTileOutputs<D> flux;

  template <class A, class I>
  MENISCUS_FORMULA void operator()(A d, I i) const {
    using R = Exact<I>;
    const auto s = stride_of(d);
    const R below = medium.capacity(clip(phi.exact(i - s))), above = medium.capacity(clip(phi.exact(i)));
    const Vector<2>& k = medium.conductivities;
    R conductivity = medium.diffusivity * 2 * below * above / (below + above + tiny);
    if (medium.capacity.of_fluids[0] * medium.capacity.of_fluids[1] > 0) {
      const R heavy = share_above_zero(phi.exact(i - s) - 0.5, phi.exact(i) - 0.5);
      conductivity =
          min(1 / (heavy / (k[1] + tiny) + (1 - heavy) / (k[0] + tiny)), 2 * medium.diffusivity * min(below, above));
    } else if (medium.dissolving >= 0) {
      const R from = medium.depth(phi, i - s), to = medium.depth(phi, i);
      const R sharp = (k[0] + k[1]) / max(1 - share_above_zero(from, to), +ScalarMedium::nearest_interface);
      conductivity = select(min(from, to) < -0.5, conductivity, sharp);
    }
    const R slope =
        converted<R>(Number<I>{metric.inverse_distance(d, i)}) * (potential.exact(i) - potential.exact(i - s));
    flux[d].set(i, conductivity * slope);
  }
};

// Nothing enters with a fluid but what the side gives it.
template <int D>
struct CloseInlets {
  static constexpr Simd simd = Simd::none;

  SideConditions<D> sides;
  Inputs<D> face_velocity;
  ExactTileOutputs<D> flux;

  MENISCUS_FORMULA void operator()(int side, Index i) const {
    if (sides.at(side, i).names_fluid() && (side % 2 == 0 ? 1 : -1) * face_velocity[side / 2][i] > 0)
      flux[side / 2][i] = 0;
  }
};

// What enters through a wall, in each volume and time.
template <int D>
struct WallExchange {
  Span<const WallFace> faces;
  int side;
  ScalarMedium medium;
  ExactInput phi, potential;
  Inputs<D> face_velocity;

  MENISCUS_FORMULA double by_diffusion(const WallFace& face) const {
    const double fraction = clip(phi[face.cell]);
    if (face.inverse_distance > 0) {
      const double conductivity = medium.depth(phi, face.cell) > 0 ? 0 : Capacity{medium.conductivities}(fraction);
      return face.area * face.inverse_distance * conductivity * (face.amount - potential[face.cell]);
    }
    // A fluid that holds none takes none up, unless the scalar is that fluid itself.
    const Vector<2>& holds = medium.capacity.of_fluids;
    const double share = medium.dissolving >= 0 || holds[0] * holds[1] > 0 ? 1 : holds[1] > 0 ? fraction : 1 - fraction;
    return face.area * share * face.amount;
  }

  MENISCUS_FORMULA double inflow(const WallFace& face) const {
    return side == 2 * D ? 0 : (side % 2 == 0 ? 1 : -1) * face.area * face_velocity[side / 2][face.face];
  }

  MENISCUS_FORMULA double with_named_fluid(const WallFace& face) const {
    const bool brings_value = face.entering_phi >= 0 && face.inverse_distance > 0;
    return brings_value ? max(inflow(face), 0.0) * medium.capacity(face.entering_phi) * face.amount : 0;
  }

  // The flux of the transport carries this one.
  MENISCUS_FORMULA double with_own_fluid(const WallFace& face) const {
    const double own = face.entering_phi >= 0 ? min(inflow(face), 0.0) : inflow(face);
    return own * medium.capacity(phi[face.cell]) * potential[face.cell];
  }
};

template <int D>
struct AddFromWalls {
  WallExchange<D> exchange;
  double diffusing_time, carrying_time;
  ExactOutput change;

  MENISCUS_FORMULA void operator()(Index n) const {
    const WallFace& face = exchange.faces[n];
    change[face.cell] += diffusing_time * exchange.by_diffusion(face) + carrying_time * exchange.with_named_fluid(face);
  }
};

template <int D>
struct FlowThroughWall {
  WallExchange<D> exchange;
  Metric<D> metric;
  Span<double> flows;

  MENISCUS_FORMULA void operator()(Index n) const {
    const WallFace& face = exchange.faces[n];
    flows[n] = cell_volume(metric, face.cell) *
               (exchange.by_diffusion(face) + exchange.with_named_fluid(face) + exchange.with_own_fluid(face));
  }
};

// c += Δ,  and  q = c/m(1 + C/v).  Then Δ keeps the share that the next stage starts from.
template <int D>
struct FindPotential {
  static constexpr Simd simd = Simd::always_cut;

  Metric<D> metric;
  ScalarMedium medium;
  ExactInput phi;
  Filling<D> filling;
  ExactOutput amount, change, potential;
  double kept;

  template <class I>
  MENISCUS_FORMULA void operator()(I i) const {
    amount.add(i, change.exact(i));
    change.set(i, kept * change.exact(i));
    const Exact<I> own = amount.exact(i) / (medium.capacity.positive(phi.exact(i)) * max(filling(metric, i), 0.5));
    potential.set(i, select(medium.depth(phi, i) > 0, medium.saturation, own));
  }
};

// What a saturated cell holds beyond saturation becomes fluid of the density ρ:  g = (c − mq_s)/ρ
template <int D>
struct LeaveSolution {
  static constexpr Simd simd = Simd::always_cut;

  FindPotential<D> cell;
  double density;

  template <class I>
  MENISCUS_FORMULA void operator()(I i) const {
    constexpr double most = 0.25;  // of a cell, at least half of which is that fluid; the rest waits
    const ScalarMedium& medium = cell.medium;
    const Exact<I> saturated = medium.saturation * medium.capacity(cell.phi.exact(i)) * cell.filling(cell.metric, i);
    const Exact<I> excess = clamp((cell.amount.exact(i) - saturated) * (1 / density), -most, +most);
    const Exact<I> gained = select(min(medium.depth(cell.phi, i), cell_volume(cell.metric, i)) > 0, excess, 0.0);
    cell.amount.add(i, -density * gained);
    cell.change.set(i, gained);
  }
};

}  // namespace meniscus::detail
