// The parts of the library that the other examples leave out. The manual quotes them.
#include <meniscus/io.hpp>

using namespace meniscus;

// A force per volume that pulls the second fluid towards the origin.
struct Attraction {
  double stiffness;
  KOKKOS_FUNCTION double operator()(const Face<2>& face) const {
    return -stiffness * face.phi * face.position[face.axis];
  }
};

int main(int argc, char** argv) {
  const Runtime runtime(argc, argv);
  const Fluid air{"air", 1.2, 1.8e-5}, water{"water", 998, 1e-3};

  Flow flow(Grid<2>({0, 0}, {1e-3, 2e-3}, {32, 64}).axisymmetric(), air, water);
  flow.set_boundary(Side::ymin, NoSlip{}).set_boundary(Side::ymax, Outflow{});
  flow.set_surface_tension(0.072).set_contact_angle({water, 120});
  flow.place(water, Sphere<2>{{0, 2e-4}, 5e-4});
  flow.add_force(Attraction{1e7});

  SubcyclingStepper stepper(PhaseFieldACDI{flow}, MomentumFlux{flow}, EPPPressure{flow}, ProjectionSolver{flow});
  if (std::filesystem::exists("drop.h5")) load_checkpoint("drop.h5", flow);
  const double end = flow.time() + 1e-3;
  while (flow.time() < end) stepper.step(flow, end);
  save_checkpoint("drop.h5", flow);
  write_snapshot("drop.vtkhdf", flow);
}
