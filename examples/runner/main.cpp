// The meniscus command.
#include <CLI/CLI.hpp>

#include "commands.hpp"

namespace runner {
namespace {

bool is_root() {
  int rank = 0;
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  return rank == 0;
}

struct Arguments {
  CLI::App app{"Meniscus simulates two-phase flows that surface tension dominates.", "meniscus"};
  std::string file, folder;
  std::vector<std::string> settings;
  bool resume = false, overwrite = false, quiet = false;
  int cores = 0;

  Arguments() {
    app.require_subcommand(1)->set_version_flag("--version", version);
    CLI::App* const run = app.add_subcommand("run", "Run a case");
    CLI::App* const check =
        app.add_subcommand("check", "Check a case, and print its step limits, dimensionless numbers and cost");
    for (CLI::App* const command : {run, check}) {
      command->add_option("case", file, "The case file")->required()->type_name("CASE.json");
      command->add_option("--set", settings, "Change a key of the case, like time.end=0.01")
          ->type_name("KEY=VALUE")
          ->allow_extra_args(false);
    }
    run->add_option("--out", folder, "The folder for the results; a new one under results/ by default")
        ->type_name("DIR");
    CLI::Option* const resumes = run->add_flag("--resume", resume, "Go on from the folder's checkpoint");
    run->add_flag("--overwrite", overwrite, "Replace an earlier run in the folder")->excludes(resumes);
    run->add_flag("--quiet", quiet, "Print only warnings and errors");
    // For ./do run, which has to know before it starts MPI.
    run->add_option("--print-best-ranks-for", cores)->group("");
    app.add_subcommand("report", "Rebuild report.html")
        ->add_option("folder", folder, "A run's results")
        ->required()
        ->type_name("DIR");
    app.add_subcommand("schema", "Print the JSON Schema of case files");
  }
};

ExitStatus dispatch(const Arguments& arguments, Console& console) {
  if (arguments.app.got_subcommand("schema")) {
    if (is_root()) std::cout << Case::schema().dump(1) << '\n';
    return exit_done;
  }
  if (arguments.app.got_subcommand("report")) {
    Simulation::write_report(arguments.folder);
    console.say("Wrote ", (std::filesystem::path(arguments.folder) / "report.html").string());
    return exit_done;
  }
  const Case input = Case::read(arguments.file, arguments.settings);
  if (arguments.app.got_subcommand("check")) {
    check(input, arguments.file, console);
    return exit_done;
  }
  if (arguments.cores > 0) {
    std::cout << input.best_rank_count(arguments.cores) << '\n';
    return exit_done;
  }
  using EarlierRun = Simulation::EarlierRun;
  const EarlierRun earlier = arguments.resume      ? EarlierRun::resume
                             : arguments.overwrite ? EarlierRun::overwrite
                                                   : EarlierRun::refuse;
  return run(input, {arguments.folder, earlier}, console);
}

// The library throws its own errors on all ranks together. Any other leaves the rest waiting, so it ends them.
void fail_alone(const char* cause) {
  Console(/*is_root=*/true, /*is_quiet=*/true).complain("error", cause);
  int ranks = 1;
  MPI_Comm_size(MPI_COMM_WORLD, &ranks);
  if (ranks > 1) MPI_Abort(MPI_COMM_WORLD, exit_failed);
}

int execute(int argc, char** argv) {
  Arguments arguments;
  try {
    arguments.app.parse(argc, argv);
  } catch (const CLI::ParseError& error) {
    if (is_root()) arguments.app.exit(error);
    return error.get_exit_code() == 0 ? exit_done : exit_bad_input;
  }
  Console console(is_root(), arguments.quiet);
  try {
    return dispatch(arguments, console);
  } catch (const InputError& error) {
    console.complain("error", error.what());
    return exit_bad_input;
  } catch (const Error& error) {
    console.complain("error", error.what());
  } catch (const std::bad_alloc&) {
    fail_alone("there is not enough memory. Use fewer cells, or more machines.");
  } catch (const std::exception& error) {
    fail_alone(error.what());
  }
  return exit_failed;
}

}  // namespace
}  // namespace runner

int main(int argc, char** argv) {
  // Kokkos would answer --help itself.
  int program_name_only = 1;
  std::array<char*, 2> program_name{argv[0], nullptr};
  const meniscus::Runtime runtime(program_name_only, program_name.data(), /*is_alone=*/true);
  return runner::execute(argc, argv);
}
