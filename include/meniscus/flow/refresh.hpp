// Brings what follows from the fields up to date.
#pragma once

#include <meniscus/flow/state.hpp>
#include <meniscus/passes/face_kick.hpp>

namespace meniscus::detail {

template <int D, class Space>
void impose_outlet_pressures(const State<D, Space>& state) {
  state.outlets.impose(state.surface_tension.outlets(), state.pressure.exact());
}

// Paper, appendix step 4: the normal and the curvature, and with them the outlets' pressure. Needs the ghosts of φ and
// of the pressure.
template <int D, class Space>
void follow_phi(State<D, Space>& state) {
  const ExactInput phi = state.phi.exact();
  state.interface.update(phi, state.history.calm);
  state.surface_tension.update(phi, state.interface.shape(), state.contact_lines, state.history.calm);
  // A creeping stream has so little momentum that the least false force would stop it.
  const bool creeps =
      state.surface_tension.damped_step_limit(state.mixture, state.h()) > state.surface_tension.step_limit(state.h());
  if (state.body_forces.bears_mean_weight || (creeps && !state.has_walls))
    state.body_forces.bear_mean_forces(state, state.now(), state.surface_tension);
  state.outlets.update_heads(phi, state.body_forces.gravity, state.body_forces.pressure_gradient,
                             state.surface_tension.is_balanced());
  impose_outlet_pressures(state);
}

// Zeroes a field in the cells, or with an axis on the faces, that are closed.
template <int D, class Q>
struct EmptySolids {
  static constexpr Simd simd = Simd::always_cut;

  Metric<D> metric;
  int axis;  // −1 for cells
  Q values;

  template <class I>
  MENISCUS_FORMULA void operator()(I i) const {
    const auto opening = converted<Exact<I>>(axis < 0 ? metric.inverse_volume(i) : metric.area(axis, i));
    values.set(i, select(opening > 0, values.exact(i), 0.0));
  }
};

// Reports |u|. With `skips_walls`, faces near walls do not count.
template <int D>
struct FaceSpeed {
  static constexpr Simd simd = Simd::always_cut;

  Metric<D> metric;
  Inputs<D> velocity;
  bool skips_walls;

  template <class A, class I>
  MENISCUS_FORMULA Number<I> operator()(A d, I i) const {
    return velocity[d][i] * (skips_walls ? 1 - max(metric.nearness(i - stride_of(d)), metric.nearness(i)) : 1);
  }
};

// Two ranks compute the faces between them, perhaps with different rounding. This makes them agree.
template <int D, class Space>
void settle_face_velocity(const Domain<D, Space>& domain, Motion<D, Space>& motion) {
  HaloFields<D> fields;
  for (const BrickField<Space>& component : motion.face_velocity) fields.add(component);
  match_junctions(domain, motion.face_velocity);
  domain.halo.fill(fields, 1);

  const auto largest = [&](bool skips_walls) {
    return domain.block.world.max_magnitude(domain.tiles.for_each_face(
        "meniscus::max_speed", FaceSpeed<D>{domain.metric, motion.face_velocity, skips_walls}));
  };
  motion.max_face_speed = largest(false);
  const bool has_unresolved_flow = domain.has_rough_walls && motion.max_face_speed > 0;
  motion.resolved_share = has_unresolved_flow ? largest(true) / motion.max_face_speed : 1;
}

// After the fields were written from outside.
template <int D, class Space>
[[gnu::noinline]] void refresh(State<D, Space>& state) {
  state.varying_sides.move_to(state.history.time, state.history.last_substep);
  HaloFields<D> of_cells;
  for (const RegisteredField<D, Space>& field : state.fields) {
    if (!field.face_axis) of_cells.add(*field.values, field.rules, field.prolongation);
    if (!state.has_solids) continue;
    const auto empty = [&](auto values) {
      state.tiles.for_each("meniscus::empty_solids", field.cells(state.layout),
                           EmptySolids<D, decltype(values)>{state.metric, field.face_axis.value_or(-1), values});
    };
    field.values->is_double() ? empty(field.values->exact()) : empty(field.values->span());
  }
  state.halo.fill(of_cells);
  follow_phi(state);
  settle_face_velocity(state, state);
  state.is_stale = false;
}

// The faces follow the cells and the sides. The next step removes their divergence, and finds the pressure anew.
template <int D, class Space>
[[gnu::noinline]] void restart_from_cell_velocity(State<D, Space>& state) {
  const BorrowedVector<D, Space> given(state.scratch, "given velocity");
  for (int d = 0; d < D; ++d) given.fields[d].assign(state.velocity[d]);
  kick_without_drag(state, state.now(), given.fields, /*dt=*/0, state, [](const auto& /*sum*/) {});
  refresh(state);
  state.history.has_started = false;
}

// Before the caller gets the flow back: does what single substeps can leave out.
template <int D, class Space>
void settle(State<D, Space>& state) {
  settle_face_velocity(state, state);
  state.open_sides.add_to(state.history.volumes);
  impose_outlet_pressures(state);
}

}  // namespace meniscus::detail
