// meniscus check
#include "commands.hpp"
#include "cost.hpp"
#include "csv.hpp"

namespace runner {

std::unique_ptr<Simulation> make_simulation(const Case& input, bool survey_only) {
  require_memory(input.description, Communicator(MPI_COMM_WORLD));
  try {
    return (input.description["domain"]["cells"].size() == 2 ? make_simulation_2d : make_simulation_3d)(input,
                                                                                                        survey_only);
  } catch (const InputError& error) {
    throw InputError(text(input.file.string(), ": ", error.what()));
  }
}

void check(const Case& input, Console& console) {
  const Json& description = input.description;
  const std::unique_ptr<Simulation> simulation = make_simulation(input, /*survey_only=*/true);
  csv_header(simulation->diagnostics());
  const Survey survey = simulation->survey();

  const auto section = [&](const char* title, const Json& values) {
    if (!values.empty()) console.say(title);
    for (const auto& item : values.items()) console.say("  ", item.key(), ": ", rounded(item.value(), 4));
  };
  console.say(input.file.string(), " is valid: ", description["title"].get<std::string>());
  section("Step limits", survey.step_limits);
  section("Dimensionless numbers, of the heavier fluid", survey.numbers);
  section("Pore space", survey.geometry);
  const int cores = thread_count() * Communicator(MPI_COMM_WORLD).size();
  console.say("Cost");
  console.say("  cells: ", rounded(cell_count(description), 15));
  console.say("  memory: about ", in_bytes(estimated_bytes(description)));
  console.say("  estimated run time: about ", duration(estimated_seconds(description, survey.substep, cores)), " on ",
              cores, cores == 1 ? " core" : " cores", ", if the limits stay as they are");
  for (const std::string& warning : survey.warnings) console.complain("warning", warning);
}

}  // namespace runner
