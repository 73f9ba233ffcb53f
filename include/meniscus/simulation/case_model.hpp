// Joins a case to the library.
#pragma once

#include <meniscus/diagnostics/fine_box.hpp>
#include <meniscus/io/results/checkpoint.hpp>
#include <meniscus/io/results/level_snapshot.hpp>
#include <meniscus/simulation/assignment.hpp>
#include <meniscus/simulation/close_up.hpp>
#include <meniscus/simulation/columns.hpp>
#include <meniscus/simulation/cost.hpp>
#include <meniscus/simulation/energy_budget.hpp>
#include <meniscus/simulation/grid_model.hpp>
#include <meniscus/simulation/survey.hpp>
#include <meniscus/stepping/baseline_steppers.hpp>
#include <meniscus/stepping/subcycling_stepper.hpp>

namespace meniscus::detail {

// At the start. Nothing if the grid stays uniform, or if not even its levels would fit in memory.
template <int D>
std::optional<double> planned_leaves(const CaseFlow<D>& built) {
  const auto plan = Access::plan_levels(built.flow, Communicator(built.flow.grid().communicator()).size() *
                                                        memory_limit() / bytes_per_leaf(built.description()));
  return plan ? std::optional<double>(plan->first.leaf_count()) : std::nullopt;
}

template <int D>
class CaseModel : public GridModel<D> {
 public:
  CaseModel(const CaseInput& input, bool survey_only) : case_(input.description) {
    const Communicator world(input.communicator);
    const auto describe = [&](const Json& description) {
      world.together<InputError>(
          [&] { built_ = std::make_unique<CaseFlow<D>>(description, *input.images, input.communicator); });
    };
    describe(case_);
    std::optional<double> leaves = planned_leaves(*built_);
    // Ranks may differ in their memory, and must agree.
    if (leaves && !case_["domain"].contains("adaptive") &&
        !world.any(!levels_would_slow_device(cell_count(case_), *leaves, estimated_bytes(case_, 1, 1), world.size()))) {
      Json uniform = case_;
      uniform["domain"]["adaptive"] = false;
      describe(uniform);
      leaves.reset();
    }
    require_memory(case_, world, leaves ? estimated_bytes_on_levels(case_, *leaves) : least_uniform_bytes());
    if (survey_only && !leaves && case_["solids"].empty()) {
      Json smaller = case_;
      constexpr int most_cells = D == 2 ? 256 : 48;  // enough to find the largest speed, in a moment
      for (Json& count : smaller["domain"]["cells"]) count = min(count.get<int>(), +most_cells);
      smaller["domain"]["adaptive"] = false;
      describe(smaller);
    }
    parts_ = std::make_unique<CaseParts<D>>(*built_);
    follow_properties<InputError>(Access::state(flow()));
    budget_ =
        std::make_unique<EnergyBudget<D>>(Access::state(flow()), case_["time"]["stepper"] == "weakly_compressible");
  }

  Survey survey() override {
    return Surveyor<D>(*built_, read_grid<D>(case_["domain"], flow().grid().communicator())).result;
  }

  std::optional<Pace> measure_pace(double dt) override {
    if (this->course()) return std::nullopt;
    const double set_up = since_made_.seconds();
    auto& state = Access::state(flow());
    state.history.has_started = true;
    WeaklyCompressibleStepper stepper(PhaseFieldACDI{flow()}, MomentumFlux{flow()}, EPPPressure{flow()}, *parts_);
    stepper.set_capillary_multiple(state.scheme.substep_multiple);
    stepper.set_max_step(min(dt, case_["time"]["end"].get<double>()));
    double best = infinity;
    constexpr int trials = 3;  // the first also has to touch its memory
    for (int trial = 0; trial < trials; ++trial) {
      const double before = state.statistics.substep_seconds;
      const Stopwatch whole_step;
      try {
        stepper.step(flow());
        best = min(best, state.statistics.substep_seconds - before);
      } catch (const SolverError&) {
        best = min(best, whole_step.seconds());  // with its solves, the true run may well hold
      }
    }
    const double scale = cell_count(case_) / static_cast<double>(state.block.whole_grid().count());
    return Pace{scale * state.block.world.max(set_up), scale * state.block.world.max(best)};
  }

  void step(double not_past) override {
    const bool is_first = time() == 0;
    const double dt = step_flow(not_past);
    budget_->add_step(Access::state(flow()), dt, is_first);
  }

  void* flow_in(int dimension) override {
    require(dimension == D, "the case has ", D, " dimensions, not ", dimension);
    return &flow();
  }

  double time() const override { return flow().time(); }
  double capillary_multiple() const override { return Access::state(flow()).history.capillary_multiple; }
  double step_error() const override { return Access::state(flow()).history.step_error; }
  Row diagnostics() const override {
    Row row = measure(flow(), case_["output"]["probes"]);
    for (const auto& column : budget_->columns()) row.push_back(column);
    add_columns_of_parts(row, flow(), *parts_, case_["output"]["probes"]);
    return row;
  }

  std::vector<Row> drops(const std::string& name, bool names_only) const override {
    const Fluid fluid = built_->fluid_named(fluid_name(name, {built_->fluid(0).name, built_->fluid(1).name}, "drops"));
    return drop_rows<D>(time(), names_only ? std::vector<Drop<D>>(1) : meniscus::drops(flow(), fluid));
  }

  std::optional<CloseUp> close_up() const override {
    return this->course() ? std::nullopt : std::optional(CloseUpCamera(Access::state(flow())).shoot());
  }

  void set_field(const std::string& name, std::vector<double> values) override {
    if (this->course()) return Model::set_field(name, {});
    assign_field(flow(), name, std::move(values));
    parts_->update(FieldUpdate<D, DefaultSpace>(flow()));
    budget_->resume(Access::state(flow()), budget_->memory());
  }

  std::optional<std::string> energy_warning() const override {
    const auto& state = Access::state(flow());
    if (parts_->exchange_energy(state) || !budget_->is_broken(state)) return std::nullopt;
    return text(
        "energy has appeared from nowhere: ", rounded(budget_->gain()), " by t = ", rounded(time()),
        ", when the flow is fastest near ", fastest_place(state, state.velocity), ", at ", rounded(max_speed(flow())),
        ". Do not trust the results from there on. Refine the grid, or return to the default scheme and steps.");
  }

  std::optional<std::string> fine_box_warning() const override {
    const std::optional<int> side = side_where_interface_is_coarse(Access::state(flow()));
    if (!side) return std::nullopt;
    return text("an interface is outside domain.fine at t = ", rounded(time()), ", beyond that box's side ",
                side_name(*side), ". The wider cells there blur it and spoil its curvature. Make the fine box larger.");
  }

  Json memory() const override { return budget_->memory(); }
  void resume(const Json& memory) override { budget_->resume(Access::state(flow()), memory); }

  Json statistics() const override {
    Json figures = describe_work(flow().statistics(), block().world.traffic());
    const Statistics work = flow().statistics();
    if (Access::state(flow()).properties.volume_source) figures["largest_haste"] = work.largest_haste;
    figures["heavier_fluid"] = Access::state(flow()).fluids.heavy().name;
    figures["mean_cells"] =
        std::llround(work.steps == 0 ? static_cast<double>(flow().cells_in_use())
                                     : cell_count(case_) - work.cells_saved / static_cast<double>(work.steps));
    if constexpr (!runs_in_vectors<Kokkos::DefaultExecutionSpace>) {
      const LaunchCount count = Access::state(flow()).last_substep;
      figures["last_substep"] = {{"launches", count.launches}, {"waits", count.waits}};
    }
    return figures;
  }

  std::optional<double> leaf_count() const override {
    return Access::state(flow()).has_levels() ? std::optional<double>(flow().cells_in_use()) : std::nullopt;
  }

  void write_snapshot(const fs::path& path) const override {
    const bool fits = !block().world.any(estimated_bytes(case_, /*porosity=*/1, /*spread=*/0) > memory_limit());
    const bool shows_levels = case_["output"].value("grid", fits ? "uniform" : "levels") == "levels";
    shows_levels ? write_levels(path, flow()) : GridModel<D>::write_snapshot(path);
  }

  void save(const fs::path& path, const std::string& notes) const override { save_checkpoint(path, flow(), notes); }
  std::string load(const fs::path& path) override { return load_checkpoint(path, flow()); }

 protected:
  Flow<D>& flow() const { return built_->flow; }
  Fluid fluid_named(const std::string& name) const { return built_->fluid_named(name); }
  const Json& description() const { return case_; }
  const Block<D>& block() const override { return Access::state(flow()).block; }
  CellArrays<D> arrays() const override { return cell_arrays_of(Access::state(flow())); }

  Scene<D> scene(FunctionRef<bool(const Block<D>&)> is_few_enough) const override {
    const auto& state = Access::state(flow());
    int level = 0;
    while (!state.has_solids && level + 1 < state.levels.count() && !is_few_enough(state.levels[level])) ++level;
    if (level > 0) restrict_everywhere(state, state.phi);
    const Block<D>& shown = state.levels[level];
    return {shown,
            [&state, level](const Cells<D>& cells) {
              if (!state.has_levels()) return gather<Kokkos::DefaultExecutionSpace>(cells, ValueOf{state.phi.span()});
              return FieldWindow<D, Kokkos::DefaultExecutionSpace>{
                  state.phi, cells, false, &state, {Prolongation::constant, {}, false, level}}
                  .to_vector();
            },
            [&state](const Cells<D>& cells) { return state.solid_fractions(cells); },
            state.tree ? &*state.tree : nullptr, level};
  }

  // Returns its length.
  double step_flow(double not_past) {
    if (!step_) step_ = make_stepper();
    return step_(not_past).dt;
  }

 private:
  double least_uniform_bytes() const {
    constexpr double surely = 0.6;  // then only the pores themselves count as stored
    const Grid<D>& grid = flow().grid();
    const double porosity =
        case_["solids"].empty() ? 1 : surely * sampled_porosity(Access::solids(flow()), grid.lower(), grid.upper());
    return estimated_bytes(case_, porosity, /*spread=*/0);
  }

  std::function<Step(double)> make_stepper() const {
    const PhaseFieldACDI phase_field{flow()};
    const MomentumFlux momentum{flow()};
    const Json& name = case_["time"]["stepper"];
    if (name == "standard")
      return configured(StandardStepper(phase_field, momentum, ProjectionSolver{flow()}, *parts_));
    if (name == "weakly_compressible")
      return configured(WeaklyCompressibleStepper(phase_field, momentum, EPPPressure{flow()}, *parts_));
    return configured(SubcyclingStepper(phase_field, momentum, EPPPressure{flow()}, ProjectionSolver{flow()}, *parts_));
  }

  template <class Stepper>
  std::function<Step(double)> configured(Stepper stepper) const {
    read_steps(case_["time"], stepper);
    return [this, kept = std::make_shared<Stepper>(std::move(stepper))](double not_past) {
      return kept->step(flow(), not_past);
    };
  }

  // The first probe, else the first drop's centre, else the domain's.
  Vector<D> point_of_interest() const override {
    if (!case_["output"]["probes"].empty()) return to_array<D>(case_["output"]["probes"].front());
    for (const Json& region : case_["initial"]["regions"]) {
      if (region.contains("center")) return to_array<D>(region["center"]);
    }
    return GridModel<D>::point_of_interest();
  }

  Stopwatch since_made_;
  Json case_;
  std::unique_ptr<CaseFlow<D>> built_;
  std::unique_ptr<CaseParts<D>> parts_;
  std::unique_ptr<EnergyBudget<D>> budget_;
  std::function<Step(double)> step_;
};

}  // namespace meniscus::detail
