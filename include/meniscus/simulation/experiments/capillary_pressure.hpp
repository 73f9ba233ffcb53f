// The experiment `capillary_pressure`. Each step finds one state at rest, and the time counts them.
#pragma once

#include <meniscus/io/cases/case_experiment.hpp>
#include <meniscus/laboratory/capillary_sample.hpp>
#include <meniscus/laboratory/pressure_walk.hpp>
#include <meniscus/laboratory/wetting_order.hpp>
#include <meniscus/simulation/case_model.hpp>

namespace meniscus::detail {

template <int D>
class CapillaryPressureModel final : public CaseModel<D> {
 public:
  explicit CapillaryPressureModel(const CaseInput& input)
      : CaseModel<D>(input, /*survey_only=*/false),
        experiment_(this->description()["experiment"]),
        state_(Access::state(this->flow())),
        invader_(this->fluid_named(experiment_["invader"])),
        unit_(state_.surface_tension.sigma() / state_.h()),
        of_lids_((state_.fluids.is_heavy(invader_) ? 1 : -1) * state_.curvature_of_lids * state_.h()),
        sample_(this->flow(), axis_of(experiment_), invader_),
        walk_{experiment_["max_pressure"].template get<double>() / unit_, least_entry_pressure(),
              experiment_["cycle"]} {
    // A fluid that wets would flood the sample at zero pressure.
    if (preference_for_heavy(state_) * (state_.fluids.is_heavy(invader_) ? 1 : -1) > 0) walk_.pressure = -walk_.highest;
  }

  Survey survey() override {
    Survey survey = CaseModel<D>::survey();
    survey.step_limits = survey.numbers = Json::object();
    const double radius = (D - (state_.block.is_axisymmetric ? 0 : 1)) / max(walk_.highest - of_lids_, tiny);
    constexpr double fewest_cells = 2;
    if (radius < fewest_cells) {
      survey.warnings.push_back(
          text("at experiment.max_pressure, a meniscus has a radius of only ", rounded(radius, 2),
               " cells. The curve holds up to about ",
               rounded((of_lids_ + radius / fewest_cells * (walk_.highest - of_lids_)) * unit_, 2), "."));
    }
    return survey;
  }

  void step(double /*not_past*/) override {
    const MenisciTotals before = sample_.menisci.totals();
    const bool was_on_way_back = walk_.is_on_way_back();
    walk_.advance([&](double pressure, double most_change) {
      return sample_.menisci.come_to_rest(pressure - of_lids_, walk_.resolution(pressure), most_change);
    });
    const MenisciTotals after = sample_.menisci.totals();
    walk_.judge(after.invader - before.invader, after.invader - after.trapped_invader);
    state_.history.time = static_cast<double>(++state_.statistics.steps);
    is_current_ = false;

    Json& row = curve_.emplace_back();
    for (const auto& [name, value] : columns(after)) row[name] = value;
    row["direction"] = was_on_way_back ? -1 : 1;
    for (int k = 0; k < 2 && experiment_.value("diffusivity", false); ++k) {
      row[state_.fluids[k].name + "_relative_diffusivity"] =
          sample_.relative_diffusivity(axis_of(experiment_), state_.fluids[k].name == invader_.name);
    }
    has_turned_ = walk_.is_on_way_back() != was_on_way_back;
    const double frames = this->description()["output"]["pictures"].template get<double>() / (walk_.returns ? 2 : 1);
    wants_picture_ = std::floor(frames * after.invader) != std::floor(frames * before.invader);
  }

  Row diagnostics() const override {
    Row row{{"time", this->time()}, {"step", this->time()}};
    for (const auto& column : columns(sample_.menisci.totals())) row.push_back(column);
    return row;
  }

  std::vector<Row> drops(const std::string& fluid, bool names_only) const override {
    bring_flow_up_to_date();
    return CaseModel<D>::drops(fluid, names_only);
  }

  void* flow_in(int dimension) override {
    bring_flow_up_to_date();
    return CaseModel<D>::flow_in(dimension);
  }

  std::optional<Course> course() const override {
    const bool is_notable = has_turned_ || walk_.is_finished;
    return Course{walk_.progress(), walk_.is_finished, wants_picture_ || is_notable, is_notable};
  }

  Json results() const override {
    Json results = Json::object();
    for (int k = 0; k < 2 && walk_.is_finished; ++k) {
      for (const char* column : {"_saturation", "_trapped"})
        results[state_.fluids[k].name + column] = curve_.back()[state_.fluids[k].name + column];
    }
    results["curve"] = curve_;
    return results;
  }

  std::optional<std::string> energy_warning() const override { return std::nullopt; }
  std::optional<std::string> fine_box_warning() const override { return std::nullopt; }
  Json memory() const override { return {walk_.pressure, walk_.step, walk_.states, walk_.is_finished, curve_}; }

  void resume(const Json& memory) override {
    std::tie(walk_.pressure, walk_.step, walk_.states, walk_.is_finished, curve_) =
        memory.get<std::tuple<double, double, int, bool, Json>>();
    sample_.read_phi(std::exchange(kept_, {}));
    is_current_ = true;
  }

  void save(const fs::path& path, const std::string& notes) const override {
    bring_flow_up_to_date();
    std::vector<ArrayToStore<D>> arrays;
    for (int number = 0; number < numbers_kept_by_menisci<D> && walk_.states > 0 && !walk_.is_finished; ++number) {
      arrays.push_back({text("meniscus_", number), {}, [this, number](const Cells<D>& cells) {
                          return sample_.kept_in(number, cells);
                        }});
    }
    write_checkpoint(path, state_, notes, std::move(arrays));
  }

  std::string load(const fs::path& path) override {
    CheckpointReader<D, Kokkos::DefaultExecutionSpace> reader(path, state_);
    std::string notes = reader.load();
    kept_ = std::move(reader.further_arrays);
    return notes;
  }

 private:
  // That of a slit as wide as the domain, at an angle of 83°.
  double least_entry_pressure() const { return 0.25 * state_.h() / largest(state_.block.upper - state_.block.lower); }

  Row columns(const MenisciTotals& totals) const {
    const bool is_at_highest = walk_.pressure == walk_.highest;
    Row row{{"capillary_pressure",
             is_at_highest ? experiment_["max_pressure"].template get<double>() : walk_.pressure * unit_}};
    for (int k = 0; k < 2; ++k) {
      const bool invades = state_.fluids[k].name == invader_.name;
      row.emplace_back(state_.fluids[k].name + "_saturation", invades ? totals.invader : 1 - totals.invader);
      row.emplace_back(state_.fluids[k].name + "_trapped", invades ? totals.trapped_invader : totals.trapped_defender);
    }
    row.emplace_back("interface_area", totals.area * state_.block.unit_volume() / state_.h());
    return row;
  }

  void bring_flow_up_to_date() const {
    if (!std::exchange(is_current_, true)) sample_.write_phi();
  }

  CellArrays<D> arrays() const override {
    bring_flow_up_to_date();
    CellArrays<D> all = cell_arrays_of(state_);
    return {{"phi", all.at("phi")}, {"solid", all.at("solid")}};
  }

  Scene<D> scene(FunctionRef<bool(const Block<D>&)> is_few_enough) const override {
    bring_flow_up_to_date();
    return CaseModel<D>::scene(is_few_enough);
  }

  const Json& experiment_;
  State<D, Kokkos::DefaultExecutionSpace>& state_;
  Fluid invader_;
  double unit_;     // σ/h
  double of_lids_;  // the part of a pressure that the curvature across their gap bears
  CapillarySample<D, Kokkos::DefaultExecutionSpace> sample_;
  PressureWalk walk_;
  std::vector<HostValues<double>> kept_;  // between load() and resume()
  Json curve_ = Json::array();
  bool has_turned_ = false, wants_picture_ = true;
  mutable bool is_current_ = true;
};

}  // namespace meniscus::detail
