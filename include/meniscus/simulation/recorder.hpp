// Writes a run's results as it goes, and takes them back to a checkpoint.
#pragma once

#include <meniscus/io/results/results_folder.hpp>
#include <meniscus/simulation/model.hpp>

namespace meniscus::detail {

class Recorder {
 public:
  Recorder(Model& model, const Json& description, ResultPaths paths, const Communicator& world)
      : model_(model),
        paths_(std::move(paths)),
        world_(world),
        end_(description["time"]["end"]),
        picture_interval_(end_ / description["output"]["pictures"].get<double>()),
        header_(csv_header(model.diagnostics())) {}

  // A table that version 0.1.0 began keeps its columns.
  Row row() const {
    Row all = model_.diagnostics();
    const auto is_newer = [](const auto& column) { return column.first == "compression" || column.first == "energy"; };
    if (has_first_columns_only_) all.erase(std::find_if(all.begin(), all.end(), is_newer), all.end());
    return all;
  }

  // What a checkpoint has to keep.
  Json progress() const {
    return {{"diagnostics_bytes", csv_bytes_}, {"snapshot_times", snapshot_times_}, {"columns", header_}};
  }

  // Drops whatever was written after `progress` was taken.
  void start_from(const Json& progress) {
    if (progress.at("columns") != header_) {
      has_first_columns_only_ = true;
      header_ = csv_header(row());
    }
    require(progress.at("columns") == header_,
            "the probes, the open sides or the order of the fluids have changed since the checkpoint, so ",
            paths_.diagnostics().string(), " cannot go on. Restore them, or start a new run.");
    csv_bytes_ = progress.at("diagnostics_bytes");
    snapshot_times_ = progress.at("snapshot_times").get<std::vector<double>>();
    world_.on_root<InputError>([&] {
      require(csv_bytes_ == 0 || size_of_input(paths_.diagnostics()) >= static_cast<std::uintmax_t>(csv_bytes_),
              paths_.diagnostics().string(),
              " has lost rows since the checkpoint. Restore it from a copy, or start a new run.");
    });
    const Index step = model_.statistics()["steps"];
    world_.on_root<OutputError>([&] {
      for (const char* folder : {"fields", "pictures"}) fs::create_directories(paths_.root / folder);
      write_series();
      paths_.remove_after(static_cast<Index>(snapshot_times_.size()) - 1, step);
      csv_.emplace(paths_.diagnostics(), O_WRONLY | O_CREAT | O_APPEND | O_NOFOLLOW);
      csv_->truncate(csv_bytes_);
    });
    if (csv_bytes_ > 0) return;
    append(header_ + csv_line(row()));
    write_picture();
    write_snapshot();
  }

  void record_step(double from, double stop) {
    const double time = model_.time();
    append(csv_line(row()));
    if (time >= end_ || std::floor(time / picture_interval_) > std::floor(from / picture_interval_)) write_picture();
    if (time >= stop) write_snapshot();
  }

  // For a run that ends between snapshots. A resumed run writes over it.
  void record_last_state() {
    if (snapshot_times_.back() == model_.time()) return;
    write_picture();
    write_snapshot();
  }

  void sync() const {
    world_.on_root<OutputError>([&] {
      if (csv_) csv_->sync();
    });
  }

 private:
  void append(const std::string& lines) {
    world_.on_root<OutputError>([&] {
      try {
        csv_.value().write(lines);
      } catch (const OutputError&) {
        csv_.value().truncate(csv_bytes_);
        throw;
      }
    });
    csv_bytes_ += static_cast<Index>(lines.size());
  }

  void write_picture() const {
    const Picture picture = model_.picture();
    world_.on_root<OutputError>(
        [&] { replace_file(paths_.picture(model_.statistics()["steps"]), encode_png(picture)); });
  }

  void write_snapshot() {
    model_.write_snapshot(paths_.snapshot(snapshot_times_.size()));
    snapshot_times_.push_back(model_.time());
    world_.on_root<OutputError>([&] { write_series(); });
  }

  void write_series() const {
    Json files = Json::array();
    for (const double time : snapshot_times_)
      files.push_back({{"name", paths_.snapshot(files.size()).filename()}, {"time", time}});
    replace_file(paths_.series(), to_text({{"file-series-version", "1.0"}, {"files", files}}, 1) + '\n');
  }

  Model& model_;
  ResultPaths paths_;
  const Communicator& world_;
  double end_, picture_interval_;
  std::string header_;
  bool has_first_columns_only_ = false;
  std::optional<OutputFile> csv_;
  Index csv_bytes_ = 0;
  std::vector<double> snapshot_times_;
};

}  // namespace meniscus::detail
