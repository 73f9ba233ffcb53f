// The fields that forces and pressure change.
#pragma once

#include <meniscus/fields/register.hpp>
#include <meniscus/geometry/domain.hpp>

namespace meniscus::detail {

template <int D, class Space>
struct Motion {
  MENISCUS_SET_UP Motion(const Domain<D, Space>& domain, FieldRegister<D, Space>& fields) {
    const Boundaries<D>& sides = domain.block.sides;
    const FieldShape& shape = domain.bricks.shape;
    fields.add(
        {"pressure", &pressure, Evolution::in_place, pressure_reflections<D>(sides), Prolongation::linear, "pressure"},
        shape,
        /*is_double=*/true);
    for (int d = 0; d < D; ++d) {
      const std::string name = text("velocity_", axis_names[d]);
      fields.add({name, &velocity[d], Evolution::in_place, velocity_reflections<D>(sides, d), Prolongation::linear,
                  "velocity"},
                 shape, domain.is_double());
      fields.add({"face_" + name, &face_velocity[d], Evolution::in_place, {}, Prolongation::none, "", d}, shape,
                 domain.is_double());
    }
  }

  ExactInput source() const { return volume_source != nullptr ? volume_source->exact() : ExactOutput{}; }

  BrickField<Space> pressure;
  const BrickField<Space>* volume_source = nullptr;  // S = div u, if there is any
  VectorField<D, Space> velocity, face_velocity;
  double max_face_speed = 0;
  double resolved_share = 1;  // the largest speed away from rough walls over that one, when the step began
};

}  // namespace meniscus::detail
