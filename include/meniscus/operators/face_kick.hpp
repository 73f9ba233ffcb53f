// Forces and pressure change the velocity at faces, where they can balance exactly. That change is the kick k, and a
// cell takes the mean of its faces' kicks.
#pragma once

#include <meniscus/operators/arguments.hpp>

namespace meniscus::detail {

// Nothing but an outlet lets a kick change what crosses a side.
template <int D, class Space>
void close_sides(const Tile<D, Space>& tile, const Block<D>& block, const Outputs<D> kicks) {
  const SideConditions<D> sides = block.side_conditions();
  tile.for_each_in_layers(
      block.on_sides(tile.cells, std::not_fn(&Boundary::is_all_outlet)), KOKKOS_LAMBDA(int side, Index i) {
        if (!sides.at(side, i).fixes_pressure()) kicks[side / 2][i] = 0;
      });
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
Outputs<D> compute_kicks(const Tile<D, Space>& tile, const Domain<D, Space>& domain, const FlowNow<D>& now, double dt,
                         const Outputs<D>& impulse, const AddUp& add_up) {
  const Outputs<D> kicks = tile.borrow_vector("kick");
  for (int d = 0; d < D; ++d)
    add_up(KickSum<D, Space>{tile, d, dt, now.phi, now.inertia, domain.distance_across(d), kicks[d], impulse[d]});
  close_sides(tile, domain.block, kicks);
  return kicks;
}

// Manual, "Solids and the axis":  θ = ρ / (ρ + Δt μ c) is the share of a kick that the implicit drag leaves.
// Without it, a steady flow would slip along a wall by one substep's acceleration. This gives 1 − θ, on a tile and
// around it.
template <int D, class Space, class Metric>
Inputs<D> compute_drag_losses(const Tile<D, Space>& tile, const Domain<D, Space>& domain, const Metric& metric,
                              const FlowNow<D>& now, double dt) {
  Outputs<D> losses = filled<D>(domain.zeros.span());
  if constexpr (!Metric::is_uniform) {
    const Mixture mixture = now.inertia;
    const Input phi = now.phi;
    for (int c = 0; c < D; ++c) {
      // Only the radial component has a drag of its own.
      if (c == 0 ? !domain.has_solids && !domain.block.is_axisymmetric : !domain.has_solids) continue;
      if (c > 0 && !domain.block.is_axisymmetric) {
        losses[c] = losses[0];
        continue;
      }
      const Output loss = losses[c] = tile.borrow("drag loss");
      const Switch has_hoop = c == 0;
      tile.for_each(
          tile.cells.grown(filled<D>(1)), KOKKOS_LAMBDA(Index i) {
            const double density = mixture.density(phi[i]);
            const double friction = dt * mixture.viscosity(phi[i]);
            loss[i] = 1 - density / select(has_hoop, metric.with_drag(density, friction, 0, i),
                                           metric.with_drag(density, friction, 1, i));
          });
    }
  }
  return losses;
}

struct KickedFace {
  Input predicted, kick, drag_loss;

  template <class Metric>
  MENISCUS_FORMULA double mobility(const Metric& /*metric*/, Index cell) const {
    if constexpr (Metric::is_uniform) {
      return 1;
    } else {
      return 1 - drag_loss[cell];
    }
  }

  // Paper, steps (e) and (f):  u_f = ⟨u*⟩ + ⟨θ⟩ k
  template <class Metric>
  MENISCUS_FORMULA double speed(const Metric& metric, int axis, Index i) const {
    const Index s = metric.step(axis);
    const double share = 0.5 * (mobility(metric, i - s) + mobility(metric, i));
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
    return mobility(metric, cell) * cell_kick(metric, axis, cell);
  }
};

// `now` holds u*, with its ghosts.
template <int D>
Array<KickedFace, D> kicked_faces(const FlowNow<D>& now, const Inputs<D>& kicks, const Inputs<D>& drag_losses) {
  Array<KickedFace, D> faces{};
  for (int d = 0; d < D; ++d) faces[d] = {now.velocity[d], kicks[d], drag_losses[d]};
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
      const KickedFace& face = faces[d];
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

template <int D, class Metric>
struct KickLastFace {
  Metric metric;
  Array<KickedFace, D> faces;
  Outputs<D> velocity;

  MENISCUS_FORMULA void operator()(int axis, Index i) const { velocity[axis][i] = faces[axis].speed(metric, axis, i); }
};

// Writes both velocities of `motion` on a tile, and then runs the further loops.
template <int D, class Space, class Metric, class Then = IgnoreInflow, class... Loops>
void apply_kicks(const Tile<D, Space>& tile, const Metric& metric, const Array<KickedFace, D>& faces,
                 const Motion<D, Space>& motion, const Then& then = {}, const Loops&... further) {
  const KickCell<D, Metric, Then> kernel{metric, faces, spans(motion.face_velocity), spans(motion.velocity), then};
  tile.run_together(Loop{tile.cells, tile.active, kernel},
                    LayerLoop{tile.last_faces(), KickLastFace<D, Metric>{metric, faces, kernel.face_velocity}},
                    further...);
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
    apply_kicks(tile, tile.metric, kicked_faces<D>(now, kicks, filled<D>(domain.zeros.span())), motion);
  });
}

}  // namespace meniscus::detail
