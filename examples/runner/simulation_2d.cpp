// Each dimension compiles on its own, so that the two build in parallel.
#include "case_simulation.hpp"

std::unique_ptr<runner::Simulation> runner::make_simulation_2d(const Case& input, bool survey_only) {
  return std::make_unique<CaseSimulation<2>>(input, survey_only);
}
