// Oil drains a small, random packing of spheres. Prints the capillary pressure curve, and leaves a snapshot.
#include <meniscus/io.hpp>
#include <random>

using namespace meniscus;

// Drops spheres at random places, and keeps those that overlap the others only a little.
static std::vector<Sphere<3>> pack(const Vector<3>& lower, const Vector<3>& upper, double radius) {
  std::mt19937 random(1);
  std::vector<Sphere<3>> spheres;
  for (int attempt = 0; attempt < 5000; ++attempt) {
    Vector<3> center{};
    for (int d = 0; d < 3; ++d) center[d] = lower[d] + (upper[d] - lower[d]) * std::ldexp(random(), -32);
    const auto is_clear = [&](const Sphere<3>& other) { return norm(other.center - center) > 1.8 * radius; };
    if (std::all_of(spheres.begin(), spheres.end(), is_clear)) spheres.push_back({center, radius});
  }
  return spheres;
}

int main(int argc, char** argv) {
  const Runtime runtime(argc, argv);

  const Fluid water{"water", 998, 1e-3}, oil{"oil", 850, 2e-3};
  Flow flow(Grid<3>({0, 0, 0}, {6e-4, 4e-4, 4e-4}, {60, 40, 40}), water, oil);
  flow.set_surface_tension(0.03).set_contact_angle({water, 45});
  flow.set_boundary(Side::xmin, Inflow{{0.02, 0, 0}, oil}).set_boundary(Side::xmax, Reservoir{0, water});
  flow.fill(water).place(oil, Box<3>{{0, 0, 0}, {6e-5, 4e-4, 4e-4}});
  for (const Sphere<3>& grain : pack({1.8e-4, 0, 0}, {4.8e-4, 4e-4, 4e-4}, 1e-4)) flow.add_solid(grain);

  SubcyclingStepper stepper(PhaseFieldACDI{flow}, MomentumFlux{flow}, EPPPressure{flow}, ProjectionSolver{flow});
  const double end = 6e-3;
  while (flow.time() < end) {
    stepper.step(flow, end);
    const double saturation = volume(flow, water) / (volume(flow, water) + volume(flow, oil));
    std::cout << saturation << ' ' << mean_pressure(flow, oil) - mean_pressure(flow, water) << '\n';
  }
  write_snapshot("sphere_packing.vtkhdf", flow);
}
