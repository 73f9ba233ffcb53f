// The experiment `permeability`. Its time counts the iterations of the solve.
#pragma once

#include <meniscus/io/cases/case_experiment.hpp>
#include <meniscus/io/cases/case_flow.hpp>
#include <meniscus/io/results/checkpoint_file.hpp>
#include <meniscus/laboratory/permeability.hpp>
#include <meniscus/simulation/grid_model.hpp>

namespace meniscus::detail {

template <int D>
class PermeabilityModel final : public GridModel<D> {
 public:
  explicit PermeabilityModel(const CaseInput& input) {
    Communicator(input.communicator).together<InputError>([&] {
      built_.emplace(input.description, *input.images, input.communicator);
    });
    const auto& grid = solve_.emplace(built_->flow, axis_of(input.description["experiment"])).grid;
    is_solid_ = HostValues<char>(solve_->storage.bricks.shape, 1);
    for (const Index i : grid.cells) is_solid_.set(i, char{grid.solids(grid.block.center(cell_at<D>(i))) >= 0});
  }

  Survey survey() override {
    Survey survey;
    survey.warnings = built_->warnings();
    survey.geometry = built_->facts();
    survey.geometry["porosity"] = solve_->porosity;
    return survey;
  }

  void step(double /*not_past*/) override {
    timed(work_.poisson_seconds, [&] { solve_->improve(); });
    ++work_.steps;
  }

  double time() const override { return static_cast<double>(solve_->iterations); }
  Json statistics() const override { return describe_work(work_, block().world.traffic()); }
  Row diagnostics() const override {
    return {
        {"time", time()}, {"step", work_.steps}, {"permeability", solve_->permeability}, {"residual", solve_->error}};
  }

  std::optional<Course> course() const override {
    const bool is_done = solve_->has_converged;
    const double progress = clamp(std::log(solve_->error) / std::log(solve_->tolerance), 0.0, 1.0);
    return Course{is_done ? 1 : progress, is_done, is_done, is_done};
  }

  Json results() const override {
    return solve_->has_converged ? Json{{"permeability", solve_->permeability}} : Json::object();
  }

  Words doubts() const override {
    if (!solve_->has_converged) return {};
    if (solve_->permeability == 0)
      return {text("no path leads through the solids along ", axis_names[solve_->grid.axis],
                   ", so the permeability is zero.")};
    // That of the tubes which would give the same permeability and porosity, with a tortuosity of 2.
    const double diameter = std::sqrt(64 * solve_->permeability / solve_->porosity) / largest(block().spacing);
    constexpr double fewest_cells = 4;
    if (diameter >= fewest_cells) return {};
    return {text("the pores that carry the flow are only about ", rounded(diameter, 2),
                 " cells wide. Check the permeability on a finer grid.")};
  }

  std::vector<double> field(const std::string& name) const override {
    require(has_solution_ || name == "solid", "this permeability had finished before it was resumed, so its ", name,
            " is only in its snapshot");
    return GridModel<D>::field(name);
  }

  Json memory() const override {
    return {solve_->iterations,    solve_->permeability, solve_->error,
            solve_->has_converged, work_.steps,          work_.poisson_seconds};
  }

  void resume(const Json& memory) override {
    std::tie(solve_->iterations, solve_->permeability, solve_->error, solve_->has_converged, work_.steps,
             work_.poisson_seconds) = memory.get<std::tuple<Index, double, double, bool, Index, double>>();
    has_solution_ = !solve_->has_converged;
  }

  // Only a solve that is under way has arrays to keep.
  void save(const fs::path& path, const std::string& notes) const override {
    const bool is_under_way = solve_->iterations > 0 && !solve_->has_converged;
    std::vector<ArrayToStore<D>> stored;
    for (int kind = 0; kind <= D && is_under_way; ++kind)
      stored.push_back({name_of(kind), face_axis(kind), [this, values = solve_->on_grid(kind)](const Cells<D>& cells) {
                          return picked(values, cells);
                        }});
    write_checkpoint_file(path, block(), {{"setting", setting()}, {"notes", notes}, {"has_arrays", is_under_way}},
                          stored);
  }

  std::string load(const fs::path& path) override {
    CheckpointFile<D> file(path, block(), setting());
    std::vector<double> solution;
    for (int kind = 0; kind <= D && file.record.value("has_arrays", false); ++kind) {
      const HostValues<double> values = file.read(name_of(kind), face_axis(kind), solve_->storage.bricks.shape);
      for (const Index i : solve_->places_of(kind)) solution.push_back(values[i]);
    }
    file.verify();
    std::copy(solution.begin(), solution.end(), solve_->solution.begin());
    return file.record["notes"];
  }

 private:
  static std::string name_of(int kind) { return kind < D ? text("face_velocity_", axis_names[kind]) : "pressure"; }
  static std::optional<int> face_axis(int kind) { return kind < D ? std::optional(kind) : std::nullopt; }

  Json setting() const {
    Json setting = describe_grid(block());
    setting["open faces of a permeability"] = block().world.sum(solve_->grid.face_rows.count);
    return setting;
  }

  const Block<D>& block() const override { return solve_->block; }

  template <class Values>
  std::vector<double> picked(const Values& values, const Cells<D>& cells, double factor = 1) const {
    std::vector<double> result;
    result.reserve(cells.count());
    visit_cells(cells, [&](const Cell<D>& cell) { result.push_back(factor * values[index_of(cell)]); });
    return result;
  }

  // For a mean gradient of −1 and a viscosity of 1. The pressure leaves that gradient out.
  CellArrays<D> arrays() const override {
    const double h = smallest(block().spacing);
    const auto faces = std::make_shared<Array<HostValues<double>, D>>();
    for (int d = 0; d < D; ++d) (*faces)[d] = solve_->on_grid(d, /*is_flux=*/true);
    const auto velocity = [faces, h](const Cells<D>& cells) {
      std::vector<double> values;
      values.reserve(3 * cells.count());
      visit_cells(cells, [&](const Cell<D>& cell) {
        const Index i = index_of(cell);
        for (int d = 0; d < 3; ++d)
          values.push_back(d < D ? 0.5 * h * h * ((*faces)[d][i] + (*faces)[d][i + stride_of(d)]) : 0);
      });
      return values;
    };
    const auto pressure = std::make_shared<HostValues<double>>(solve_->on_grid(D));
    return {{"velocity", {3, velocity}},
            {"pressure", {1, [this, pressure, h](const Cells<D>& cells) { return picked(*pressure, cells, h); }}},
            {"solid", {1, [this](const Cells<D>& cells) { return picked(is_solid_, cells); }}}};
  }

  // In place of the heavy fluid, it shows where the flow is faster than its mean in the pores.
  Scene<D> scene(FunctionRef<bool(const Block<D>&)> /*is_few_enough*/) const override {
    const CellArrays<D> all = arrays();
    const double mean = solve_->permeability / solve_->porosity + tiny;
    const auto is_fast = [velocity = all.at("velocity").values_in, mean](const Cells<D>& cells) {
      const std::vector<double> u = velocity(cells);
      std::vector<double> shares(u.size() / 3);
      for (std::size_t n = 0; n < shares.size(); ++n)
        shares[n] = min(0.5 * norm(Vector<3>{u[3 * n], u[3 * n + 1], u[3 * n + 2]}) / mean, 1.0);
      return shares;
    };
    return {block(), is_fast, all.at("solid").values_in};
  }

  std::optional<CaseFlow<D>> built_;
  std::optional<PermeabilitySolve<D, Kokkos::DefaultExecutionSpace>> solve_;
  HostValues<char> is_solid_;
  Statistics work_;
  bool has_solution_ = true;
};

}  // namespace meniscus::detail
