// Fields whose ghosts are to be filled, and the rules that give them their values on the sides.
#pragma once

#include <meniscus/fields/brick_field.hpp>

namespace meniscus::detail {

template <int D>
using Reflections = Array<Reflection, 2 * D>;

template <int D>
Reflections<D> zero_gradient() {
  return filled<2 * D>(Reflection{1, 0});
}

// How a cell's value goes to the finer cells in it. With `none`, a field has no ghosts between levels.
enum class Prolongation : std::uint8_t { none, constant, linear, limited };

// They travel in one message.
template <int D>
struct HaloFields {
  struct Member {
    Output values;
    Reflections<D> rules;
    Prolongation prolongation;
  };
  std::vector<Member> members;

  template <class Space>
  [[gnu::noinline]] HaloFields& add(const BrickField<Space>& field, const Reflections<D>& reflections = {},
                                    Prolongation prolongation = Prolongation::none) {
    members.push_back({field.span(), reflections, prolongation});
    return *this;
  }
};

template <int D>
Reflections<D> velocity_reflections(const Boundaries<D>& sides, int component) {
  Reflections<D> rules{};
  for (int side = 0; side < 2 * D; ++side) {
    rules[side] = sides[side].velocity_reflection(side / 2, component);
    rules[side].faces = sides[side].faces;
    rules[side].component = component;
  }
  return rules;
}

template <int D>
Reflections<D> pressure_reflections(const Boundaries<D>& sides) {
  Reflections<D> rules{};
  for (int side = 0; side < 2 * D; ++side) {
    rules[side] = sides[side].pressure_reflection();
    rules[side].faces = sides[side].faces;
  }
  return rules;
}

template <int D, class Space>
HaloFields<D> velocity_halo(const Boundaries<D>& sides, const VectorField<D, Space>& velocity) {
  HaloFields<D> fields;
  for (int d = 0; d < D; ++d) fields.add(velocity[d], velocity_reflections<D>(sides, d), Prolongation::linear);
  return fields;
}

}  // namespace meniscus::detail
