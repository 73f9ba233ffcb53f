#define MENISCUS_KERNELS_ELSEWHERE
#include <meniscus/simulation.hpp>

#include "../test.hpp"

namespace {

constexpr const char* drop_case = R"({
  "domain": {"lower": [0, 0], "upper": [1e-3, 1e-3], "cells": [24, 24]},
  "fluids": [{"name": "air", "density": 1.2, "viscosity": 0}, {"name": "water", "density": 998, "viscosity": 0}],
  "surface_tension": 0.072,
  "initial": {"fill": "air", "regions": [{"fluid": "water", "shape": "ellipsoid", "center": [5e-4, 5e-4],
                                          "radii": [3e-4, 2e-4]}]},
  "time": {"end": 1e-3}, "output": {"interval": 2.5e-4}})";

std::string status_in(const std::filesystem::path& folder) {
  return nlohmann::json::parse(detail::read_file(folder / "summary.json"))["status"];
}

}  // namespace

TEST_CASE("A simulation gives the same results by steps, in stages, without files and after a resume") {
  const TemporaryPath file("case.json"), folder("results");
  detail::replace_file(file, drop_case);
  {
    Simulation simulation(Case::read(file, {"time.end=7.5e-4"}), Simulation::Output{folder});
    simulation.run(/*until=*/2.5e-4);
    const std::vector<double> phi = simulation.field("phi");
    CHECK(phi == simulation.flow<2>().phi().to_vector());
    CHECK(simulation.time() == 2.5e-4);
    CHECK(status_in(folder) == "stopped");
    while (!simulation.is_finished()) simulation.step();
    CHECK(status_in(folder) == "finished");
    CHECK(std::filesystem::exists(folder / "report.html"));
    CHECK_THROWS_WITH(simulation.step(), says("already reached its end"));
  }
  CHECK_THROWS_WITH(Simulation(Case::read(file), Simulation::Output{folder}), says("holds an earlier run"));
  Simulation resumed(Case::read(file), Simulation::Output{folder, Simulation::EarlierRun::resume});
  CHECK(resumed.time() == 7.5e-4);
  resumed.run();

  Simulation silent(Case::parse(drop_case));
  silent.run();
  CHECK(silent.folder().empty());
  CHECK(silent.summary()["status"] == "finished");
  CHECK(silent.diagnostics() == resumed.diagnostics());
  CHECK(silent.field("velocity").size() == std::size_t{3} * 24 * 24);
}

TEST_CASE("A simulation stops when it is told to, and names what is wrong") {
  Simulation simulation(Case::parse(drop_case));
  int steps = 0;
  simulation.run(simulation.end(), [&] { return ++steps < 2; });
  CHECK(simulation.summary()["steps"] == 2);
  CHECK(simulation.summary()["status"] == "stopped");
  CHECK_THROWS_WITH(simulation.run(0), says("already at"));
  CHECK_THROWS_WITH(simulation.field("salt"), says("no field named 'salt'"));
  CHECK_THROWS_WITH(simulation.flow<3>(), says("has 2 dimensions"));
  CHECK_THROWS_WITH(Case::parse(drop_case, {"scheme.sweeps=99"}), says("scheme.sweeps must be at most 24"));

  for (const auto& [speed, in_double] : {std::pair("1e30", "false"), std::pair("1e140", "true")}) {
    Simulation doomed(Case::parse(drop_case, {detail::text("initial.velocity=[\"", speed, "*sin(1e4*y)\", 0]"),
                                              detail::text("scheme.double_precision=", in_double)}));
    CHECK_THROWS_AS(doomed.run(), SolverError);
    CHECK(doomed.summary()["status"] == "failed");
  }
}
