// Incompressible fluids feel a change of an outlet's pressure at once. The sweeps would send it in as sound, which can
// drown a slow flow. So each substep adds it to the whole field. Manual, "Sides that vary".
//   p += χ ΔP,   div(∇χ/⟨ρ⟩) = 0,   χ = 1 on that outlet and 0 on the others
#pragma once

#include <meniscus/flow/flow.hpp>
#include <meniscus/pressure/pressure_equation.hpp>

namespace meniscus::detail {

// Lives for one attempt at a step.
template <int D, class Space>
class PressureLift {
 public:
  template <class Projection>
  PressureLift(Flow<D, Space>& flow, Projection& projection, double dt) : state_(Access::state(flow)) {
    for (const VaryingOutlet& outlet : state_.varying_sides.varying_outlets()) {
      if (std::isinf(state_.plan.sides) && change(outlet, dt) == 0) continue;
      Response& response =
          responses_.emplace_back(Response{outlet, state_.scratch.borrow_exact("response to an outlet")});
      // A projection finds χ, from the velocity that a unit of pressure gives the outlet's faces in a unit of time.
      const BorrowedVector<D, Space> at_faces(state_.scratch, "kick"), in_cells(state_.scratch, "kick");
      const StandIn stand_in(state_, at_faces.fields, in_cells.fields, response.shape.field);
      kick(outlet);
      projection.project_to(flow, 1, state_.scheme.poisson_tolerance);
    }
  }

  // Before a substep.
  void follow(double dt) const {
    for (const Response& response : responses_) {
      state_.tiles.for_each("meniscus::lift_pressure", ScaledCopy{response.shape.field.exact(), state_.pressure.exact(),
                                                                  change(response.outlet, dt), /*adds=*/true});
    }
  }

  void kick(const VaryingOutlet& outlet) const {
    const int side = outlet.side, axis = side / 2;
    const Metric<D> metric = state_.metric;
    const ExactInput phi = state_.phi.exact();
    const Output velocity = state_.face_velocity[axis].span();
    const Mixture inertia = state_.inertia;
    const SideConditions<D> sides = state_.block.side_conditions();
    const double scale = (side % 2 == 0 ? outlet_factor : -outlet_factor) / state_.block.spacing[axis];
    const int part = outlet.part;
    for_each_numbered<Space>(
        "meniscus::lift_pressure", state_.block.side_faces(side), KOKKOS_LAMBDA(Index i, Index /*n*/) {
          if (sides.at(side, i).part == part && metric.area(axis, i) > 0)
            velocity[i] = scale * metric.closeness(axis, i) / inertia.face_density(phi, i, metric.step(axis));
        });
  }

 private:
  struct Response {
    VaryingOutlet outlet;
    Borrowed<Space> shape;  // χ
  };

  // While it exists, the flow has other fields for its motion, which start at zero.
  class StandIn {
   public:
    StandIn(Motion<D, Space>& motion, const VectorField<D, Space>& at_faces, const VectorField<D, Space>& in_cells,
            const BrickField<Space>& pressure)
        : motion_(motion), own_(motion) {
      motion.face_velocity = at_faces;
      motion.velocity = in_cells;
      motion.pressure = pressure;
      motion.max_face_speed = 0;
      motion.volume_source = nullptr;
      for (const BrickField<Space>& component : at_faces) component.clear();
      for (const BrickField<Space>& component : in_cells) component.clear();
      pressure.clear();
    }
    StandIn(const StandIn&) = delete;
    StandIn& operator=(const StandIn&) = delete;
    ~StandIn() { motion_ = own_; }

   private:
    Motion<D, Space>& motion_;
    Motion<D, Space> own_;
  };

  double change(const VaryingOutlet& outlet, double dt) const {
    const History& history = state_.history;
    return outlet.mean_pressure(history.time + dt, dt) - outlet.mean_pressure(history.time, history.last_substep);
  }

  State<D, Space>& state_;
  std::vector<Response> responses_;
};

}  // namespace meniscus::detail
