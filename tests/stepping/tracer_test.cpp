#include "../../examples/own_parts/tracer.hpp"

#include <meniscus/io.hpp>

#include "../test.hpp"

namespace {

double left_half(const Vector<2>& x) { return x[0] < 4.7e-4 ? 1 : 0; }

// Σ f(x) c over the cells
template <class Weight>
double moment(const Flow<2>& flow, const Values& values, const Weight& weight) {
  const detail::Cells<2> cells{{}, flow.grid().cells()};
  double sum = 0;
  visit_cells(cells,
              [&](const Cell<2>& cell) { sum += weight(flow.grid().center(cell)) * values[cells.number(cell)]; });
  return sum;
}

// Of the slowest mode in a disc of radius ¼, J₁(j r/R) cos θ, which decays as exp(−k j² t/R²). The disc moves.
double decay_rate_error(int cells, bool is_in_water) {
  const double j = 1.8411837813, radius = 0.25, diffusivity = 0.05, end = 0.25;
  const Fluid light{"light", 1, 0}, heavy{"heavy", 2, 0}, solvent = is_in_water ? heavy : light;
  Flow flow(Grid<2>({-0.5, -0.5}, {0.5, 0.5}, {cells, cells}), light, heavy);
  make_periodic(flow);
  flow.fill(is_in_water ? light : heavy).place(solvent, Sphere<2>{{0, 0}, radius});
  flow.set_velocity([](const Vector<2>& /*x*/) { return Vector<2>{0, 0.2}; });
  const Tracer dye(flow, "dye", solvent, diffusivity, [&](const Vector<2>& x) {
    return 1 + std::cyl_bessel_j(1, j * std::min(norm(x) / radius, 1.0)) * x[0] / norm(x);
  });
  const auto dipole = [&] {
    return moment(flow, flow.field(dye.field()).to_vector(), [](const Vector<2>& x) { return x[0]; });
  };
  const double at_first = dipole();
  auto stepper = subcycling(flow, dye);
  while (flow.time() < end) stepper.step(flow, end);
  return std::log(at_first / dipole()) / end / (diffusivity * std::pow(j / radius, 2)) - 1;
}

}  // namespace

TEST_CASE("A tracer diffuses through a moving drop or bubble as the exact solution does") {
  const bool is_in_water = GENERATE(true, false);
  const double coarse = decay_rate_error(32, is_in_water), fine = decay_rate_error(64, is_in_water);
  CAPTURE(coarse, fine);
  CHECK(std::abs(fine) < 0.02);
  CHECK(std::abs(coarse / fine) > 3);
}

TEST_CASE("A tracer is conserved and stays in its fluid, with either scheme and beside a solid") {
  const bool is_published = GENERATE(false, true), has_solid = GENERATE(false, true);
  Flow flow = oval_drop(is_published ? Scheme::published() : Scheme{});
  if (has_solid) flow.add_solid(Sphere<2>{{4e-4, 3e-4}, 1.6e-4}, ContactAngle{water(), 70});
  const Tracer dye(flow, "dye", water(), 1e-5, left_half), smoke(flow, "smoke", air(), 1e-5, left_half);
  const double dye_amount = integral(flow, dye.field()), smoke_amount = integral(flow, smoke.field());
  const Values start = flow.field(dye.field()).to_vector();
  auto stepper = subcycling(flow, dye, smoke);
  while (flow.time() < 3e-4) stepper.step(flow, 3e-4);

  CHECK(std::abs(integral(flow, dye.field()) / dye_amount - 1) < 1e-13);
  CHECK(std::abs(integral(flow, smoke.field()) / smoke_amount - 1) < 1e-13);
  const Values phi = flow.phi().to_vector(), amount = flow.field(dye.field()).to_vector();
  CHECK(largest_difference(amount, start) > 0.3);
  double outside = 0;
  for (std::size_t n = 0; n < phi.size(); ++n) outside = std::max({outside, amount[n] - phi[n], -amount[n]});
  CHECK(outside < 1e-4);
}

TEST_CASE("A tracer is the same on any number of ranks, and after a resume on another", "[ranks]") {
  Scheme tight;
  tight.poisson_tolerance = 1e-12;
  const auto advance = [](Flow<2>& flow, const Tracer<2>& dye) {
    SubcyclingStepper stepper(PhaseFieldACDI{flow}, MomentumFlux{flow}, EPPPressure(flow, Precision<double>{}),
                              ProjectionSolver{flow}, dye);
    stepper.set_capillary_multiple(9);
    for (int step = 0; step < 3; ++step) stepper.step(flow);
    return flow.field(dye.field()).to_vector();
  };
  Flow shared = oval_drop(tight), resumed = oval_drop(tight);
  Flow alone = oval_drop(tight, MPI_COMM_SELF), resumed_alone = oval_drop(tight, MPI_COMM_SELF);
  const auto dye_in = [](Flow<2>& flow) { return Tracer(flow, "dye", water(), 1e-5, left_half); };
  const Tracer dye = dye_in(shared), resumed_dye = dye_in(resumed);
  const Tracer lone_dye = dye_in(alone), resumed_lone_dye = dye_in(resumed_alone);

  const TemporaryPath path("tracer.h5");
  advance(shared, dye);
  save_checkpoint(path, shared);
  load_checkpoint(path, resumed);
  load_checkpoint(path, resumed_alone);
  CHECK(advance(resumed, resumed_dye) == advance(shared, dye));
  advance(alone, lone_dye);
  CHECK(largest_difference(advance(resumed_alone, resumed_lone_dye), advance(alone, lone_dye)) < 1e-11);
}

TEST_CASE("A rejected step and a failed one take a tracer back too") {
  Flow flow = oval_drop(), reference = oval_drop();
  const Tracer dye(flow, "dye", water(), 1e-5, left_half), same(reference, "dye", water(), 1e-5, left_half);
  auto stepper = subcycling(flow, dye), reference_stepper = subcycling(reference, same);
  stepper.set_tolerance(2e-5);
  const double dt = stepper.step(flow).dt;
  REQUIRE(flow.statistics().rejected_steps > 0);
  reference_stepper.set_capillary_multiple(1e3);
  reference_stepper.step(reference, dt);
  const Values before = flow.field(dye.field()).to_vector();
  CHECK(largest_difference(before, reference.field(same.field()).to_vector()) < 1e-6);

  Values too_fast(std::size_t{30} * 36, 1e200);
  const Values velocity = flow.velocity(0).to_vector();
  flow.velocity(0).copy_from(wrap<2>(too_fast.data(), {30, 36}));
  CHECK_THROWS_AS(stepper.step(flow), SolverError);
  CHECK(flow.field(dye.field()).to_vector() == before);

  too_fast = velocity;
  flow.velocity(0).copy_from(wrap<2>(too_fast.data(), {30, 36}));
  CHECK_NOTHROW(stepper.step(flow));
}

TEST_CASE("A field of one's own needs a plain, free name, and a checkpoint that has it") {
  Flow flow = oval_drop(), other = oval_drop();
  const CellField salt = flow.add_field("salt");
  CHECK_THROWS_WITH(flow.add_field("salt"), says("already has"));
  CHECK_THROWS_WITH(flow.add_field("velocity"), says("already has"));
  CHECK_THROWS_WITH(flow.add_field("a/b"), says("letters, digits"));
  CHECK_THROWS_WITH(flow.add_field("heat", [](const Vector<2>&, double) { return NAN; }), says("heat is not finite"));
  CHECK_THROWS_WITH(other.field(salt), says("another flow"));

  const TemporaryPath path("salt.h5");
  save_checkpoint(path, flow);
  CHECK_THROWS_WITH(load_checkpoint(path, other), says(R"(further fields ["salt"], and the flow has [])"));
}
