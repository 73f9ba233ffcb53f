// Dye spreads through a drop that oscillates. Each run goes on from the last one's checkpoint, and writes a snapshot.
// Prints the time and the amount of dye, and fails if that has changed.
#include <meniscus/io.hpp>

#include "tracer.hpp"

int main(int argc, char** argv) {
  using namespace meniscus;
  const Runtime runtime(argc, argv);

  const Fluid air{"air", 1.2, 1.8e-5}, water{"water", 998, 1e-3};
  Flow flow(Grid<2>({-5e-4, -5e-4}, {5e-4, 5e-4}, {64, 64}), air, water);
  flow.set_surface_tension(0.072).place(water, Ellipsoid<2>{{0, 0}, {3e-4, 2e-4}});

  const Tracer dye(flow, "dye", water, 2e-6, [](const Vector<2>& x) { return x[0] < 0 ? 1.0 : 0.0; });
  SubcyclingStepper stepper(PhaseFieldACDI{flow}, MomentumFlux{flow}, EPPPressure{flow}, ProjectionSolver{flow}, dye);
  const double at_first = integral(flow, dye.field());

  if (std::filesystem::exists("dye.h5")) load_checkpoint("dye.h5", flow);
  const double end = flow.time() + 1e-3;
  while (flow.time() < end) stepper.step(flow, end);
  save_checkpoint("dye.h5", flow);
  write_snapshot("dye.vtkhdf", flow);

  int rank = 0;
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  const double amount = integral(flow, dye.field());
  if (rank == 0) std::cout << flow.time() << ' ' << amount << '\n';
  return std::abs(amount / at_first - 1) < 1e-12 ? 0 : 1;
}
