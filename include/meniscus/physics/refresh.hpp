// Brings all that follows from the variables up to date after they were written from outside.
#pragma once

#include <meniscus/physics/outlet_pressure.hpp>

namespace meniscus::detail {

template <int D, class Space, class Metric>
void empty_the_solids(State<D, Space>& state, const Metric& metric) {
  const Variables<D, Space>& variables = state;
  const auto phi = variables.phi.span();
  const auto pressure = variables.pressure.span();
  const auto velocity = spans(variables.velocity);
  const RowMask<D> everything(state.layout);
  state.tiles.for_each(
      "meniscus::empty_solids", state.layout.interior(), everything, KOKKOS_LAMBDA(Index i) {
        if (metric.inverse_volume(i) > 0) return;
        phi[i] = pressure[i] = 0;
        for (int d = 0; d < D; ++d) velocity[d][i] = 0;
      });
  for (int d = 0; d < D; ++d) {
    const auto at_faces = variables.face_velocity[d].span();
    state.tiles.for_each(
        "meniscus::close_faces", state.layout.interior().faces(d), everything,
        KOKKOS_LAMBDA(Index i) { at_faces[i] = if_open(metric, d, i, at_faces[i]); });
  }
}

// Two ranks compute the faces between them, perhaps with different rounding. This makes them agree.
template <int D, class Space>
void settle_face_velocity(State<D, Space>& state) {
  HaloFields<D> fields;
  for (const Field<Space>& component : state.face_velocity) fields.add(component);
  state.halo.fill(fields, 1);

  Index fastest = 0;
  for (int d = 0; d < D; ++d) {
    const auto at_faces = state.face_velocity[d].span();
    const double speed = state.tiles.for_each(
        "meniscus::max_speed", state.layout.interior().faces(d),
        KOKKOS_LAMBDA(Index i) { return magnitude_bits(at_faces[i]); });
    fastest = max(fastest, magnitude_bits(speed));
  }
  state.max_face_speed = state.block.world.max_magnitude(bit_cast<double>(fastest));
}

template <int D, class Space>
void refresh(State<D, Space>& state) {
  state.with_metric([&](const auto& metric) {
    if (state.has_solids) empty_the_solids(state, metric);
    state.halo.fill(HaloFields<D>().add(state.phi, zero_gradient<D>()));
    state.halo.fill(state.flow_halo(), state.flow_depth);
    update_interface(state, metric);
    update_outlets(state, metric);
  });
  settle_face_velocity(state);
  state.is_stale = false;
}

}  // namespace meniscus::detail
