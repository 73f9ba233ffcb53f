// Applies the kicks to the faces and to the cells, each of which takes the mean of its faces' kicks.
#pragma once

#include <meniscus/passes/kick_sum.hpp>

namespace meniscus::detail {

// The inflow b = −h Σ ±a u/Δx,  where speed(axis, face) gives u
template <int D, class I, class Speed>
MENISCUS_FORMULA auto net_inflow(const Metric<D>& metric, I i, const Speed& speed) {
  return outflow(metric, i, speed) * (-1 / metric.inverse_h);
}

// b += h v S,  for a source of volume S
template <int D, class I>
MENISCUS_FORMULA Exact<I> inflow_from_source(const Metric<D>& metric, const ExactInput& source, I i) {
  return cell_volume(metric, i) * source.exact(i) * (1 / metric.inverse_h);
}

// Manual, "Solids and the axis":  θ = ρ / (ρ + Δt μ c) is the share of a kick that the implicit drag leaves.
// Without it, a steady flow would slip along a wall by one substep's acceleration. This gives 1 − θ.
template <int D>
struct DragLoss {
  static constexpr Simd simd = Simd::with_metric;

  Metric<D> metric;
  LocalMixture inertia;
  ExactInput phi;
  double dt;
  int component;
  Output loss;

  template <class I>
  MENISCUS_FORMULA void operator()(I i) const {
    if constexpr (is_cut<I>) {
      const Number<I> drag = dt * inertia.cell_viscosity(phi, i) * metric.drag(component, i);
      loss.set(i, drag / (inertia.density(phi[i]) + drag));
    } else {
      loss.set(i, 0.0);
    }
  }
};

// Those of each component, on the block and one layer around it.
template <int D, class Space>
class DragLosses {
 public:
  DragLosses(const Domain<D, Space>& domain, Scratch<Space>& scratch, const FlowNow<D>& now, double dt)
      : losses(filled<D>(domain.zeros.span())) {
    const auto compute = [&](int component) {
      const Output loss = fields_.emplace_back(scratch.borrow("drag loss")).field.span();
      domain.tiles.for_each("meniscus::drag", Margin{1, 1}, domain.tiles.stored,
                            DragLoss<D>{domain.metric, now.inertia, now.phi, dt, component, loss});
      return loss;
    };
    if (domain.has_solids || domain.block.has_lids()) losses = filled<D>(compute(1));
    if (domain.block.is_axisymmetric) losses[0] = compute(0);  // only the radial component has a drag of its own
  }

  Inputs<D> losses;

 private:
  std::vector<Borrowed<Space>> fields_;
};

template <int D>
struct KickedFaces {
  Metric<D> metric;
  Inputs<D> predicted;  // u*, with its ghosts
  TileOutputs<D> kicks;
  Inputs<D> drag_losses;

  template <class I>
  MENISCUS_FORMULA auto mobility([[maybe_unused]] int axis, [[maybe_unused]] I cell) const {
    if constexpr (is_cut<I>) {
      return 1 - drag_losses[axis][cell];
    } else {
      return 1.0;
    }
  }

  // Paper, steps (e) and (f):  u_f = ⟨u*⟩ + ⟨θ⟩ k
  template <class A, class I>
  MENISCUS_FORMULA Number<I> speed(A d, I i) const {
    const auto s = stride_of(d);
    return if_open(metric, d, i,
                   face_mean(predicted[d], i, s) + 0.5 * (mobility(d, i - s) + mobility(d, i)) * kicks[d][i]);
  }

  // (k)_{f→c}
  template <class A, class I>
  MENISCUS_FORMULA Number<I> cell_kick(A d, I cell) const {
    return faces_to_cell(metric, d, cell, kicks[d][cell], kicks[d][cell + stride_of(d)]);
  }

  // Paper, step (f):  u_c = u* + θ (k)_{f→c}
  template <class A, class I>
  MENISCUS_FORMULA Number<I> cell_velocity(A d, I cell) const {
    return predicted[d][cell] + mobility(d, cell) * cell_kick(d, cell);
  }
};

struct IgnoreInflow {
  static constexpr Simd simd = Simd::always_cut;

  template <class I>
  MENISCUS_FORMULA void operator()(I /*cell*/, const Number<I>& /*inflow*/) const {}
};

// A cell and its lower faces. then(i, inflow) shares the pass over memory.
template <int D, class Then>
struct KickCell {
  static constexpr Simd simd = Then::simd;

  KickedFaces<D> faces;
  Outputs<D> face_velocity, velocity;
  Then then;

  template <class I>
  MENISCUS_FORMULA void operator()(I i) const {
    const auto at_faces = by_axis<D>([&](auto d) { return faces.speed(d, i); });
    const auto at_cell = by_axis<D>([&](auto d) { return faces.cell_velocity(d, i); });
    then(i, net_inflow(faces.metric, i, [&](auto d, auto face) { return faces.speed(d, face); }));
    for_axes<D>([&](auto d) {
      velocity[d].set(i, at_cell[d]);
      face_velocity[d].set(i, at_faces[d]);
    });
  }
};

template <int D>
struct KickLastFace {
  static constexpr Simd simd = Simd::always_cut;

  KickedFaces<D> faces;
  Outputs<D> velocity;

  template <class A, class I>
  MENISCUS_FORMULA void operator()(A d, I i) const {
    velocity[d].set(i, faces.speed(d, i));
  }
};

// A junction's coarse face takes the mean speed of the fine ones. The coarse cell's inflow follows, if it is given.
template <int D>
struct MatchJunction {
  Outputs<D> face_velocity;
  Output inflow{};
  Vector<D> h_over_spacing{};

  MENISCUS_FORMULA void operator()(const JunctionView<D>& junction) const {
    const Stored speed = face_velocity[junction.axis].in_slot(junction.own.coarse_face);
    const double before = speed;
    speed = junction.mean_of_faces(face_velocity[junction.axis]);
    if (inflow.data != nullptr)
      inflow.in_slot(junction.own.coarse) -=
          junction.sign * junction.own.coarse_area * (speed - before) * h_over_spacing[junction.axis];
  }
};

template <int D, class Space>
void match_junctions(const Domain<D, Space>& domain, const VectorField<D, Space>& face_velocity, Output inflow = {}) {
  domain.junctions.for_each("meniscus::match_junctions",
                            MatchJunction<D>{spans(face_velocity), inflow, in_cells(domain.block, domain.h())});
}

// Writes both velocities of `motion` on a tile, and then runs the further loops. match_junctions() follows the pass.
template <int D, class Space, class Then = IgnoreInflow, class... Loops>
void apply_kicks(const Domain<D, Space>& domain, const Tile<D, Space>& tile, const KickedFaces<D>& faces,
                 const Motion<D, Space>& motion, const Then& then = {}, const Loops&... further) {
  const KickCell<D, Then> kernel{faces, spans(motion.face_velocity), spans(motion.velocity), then};
  const KickLastFace<D> on_face{faces, kernel.face_velocity};
  tile.run_together(Loop{tile.cells, tile.active, kernel}, FaceLoop{tile.last_faces(), tile.active, on_face},
                    further...);
  domain.junctions.for_faces(tile, tile.own_faces(), on_face);
}

// Takes `predicted` to both velocities of `motion`, with its pressure and the forces that add_forces(sum) adds over
// `dt`.
template <int D, class Space, class AddForces>
void kick_without_drag(const Domain<D, Space>& domain, const FlowNow<D>& now, const VectorField<D, Space>& predicted,
                       double dt, const Motion<D, Space>& motion, const AddForces& add_forces) {
  domain.halo.fill(velocity_halo<D>(domain.block.sides, predicted));
  find_junction_slopes(domain, motion.pressure.exact());
  domain.tiles.run("meniscus::accelerate", [&](const Tile<D, Space>& tile) {
    const TileOutputs<D> kicks =
        compute_kicks<D, Space>(tile, domain, {now, motion.pressure.exact()}, /*gravity=*/{}, dt, {}, add_forces);
    apply_kicks(domain, tile, KickedFaces<D>{domain.metric, predicted, kicks, filled<D>(domain.zeros.span())}, motion);
  });
  match_junctions(domain, motion.face_velocity);
}

}  // namespace meniscus::detail
