// Forces and pressure change the velocity at faces, where they can balance exactly. That change is the kick k.
#pragma once

#include <meniscus/passes/arguments.hpp>

namespace meniscus::detail {

// A force is per volume. The library's are force(axis, i), and a user's is force(i).
template <class Force, class A, class I>
MENISCUS_FORMULA Number<I> force_on_face(const Force& force, [[maybe_unused]] A d, I i) {
  if constexpr (simd_of<Force> == Simd::none) {
    return force(i);
  } else {
    return force(d, i);
  }
}

// k = Δt (g − ∇p/⟨ρ⟩). The pressure so far acts with the forces, so the sweeps need find only its change.
template <int D>
struct StartKick {
  static constexpr Simd simd = Simd::with_metric;

  Metric<D> metric;
  Mixture inertia;
  ExactInput phi, pressure;
  Vector<D> gravity;
  double dt;
  TileOutputs<D> kicks;

  template <class A, class I>
  MENISCUS_FORMULA void operator()(A d, I i) const {
    with_slope(d, i, face_slope(metric, pressure, d, i));
  }

  template <class A, class I>
  MENISCUS_FORMULA void with_slope(A d, I i, const Number<I>& slope) const {
    kicks[d].set(i, dt * (gravity[d] - slope / inertia.face_density(phi, i, stride_of(d))));
  }
};

// Manual, "Levels": all faces of a junction have one slope,  ∇p = (⟨p_fine⟩ − p_coarse)/δ.  With one for each, the
// weight of a fluid at rest would drive a flow.
template <int D>
struct JunctionSlope {
  ExactInput pressure;
  Vector<D> inverse_spacing;
  Outputs<D> slopes;

  MENISCUS_FORMULA void operator()(const JunctionView<D>& junction) const {
    const double drop = junction.template drop<double>([&](Slot slot) { return pressure.in_slot(slot); });
    junction.set_faces(slopes[junction.axis],
                       -junction.sign * drop * junction.own.inverse_distance * inverse_spacing[junction.axis]);
  }
};

// Before a pass that computes kicks.
template <int D, class Space>
void find_junction_slopes(const Domain<D, Space>& domain, ExactInput pressure) {
  domain.junction_fluxes.expect(0, domain.is_double());
  domain.junctions.for_each("meniscus::junction_slope", JunctionSlope<D>{pressure, domain.metric.inverse_spacing,
                                                                         domain.junction_fluxes.spare_faces()});
}

template <int D>
struct StartKickAtJunction {
  static constexpr Simd simd = Simd::without_metric;

  StartKick<D> start;
  Outputs<D> slopes;

  template <class A, class I>
  MENISCUS_FORMULA void operator()(A d, I i) const {
    start.with_slope(d, i, slopes[d][i]);
  }
};

// Paper, step (f):  k += Δt f/⟨ρ⟩
template <class Force>
struct AddForce {
  static constexpr Simd simd = simd_of<Force>;

  Force force;
  Mixture inertia;
  ExactInput phi;
  double dt;
  TileOutput kick;

  template <class A, class I>
  MENISCUS_FORMULA void operator()(A d, I i) const {
    kick.add(i, dt * force_on_face(force, d, i) / inertia.face_density(phi, i, stride_of(d)));
  }
};

// Σ += f Δt, of the paper's equation (9)
template <class Force>
struct AddImpulse {
  static constexpr Simd simd = simd_of<Force> == Simd::with_metric ? Simd::always_cut : simd_of<Force>;

  Force force;
  double dt;
  Output impulse;

  template <class A, class I>
  MENISCUS_FORMULA void operator()(A d, I i) const {
    impulse.add(i, dt * force_on_face(force, d, i));
  }
};

// f = ⟨ρ⟩ g
struct Weight {
  static constexpr Simd simd = Simd::without_metric;

  ExactInput phi;
  Mixture mixture;
  double gravity;

  template <class A, class I>
  MENISCUS_FORMULA Number<I> operator()(A d, I i) const {
    return mixture.face_density(phi, i, stride_of(d)) * gravity;
  }
};

// Adds up the kick on one tile's faces across one axis.
template <int D, class Space>
struct KickSum {
  const Tile<D, Space>& tile;
  const Metric<D>& metric;
  int axis;
  double dt;
  ExactInput phi;
  Mixture inertia;
  TileOutput kick;
  Output impulse;  // empty unless it is wanted

  template <class Force>
  void add_force(const Force& force) const {
    add(tile.active, force);
  }

  template <class Force>
  void add(const BrickSet<D>& set, const Force& force) const {
    tile.for_each(tile.across(axis, tile.faces()), set, AddForce<Force>{force, inertia, phi, dt, kick});
    add_to_impulse(set, force);
  }

  template <class Force>
  void add_to_impulse(const BrickSet<D>& set, const Force& force) const {
    if (impulse.data != nullptr)
      tile.for_each(tile.across(axis, tile.own_faces()), set, AddImpulse<Force>{force, dt, impulse});
  }
};

// Nothing but an outlet lets a kick change what crosses a side.
template <int D>
struct CloseSide {
  static constexpr Simd simd = Simd::without_metric;

  SideConditions<D> sides;
  TileOutputs<D> kicks;

  template <class A, class I>
  MENISCUS_FORMULA void operator()(A d, int side, I i) const {
    const auto is_outlet =
        of_faces(sides, side, i, [](const FaceCondition& face) { return face.fixes_pressure() ? 1.0 : 0.0; });
    kicks[d].set(i, select(is_outlet > 0, kicks[d][i], 0.0));
  }
};

// The kicks on a tile, in its scratch. add_forces(sum) adds all but gravity and the pressure, across one axis.
template <int D, class Space>
TileOutputs<D> compute_kicks(const Tile<D, Space>& tile, const Domain<D, Space>& domain, const AfterTransport<D>& now,
                             const Vector<D>& gravity, double dt, const Outputs<D>& impulse,
                             FunctionRef<void(const KickSum<D, Space>&)> add_forces) {
  const TileOutputs<D> kicks = tile.template borrow_vector<Working>("kick");
  const StartKick<D> start{domain.metric, now.inertia, now.phi, now.pressure, gravity, dt, kicks};
  tile.for_each(tile.faces(), tile.active, start);
  domain.junctions.for_faces(tile, tile.faces(), StartKickAtJunction<D>{start, domain.junction_fluxes.spare_faces()});
  for (int d = 0; d < D; ++d) {
    const KickSum<D, Space> sum{tile, domain.metric, d, dt, now.phi, now.inertia, kicks[d], impulse[d]};
    if (gravity[d] != 0) sum.add_to_impulse(tile.active, Weight{now.phi, now.inertia, gravity[d]});
    add_forces(sum);
  }
  tile.for_each(tile.block.on_sides(tile.cells, std::not_fn(&Boundary::is_all_outlet)), tile.active,
                CloseSide<D>{domain.block.side_conditions(), kicks});
  return kicks;
}

}  // namespace meniscus::detail
