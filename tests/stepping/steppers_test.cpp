#include "../test.hpp"

TEST_CASE("Two simulations live side by side, and steps land on the time asked for") {
  Flow first = oval_drop(), second = oval_drop();
  auto first_stepper = subcycling(first), second_stepper = subcycling(second);
  CHECK_THROWS_WITH(first_stepper.step(second), says("another flow"));
  while (first.time() < 3e-4) {
    first_stepper.step(first, 3e-4);
    second_stepper.step(second, 3e-4);
  }
  CHECK(first.time() == 3e-4);
  CHECK(kinetic_energy(first) > 0);
  CHECK(largest_difference(first.phi().to_vector(), second.phi().to_vector()) < 1e-9);
}

TEST_CASE("An automatic step that misses its tolerance badly is taken again") {
  Flow flow = oval_drop();
  auto stepper = subcycling(flow);
  stepper.set_tolerance(2e-4);
  const Step step = stepper.step(flow);
  CHECK(flow.statistics().rejected_steps > 0);
  CHECK((step.error <= 6e-4 || step.capillary_multiple < 1.01));
  CHECK(flow.time() == step.dt);
}

TEST_CASE("A step that blows up says so, and leaves the flow as it was") {
  Scheme reckless;
  reckless.substep_multiple = 100;
  Flow flow = oval_drop(reckless);
  auto stepper = subcycling(flow);
  stepper.step(flow, 1e-6);
  flow.set_surface_tension(1e306);
  const Values before = flow.phi().to_vector();
  CHECK_THROWS_AS(stepper.step(flow, 1), SolverError);
  CHECK(flow.time() == 1e-6);
  CHECK(flow.phi().to_vector() == before);
}

TEST_CASE("A first step that blows up leaves the flow as it was, too") {
  const double speed = GENERATE(1e30, 1e140);
  Flow flow = oval_drop(speed > 1e38 ? in_double() : Scheme{});
  flow.set_velocity([=](const Vector<2>& x) { return Vector<2>{speed * std::sin(1e4 * (x[0] + x[1])), 0}; });
  auto stepper = subcycling(flow);
  const auto fields = [&] {
    return std::vector<Values>{flow.phi().to_vector(), flow.pressure().to_vector(), flow.velocity(0).to_vector(),
                               flow.face_velocity(1).to_vector()};
  };
  const auto before = fields();
  CHECK_THROWS_AS(stepper.step(flow, 1), SolverError);
  CHECK(flow.time() == 0);
  CHECK(fields() == before);
}

TEST_CASE("The summed volume flux takes phi from the step's start to its end, for either order of the fluids") {
  const bool water_first = GENERATE(false, true);
  Flow flow(Grid<2>({0, 0}, {1e-3, 1e-3}, {32, 32}), water_first ? water() : air(), water_first ? air() : water());
  flow.set_surface_tension(0.072).fill(air()).place(water(), Ellipsoid<2>{{5e-4, 5e-4}, {3e-4, 2e-4}});
  const Values start = flow.phi().to_vector();
  const auto sums = Subcycler(PhaseFieldACDI{flow}, MomentumFlux{flow}, EPPPressure{flow}).advance(flow, 1e-4);
  Values phi = start;
  const detail::Cells<2> cells{{}, {32, 32}};
  for (int d = 0; d < 2; ++d) {
    const Values flux = sums.volume(d).to_vector();
    const auto faces = cells.faces(d);
    visit_cells(cells, [&](const Cell<2>& cell) {
      phi[cells.number(cell)] += (flux[faces.number(moved(cell, d, 1))] - flux[faces.number(cell)]) * 32e3;
    });
  }
  CHECK(largest_difference(flow.phi().to_vector(), start) > 0.05);
  CHECK(largest_difference(flow.phi().to_vector(), phi) < 1e-13);
}

TEST_CASE("Only viscosity lengthens a substep beyond the advective limit") {
  const auto substeps = [](double viscosity) {
    Flow flow(Grid<2>({0, 0}, {1, 1}, {8, 8}), Fluid{"light", 1, viscosity}, Fluid{"heavy", 2, 2 * viscosity});
    make_periodic(flow);
    flow.set_velocity([](const Vector<2>&) { return Vector<2>{1, 0}; });
    // Just under thirty times h²/4Dε|u|.
    const double span = 29.9 * 0.125 / (8 * Scheme{}.interface_width);
    Subcycler(PhaseFieldACDI{flow}, MomentumFlux{flow}, EPPPressure{flow}).advance(flow, span);
    return flow.statistics().substeps;
  };
  CHECK(substeps(0) == 30);
  CHECK(substeps(0.02) == 30);
  CHECK(substeps(0.045) == 20);
}
