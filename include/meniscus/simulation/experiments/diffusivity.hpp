// The experiment `diffusivity`. It takes one step.
#pragma once

#include <meniscus/laboratory/diffusivity.hpp>
#include <meniscus/simulation/case_model.hpp>

namespace meniscus::detail {

template <int D>
class DiffusivityModel final : public CaseModel<D> {
 public:
  explicit DiffusivityModel(const CaseInput& input)
      : CaseModel<D>(input, /*survey_only=*/false),
        axis_(axis_of(this->description()["experiment"])),
        concentration_(this->flow().add_field("concentration")),
        state_(Access::state(this->flow())) {}

  Survey survey() override {
    Survey survey = CaseModel<D>::survey();
    survey.step_limits = survey.numbers = Json::object();
    return survey;
  }

  void step(double /*not_past*/) override {
    const PoreGraph graph(state_);
    const DiffusivitySolve<D, Kokkos::DefaultExecutionSpace> solve(graph, axis_, plug_or_whole(state_, axis_),
                                                                   std::vector<float>(graph.count, 1));
    HostValues<double> values(state_.bricks.shape);
    for (int node = 0; node < graph.count; ++node) values.set(graph.places[node], solve.concentration(node));
    state_.fields[concentration_].assign(values);
    found_ = solve.relative_diffusivity;
    state_.history.time = static_cast<double>(++state_.statistics.steps);
  }

  Row diagnostics() const override {
    return {{"time", this->time()}, {"step", this->time()}, {"relative_diffusivity", found_}};
  }
  std::optional<Course> course() const override { return Course{this->time(), is_done(), is_done(), is_done()}; }
  Json results() const override { return is_done() ? Json{{"relative_diffusivity", found_}} : Json::object(); }

  Words doubts() const override {
    if (!is_done() || found_ > 0) return {};
    return {text("no path leads through the solids along ", axis_names[axis_], ", so the diffusivity is zero.")};
  }

  std::optional<std::string> energy_warning() const override { return std::nullopt; }
  Json memory() const override { return found_; }
  void resume(const Json& memory) override { found_ = memory; }

 private:
  bool is_done() const { return this->time() > 0; }

  CellArrays<D> arrays() const override {
    const CellArrays<D> all = cell_arrays_of(state_);
    return {{"concentration", all.at("concentration")}, {"solid", all.at("solid")}};
  }

  // In place of the heavy fluid, it shows the concentration.
  Scene<D> scene(FunctionRef<bool(const Block<D>&)> /*is_few_enough*/) const override {
    const CellArrays<D> all = arrays();
    return {state_.block, all.at("concentration").values_in, all.at("solid").values_in};
  }

  int axis_;
  CellField concentration_;
  State<D, Kokkos::DefaultExecutionSpace>& state_;
  double found_ = 0;
};

}  // namespace meniscus::detail
