#include "../test.hpp"

namespace physics_test {

// μ = 1 + γ
struct Thickening {
  KOKKOS_FUNCTION double operator()(double rate) const { return 1 + rate; }
};

TEST_CASE("A law of the user's own gives the viscosity, and a scalar takes the values of two walls") {
  const Fluid gas{"gas", 0.1, 0.1}, water{"water", 1, 1};
  Flow flow(Grid<2>({0, 0}, {0.5, 1}, {4, 8}), gas, water);
  flow.set_boundary(Side::xmin, Periodic{}).set_boundary(Side::xmax, Periodic{}).fill(water);
  flow.set_boundary(Side::ymin, NoSlip{}).set_boundary(Side::ymax, NoSlip{{0.5, 0, 0}});
  flow.set_velocity([](const Vector<2>& x) { return Vector<2>{0.5 * x[1], 0}; });

  const ShearThinning ink(flow, water, Thickening{});
  Scalar<2> heat(flow, "heat", {{water, /*diffusivity=*/20}});
  heat.set_boundary(Side::ymin, ScalarCondition::value(1)).set_boundary(Side::ymax, ScalarCondition::flux(20));
  SubcyclingStepper stepper(PhaseFieldACDI{flow}, MomentumFlux{flow}, EPPPressure{flow}, ProjectionSolver{flow}, heat,
                            ink);

  while (flow.time() < 0.2) stepper.step(flow, 0.2);
  CHECK(probe(flow, ink.viscosity(), {0.2, 0.5}) == Approx(1.5).epsilon(1e-3));
  CHECK(probe(flow, heat.field(), {0.2, 0.5}) == Approx(1.5).epsilon(1e-3));
  CHECK(heat.flow_through(Side::ymin) == Approx(-10).epsilon(1e-3));
}

}  // namespace physics_test
