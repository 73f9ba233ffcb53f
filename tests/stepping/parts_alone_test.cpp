#include "../test.hpp"

TEST_CASE("PhaseFieldACDI alone carries a disc once round a periodic box") {
  Flow flow(Grid<2>({0, 0}, {1, 1}, {48, 48}), air(), water());
  make_periodic(flow);
  flow.place(water(), Sphere<2>{{0.5, 0.5}, 0.25}).set_velocity([](const Vector<2>&) { return Vector<2>{1, -1}; });
  const Values start = flow.phi().to_vector();
  const double start_volume = volume(flow, water());
  const PhaseFieldACDI phase_field{flow};
  for (int step = 1; step <= 1000; ++step) {
    phase_field.advance(flow, 1e-3);
    if (step == 100) CHECK(norm(centroid(flow, water()) - Vector<2>{0.6, 0.4}) < 1e-3);
  }
  CHECK(largest_difference(flow.phi().to_vector(), start) < 0.2);  // half a cell
  CHECK(std::abs(volume(flow, water()) / start_volume - 1) < 1e-13);
}

TEST_CASE("MomentumFlux alone damps a shear wave at the viscous rate") {
  const Fluid syrup{"syrup", 2, 0.1};
  Flow flow(Grid<2>({0, 0}, {1, 2 * M_PI}, {4, 64}), syrup, air());
  make_periodic(flow);
  flow.set_velocity([](const Vector<2>& x) { return Vector<2>{std::sin(x[1]), 0}; });
  const double start = kinetic_energy(flow);
  const MomentumFlux momentum{flow};
  for (int step = 0; step < 200; ++step) momentum.advance(flow, 0.01);
  CHECK(std::abs(kinetic_energy(flow) / start / std::exp(-2 * 0.05 * 2) - 1) < 1e-3);
}

namespace {

struct Buoyancy {
  double gravity;
  KOKKOS_FUNCTION double operator()(const Face<2>& face) const { return face.axis == 1 ? face.density * gravity : 0; }
};

}  // namespace

TEST_CASE("A user's force acts as gravity does") {
  Flow flow = oval_drop(), reference = oval_drop();
  flow.add_force(Buoyancy{-50});
  reference.set_gravity({0, -50});
  for (Flow<2>* each : {&flow, &reference}) {
    auto stepper = subcycling(*each);
    stepper.set_capillary_multiple(10);
    for (int step = 0; step < 3; ++step) stepper.step(*each);
  }
  CHECK(mean_velocity(flow, water())[1] < -45 * flow.time());
  CHECK(largest_difference(flow.velocity(1).to_vector(), reference.velocity(1).to_vector()) < 1e-6);
}

TEST_CASE("Fields are copied whatever the caller's ghosts and order, and phi is the second fluid's") {
  Flow flow(Grid<2>({0, 0}, {3, 2}, {3, 2}), water(), air());
  Values mine(std::size_t{7} * 6);
  mine[(2 + 2) * 6 + 2 + 1] = 0.75;
  flow.phi().copy_from(wrap<2>(mine.data(), {3, 2}, 2, Order::x_slowest));
  CHECK(flow.phi().to_vector() == Values{0, 0, 0, 0, 0, 0.75});
  CHECK(volume(flow, air()) == 0.75);
  CHECK(flow.face_velocity(0).size()[0] == 4);
}
