// Brings what follows from the fields up to date.
#pragma once

#include <meniscus/flow/state.hpp>

namespace meniscus::detail {

template <int D, class Space>
void impose_outlet_pressures(const State<D, Space>& state) {
  state.outlets.impose(state.surface_tension.outlets(), state.pressure.span());
}

// Paper, appendix step 4: the normal and the curvature, and with them the outlets' pressure. Needs the ghosts of φ and
// of the pressure.
template <int D, class Space>
void follow_phi(State<D, Space>& state) {
  const Input phi = state.phi.span();
  state.interface.update(phi, state.history.calm);
  state.surface_tension.update(phi, state.interface.shape(), state.contact_lines, state.history.calm);
  // A creeping stream has so little momentum that the least false force would stop it.
  const bool creeps =
      state.surface_tension.damped_step_limit(state.mixture, state.h()) > state.surface_tension.step_limit(state.h());
  if (state.body_forces.bears_mean_weight || (creeps && !state.has_walls && !state.open_sides.exist())) {
    state.with_metric([&](const auto& metric) {
      state.body_forces.bear_mean_forces(state, metric, state.now(), state.surface_tension);
    });
  }
  state.outlets.update_heads(phi, state.body_forces.gravity, state.body_forces.pressure_gradient,
                             state.surface_tension.is_balanced());
  impose_outlet_pressures(state);
}

// Zeroes the values where `openings`, which holds volumes or areas, is zero.
template <int D, class Space>
void empty_the_solids(Domain<D, Space>& domain, const Cells<D>& cells, Span<float> openings, Output values) {
  domain.tiles.for_each(
      "meniscus::empty_solids", cells, RowMask<D>(domain.layout),
      KOKKOS_LAMBDA(Index i) { values[i] = select(openings[i] > 0, values[i], 0.0); });
}

// With a uniform metric, the largest |u| on any face. With the domain's own, faces near walls do not count.
template <int D, class Space, class Metric>
double largest_face_speed(Domain<D, Space>& domain, const Metric& metric, const Inputs<D>& velocity) {
  Index fastest = 0;
  for (int d = 0; d < D; ++d) {
    const Input at_faces = velocity[d];
    const Index s = metric.step(d);
    const double speed = domain.tiles.for_each(
        "meniscus::max_speed", domain.layout.interior().faces(d), KOKKOS_LAMBDA(Index i) {
          return magnitude_bits(at_faces[i] * (1 - max(metric.nearness(i - s), metric.nearness(i))));
        });
    fastest = max(fastest, magnitude_bits(speed));
  }
  return domain.block.world.max_magnitude(bit_cast<double>(fastest));
}

// Two ranks compute the faces between them, perhaps with different rounding. This makes them agree.
template <int D, class Space>
void settle_face_velocity(Domain<D, Space>& domain, Motion<D, Space>& motion) {
  HaloFields<D> fields;
  for (const Field<Space>& component : motion.face_velocity) fields.add(component);
  domain.halo.fill(fields, 1);

  const auto largest = [&](const auto& metric) { return largest_face_speed<D>(domain, metric, motion.face_velocity); };
  motion.max_face_speed = largest(UniformMetric<D>{domain.stencil()});
  const bool has_unresolved_flow = domain.has_rough_walls && motion.max_face_speed > 0;
  motion.resolved_share = has_unresolved_flow ? domain.with_metric(largest) / motion.max_face_speed : 1;
}

// After the fields were written from outside.
template <int D, class Space>
MENISCUS_SET_UP void refresh(State<D, Space>& state) {
  state.varying_sides.move_to(state.history.time, state.history.last_substep);
  HaloFields<D> in_cells;
  for (const RegisteredField<D, Space>& field : state.fields) {
    if (!field.face_axis) in_cells.add(*field.values, field.rules);
    if (!state.has_solids) continue;
    const auto& openings =
        field.face_axis ? state.cut_cells->areas[*field.face_axis] : state.cut_cells->inverse_volumes;
    empty_the_solids(state, field.cells(state.layout), openings.span(), field.values->span());
  }
  state.halo.fill(in_cells);
  follow_phi(state);
  settle_face_velocity(state, state);
  state.is_stale = false;
}

// Before the caller gets the flow back: does what single substeps can leave out.
template <int D, class Space>
void settle(State<D, Space>& state) {
  settle_face_velocity(state, state);
  state.open_sides.add_to(state.history.volumes);
  impose_outlet_pressures(state);
}

}  // namespace meniscus::detail
