// A quarter of a column of water breaks up. Prints the time and the pressure in its neck, until it pinches off.
#include <meniscus/meniscus.hpp>

int main(int argc, char** argv) {
  using namespace meniscus;
  const Runtime runtime(argc, argv);

  const Fluid air{"air", 1.2, 0}, water{"water", 998, 0};
  Flow flow(Grid<3>({0, 0, -5e-4}, {5e-4, 5e-4, 5e-4}, {48, 48, 96}), air, water);
  flow.set_surface_tension(0.072).set_boundary(Side::xmax, Outflow{}).set_boundary(Side::ymax, Outflow{});

  const double radius = 2e-4, ripple = 0.1 * radius, k = 3141.59, growth_rate = 1013.6;
  const auto column = [=](const Vector<3>& x) { return radius + ripple * std::sin(k * x[2]) - std::hypot(x[0], x[1]); };
  flow.fill(air).place(water, Implicit<3>{column});
  flow.set_velocity_potential([=](const Vector<3>& x) {
    const double shape = std::cyl_bessel_i(0, k * std::hypot(x[0], x[1])) / std::cyl_bessel_i(1, k * radius);
    return ripple * growth_rate / k * shape * std::sin(k * x[2]);
  });

  SubcyclingStepper stepper(PhaseFieldACDI{flow}, MomentumFlux{flow}, EPPPressure{flow}, ProjectionSolver{flow});
  const Vector<3> neck{0, 0, 9e-5};
  while (probe(flow, neck).phi > 0.5) {
    stepper.step(flow);
    std::cout << flow.time() << ' ' << probe(flow, neck).pressure << '\n';
  }
}
