// Watches a run for signs that it cannot be trusted, and keeps its warnings.
#pragma once

#include <meniscus/io/results/checksum.hpp>
#include <meniscus/io/results/unrecorded_run.hpp>
#include <meniscus/simulation/model.hpp>

namespace meniscus::detail {

class Watch {
 public:
  Watch(Model& model, const Json& description, Words first_warnings)
      : model_(model), case_(description), warnings_(std::move(first_warnings)) {}

  const Words& warnings() const { return warnings_; }

  void after_step() {
    watch_step_error();
    if (energy_warning_.empty()) give(energy_warning_, model_.energy_warning().value_or(""));
    if (fine_box_warning_.empty()) give(fine_box_warning_, model_.fine_box_warning().value_or(""));
    take_doubts();
  }

  // What a checkpoint has to keep.
  Json memory() const {
    Json kept_case = case_;
    kept_case.erase("solids");  // they may be many, and the checkpoint holds them as a field
    return {{"steps_over_tolerance", steps_over_tolerance_},
            {memory_key(), model_.memory()},
            {"step_warning", step_warning_},
            {"energy_warning", energy_warning_},
            {"fine_box_warning", fine_box_warning_},
            {"solids_wetting", wetting_of_solids()},
            {"case", kept_case}};
  }

  void resume(const Json& memory) {
    const auto experiment_of = [](const Json& description) {
      Json experiment = description.value("experiment", Json());
      if (experiment.is_object()) experiment.erase("longest_time");
      return to_text(experiment);
    };
    require(experiment_of(memory.at("case")) == experiment_of(case_),
            "the checkpoint is of another experiment: it was ", experiment_of(memory.at("case")), " and is now ",
            experiment_of(case_), ". Restore it, or start a new run.");
    for (const char* key : {"fluids", "surface_tension", "gravity", "pressure_gradient", "contact_angle", "slip_length",
                            "boundaries", "constants", "scheme", "scalars", "surfactant"}) {
      if (with_outlet_pressures(memory.at("case"))[key] != with_outlet_pressures(case_)[key]) warn_of_change(key);
    }
    if (memory.value("solids_wetting", wetting_of_solids()) != wetting_of_solids())
      warn_of_change("a solid's contact_angle or slip_length");
    steps_over_tolerance_ = memory.at("steps_over_tolerance");
    if (steps_over_tolerance_ >= misses_to_warn)
      give(step_warning_, memory.value("step_warning", long_steps_warning()));
    model_.resume(memory.value(memory_key(), Json()));
    take_doubts();
    give(energy_warning_, memory.value("energy_warning", ""));
    give(fine_box_warning_, memory.value("fine_box_warning", ""));
  }

 private:
  // An automatic step that missed by this factor would be taken again. One fixed step may do so by chance.
  static constexpr double bad_miss = 3, gross_miss = 10;
  static constexpr int misses_to_warn = 3;

  // As a checksum, since the solids may be many.
  std::uint64_t wetting_of_solids() const {
    std::string settings;
    for (const Json& solid : case_.value("solids", Json::array())) {
      for (const char* key : {"contact_angle", "slip_length"}) settings += to_text(solid.value(key, Json()));
    }
    return checksum_of(settings);
  }

  void warn_of_change(const char* setting) {
    warnings_.push_back(text(setting, " changed when the run was resumed at t = ", model_.time(), "."));
  }

  const char* memory_key() const { return case_.contains("experiment") ? "experiment" : "energy"; }

  void take_doubts() {
    const Words doubts = model_.doubts();
    for (; doubts_taken_ < doubts.size(); ++doubts_taken_) warnings_.push_back(doubts[doubts_taken_]);
  }

  // For a warning that a run gives once at most.
  void give(std::string& kept, const std::string& warning) {
    kept = warning;
    if (!warning.empty()) warnings_.push_back(warning);
  }

  void watch_step_error() {
    const double miss = model_.step_error() / case_["time"]["tolerance"].get<double>();
    if (!case_["time"]["capillary_multiple"].is_number() || steps_over_tolerance_ >= misses_to_warn) return;
    steps_over_tolerance_ += miss > gross_miss ? misses_to_warn : int{miss > bad_miss};
    if (steps_over_tolerance_ >= misses_to_warn) give(step_warning_, long_steps_warning());
  }

  std::string long_steps_warning() const {
    return text("time.capillary_multiple = ", to_text(case_["time"]["capillary_multiple"]),
                " is too large: by t = ", rounded(model_.time()),
                " the error estimate (step_error) has exceeded three times time.tolerance. Lower it, or use \"auto\".");
  }

  Model& model_;
  const Json& case_;
  Words warnings_;
  int steps_over_tolerance_ = 0;
  std::size_t doubts_taken_ = 0;
  std::string step_warning_, energy_warning_, fine_box_warning_;
};

}  // namespace meniscus::detail
