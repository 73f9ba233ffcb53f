// Forces and pressure change the velocity at faces, where they can balance exactly. That change is the kick k, and a
// cell takes the mean of its faces' kicks.
#pragma once

#include <meniscus/operators/arguments.hpp>

namespace meniscus::detail {

// Scales `values` on the sides across `axis`: by `at_fixed_pressure` on an outlet, and by zero elsewhere.
template <int D, class Space, class T>
void close_sides(const Tile<D, Space>& tile, const Block<D>& block, int axis, const Cells<D>& faces, Span<T> values,
                 T at_fixed_pressure) {
  for (int side = 2 * axis; side < 2 * axis + 2; ++side) {
    const Cells<D> layer = block.on_side(side, faces);
    if (block.sides[side].fixes_pressure()) {
      tile.for_each_in_layer(layer, KOKKOS_LAMBDA(Index i) { values[i] *= at_fixed_pressure; });
    } else {
      tile.for_each_in_layer(layer, KOKKOS_LAMBDA(Index i) { values[i] = 0; });
    }
  }
}

// One axis's part of the inflow b = −h Σ ±a u/Δx
template <class Metric>
MENISCUS_FORMULA double inflow_along(const Metric& metric, int axis, Index cell, double below, double above) {
  return (metric.area(axis, cell) * below - metric.area(axis, cell + metric.step(axis)) * above) *
         (metric.inverse_spacing[axis] / metric.inverse_h);
}

template <int D, class Metric>
MENISCUS_FORMULA double net_inflow(const Metric& metric, const Inputs<D>& face_velocity, Index i) {
  double sum = 0;
  MENISCUS_UNROLL
  for (int d = 0; d < D; ++d)
    sum += inflow_along(metric, d, i, face_velocity[d][i], face_velocity[d][i + metric.step(d)]);
  return sum;
}

// f = ⟨ρ⟩ g
struct Weight {
  Input phi;
  Index stride;
  Mixture mixture;
  double gravity;

  MENISCUS_FORMULA double operator()(Index i) const { return mixture.face_density(phi, i, stride) * gravity; }
};

// Adds up the kick on one tile's faces across one axis.
template <int D, class Space>
struct KickSum {
  const Tile<D, Space>& tile;
  int axis;
  double dt;
  Input phi;
  Mixture mixture;
  FaceDistance distance;
  Output kick;
  Output impulse;  // Σ f Δt of the paper's equation (9); empty unless it is wanted

  Index stride() const { return tile.layout.stride[axis]; }

  // k = Δt (g − ∇p/⟨ρ⟩). The pressure so far acts with the forces, so the sweeps need find only its change.
  void start(double gravity, Input p) const {
    const Output k = kick;
    const Weight weight{phi, stride(), mixture, gravity};
    const double fall = dt * gravity;
    const FaceDistance impulse_per_drop{distance.stretch, dt * distance.inverse_spacing};
    tile.for_each(
        tile.cells.faces(axis), KOKKOS_LAMBDA(Index i) {
          const Index s = weight.stride;
          k[i] = fall -
                 impulse_per_drop.inverse(i) * face_difference(p, i, s) / weight.mixture.face_density(weight.phi, i, s);
        });
    if (gravity != 0) add_to_impulse(tile.active, weight);
  }

  // Paper, step (f):  k += Δt f/⟨ρ⟩,  where force(i) gives f per volume
  template <class Force>
  void add(const RowMask<D>& mask, const Force& force) const {
    const Output k = kick;
    const Input fraction = phi;
    const Mixture fluids = mixture;
    const Index s = stride();
    const double step = dt;
    tile.for_each(
        tile.cells.faces(axis), mask,
        KOKKOS_LAMBDA(Index i) { k[i] += step * force(i) / fluids.face_density(fraction, i, s); });
    add_to_impulse(mask, force);
  }

  template <class Force>
  void add_to_impulse(const RowMask<D>& mask, const Force& force) const {
    if (impulse.data == nullptr) return;
    const Output sum = impulse;
    const double step = dt;
    tile.for_each(tile.own_faces(axis), mask, KOKKOS_LAMBDA(Index i) { sum[i] += step * force(i); });
  }
};

// The same as a user's operator sees it.
template <int D, class Space, class Metric>
struct SubstepFaces : KickSum<D, Space> {
  const Metric& metric;

  template <class Force>
  void add_force(const Force& force) const {
    this->add(this->tile.active, force);
  }
};

// The kicks on a tile, in its scratch. add_up(sum) starts the kick across one axis and adds its forces.
template <int D, class Space, class AddUp>
Inputs<D> compute_kicks(const Tile<D, Space>& tile, const Domain<D, Space>& domain, const FlowNow<D>& now, double dt,
                        const Outputs<D>& impulse, const AddUp& add_up) {
  const Outputs<D> kicks = tile.borrow_vector("kick");
  for (int d = 0; d < D; ++d) {
    add_up(KickSum<D, Space>{tile, d, dt, now.phi, now.mixture, domain.distance_across(d), kicks[d], impulse[d]});
    close_sides(tile, domain.block, d, tile.cells.faces(d), kicks[d], 1.0);
  }
  return kicks;
}

// Manual, "Solids, wetting and the axis":  θ = ρ / (ρ + Δt μ c) is the share of a kick that the implicit drag leaves.
// Without it, a steady flow would slip along a wall by one substep's acceleration.
struct Mobility {
  Mixture mixture;
  Input phi;
  double dt;

  template <class Metric>
  MENISCUS_FORMULA double operator()(const Metric& metric, int component, Index cell) const {
    if constexpr (Metric::is_uniform) {
      return 1;
    } else {
      const double density = mixture.density(phi[cell]);
      return density / metric.with_drag(density, dt * mixture.viscosity(phi[cell]), component, cell);
    }
  }
};

struct KickedFace {
  Input predicted, kick;
  Mobility mobility;

  // Paper, steps (e) and (f):  u_f = ⟨u*⟩ + ⟨θ⟩ k
  template <class Metric>
  MENISCUS_FORMULA double speed(const Metric& metric, int axis, Index i) const {
    const Index s = metric.step(axis);
    const double share = 0.5 * (mobility(metric, axis, i - s) + mobility(metric, axis, i));
    return if_open(metric, axis, i, face_mean(predicted, i, s) + share * kick[i]);
  }

  // (k)_{f→c}
  template <class Metric>
  MENISCUS_FORMULA double cell_kick(const Metric& metric, int axis, Index cell) const {
    return faces_to_cell(metric, axis, cell, kick[cell], kick[cell + metric.step(axis)]);
  }

  // θ (k)_{f→c}
  template <class Metric>
  MENISCUS_FORMULA double cell_change(const Metric& metric, int axis, Index cell) const {
    return mobility(metric, axis, cell) * cell_kick(metric, axis, cell);
  }
};

// `now` holds u*, with its ghosts. The drag acts on the kicks for `drag_time`.
template <int D>
Array<KickedFace, D> kicked_faces(const FlowNow<D>& now, const Inputs<D>& kicks, double drag_time) {
  Array<KickedFace, D> faces{};
  for (int d = 0; d < D; ++d) faces[d] = {now.velocity[d], kicks[d], {now.mixture, now.phi, drag_time}};
  return faces;
}

struct IgnoreInflow {
  MENISCUS_FORMULA void operator()(Index /*cell*/, double /*inflow*/) const {}
};

// Paper, step (f):  u_c = u* + θ (k)_{f→c}, and the cell's lower faces. then(i, inflow) shares the pass over memory.
template <int D, class Metric, class Then>
struct KickCell {
  Metric metric;
  Array<KickedFace, D> faces;
  Outputs<D> face_velocity, velocity;
  Then then;

  MENISCUS_FORMULA void operator()(Index i) const {
    double inflow = 0;
    Vector<D> at_faces{};
    Vector<D> at_cell{};
    MENISCUS_UNROLL
    for (int d = 0; d < D; ++d) {
      // One mobility for all axes lets the compiler share its work.
      const KickedFace face{faces[d].predicted, faces[d].kick, faces[0].mobility};
      at_faces[d] = face.speed(metric, d, i);
      at_cell[d] = face.predicted[i] + face.cell_change(metric, d, i);
      inflow += inflow_along(metric, d, i, at_faces[d], face.speed(metric, d, i + metric.step(d)));
    }
    MENISCUS_UNROLL
    for (int d = 0; d < D; ++d) {
      velocity[d][i] = at_cell[d];
      face_velocity[d][i] = at_faces[d];
    }
    then(i, inflow);
  }
};

template <int D, class Space, class Metric>
void kick_last_faces(const Tile<D, Space>& tile, const Metric& metric, int axis, KickedFace face, Output velocity) {
  tile.for_each_in_layer(tile.last_faces(axis), KOKKOS_LAMBDA(Index i) { velocity[i] = face.speed(metric, axis, i); });
}

// Writes both velocities of `motion` on a tile.
template <int D, class Space, class Metric, class Then = IgnoreInflow>
void apply_kicks(const Tile<D, Space>& tile, const Metric& metric, const Array<KickedFace, D>& faces,
                 const Motion<D, Space>& motion, const Then& then = {}) {
  const KickCell<D, Metric, Then> kernel{metric, faces, spans(motion.face_velocity), spans(motion.velocity), then};
  tile.for_each(tile.cells, kernel);
  for (int d = 0; d < D; ++d) kick_last_faces(tile, metric, d, faces[d], kernel.face_velocity[d]);
}

// Takes `predicted` to both velocities of `motion`, with its pressure and the forces that add_forces(sum) adds over
// `dt`.
template <int D, class Space, class AddForces>
void kick_without_drag(Domain<D, Space>& domain, FlowNow<D> now, const VectorField<D, Space>& predicted, double dt,
                       const Motion<D, Space>& motion, const AddForces& add_forces) {
  domain.halo.fill(velocity_halo<D>(domain.block.sides, predicted));
  now.velocity = predicted;
  for_each_tile(domain, "meniscus::accelerate", dt, [&](const auto& tile) {
    const Inputs<D> kicks = compute_kicks(tile, domain, now, dt, {}, [&](const KickSum<D, Space>& sum) {
      sum.start(/*gravity=*/0, motion.pressure.span());
      add_forces(sum);
    });
    apply_kicks(tile, tile.metric, kicked_faces(now, kicks, /*drag_time=*/0), motion);
  });
}

}  // namespace meniscus::detail
