#define MENISCUS_KERNELS_ELSEWHERE
#include <meniscus/simulation.hpp>

#include "../test.hpp"

namespace {

constexpr const char* grains_case = R"({
  "domain": {"lower": [0, 0], "upper": [2, 1], "cells": [40, 20]},
  "fluids": [{"name": "oil", "density": 0.8, "viscosity": 0.1}, {"name": "water", "density": 1, "viscosity": 0.1}],
  "surface_tension": 1, "contact_angle": {"water": 30},
  "solids": [{"shape": "sphere", "center": [0.6, 0.1], "radius": 0.4},
             {"shape": "sphere", "center": [1.4, 0.9], "radius": 0.5}]})";

// Of a whole run, and of one that stops after some steps and is resumed.
std::pair<nlohmann::ordered_json, nlohmann::ordered_json> whole_and_resumed(const std::string& experiment, int steps) {
  const TemporaryPath folder("experiment");
  const Case input = Case::parse(grains_case, {"experiment=" + experiment});
  Simulation whole(input);
  whole.run();
  {
    Simulation first(input, Simulation::Output{folder});
    first.run(detail::infinity, [&] { return --steps > 0; });
    REQUIRE(!first.is_finished());
  }
  Simulation second(input, Simulation::Output{folder, Simulation::EarlierRun::resume});
  REQUIRE(second.time() > 0);
  second.run();
  return {whole.results(), second.results()};
}

}  // namespace

TEST_CASE("A permeability resumes, and is also a function of a flow") {
  const auto [whole, resumed] = whole_and_resumed(R"({"type": "permeability", "axis": "x"})", 1);
  const double expected = whole["permeability"];
  CHECK(resumed["permeability"].get<double>() == Approx(expected).epsilon(0.002));

  Flow flow(Grid<2>({0, 0}, {2, 1}, {40, 20}), air(), water());
  flow.set_boundary(Side::ymin, NoSlip{}).set_boundary(Side::ymax, NoSlip{});
  flow.add_solid(Sphere<2>{{0.6, 0.1}, 0.4}).add_solid(Sphere<2>{{1.4, 0.9}, 0.5});
  CHECK(permeability(flow, /*axis=*/0) == Approx(expected).epsilon(1e-6));
  CHECK_THROWS_WITH(permeability(flow, /*axis=*/1), says("ymin cannot be a wall"));
}

TEST_CASE("A capillary pressure curve resumes") {
  const auto [whole, resumed] = whole_and_resumed(
      R"({"type": "capillary_pressure", "axis": "x", "invader": "oil", "max_pressure": 10, "cycle": true})", 20);
  const auto entry = [](const nlohmann::ordered_json& results) -> double {
    for (const auto& row : results["curve"]) {
      if (row["oil_saturation"] > 0.7) return row["capillary_pressure"];
    }
    return NAN;
  };
  CHECK(resumed["curve"][19] == whole["curve"][19]);
  CHECK(entry(resumed) == Approx(entry(whole)).epsilon(0.02));
}

TEST_CASE("A relative permeability resumes") {
  const auto [whole, resumed] = whole_and_resumed(
      R"({"type": "relative_permeability", "axis": "x", "capillary_number": 0.001, "saturations": [1]})", 5);
  CHECK(resumed["permeability"].get<double>() == Approx(whole["permeability"].get<double>()).epsilon(1e-6));
  CHECK(resumed["curve"][0]["oil_relative_permeability"].get<double>() == Approx(1).epsilon(0.005));
}

TEST_CASE("Ranks share the pores evenly, not the box", "[ranks]") {
  Flow flow(Grid<2>({0, 0}, {0.1, 1}, {8, 200}).balanced(), air(), water());
  flow.add_solid(Box<2>{{-1, 0.3}, {1, 2}});
  int ranks = 1;
  MPI_Comm_size(MPI_COMM_WORLD, &ranks);
  const int first = flow.first_cell()[1];
  const int open_rows = std::min(first + flow.local_cells()[1], 60) - first;
  CHECK(open_rows == Approx(60.0 / ranks).margin(2.5));
}
