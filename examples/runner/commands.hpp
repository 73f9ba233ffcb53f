// The subcommands.
#pragma once

#include "console.hpp"

namespace runner {

struct RunOptions {
  fs::path out;
  bool resume = false, overwrite = false;
};

enum ExitStatus : std::uint8_t { exit_done = 0, exit_failed = 1, exit_bad_input = 2 };

std::unique_ptr<Simulation> make_simulation(const Case& input, bool survey_only);
void check(const Case& input, Console& console);
ExitStatus run(const Case& input, const RunOptions& options, Console& console);
void write_report(const fs::path& folder);

}  // namespace runner
