#include "../test.hpp"

namespace {

using Space = Kokkos::DefaultExecutionSpace;

std::vector<Values> fields_of(const Flow<2>& flow) {
  return {flow.phi().to_vector(), flow.pressure().to_vector(), flow.velocity(0).to_vector(),
          flow.face_velocity(1).to_vector()};
}

// f = −ρu/τ
struct Drag {
  double time_scale;

  template <class Faces, class Now>
  void add_force(const Faces& faces, const Now& now) const {
    const auto u = now.velocity[faces.axis];
    const std::int64_t s = faces.metric.step(faces.axis);
    const double rate = 1 / time_scale;
    faces.add_force(KOKKOS_LAMBDA(std::int64_t i) {
      return -rate * now.mixture.density((now.phi[i - s] + now.phi[i]) / 2) * (u[i - s] + u[i]) / 2;
    });
  }

  double step_limit(const Flow<2>& /*flow*/) const { return time_scale / 100; }
};

struct Broken {
  template <class... Arguments>
  void transport(const Arguments&... /*arguments*/) const {
    throw std::runtime_error("my own error");
  }
};

// Parts that only pass their calls on, and have nothing else in common with the library's.
template <class Inner>
struct Wrapped {
  Inner inner;

  template <class... Arguments>
  void compute_flux(const Arguments&... arguments) const {
    inner.compute_flux(arguments...);
  }
  void relax(Substep<2, Space>& substep) { inner.relax(substep.flow(), substep.dt()); }
  double project_to(Flow<2>& flow, double dt, double tolerance) { return inner.project_to(flow, dt, tolerance); }
  void remove_divergence(Flow<2>& flow, double tolerance) { inner.remove_divergence(flow, tolerance); }
};

template <class Inner>
Wrapped(Inner) -> Wrapped<Inner>;

}  // namespace

TEST_CASE("The public calls rebuild a whole substep", "[ranks]") {
  const auto channel = [] {
    Flow flow(Grid<2>({0, 0}, {2e-3, 1e-3}, {40, 20}), Fluid{"oil", 850, 0.02}, water());
    flow.set_boundary(Side::xmin, Inflow{{0.05, 0}, water()}).set_boundary(Side::xmax, Outflow{});
    flow.set_surface_tension(0.03).set_gravity({0, -9.8}).place(water(), Sphere<2>{{7e-4, 5e-4}, 3e-4});
    flow.add_solid(Sphere<2>{{1.1e-3, 2e-4}, 2e-4});
    subcycling(flow).step(flow);
    return flow;
  };
  Flow flow = channel(), reference = channel();
  const PhaseFieldACDI phase_field{flow};
  const MomentumFlux momentum{flow};
  const EPPPressure pressure{flow};
  const double dt =
      WeaklyCompressibleStepper(PhaseFieldACDI{reference}, MomentumFlux{reference}, EPPPressure{reference})
          .step(reference)
          .dt;

  Substep substep(flow, dt);
  CHECK_THROWS_WITH(substep.finish(), says("out of order"));
  substep.transport([&](const auto& tile, const auto& now, const auto& flux, const auto& next) {
    phase_field.compute_flux(tile, now, flux.volume);
    substep.cross_open_sides(tile, now, flux.volume);
    momentum.compute_flux(tile, now, flux.volume, flux.momentum);
    tile.apply_flux(now.phi, flux.volume, next.phi);
    substep.carry_pressure_jump(tile, now, next.phi, next.pressure);
    substep.advance_velocity(tile, now, flux.momentum, next.phi, next.velocity);
  });
  substep.accelerate(pressure, [&](const auto& faces, const auto& now) {
    substep.add_surface_tension(faces, now);
    substep.add_body_forces(faces, now);
  });
  pressure.relax(substep);
  substep.finish();

  CHECK(flow.time() == reference.time());
  CHECK(fields_of(flow) == fields_of(reference));
  CHECK(entered_volume(flow, Side::xmin, water()) == entered_volume(reference, Side::xmin, water()));
}

TEST_CASE("A further part adds a force, and its step limit sets the substep") {
  Flow flow(Grid<2>({0, 0}, {1, 1}, {8, 8}), air(), water());
  make_periodic(flow);
  const bool is_double = GENERATE(true, false);
  flow.set_scheme(is_double ? in_double() : Scheme{});
  flow.set_velocity([](const Vector<2>& /*x*/) { return Vector<2>{1e-3, 0}; });
  Subcycler(PhaseFieldACDI{flow}, MomentumFlux{flow}, EPPPressure{flow}, Drag{2}).advance(flow, 2);
  CHECK(flow.statistics().substeps == 100);
  CHECK(std::abs(mean_velocity(flow, air())[0] / (1e-3 * std::pow(0.99, 100)) - 1) < (is_double ? 1e-12 : 1e-6));
  CHECK_THROWS_WITH(subcycling(flow, Drag{-1}).step(flow), says("step limit must be positive"));
}

TEST_CASE("Every part of a stepper can be one's own") {
  Scheme forgetful;  // a relax() of the flow starts its sweeps from nothing
  forgetful.sweep_memory = 0;
  Flow flow = oval_drop(forgetful), reference = oval_drop(forgetful);
  SubcyclingStepper stepper(Wrapped{PhaseFieldACDI{flow}}, MomentumFlux{flow}, Wrapped{EPPPressure{flow}},
                            Wrapped{ProjectionSolver{flow}});
  auto reference_stepper = subcycling(reference);
  stepper.step(flow, 5e-5);
  reference_stepper.step(reference, 5e-5);
  CHECK(flow.statistics().substeps > 1);
  CHECK(largest_difference(flow.velocity(0).to_vector(), reference.velocity(0).to_vector()) < 1e-6 * max_speed(flow));
}

TEST_CASE("What a part throws reaches the caller, and leaves the flow as it was") {
  Flow flow = oval_drop();
  const auto before = fields_of(flow);
  CHECK_THROWS_WITH(subcycling(flow, Broken{}).step(flow), says("my own error"));
  CHECK(fields_of(flow) == before);

  Flow untouched = oval_drop();
  subcycling(untouched).step(untouched);
  subcycling(flow).step(flow);
  CHECK(fields_of(flow) == fields_of(untouched));
}
