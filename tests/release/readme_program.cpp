#include <meniscus/meniscus.hpp>

int main(int argc, char** argv) {
  using namespace meniscus;
  const Runtime runtime(argc, argv);

  const Grid<2> grid({0, 0}, {0.01, 0.02}, {256, 512});
  const Fluid air{"air", 1.2, 1.8e-5}, water{"water", 998, 1e-3};
  Flow flow(grid, air, water);
  flow.set_surface_tension(0.072).set_gravity({0, -9.8});
  flow.set_boundary(Side::ymin, NoSlip{}).set_boundary(Side::ymax, NoSlip{});
  flow.fill(water).place(air, Sphere<2>{{0.005, 0.005}, 0.00125});

  SubcyclingStepper stepper(PhaseFieldACDI{flow}, MomentumFlux{flow}, EPPPressure{flow}, ProjectionSolver{flow});
  while (flow.time() < 0.07) {
    stepper.step(flow, /*not_past=*/0.07);
    std::cout << flow.time() << ' ' << mean_velocity(flow, air)[1] << '\n';
  }
}
