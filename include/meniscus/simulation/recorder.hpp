// Writes a run's results as it goes, and takes them back to a checkpoint.
#pragma once

#include <meniscus/io/results/report.hpp>
#include <meniscus/io/results/table_file.hpp>
#include <meniscus/simulation/model.hpp>

namespace meniscus::detail {

class Recorder {
 public:
  // Only the first rank has `files`.
  Recorder(Model& model, const Json& description, ResultPaths paths, OwnFiles* files, const Communicator& world)
      : model_(model),
        paths_(std::move(paths)),
        files_(files),
        world_(world),
        end_(description["time"]["end"]),
        picture_interval_(end_ / description["output"]["pictures"].get<double>()),
        header_(csv_header(model.diagnostics())),
        listed_fluid_(description["output"].value("drops", "")),
        diagnostics_(paths_.diagnostics(), world),
        drops_(paths_.drops(), world) {}

  // A table that version 0.1.0 began keeps its columns.
  Row row() const {
    Row all = model_.diagnostics();
    const auto is_newer = [](const auto& column) { return column.first == "compression" || column.first == "energy"; };
    if (has_first_columns_only_) all.erase(std::find_if(all.begin(), all.end(), is_newer), all.end());
    return all;
  }

  // What a checkpoint has to keep.
  Json progress() const {
    return {{"diagnostics_bytes", diagnostics_.bytes()},
            {"drops_bytes", drops_.bytes()},
            {"snapshot_times", snapshot_times_},
            {"columns", header_}};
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
    diagnostics_.go_back_to(progress.at("diagnostics_bytes"));
    drops_.go_back_to(progress.value("drops_bytes", Index{0}));
    snapshot_times_ = progress.at("snapshot_times").get<std::vector<double>>();
    const Index step = model_.statistics()["steps"];
    world_.on_root<OutputError>([&] {
      for (const char* folder : {"fields", "pictures"}) fs::create_directories(paths_.root / folder);
      write_series();
      files_->remove_after(static_cast<Index>(snapshot_times_.size()) - 1, step);
      files_->claim(paths_.diagnostics(), header_);
    });
    write_curve();
    diagnostics_.open();
    const bool begins_drops = !listed_fluid_.empty() && drops_.bytes() == 0;
    const std::string drops_header =
        begins_drops ? csv_header(model_.drops(listed_fluid_, /*names_only=*/true)[0]) : "";
    world_.on_root<OutputError>([&] {
      if (begins_drops) files_->claim(paths_.drops(), drops_header);
      if (drops_.bytes() > 0) files_->require_free<OutputError>(paths_.drops());
    });
    if (begins_drops || drops_.bytes() > 0) drops_.open();
    if (begins_drops) drops_.append(drops_header);
    if (diagnostics_.bytes() > 0) return;
    diagnostics_.append(header_ + csv_line(row()));
    if (model_.course()) return;  // an experiment has nothing to show yet
    write_picture();
    write_snapshot();
  }

  void record_step(double from, double stop) {
    const double time = model_.time();
    diagnostics_.append(csv_line(row()));
    const Course course = model_.course().value_or(Course{});
    if (time >= end_ || std::floor(time / picture_interval_) > std::floor(from / picture_interval_) ||
        course.wants_picture)
      write_picture();
    if (time >= stop || course.wants_snapshot) write_snapshot();
    write_curve();
  }

  // For a run that ends between snapshots. A resumed run writes over it.
  void record_last_state() {
    if (!snapshot_times_.empty() && snapshot_times_.back() == model_.time()) return;
    if (picture_time_ != model_.time()) write_picture();
    write_snapshot();
  }

  void sync() const {
    diagnostics_.sync();
    drops_.sync();
  }

 private:
  // With the drops of that time.
  void write_picture() {
    picture_time_ = model_.time();
    if (!listed_fluid_.empty()) {
      std::string lines;
      for (const Row& drop : model_.drops(listed_fluid_, /*names_only=*/false)) lines += csv_line(drop);
      drops_.append(lines);
    }
    const std::vector<Picture> pictures = model_.pictures();
    std::optional<CloseUp> close_up = model_.close_up();
    world_.on_root<OutputError>([&] {
      const Index step = model_.statistics()["steps"];
      if (close_up) {
        close_up->key["png"] = base64(encode_png(close_up->picture));
        files_->replace(paths_.close_up(step), to_text(close_up->key));
      }
      if (pictures.size() > 1) files_->replace(paths_.volume(step), encode_png(pictures[1]));
      files_->replace(paths_.picture(step), encode_png(pictures[0]));
    });
  }

  void write_curve() {
    const Json curve = model_.results().value("curve", Json());
    if (curve.size() == curve_rows_) return;
    curve_rows_ = curve.size();
    world_.on_root<OutputError>([&] { files_->replace(paths_.curve(), csv_table(curve)); });
  }

  void write_snapshot() {
    world_.on_root<OutputError>([&] { files_->claim(paths_.snapshot(snapshot_times_.size())); });
    model_.write_snapshot(paths_.snapshot(snapshot_times_.size()));
    snapshot_times_.push_back(model_.time());
    world_.on_root<OutputError>([&] { write_series(); });
  }

  void write_series() const {
    Json files = Json::array();
    for (const double time : snapshot_times_)
      files.push_back({{"name", paths_.snapshot(files.size()).filename()}, {"time", time}});
    files_->replace(paths_.series(), to_text({{"file-series-version", "1.0"}, {"files", files}}, 1) + '\n');
  }

  Model& model_;
  ResultPaths paths_;
  OwnFiles* files_;
  const Communicator& world_;
  double end_, picture_interval_, picture_time_ = -1;
  std::string header_;
  std::size_t curve_rows_ = 0;
  std::string listed_fluid_;  // in drops.csv
  bool has_first_columns_only_ = false;
  TableFile diagnostics_, drops_;
  std::vector<double> snapshot_times_;
};

}  // namespace meniscus::detail
