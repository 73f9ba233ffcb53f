// meniscus check and meniscus run
#pragma once

#define MENISCUS_KERNELS_ELSEWHERE
#include <csignal>
#include <meniscus/simulation.hpp>

#include "console.hpp"

namespace runner {

using namespace meniscus;

enum ExitStatus : std::uint8_t { exit_done = 0, exit_failed = 1, exit_bad_input = 2 };

inline void check(const Case& input, const std::string& file, Console& console) {
  const nlohmann::ordered_json found = input.check();
  const auto section = [&](const char* title, const nlohmann::ordered_json& values) {
    if (!values.empty()) console.say(title);
    for (const auto& item : values.items()) console.say("  ", item.key(), ": ", rounded(item.value(), 4));
  };
  console.say(file, " is valid: ", input.description()["title"].get<std::string>());
  section("Step limits", found["step_limits"]);
  section("Dimensionless numbers, of the heavier fluid", found["dimensionless_numbers"]);
  section("Pore space", found["pore_space"]);
  const auto& cost = found["cost"];
  const double bytes = cost["bytes"];
  console.say("Cost");
  console.say("  cells: ", rounded(cost["cells"], 15));
  if (cost["cells_in_use"] != cost["cells"])
    console.say("  cells in use at the start: ", rounded(cost["cells_in_use"], 15));
  console.say("  memory: about ", bytes < 0.9995e9 ? rounded(bytes / 1e6) + " MB" : rounded(bytes / 1e9) + " GB");
  if (cost["seconds"].is_number())
    console.say("  estimated run time: about ", duration(cost["seconds"]), " on ", cost["cores"],
                cost["cores"] == 1 ? " core" : " cores", " of this machine; it may take half or twice as long");
  for (const auto& warning : found["warnings"]) console.complain("warning", warning);
}

inline volatile std::sig_atomic_t stop_requested = 0;

inline void catch_signals() {
  for (const int number : {SIGINT, SIGTERM, SIGUSR1}) std::signal(number, [](int /*number*/) { stop_requested = 1; });
  std::signal(SIGXFSZ, SIG_IGN);  // a write past the limit then fails like any other
}

inline void say_outcome(const Simulation& simulation, Console& console) {
  const nlohmann::ordered_json summary = simulation.summary();
  const auto& seconds = summary["seconds"];
  const std::filesystem::path folder = simulation.folder();
  if (summary.contains("results")) {
    console.say("The experiment ", summary["status"].get<std::string>(), " after ", duration(seconds["total"]), ".");
    for (const auto& item : summary["results"].items()) {
      console.say("  ", item.key(), ": ",
                  item.value().is_array() ? text(item.value().size(), " rows in curve.csv") : rounded(item.value(), 4));
    }
  } else {
    console.say("The run ", summary["status"].get<std::string>(), " at t = ", simulation.time(), " after ",
                summary["steps"], " steps, ", summary["substeps"], " substeps and ", duration(seconds["total"]),
                " (substeps ", duration(seconds["substeps"]), ", pressure solves ", duration(seconds["poisson"]),
                ", output ", duration(seconds["output"]), ").");
  }
  if (summary["status"] == "stopped") console.say("Add --resume --out ", folder.string(), " to go on.");
  console.say("Results are in ", folder.string(), ".");
  const std::filesystem::path report = folder / "report.html";
  if (std::filesystem::exists(report)) console.say("Open ", report.string(), " in a browser.");
}

inline ExitStatus run(const Case& input, const Simulation::Output& output, Console& console) {
  Simulation simulation(input, output);
  std::size_t warnings_shown = 0;
  const auto show_warnings = [&] {
    while (warnings_shown < simulation.warnings().size())
      console.complain("warning", simulation.warnings()[warnings_shown++]);
  };
  show_warnings();
  const nlohmann::ordered_json pores = simulation.summary()["pore_space"];
  for (const auto& item : pores.items()) {
    if (item.key().rfind("porosity of the image", 0) == 0)
      console.say("The ", item.key(), " is ", rounded(item.value(), 4));
  }
  if (simulation.time() > 0) console.say("Resuming at t = ", simulation.time());
  catch_signals();
  console.say("Running ", input.description()["title"].get<std::string>(), " on ", simulation.summary()["cells"],
              " cells");
  console.start_progress(simulation.time(), simulation.progress());

  ExitStatus status = exit_done;
  try {
    simulation.run(simulation.end(), [&] {
      show_warnings();
      console.show_progress(simulation.time(), simulation.progress(), simulation.capillary_multiple());
      return stop_requested == 0;
    });
  } catch (const InputError&) {
    throw;
  } catch (const Error& error) {
    show_warnings();
    console.complain("error", error.what());
    status = exit_failed;
  }
  say_outcome(simulation, console);
  return status;
}

}  // namespace runner
