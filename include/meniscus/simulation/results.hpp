// A run's folder: claims it, resumes from it, and keeps its checkpoint up to date.
#pragma once

#include <meniscus/core/stopwatch.hpp>
#include <meniscus/simulation/recorder.hpp>
#include <meniscus/simulation/watch.hpp>

namespace meniscus::detail {

enum class EarlierRun : std::uint8_t { refuse, resume, overwrite };

class Results {
 public:
  // `run_watch` has run since the set-up began.
  Results(const CaseInput& input, const fs::path& folder, EarlierRun earlier, Model& model, Watch& watch,
          const Stopwatch& run_watch)
      : case_(input.description),
        world_(input.communicator),
        model_(model),
        watch_(watch),
        run_watch_(run_watch),
        paths_{claim_folder(input.file, folder, earlier)},
        recorder_(model, case_, paths_, world_) {
    // Every run writes a checkpoint first, so a folder without one holds nothing to go on from.
    if (world_.any(world_.is_root() && fs::exists(paths_.checkpoint()))) load_checkpoint();
  }

  const ResultPaths& paths() const { return paths_; }
  Row row() const { return recorder_.row(); }
  double earlier_seconds() const { return earlier_seconds_; }
  double output_seconds() const { return output_seconds_; }

  // Before the first step. Until then, nothing in the folder has changed.
  void begin() {
    timed(output_seconds_, [&] {
      if (progress_.is_null()) write_checkpoint();
      recorder_.start_from(progress_.is_null() ? recorder_.progress() : progress_);
    });
  }

  // Says whether it wrote a checkpoint too.
  bool record_step(double from, double stop) {
    const double interval = case_["output"]["checkpoint_seconds"];
    const bool is_due = world_.any(since_checkpoint_.seconds() >= interval);
    timed(output_seconds_, [&] {
      recorder_.record_step(from, stop);
      if (is_due) write_checkpoint();
    });
    return is_due;
  }

  void record_last_state() {
    timed(output_seconds_, [&] {
      write_checkpoint();
      recorder_.record_last_state();
    });
  }

 private:
  fs::path claim_folder(const fs::path& case_file, const fs::path& wanted, EarlierRun earlier) {
    ResultPaths paths;
    world_.on_root<InputError>([&] {
      paths.root = wanted.empty() ? default_folder(case_file, earlier != EarlierRun::refuse) : wanted;
      lock_.emplace(paths.root);
      if (earlier == EarlierRun::overwrite) paths.remove_run();
      if (!paths.holds_a_run()) return;
      require(earlier == EarlierRun::resume, paths.root.string(),
              " holds an earlier run. Add --resume to go on with it or --overwrite to replace it, or choose another "
              "folder with --out.");
      require(fs::exists(paths.checkpoint()), paths.root.string(),
              " holds results but no checkpoint to resume from. Add --overwrite in place of --resume to start again.");
    });
    return world_.broadcast(paths.root);
  }

  void load_checkpoint() {
    const Json notes = Json::parse(model_.load(paths_.checkpoint()), nullptr, /*allow_exceptions=*/false);
    require(notes.contains("recorder"), paths_.checkpoint().string(),
            " was written by a program of its own, not by meniscus run");
    const double end = case_["time"]["end"];
    require(model_.time() <= end, "time.end is ", end, ", but the checkpoint is already at t = ", model_.time());
    earlier_seconds_ = notes.at("seconds");
    output_seconds_ = notes.at("output_seconds");
    progress_ = notes.at("recorder");
    watch_.resume(notes);
  }

  void write_checkpoint() {
    recorder_.sync();
    Json notes{{"recorder", recorder_.progress()},
               {"seconds", earlier_seconds_ + run_watch_.seconds()},
               {"output_seconds", output_seconds_}};
    notes.update(watch_.memory());
    model_.save(paths_.checkpoint(), to_text(notes));
    since_checkpoint_ = {};
  }

  const Json& case_;
  Communicator world_;
  Model& model_;
  Watch& watch_;
  Stopwatch run_watch_, since_checkpoint_;
  std::optional<FolderLock> lock_;
  ResultPaths paths_;
  Recorder recorder_;
  Json progress_;
  double earlier_seconds_ = 0, output_seconds_ = 0;
};

}  // namespace meniscus::detail
