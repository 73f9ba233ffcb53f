// What a case will take, roughly.
#pragma once

#include <meniscus/geometry/level.hpp>
#include <meniscus/io/cases/case_grid.hpp>
#include <meniscus/io/cases/case_scheme.hpp>
#include <meniscus/mesh/block.hpp>
#include <meniscus/simulation/model.hpp>

namespace meniscus::detail {

inline double cell_count(const Json& description) {
  const std::vector<int> cells = cells_along_axes(description);
  return std::accumulate(cells.begin(), cells.end(), 1.0, std::multiplies{});
}

inline constexpr double bytes_of_program = 40e6;

// With its ghosts, the covered cells of coarser levels, and the copy that a change of the cells makes.
inline double bytes_per_leaf(const Json& description) {
  return (wants_double_precision(read_scheme(description["scheme"])) ? 1.6 : 1) * 900;
}

// Of an adaptive grid. The metric of solids is found for the finest cells everywhere.
inline double estimated_bytes_on_levels(const Json& description, double leaves) {
  constexpr double of_metric = 110;
  return bytes_of_program + leaves * bytes_per_leaf(description) +
         (description["solids"].empty() ? 0 : of_metric * cell_count(description));
}

// On a GPU, the levels' further launches take as long as a few million cells, and the host's work for each leaf as long
// as dozens. The memory of a uniform grid must be to spare.
inline bool levels_would_slow_device(double cells, double leaves, double uniform_bytes, int ranks) {
  constexpr double of_launches = 3e6, of_leaf = 40;
  return std::isfinite(memory_of_device()) && 2 * uniform_bytes < ranks * min(memory_of_device(), memory_limit()) &&
         cells < of_launches * ranks + of_leaf * leaves;
}

// Of a uniform grid, on all ranks together. `spread` is the share of the grid that the interface reaches in the course
// of a run. Zero for it and for the porosity gives the least that a case could take.
inline double estimated_bytes(const Json& description, double porosity, double spread) {
  const bool is_3d = description["domain"]["cells"].size() == 3;
  const std::string experiment = description.value("experiment", Json::object()).value("type", "");
  const double steady_solve = is_3d ? 90 + 1700 * porosity : 70 + 1100 * porosity;
  if (experiment == "permeability") return bytes_of_program + cell_count(description) * steady_solve;
  const Json& scheme = description["scheme"];
  const bool is_published = (scheme.is_string() ? scheme : scheme["base"]) == "published";
  const bool has_solids = !description["solids"].empty();
  constexpr double of_front = 30;  // the interface's six fields and the walls' potential, with their ghosts
  const double of_fields = is_published                                  ? (has_solids ? 870 : 600)
                           : wants_double_precision(read_scheme(scheme)) ? 305
                                                                         : 185;
  const double of_metric = has_solids || description["domain"].contains("fine") ? 60 : 0;
  const double of_stored_cell = of_fields + of_metric + (experiment.empty() ? spread * of_front : 0);
  constexpr double bricks_over_pores = 1.5, of_any_cell = 15;  // a brick at a wall is partly solid
  const double stored = has_solids ? min(bricks_over_pores * porosity, 1.0) : 1;
  const double of_experiment = experiment == "capillary_pressure" ? 250 * porosity
                               : experiment == "diffusivity"      ? 500 * porosity
                               : experiment.empty()               ? 0
                                                                  : steady_solve;
  return bytes_of_program +
         cell_count(description) * (of_any_cell + stored * of_stored_cell * (is_3d ? 1 : 0.85) + of_experiment);
}

inline int thread_count() { return Kokkos::DefaultHostExecutionSpace().concurrency(); }

// Manual, "The estimate of a run's time". `pace` was measured on this machine.
inline double estimated_seconds(const Json& description, const Survey& survey, const Pace& pace) {
  const Json& time = description["time"];
  const Scheme scheme = read_scheme(description["scheme"]);
  const bool has_solids = !description["solids"].empty();
  double substep = min(survey.likely_substep, time.value("max_step", infinity));
  const double unit = survey.step_limits.value("capillary", substep);
  double step = (has_solids ? 6 : 16) * substep;
  if (time["stepper"] != "subcycling") step = unit;
  if (time["capillary_multiple"].is_number()) step = time["capillary_multiple"].get<double>() * unit;
  step = min(step, time.value("max_step", infinity));
  substep = min(substep, step);
  if (time["stepper"] != "subcycling") step = substep;

  // These costs are in substeps.
  const bool is_coarse = scheme.poisson_method == PoissonMethod::automatic;
  const double per_digit = (is_coarse ? 1 : 3) * (has_solids ? 2 : 1);
  const double solve = time["stepper"] == "weakly_compressible" ? 0 : -per_digit * std::log10(scheme.poisson_tolerance);
  constexpr double diagnostics = 1, start = 20;
  const double end = time["end"];
  const double substeps = start + end / substep + end / step * (solve + diagnostics);
  return pace.set_up + substeps * pace.substep;
}

// hypre seldom has threads, so a rank per core is fastest, until the blocks are so small that halos cost more.
inline int best_rank_count(const Json& description, int cores) {
  if (!std::is_same_v<Kokkos::DefaultExecutionSpace, Kokkos::DefaultHostExecutionSpace>) return 1;
  const std::vector<int> cells = cells_along_axes(description);
  constexpr double smallest_block = 4000;
  const int most_cuts = *std::max_element(cells.begin(), cells.end()) / thinnest_block;
  return max(1, static_cast<int>(min<double>(min(cores, most_cuts), cell_count(description) / smallest_block)));
}

// Before any cell is set up.
template <int D>
double sampled_porosity(const Level<D>& solids, const Vector<D>& lower, const Vector<D>& upper) {
  constexpr int samples = 1000;
  int open = 0;
  for (int n = 1; n <= samples; ++n) open += int{solids(scattered_point(n, lower, upper)) < 0};
  return static_cast<double>(open) / samples;
}

// `least` is the bytes of all ranks together.
inline void require_memory(const Json& description, const Communicator& world, double least) {
  const double share = least * ranks_on_this_machine(world.handle()) / world.size();
  world.together<InputError>([&] {
    require(share <= memory_limit(), "domain.cells: ", to_text(description["domain"]["cells"]), " is ",
            rounded(cell_count(description)), " cells, which need about ", in_bytes(share),
            " of memory on this machine, and it has ", in_bytes(memory_limit()),
            ". Use fewer cells, or more machines.");
    require(least / world.size() <= memory_of_device(), "domain.cells: ", to_text(description["domain"]["cells"]),
            " needs about ", in_bytes(least / world.size()), " of memory on each GPU, and this one has ",
            in_bytes(memory_of_device()), ". Use fewer cells, or a rank on each of more GPUs.");
  });
}

}  // namespace meniscus::detail
