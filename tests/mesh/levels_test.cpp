#include <meniscus/io.hpp>

#include "../../examples/own_parts/tracer.hpp"
#include "../test.hpp"

namespace {

// Water in a box of any size, on seeded random levels. Gravity and the sides leave it at rest.
template <int D>
struct RandomLevels {
  explicit RandomLevels(unsigned seed) : random(seed), flow(grid(), air(), water()) {
    flow.set_scheme(in_double()).fill(water());
    if (!flow.grid().is_axisymmetric() && random() % 2 == 0)
      flow.set_boundary(Side::xmin, Periodic{}).set_boundary(Side::xmax, Periodic{});
  }

  Grid<D> grid() {
    Cell<D> cells{};
    for (int& count : cells) count = static_cast<int>(D == 2 ? 60 + random() % 40 : 17 + random() % 6);
    Vector<D> upper = detail::filled<D>(1e-2);
    upper[0] *= 1.3;
    const Grid<D> plain = Grid<D>({}, upper, cells, MPI_COMM_SELF).adaptive();
    return D == 2 && random() % 2 == 0 ? plain.axisymmetric() : plain;
  }

  void shuffle() {
    auto& state = detail::Access::state(flow);
    REQUIRE(state.has_levels());
    detail::Tree<D> tree(state.block);
    for (int n = 0; n < 4; ++n) {
      const int level = static_cast<int>(random() % tree.top());
      tree.add(level, tree.all_boxes(level).cell(random() % tree.all_boxes(level).count()));
    }
    regrid(state, tree.close());
  }

  std::mt19937 random;
  Flow<D> flow;
};

template <int D>
void check_regrids(unsigned seed) {
  CAPTURE(D, seed);
  RandomLevels<D> levels(seed);
  Flow<D>& flow = levels.flow;
  const auto slope = [](const Vector<D>& x) { return 3 + 200 * x[1]; };
  flow.set_velocity([&](const Vector<D>& x) { return moved(Vector<D>{}, 1, slope(x)); });
  const CellField spots = flow.add_field("spots", [](const Vector<D>& x, double /*phi*/) {
    return std::sin(900 * x[0]) * std::sin(700 * x[1]) > 0.5 ? 1.0 : 0.0;
  });
  const double amount = integral(flow, spots), water_volume = volume(flow, water());
  for (int round = 0; round < 3; ++round) levels.shuffle();
  CHECK(integral(flow, spots) == Approx(amount).epsilon(1e-13));
  CHECK(volume(flow, water()) == Approx(water_volume).epsilon(1e-13));
  CHECK(std::abs(volume(flow, air())) < 1e-15 * water_volume);
  const Values of_spots = flow.field(spots).to_vector();
  CHECK(*std::min_element(of_spots.begin(), of_spots.end()) > -1e-12);

  // A linear field stays exact, wherever it is asked for.
  const detail::Cells<D> cells{{}, flow.grid().cells()};
  Values expected;
  visit_cells(cells, [&](const Cell<D>& cell) { expected.push_back(slope(flow.grid().center(cell))); });
  CHECK(largest_difference(flow.velocity(1).to_vector(), expected) < 1e-5);
  for (int n = 0; n < 20; ++n) {
    const Vector<D> x = flow.grid().center(cells.cell(levels.random() % cells.count()));
    CHECK(probe(flow, x).velocity[1] == Approx(slope(x)).epsilon(1e-5));
  }
}

template <int D>
void check_pool(unsigned seed) {
  CAPTURE(D, seed);
  RandomLevels<D> levels(seed);
  Flow<D>& flow = levels.flow;
  Scheme scheme = in_double();
  scheme.poisson_tolerance = 1e-11;
  flow.set_scheme(scheme).set_gravity(moved(Vector<D>{}, 1, -9.8));
  levels.shuffle();
  auto stepper = subcycling(flow);
  stepper.step(flow, 1e-3);
  CHECK(flow.statistics().rejected_steps == 0);
  CHECK(max_speed(flow) < 1e-6 * 9.8 * flow.time());
  CHECK(flow.statistics().poisson_iterations < 25 * flow.statistics().poisson_solves);
}

Flow<2> drop_in_wide_box(bool is_adaptive) {
  const Grid<2> grid({0, 0}, {3.9e-3, 4.1e-3}, {117, 123}, MPI_COMM_SELF);
  Flow flow(is_adaptive ? grid.adaptive() : grid, air(), water());
  flow.set_surface_tension(0.072).place(water(), Ellipsoid<2>{{1.9e-3, 2e-3}, {3e-4, 2.3e-4}});
  return flow;
}

}  // namespace

TEST_CASE("A change of the levels keeps amounts, signs and linear fields") {
  for (unsigned seed = 0; seed < 6; ++seed) check_regrids<2>(seed);
  for (unsigned seed = 0; seed < 2; ++seed) check_regrids<3>(seed);
}

TEST_CASE("Water stays at rest under its weight on any levels") {
  for (unsigned seed = 0; seed < 6; ++seed) check_pool<2>(seed);
  for (unsigned seed = 0; seed < 2; ++seed) check_pool<3>(seed);
}

TEST_CASE("The levels follow a tracer, which spreads across them as it should") {
  Flow flow = drop_in_wide_box(/*is_adaptive=*/true);
  const double diffusivity = 2e-4, width = 1.5e-4, end = 4e-5;
  const Vector<2> source{1e-3, 3e-3};
  const Tracer smoke(flow, "smoke", air(), diffusivity,
                     [&](const Vector<2>& x) { return std::exp(-dot(x - source, x - source) / (width * width)); });
  const double amount = integral(flow, smoke.field());
  auto stepper = subcycling(flow, smoke);
  while (flow.time() < end) stepper.step(flow, end);
  CHECK(flow.cells_in_use() < 117 * 123 / 3);
  CHECK(integral(flow, smoke.field()) == Approx(amount).epsilon(1e-12));
  CHECK(largest_magnitude(flow.field(smoke.field()).to_vector()) ==
        Approx(1 / (1 + 4 * diffusivity * end / (width * width))).epsilon(0.02));
}

TEST_CASE("The levels follow an interface that a part alone carries") {
  Flow flow = drop_in_wide_box(/*is_adaptive=*/true);
  make_periodic(flow);
  flow.set_surface_tension(0).set_velocity([](const Vector<2>& /*x*/) { return Vector<2>{1, 0}; });
  const double area = interface_area(flow);
  const PhaseFieldACDI phase_field{flow};
  const double dt = phase_field.step_limit(flow);
  const int steps = static_cast<int>(6e-4 / dt);
  for (int step = 0; step < steps; ++step) phase_field.advance(flow, dt);
  CHECK(centroid(flow, water())[0] == Approx(1.9e-3 + steps * dt).epsilon(1e-3));
  CHECK(interface_area(flow) == Approx(area).epsilon(0.02));
}

TEST_CASE("What needs a uniform grid says so") {
  Flow flow = drop_in_wide_box(/*is_adaptive=*/true);
  Values values = flow.phi().to_vector();
  CHECK(largest_difference(values, drop_in_wide_box(/*is_adaptive=*/false).phi().to_vector()) < 1e-5);
  CHECK_THROWS_WITH(flow.phi().copy_from(wrap<2>(values.data(), flow.local_cells())), says("cannot be written"));
  CHECK_THROWS_WITH(ProjectionSolver(flow, [](const PoissonProblem<2>& problem) { return problem.right_side; }),
                    says("needs a uniform grid"));
  Subcycler subcycler(PhaseFieldACDI{flow}, MomentumFlux{flow}, EPPPressure{flow});
  CHECK_THROWS_WITH(subcycler.advance(flow, 1e-5), says("needs a uniform grid"));
}
