// meniscus run
#include <csignal>
#include <meniscus/core/runtime.hpp>

#include "commands.hpp"
#include "cost.hpp"
#include "recorder.hpp"

namespace runner {
namespace {

volatile std::sig_atomic_t stop_requested = 0;

void catch_signals() {
  for (const int number : {SIGINT, SIGTERM, SIGUSR1}) std::signal(number, [](int /*number*/) { stop_requested = 1; });
  std::signal(SIGXFSZ, SIG_IGN);  // a write past the limit then fails like any other
}

// Version 0.1.0 wrote out an outflow's pressure of zero where the case gave none.
Json with_defaults(Json description) {
  for (Json& side : description["boundaries"]) {
    if (side.is_object() && side["type"] == "outflow") side.emplace("pressure", 0);
  }
  return description;
}

class Run {
 public:
  Run(const Case& input, const RunOptions& options, Console& console)
      : case_(input.description),
        console_(console),
        simulation_(make_simulation(input, /*survey_only=*/false)),
        survey_(simulation_->survey()) {
    csv_header(simulation_->diagnostics());
    claim_folder(input, options);
    recorder_ = std::make_unique<Recorder>(*simulation_, case_, paths_, world_);
    for (const std::string& warning : survey_.warnings) console_.complain("warning", warning);
    // Every run writes a checkpoint first, so a folder without one holds nothing to go on from.
    progress_ = world_.any(world_.is_root() && fs::exists(paths_.checkpoint())) ? load_checkpoint() : Json();
    setup_seconds_ = watch_.seconds();
  }

  ExitStatus execute() {
    std::string failure;
    const auto attempt = [&](const auto& work) {
      try {
        work();
      } catch (const InputError&) {
        throw;
      } catch (const Error& error) {
        if (failure.empty()) failure = error.what();
      }
    };
    attempt([&] { advance(); });
    const std::string status = !failure.empty() ? "failed" : is_finished() ? "finished" : "stopped";
    attempt([&] { write_summary(status, failure); });
    attempt([&] { world_.on_root<OutputError>([&] { write_report(paths_.root); }); });
    if (!failure.empty()) console_.complain("error", failure);
    say_outcome(failure.empty() ? status : "failed");
    return failure.empty() ? exit_done : exit_failed;
  }

 private:
  double end() const { return case_["time"]["end"]; }
  bool is_finished() const { return simulation_->time() >= end(); }
  double seconds() const { return earlier_seconds_ + watch_.seconds(); }

  void claim_folder(const Case& input, const RunOptions& options) {
    world_.on_root<InputError>([&] {
      paths_.root = options.out.empty() ? default_folder(input.file, options.resume || options.overwrite) : options.out;
      lock_.emplace(paths_.root);
      if (options.overwrite) paths_.remove_run();
      if (!paths_.holds_a_run()) return;
      require(options.resume, paths_.root.string(),
              " holds an earlier run. Add --resume to go on with it or --overwrite to replace it, or choose another "
              "folder with --out.");
      require(fs::exists(paths_.checkpoint()), paths_.root.string(),
              " holds results but no checkpoint to resume from. Add --overwrite in place of --resume to start again.");
    });
    paths_.root = world_.broadcast(paths_.root);
  }

  Json load_checkpoint() {
    const Json notes = Json::parse(simulation_->load(paths_.checkpoint()), nullptr, /*allow_exceptions=*/false);
    require(notes.contains("recorder"), paths_.checkpoint().string(),
            " was written by a program of its own, not by meniscus run");
    require(simulation_->time() <= end(), "time.end is ", end(),
            ", but the checkpoint is already at t = ", simulation_->time());
    earlier_seconds_ = notes.at("seconds");
    output_seconds_ = notes.at("output_seconds");
    steps_over_tolerance_ = notes.at("steps_over_tolerance");
    for (const char* key : {"fluids", "surface_tension", "gravity", "contact_angle", "boundaries", "scheme"}) {
      if (with_defaults(notes.at("case")).at(key) != with_defaults(case_)[key])
        warn(text(key, " changed when the run was resumed at t = ", simulation_->time(), "."));
    }
    if (steps_over_tolerance_ >= misses_to_warn) warn_of_long_steps();
    simulation_->resume_energy(notes.value("energy", Json()));
    energy_warning_ = notes.value("energy_warning", "");
    if (!energy_warning_.empty()) warn(energy_warning_);
    console_.say("Resuming at t = ", simulation_->time());
    return notes.at("recorder");
  }

  void write_checkpoint() {
    recorder_->sync();
    Json kept_case = case_;
    kept_case.erase("solids");  // they may be many, and the checkpoint holds them as a field
    simulation_->save(paths_.checkpoint(), to_text({{"recorder", recorder_->progress()},
                                                    {"seconds", seconds()},
                                                    {"output_seconds", output_seconds_},
                                                    {"steps_over_tolerance", steps_over_tolerance_},
                                                    {"energy", simulation_->energy_memory()},
                                                    {"energy_warning", energy_warning_},
                                                    {"case", kept_case}}));
    since_checkpoint_ = {};
  }

  void advance() {
    catch_signals();
    timed(output_seconds_, [&] {
      if (progress_.is_null()) write_checkpoint();
      recorder_->start_from(progress_.is_null() ? recorder_->progress() : progress_);
      write_summary("running");
    });
    console_.say("Running ", case_["title"].get<std::string>(), " on ", rounded(cell_count(case_), 15), " cells");
    console_.start_progress(simulation_->time());
    const auto close = [&] {
      timed(output_seconds_, [&] {
        write_checkpoint();
        recorder_->record_last_state();
      });
    };
    try {
      while (!is_finished() && !world_.any(stop_requested != 0)) take_step();
    } catch (const SolverError& error) {
      // The stepper has put the flow back to the start of the step that failed.
      try {
        close();
      } catch (const OutputError& second) {
        throw SolverError(text(error.what(), " Then: ", second.what()));
      }
      throw;
    }
    close();
  }

  void take_step() {
    const double from = simulation_->time();
    const double stop = recorder_->next_stop();
    simulation_->step(stop);
    watch_step_error();
    watch_energy();
    timed(output_seconds_, [&] {
      recorder_->record_step(from, stop);
      if (!world_.any(since_checkpoint_.seconds() >= case_["output"]["checkpoint_seconds"].get<double>())) return;
      write_checkpoint();
      write_summary("running");
    });
    console_.show_progress(simulation_->time(), end(), simulation_->capillary_multiple());
  }

  void watch_step_error() {
    const double miss = simulation_->step_error() / case_["time"]["tolerance"].get<double>();
    if (!case_["time"]["capillary_multiple"].is_number() || steps_over_tolerance_ >= misses_to_warn) return;
    steps_over_tolerance_ += miss > 10 ? misses_to_warn : int{miss > 3};
    if (steps_over_tolerance_ >= misses_to_warn) warn_of_long_steps();
  }

  void watch_energy() {
    if (!energy_warning_.empty()) return;
    energy_warning_ = simulation_->energy_warning().value_or("");
    if (!energy_warning_.empty()) warn(energy_warning_);
  }

  void warn_of_long_steps() {
    warn(text("time.capillary_multiple = ", to_text(case_["time"]["capillary_multiple"]),
              " is too large: by t = ", rounded(simulation_->time()),
              " the error estimate (step_error) has exceeded three times time.tolerance. Lower it, or use \"auto\"."));
  }

  void warn(const std::string& warning) {
    survey_.warnings.push_back(warning);
    console_.complain("warning", warning);
  }

  void write_summary(const std::string& status, const std::string& failure = "") const {
    Json summary{{"status", status}, {"time", simulation_->time()}};
    if (!failure.empty()) summary["error"] = failure;
    summary.update(simulation_->statistics());
    summary["seconds"].update({{"total", seconds()}, {"output", output_seconds_}, {"setup", setup_seconds_}});
    Words columns;
    for (const auto& column : recorder_->row()) columns.push_back(column.first);
    summary.update({{"cells", static_cast<Index>(cell_count(case_))},
                    {"backend", Kokkos::DefaultExecutionSpace::name()},
                    {"threads", thread_count()},
                    {"ranks", world_.size()},
                    {"version", version},
                    {"warnings", survey_.warnings},
                    {"step_limits", survey_.step_limits},
                    {"dimensionless_numbers", survey_.numbers},
                    {"pore_space", survey_.geometry},
                    {"columns", columns},
                    {"case", case_}});
    world_.on_root<OutputError>([&] { replace_file(paths_.summary(), to_text(summary, 2) + '\n'); });
  }

  void say_outcome(const std::string& status) {
    const Json work = simulation_->statistics();
    console_.say("The run ", status, " at t = ", simulation_->time(), " after ", work["steps"], " steps, ",
                 work["substeps"], " substeps and ", duration(seconds()), " (substeps ",
                 duration(work["seconds"]["substeps"]), ", pressure solves ", duration(work["seconds"]["poisson"]),
                 ", output ", duration(output_seconds_), ").");
    if (status == "stopped") console_.say("Add --resume --out ", paths_.root.string(), " to go on.");
    console_.say("Results are in ", paths_.root.string(), ".");
    if (fs::exists(paths_.report())) console_.say("Open ", paths_.report().string(), " in a browser.");
  }

  static constexpr int misses_to_warn = 3;

  Stopwatch watch_, since_checkpoint_;
  Communicator world_{MPI_COMM_WORLD};
  Json case_, progress_;
  Console& console_;
  std::unique_ptr<Simulation> simulation_;
  Survey survey_;
  ResultPaths paths_;
  std::optional<FolderLock> lock_;
  std::unique_ptr<Recorder> recorder_;
  double earlier_seconds_ = 0, setup_seconds_ = 0, output_seconds_ = 0;
  int steps_over_tolerance_ = 0;
  std::string energy_warning_;
};

}  // namespace

ExitStatus run(const Case& input, const RunOptions& options, Console& console) {
  return Run(input, options, console).execute();
}

}  // namespace runner
