// A bubble rises twice: with the library's momentum flux, and with one of this program's own.
// Prints both speeds, and fails if they differ by more than 1%, or not at all.
#include "quick_flux.hpp"

using namespace meniscus;

namespace {

// The first of Hysing's cases, at t = 1.
template <class Momentum>
double rising_speed() {
  const Fluid gas{"gas", 100, 1}, liquid{"liquid", 1000, 10};
  Flow flow(Grid<2>({0, 0}, {1, 2}, {40, 80}), gas, liquid);
  flow.set_surface_tension(24.5).set_gravity({0, -0.98});
  flow.set_boundary(Side::ymin, NoSlip{}).set_boundary(Side::ymax, NoSlip{});
  flow.fill(liquid).place(gas, Sphere<2>{{0.5, 0.5}, 0.25});

  SubcyclingStepper stepper(PhaseFieldACDI{flow}, Momentum{flow}, EPPPressure{flow}, ProjectionSolver{flow});
  while (flow.time() < 1) stepper.step(flow, 1);
  return mean_velocity(flow, gas)[1];
}

}  // namespace

int main(int argc, char** argv) {
  const Runtime runtime(argc, argv);
  const double weno = rising_speed<MomentumFlux<2, Kokkos::DefaultExecutionSpace>>();
  const double quick = rising_speed<QuickMomentumFlux<2>>();
  std::cout << "WENO: " << weno << ", QUICK: " << quick << '\n';
  return quick != weno && std::abs(quick / weno - 1) < 0.01 ? 0 : 1;
}
