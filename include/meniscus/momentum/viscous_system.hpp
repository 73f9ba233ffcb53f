// The linear system that the viscous filter sweeps, one component of the velocity at a time:
//   (1 + g) Σ c (q − q_neighbour) / v (ρ + Δt μ drag) = w,   c = Δt μ a/(Δx d)
// The cell's gain g and its drag are those of the viscous term itself. With others, some waves would grow.
#pragma once

#include <meniscus/linear/jacobi_sweeps.hpp>
#include <meniscus/momentum/face_frame.hpp>
#include <meniscus/passes/face_kick.hpp>

namespace meniscus::detail {

struct PhiBetween {
  static constexpr Simd simd = Simd::without_metric;

  ExactInput phi;
  double lowest, highest;

  template <class I>
  MENISCUS_FORMULA auto operator()(I i) const {
    return min(phi[i] - lowest, highest - phi[i]) >= 0;
  }
};

// Compares a substep with the explicit limit of each cell. A cell is stiff beyond half of that, at the
// greatest viscosity of its fluids.
struct Stiffness {
  LocalMixture inertia;
  ExactInput phi;
  double largest_diffusivity;  // h²/4DΔt
  bool filters_kicks;

  template <class I>
  MENISCUS_FORMULA Number<I> explicit_viscosity(I i) const {
    return largest_diffusivity * inertia.density(phi[i]);
  }

  template <class I>
  MENISCUS_FORMULA Number<I> excess_viscosity(I i) const {
    return inertia.cell_viscosity(phi, i) - explicit_viscosity(i);
  }

  template <class I>
  MENISCUS_FORMULA Number<I> excess_over_half(I i) const {
    return 2 * inertia.viscosity(phi[i]) - explicit_viscosity(i);
  }

  MENISCUS_FORMULA bool is_stiff(double fraction) const {
    return 2 * inertia.viscosity(fraction) >= largest_diffusivity * inertia.density(fraction);
  }

  template <class I, class S>
  MENISCUS_FORMULA Number<I> face_viscosity(I i, S s) const {
    return inertia.face_viscosity(phi, i, s);
  }

  // χ = min(1, the face's explicit limit over Δt)
  template <class I, class S>
  MENISCUS_FORMULA Number<I> explicit_share(I i, S s) const {
    const Number<I> most = 0.5 * (explicit_viscosity(i - s) + explicit_viscosity(i));
    return most / max(face_viscosity(i, s), most);
  }

  // An interval of φ that holds all stiff cells, and is far quicker to test.
  PhiBetween bounds() const {
    constexpr int parts = 64;
    PhiBetween between{phi, infinity, -infinity};
    for (int part = 0; part < parts; ++part) {
      const double from = part * (1.0 / parts), to = from + 1.0 / parts;
      if (2 * max(inertia.viscosity(from), inertia.viscosity(to)) <=
          largest_diffusivity * min(inertia.density(from), inertia.density(to)))
        continue;
      between.lowest = min(between.lowest, part == 0 ? -infinity : from);
      between.highest = part == parts - 1 ? infinity : to;
    }
    return between;
  }
};

// Replaces the velocity u at the substep's start by w = u* + θ (k)_{f→c} − u.
// If the filter takes a part of the kicks, it also writes that:  θ ((1 − χ) k)_{f→c}
template <int D>
struct WholeChange {
  static constexpr Simd simd = Simd::with_metric;

  KickedFaces<D> faces;
  Stiffness stiffness;
  Outputs<D> change, taken;

  template <class I>
  MENISCUS_FORMULA void operator()(I i) const {
    const auto whole = by_axis<D>([&](auto d) { return faces.cell_velocity(d, i) - change[d][i]; });
    if (stiffness.filters_kicks) {
      const auto part = by_axis<D>([&](auto d) {
        const auto s = stride_of(d);
        const auto at = [&](auto face) { return (1 - stiffness.explicit_share(face, s)) * faces.kicks[d][face]; };
        return faces.mobility(d, i) * faces_to_cell(faces.metric, d, i, at(i), at(i + s));
      });
      for_axes<D>([&](auto d) { taken[d].set(i, part[d]); });
    }
    for_axes<D>([&](auto d) { change[d].set(i, whole[d]); });
  }
};

// Zero unless one of the face's cells is stiff. Masses are in units of the denser fluid's.
template <int D>
struct ViscousCoupling {
  static constexpr Simd simd = Simd::always_cut;

  Metric<D> metric;
  Stiffness stiffness;
  double dt;
  Outputs<D> couplings;

  template <class A, class I>
  MENISCUS_FORMULA Number<I> at(A d, I i) const {
    const auto s = stride_of(d);
    const Number<I> coupling = scale(d) * metric.area(d, i) * metric.shear_scale(d, i) * stiffness.face_viscosity(i, s);
    return select(max(stiffness.excess_over_half(i - s), stiffness.excess_over_half(i)) < 0, 0.0, coupling);
  }

  template <class A, class I>
  MENISCUS_FORMULA void operator()(A d, I i) const {
    couplings[d].set(i, at(d, i));
  }

  // Of a junction. It is zero unless both sides are stiff, and so are swept. The stress reads a ghost that lies one
  // fine cell away, where the coarse centre lies one and a half.
  MENISCUS_FORMULA double operator()(int axis, double coarse_phi, double fine_phi) const {
    if (!stiffness.is_stiff(coarse_phi) || !stiffness.is_stiff(fine_phi)) return 0;
    return 1.5 * scale(axis) * stiffness.inertia.viscosity(0.5 * (coarse_phi + fine_phi));
  }

  MENISCUS_FORMULA double scale(int axis) const {
    return dt / stiffness.inertia.heavy_density() * square(metric.inverse_spacing[axis]);
  }
};

// A side that fixes the component lies half a cell and its slip length from the centre. One that mirrors it passes no
// stress.
template <int D>
struct SideViscousCoupling {
  static constexpr Simd simd = Simd::always_cut;

  ViscousCoupling<D> inner;
  SideConditions<D> sides;
  int component;

  template <class A, class I>
  MENISCUS_FORMULA void operator()(A d, int side, I i) const {
    const auto sign = of_faces(sides, side, i,
                               [&](const FaceCondition& face) { return face.velocity_reflection(d, component).sign; });
    const auto slip = component == d ? Number<I>{0} : slip_over_width(inner.metric, d, side, i);
    inner.couplings[d].set(i, (1 - sign) / (1 + 2 * slip) * inner.at(d, i));
  }
};

// A cell whose couplings would take an eigenvalue beyond `highest` is made heavier, so the sweeps are always stable.
// The first sweep starts from zero, so it needs no neighbours and shares this pass.
template <int D>
struct LoadViscousSystem {
  static constexpr Simd simd = Simd::with_metric;

  Metric<D> metric;
  Stiffness stiffness;
  double dt, highest;
  int component;
  Input change;
  SweptSystem<D> system;
  StartSweeps start;

  template <class I>
  MENISCUS_FORMULA void operator()(I i) const {
    using R = Number<I>;
    const LocalMixture& inertia = stiffness.inertia;
    const R friction = dt * inertia.cell_viscosity(stiffness.phi, i);
    const R inverse = inertia.heavy_density() * (1 + metric.viscous_gain(i)) * metric.inverse_volume(i) /
                      metric.with_drag(inertia.density(stiffness.phi[i]), friction, component, i);
    const R inflow = select(inverse > 0, change[i] / inverse, 0.0);  // in a solid, the inverse is zero
    start.inertia.set(i, inverse * (0.5 * highest) / max(0.5 * highest, inverse * system.sum_of_couplings(i)));
    start(i, inflow);
  }
};

// u* += (ωq − w) + θ ((1 − χ) k)_{f→c}.  Where no face is stiff, ωq = w. The last sweep shares this pass.
template <int D>
struct UnloadViscousSystem {
  static constexpr Simd simd = Simd::without_metric;

  JacobiSweep<D> last;
  double omega;
  Input change, taken;
  Output predicted;

  template <class I>
  MENISCUS_FORMULA void operator()(I i) const {
    predicted.add(i, taken[i] + omega * last.swept(i) - change[i]);
  }
};

// k ← χk. The filter has put the rest of each kick into u*.
template <int D>
struct ReduceKick {
  static constexpr Simd simd = Simd::without_metric;

  Stiffness stiffness;
  TileOutputs<D> kicks;

  template <class A, class I>
  MENISCUS_FORMULA void operator()(A d, I i) const {
    kicks[d].set(i, kicks[d][i] * stiffness.explicit_share(i, stride_of(d)));
  }
};

// p −= ½ (1 − χ) μ div u: half of the pressure that holds back a divergence against viscosity, where sweeps and
// projections find only the one that does so against inertia (Timmermans, Minev and van de Vosse 1996). Where μ falls
// to μ_least on some face, the normal stress 2μ ∂u/∂n does not reach on through the thinner fluid, and the factor is 2
// − 3μ_least/2μ. With less, that fluid takes up the divergence in jets.
template <int D>
struct ViscousPressure {
  static constexpr Simd simd = Simd::always_cut;

  Metric<D> metric;
  Stiffness stiffness;
  Inputs<D> face_velocity;
  ExactInput volume_source;
  ExactOutput pressure;

  template <class I>
  MENISCUS_FORMULA void operator()(I i) const {
    using R = Number<I>;
    const R own = stiffness.inertia.cell_viscosity(stiffness.phi, i), excess = stiffness.excess_viscosity(i);
    R least = own;
    for_axes<D>([&](auto d) {
      const auto s = stride_of(d);
      least = min(least, min(stiffness.face_viscosity(i, s), stiffness.face_viscosity(i + s, s)));
    });
    R dilation = divergence(metric, i, stored(face_velocity));
    if (volume_source.data != nullptr) dilation -= volume_source[i];
    const R change = (1.5 * least / own - 2) * excess * dilation;
    pressure.add(i, select(excess > 0, change, 0.0));
  }
};

}  // namespace meniscus::detail
