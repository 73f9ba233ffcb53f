// A run's folder: claims it, resumes from it, and keeps its checkpoint up to date.
#pragma once

#include <meniscus/core/stopwatch.hpp>
#include <meniscus/io/cases/case_grid.hpp>
#include <meniscus/io/results/checkpoint_file.hpp>
#include <meniscus/io/results/default_folder.hpp>
#include <meniscus/simulation/recorder.hpp>
#include <meniscus/simulation/watch.hpp>

namespace meniscus::detail {

enum class EarlierRun : std::uint8_t { refuse, resume, overwrite };

// Of the run that would be resumed. Nothing if there is none, or if its checkpoint does not tell.
inline std::optional<bool> was_graded(const CaseInput& input, const Json& as_given, fs::path folder) {
  const Communicator world(input.communicator);
  world.on_root<InputError>([&] {
    if (folder.empty()) folder = last_folder_of(input.file, as_given).value_or("");
    if (!folder.empty() && !fs::is_regular_file(ResultPaths{folder}.checkpoint())) folder.clear();
  });
  folder = world.broadcast(folder);
  if (folder.empty()) return std::nullopt;
  Hdf5File file(ResultPaths{folder}.checkpoint(), Hdf5File::Mode::read, world);
  Json record = Json::parse(file.text_attribute("/", "record"), nullptr, /*allow_exceptions=*/false);
  if (world.any(!record.contains("setting") || !record["setting"].is_object())) return std::nullopt;
  return !record["setting"]["domain.fine"].is_null();
}

class Results {
 public:
  // `as_given` is the case before an experiment made a flow of it. `run_watch` has run since the set-up began.
  Results(const CaseInput& input, const Json& as_given, const fs::path& folder, EarlierRun earlier, Model& model,
          Watch& watch, const Stopwatch& run_watch)
      : case_(input.description),
        world_(input.communicator),
        model_(model),
        watch_(watch),
        run_watch_(run_watch),
        paths_{claim_folder(input.file, as_given, folder, earlier)},
        recorder_(model, case_, paths_, files_.get(), world_) {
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

  void write_summary(const Json& summary) {
    world_.on_root<OutputError>([&] { files_->replace(paths_.summary(), to_text(summary, 2) + '\n'); });
  }

  void record_last_state() {
    timed(output_seconds_, [&] {
      write_checkpoint();
      recorder_.record_last_state();
    });
  }

 private:
  fs::path claim_folder(const fs::path& case_file, const Json& as_given, fs::path root, EarlierRun earlier) {
    world_.on_root<InputError>([&] {
      if (root.empty() && earlier != EarlierRun::refuse) root = last_folder_of(case_file, as_given).value_or("");
      if (root.empty()) root = create_first_free_folder(case_file);
      lock_.emplace(root);
      files_ = std::make_unique<OwnFiles>(ResultPaths{root});
      for (const fs::path& file : files_to_write(files_->paths)) files_->require_free<InputError>(file);
      if (earlier == EarlierRun::overwrite) files_->remove_run();
      files_->set_case_file(case_file);
      if (!files_->holds_a_run()) return;
      require(earlier == EarlierRun::resume, root.string(),
              " holds an earlier run. Add --resume to go on with it or --overwrite to replace it, or choose another "
              "folder with --out.");
      require(fs::exists(files_->paths.checkpoint()), root.string(),
              " holds results but no checkpoint to resume from. Add --overwrite in place of --resume to start again.");
    });
    return world_.broadcast(root);
  }

  // Only the run will tell the steps of its later pictures.
  std::vector<fs::path> files_to_write(const ResultPaths& paths) const {
    std::vector files{paths.checkpoint(), paths.diagnostics(), paths.summary(), paths.report(),
                      paths.series(),     paths.picture(0),    paths.volume(0), paths.close_up(0)};
    if (case_["output"].contains("drops")) files.push_back(paths.drops());
    if (case_.contains("experiment") && has_fluids(case_["experiment"])) files.push_back(paths.curve());
    for (const auto& snapshot : paths.numbered("fields")) files.push_back(snapshot.second);
    return files;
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
    world_.on_root<OutputError>([&] {
      files_->claim(paths_.checkpoint());
      files_->sync();
    });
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
  std::optional<FolderLock> lock_;  // these two are on the first rank only
  std::unique_ptr<OwnFiles> files_;
  ResultPaths paths_;
  Recorder recorder_;
  Json progress_;
  double earlier_seconds_ = 0, output_seconds_ = 0;
};

}  // namespace meniscus::detail
