// Every name and piece of code in the manual of version 0.1.0, as it stood there. Never change this file to make it
// pass: users' programs look like it.
#include <meniscus/io.hpp>

#include "../../examples/embedding/host_solver.hpp"
#include "../test.hpp"

namespace release {

using Space = Kokkos::DefaultExecutionSpace;

struct Attraction {
  double stiffness;
  KOKKOS_FUNCTION double operator()(const Face<2>& face) const {
    return -stiffness * face.phi * face.position[face.axis];
  }
};

struct LateWeight {
  KOKKOS_FUNCTION double operator()(const Face<2>& face) const { return face.time > 1 ? face.density : 0; }
};

TEST_CASE("The first release's tour of the library") {
  const TemporaryPath folder("release");
  std::filesystem::create_directory(folder);
  const std::filesystem::path home = std::filesystem::current_path();
  std::filesystem::current_path(folder);
  const Fluid air{"air", 1.2, 1.8e-5}, water{"water", 998, 1e-3};
  for (const double expected_time : {1e-3, 2e-3}) {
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
    CHECK(flow.time() == expected_time);
  }
  CHECK(std::filesystem::exists("drop.vtkhdf"));
  std::filesystem::current_path(home);
}

TEST_CASE("The first release's embedding") {
  HostSolver host{24, 1e-3 / 24, 1.2, 998, 0.072};
  for (int k = 0; k < 24 * 24; ++k) {
    const int x = k % 24, y = k / 24;
    host.phi[host.index(x, y)] = 1 / (1 + std::exp(std::hypot(x - 11.5, 1.3 * (y - 11.5)) - 7));
  }
  const auto view = [&](HostSolver::Values& values) { return wrap<2>(values.data(), {24, 24}, HostSolver::ghosts); };
  const double dt = 8 * host.capillary_limit();
  Flow flow(Grid<2>({0, 0}, {1e-3, 1e-3}, {24, 24}, MPI_COMM_SELF), {"air", 1.2, 0}, {"water", 998, 0});

  flow.set_scheme(Scheme::published()).set_surface_tension(host.sigma);
  Subcycler stage_one(PhaseFieldACDI{flow}, MomentumFlux{flow}, EPPPressure{flow});

  flow.phi().copy_from(view(host.phi));
  flow.pressure().copy_from(view(host.pressure));
  for (int d = 0; d < 2; ++d) {
    flow.velocity(d).copy_from(view(host.velocity[d]));
    flow.face_velocity(d).copy_from(view(host.face_velocity[d]));
  }

  const auto sums = stage_one.advance(flow, dt);
  for (int d = 0; d < 2; ++d) {
    sums.volume(d).copy_to(view(host.volume_flux[d]));
    sums.force(d).copy_to(view(host.force[d]));
    for (int c = 0; c < 2; ++c) sums.momentum(c, d).copy_to(view(host.momentum_flux[c][d]));
  }
  host.transport();
  host.project(dt);

  static_assert(std::is_same_v<decltype(stage_one), Subcycler<2, Space>>);
  static_assert(std::is_same_v<decltype(sums), const SummedFluxes<2, Space>>);
  const FieldView<2, Space> phi = flow.phi();
  Values copy(std::size_t{24} * 24);
  phi.copy_to(wrap<2>(copy.data(), phi.size(), 0, Order::x_slowest));
  CHECK(std::abs(copy[5 * 24 + 9] - host.phi[host.index(5, 9)]) < 1e-12);
  phi.copy_to(ArrayView<2>{copy.data(), {1, 24}, false});
  CHECK(copy == phi.to_vector());
  phi.copy_from(wrap<2>(copy.data(), flow.local_cells(), 0, Order::x_fastest));
  CHECK(flow.first_cell()[0] == 0);
  CHECK(host.kinetic_energy() > 0);
}

TEST_CASE("The first release's ways to describe a flow") {
  static_assert(std::is_base_of_v<Error, InputError> && std::is_base_of_v<Error, SolverError> &&
                std::is_base_of_v<Error, OutputError> && std::is_constructible_v<Runtime, int&, char**&>);
  CHECK(std::string(version).find('.') != std::string::npos);
  const Grid<3, Space> grid({0, 0, 0}, {4, 2, 2}, Cell<3>{16, 8, 8}, MPI_COMM_WORLD);
  const Vector<3> middle = 0.5 * (grid.lower() + grid.upper());
  CHECK(dot(middle - grid.center({0, 0, 0}), grid.spacing()) == 0.90625);
  CHECK((norm(middle) > 2 && grid.cells()[0] == 16 && !grid.is_axisymmetric()));
  CHECK(grid.communicator() == MPI_COMM_WORLD);

  const TemporaryPath file("voxel.raw");
  std::ofstream(file) << '\1' << '\2';
  Flow<3, Space> flow(grid, air(), water());
  flow.set_boundary(Side::xmin, Inflow{{1e-3, 0, 0}, water()}).set_boundary(Side::xmax, Reservoir{5, air()});
  flow.set_boundary(Side::ymin, NoSlip{{1e-3, 0, 0}, ContactAngle{water(), 80}}).set_boundary(Side::ymax, Slip{});
  flow.set_boundary(Side::zmin, Periodic{}).set_boundary(Side::zmax, Periodic{}).set_gravity({0, 0, 0});
  flow.add_solid(Box<3>{{1, 0, 0}, {1.5, 0.5, 2}}, ContactAngle{water(), 70});
  flow.add_solid(voxel_shape<3>({true}, {1, 1, 1}, {2, 0, 0}, 0.5));
  flow.add_solid(read_image(ImageFile<3>{file, 0.5, 2, {3, 0, 0}, Cell<3>{2, 1, 1}, 8}));
  flow.fill(air()).place(water(), Implicit<3>{[](const Vector<3>& x) { return 0.5 - x[0]; }});
  flow.place(water(), Ellipsoid<3>{middle, {0.5, 0.4, 0.4}});
  flow.set_velocity([](const Vector<3>&) { return Vector<3>{}; });
  flow.set_velocity_potential([](const Vector<3>& x) { return 1e-3 * x[0]; });
  const SideTotals inlet = side_totals(flow, Side::xmin);
  CHECK(std::abs(inlet.flow - 4e-3) < 1e-12);
  CHECK(inlet.pressure == 5);
  CHECK(entered_volume(flow, Side::xmin, water()) == 0);
  CHECK(Outflow{3}.pressure == 3);
}

TEST_CASE("The first release's steppers, with their template arguments spelled out") {
  const Scheme scheme{0.58, true, true, true, true, true, true, false,
                      1e-5, 0.1,  3,    11,   0.45, 3,    1.5,  PoissonMethod::pcg_pfmg,
                      3e-2, 500,  true};
  CHECK((scheme.interface_width == 0.58 && scheme.high_order_advection && scheme.exact_profile &&
         scheme.balanced_force && scheme.interface_curvature && scheme.chebyshev_sweeps && scheme.initial_pressure &&
         !scheme.summed_fluxes && scheme.purity == 1e-5 && scheme.weno_threshold == 0.1 && scheme.viscous_passes == 3 &&
         scheme.sweeps == 11 && scheme.sweep_memory == 0.45 && scheme.substep_multiple == 3 &&
         scheme.advective_multiple == 1.5 && scheme.poisson_tolerance == 3e-2 && scheme.poisson_iterations == 500));
  for (const auto other : {PoissonMethod::automatic, PoissonMethod::flexgmres_pfmg, PoissonMethod::pcg_boomeramg})
    CHECK(scheme.poisson_method != other);

  Flow<2, Space> flow = oval_drop(scheme);
  flow.add_force(LateWeight{});
  PhaseFieldACDI<2, Space> phase_field{flow};
  MomentumFlux<2, Space> momentum{flow};
  EPPPressure<2, Space> pressure(flow, Precision<double>{});
  ProjectionSolver<2, Space> projection{flow};
  SubcyclingStepper<2, Space> subcycled(phase_field, momentum, pressure, ProjectionSolver{flow});
  StandardStepper<2, Space> standard(phase_field, momentum, ProjectionSolver{flow});
  WeaklyCompressibleStepper<2, Space> weakly(phase_field, momentum, pressure);
  static_assert(std::is_same_v<decltype(StandardStepper(phase_field, momentum, ProjectionSolver{flow})),
                               StandardStepper<2, Space>>);

  subcycled.set_tolerance(1e-2);
  subcycled.set_capillary_multiple(4);
  const Step step = subcycled.step(flow, 1);
  CHECK((step.dt == flow.time() && std::abs(step.capillary_multiple - 4) < 1e-12 && step.error > 0));
  const Sample<2> sample = probe(flow, centroid(flow, water()));
  CHECK((sample.phi > 0.99 && sample.pressure > mean_pressure(flow, air()) && norm(sample.velocity) < max_speed(flow)));
  standard.set_max_step(1e-7);
  CHECK(standard.step(flow).dt == 1e-7);
  weakly.step(flow);
  phase_field.advance(flow, 1e-7);
  momentum.advance(flow, 1e-7);
  pressure.relax(flow, 1e-7);
  projection.project(flow, 1e-7);

  const Statistics work = flow.statistics();
  CHECK((work.steps == 3 && work.substeps > 1 && work.rejected_steps == 0 && work.poisson_solves > 2 &&
         work.poisson_iterations > 0 && work.substep_seconds > 0 && work.poisson_seconds > 0));
  CHECK((norm(mean_velocity(flow, water())) < max_speed(flow) && kinetic_energy(flow) > 0));
  CHECK(interface_area(flow) > std::sqrt(4 * M_PI * volume(flow, water())));
  const TemporaryPath path("notes.h5");
  save_checkpoint(path, flow, "notes");
  CHECK(load_checkpoint(path, flow) == "notes");

  const auto no_answer = [&](const PoissonProblem<2>& problem) {
    CHECK(problem.couplings[0].size() == problem.diagonal.size() + problem.cells[1]);
    return std::vector<double>(problem.right_side.size());
  };
  CHECK_THROWS_AS(ProjectionSolver(flow, no_answer).project(flow, 1e-7), SolverError);
}

}  // namespace release
