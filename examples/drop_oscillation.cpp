// An inviscid drop of water oscillates in air. Prints the time and the kinetic energy.
#include <meniscus/meniscus.hpp>

int main(int argc, char** argv) {
  using namespace meniscus;
  const Runtime runtime(argc, argv);

  const Fluid air{"air", 1.2, 0}, water{"water", 998, 0};
  Flow flow(Grid<2>({-1e-3, -1e-3}, {1e-3, 1e-3}, {128, 128}), air, water);
  flow.set_surface_tension(0.072).fill(air).place(water, Ellipsoid<2>{{0, 0}, {3e-4, 2e-4}});

  SubcyclingStepper stepper(PhaseFieldACDI{flow}, MomentumFlux{flow}, EPPPressure{flow}, ProjectionSolver{flow});
  stepper.set_capillary_multiple(25);
  const double end = 2.5e-3;
  while (flow.time() < end) {
    stepper.step(flow, end);
    std::cout << flow.time() << ' ' << kinetic_energy(flow) << '\n';
  }
}
