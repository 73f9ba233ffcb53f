// Water is pushed into an array of cylinders that repel it. Prints the time and the inlet's pressure.
#include <meniscus/meniscus.hpp>

int main(int argc, char** argv) {
  using namespace meniscus;
  const Runtime runtime(argc, argv);

  const Fluid air{"air", 1.2, 9e-6}, water{"water", 998, 1e-3};
  Flow flow(Grid<2>({0, 0}, {5e-3, 3e-3}, {250, 150}), air, water);
  flow.set_surface_tension(0.072).set_contact_angle({water, 150});
  flow.set_boundary(Side::xmin, Inflow{{3e-3, 0}, water}).set_boundary(Side::xmax, Outflow{});
  flow.set_boundary(Side::ymin, NoSlip{}).set_boundary(Side::ymax, NoSlip{});
  flow.fill(air).place(water, Box<2>{{0, 0}, {5e-4, 3e-3}});

  // One cylinder of each column is moved a little, which widens one throat.
  const std::vector<std::vector<double>> heights_in_mm{
      {0, 1, 2.02, 3}, {0.5, 1.52, 2.5}, {0, 1, 2.02, 3}, {0.5, 1.48, 2.5}, {0, 0.98, 2, 3}};
  double x = 6e-4;
  for (const auto& column : heights_in_mm) {
    for (const double y : column) flow.add_solid(Sphere<2>{{x, 1e-3 * y}, 4e-4});
    x += 1e-3 * std::sqrt(0.75);
  }

  SubcyclingStepper stepper(PhaseFieldACDI{flow}, MomentumFlux{flow}, EPPPressure{flow}, ProjectionSolver{flow});
  const double end = 0.18;
  while (flow.time() < end) {
    stepper.step(flow, end);
    std::cout << flow.time() << ' ' << side_totals(flow, Side::xmin).pressure << '\n';
  }
}
