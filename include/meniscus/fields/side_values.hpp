// The ghosts that give the velocity and the pressure their values on the sides.
#pragma once

#include <meniscus/grid/halo.hpp>

namespace meniscus::detail {

template <int D>
Reflections<D> velocity_reflections(const Boundaries<D>& sides, int component) {
  Reflections<D> rules = mirrored_component<D>(component);
  for (int side = 0; side < 2 * D; ++side) {
    if (sides[side].fixes_pressure()) {
      rules[side] = {1, 0};
    } else if (sides[side].kind != Boundary::Kind::slip) {
      rules[side] = {-1, 2 * sides[side].velocity[component]};
    }
  }
  return rules;
}

template <int D>
Reflections<D> pressure_reflections(const Boundaries<D>& sides) {
  Reflections<D> rules = zero_gradient<D>();
  for (int side = 0; side < 2 * D; ++side) {
    if (sides[side].fixes_pressure()) rules[side] = {-1, 2 * sides[side].pressure};
  }
  return rules;
}

template <int D, class Space>
HaloFields<D> velocity_halo(const Boundaries<D>& sides, const VectorField<D, Space>& velocity) {
  HaloFields<D> fields;
  for (int d = 0; d < D; ++d) fields.add(velocity[d], velocity_reflections<D>(sides, d));
  return fields;
}

}  // namespace meniscus::detail
