// A case that has been read and checked against its schema.
#pragma once

#include <meniscus/io/cases/case_experiment.hpp>
#include <meniscus/simulation/cost.hpp>
#include <meniscus/simulation/model.hpp>

namespace meniscus {

// Every rank of the communicator must make each call.
class Case {
 public:
  // Each of `settings` is KEY=VALUE, like "time.end=0.01".
  static Case read(const std::filesystem::path& file, const std::vector<std::string>& settings = {},
                   MPI_Comm communicator = MPI_COMM_WORLD) {
    return {file, communicator, [&] { return detail::read_case(file, settings); }};
  }

  // Images are looked for in the working folder.
  static Case parse(const std::string& json, const std::vector<std::string>& settings = {},
                    MPI_Comm communicator = MPI_COMM_WORLD) {
    return {"case", communicator, [&] { return detail::parse_case(json, settings); }};
  }

  static nlohmann::ordered_json schema() { return detail::schema::whole_case(); }

  // In its standard spelling, with its defaults.
  const nlohmann::ordered_json& description() const { return description_; }

  // Threads share the cells of an adaptive grid more evenly than ranks.
  int best_rank_count(int cores) const {
    const int ranks = detail::best_rank_count(input_.description, cores);
    return ranks > 1 && plans_levels(is_graded() ? ungraded() : input_) ? 1 : ranks;
  }

  // What is known before a run: step_limits, dimensionless_numbers, pore_space, warnings and cost. The cost
  // of an experiment has no seconds.
  nlohmann::ordered_json check() const { return with_its_grid().survey(); }

 private:
  friend class Simulation;

  detail::Json survey() const {
    using namespace detail;
    const std::unique_ptr<Model> model = make_model(/*survey_only=*/true);
    Survey survey = model->survey();
    if (const auto warning = model->fine_box_warning()) survey.warnings.push_back(*warning);
    const std::optional<double> leaves = model->leaf_count();
    const std::optional<Pace> pace = model->measure_pace(survey.likely_substep);
    const int cores = thread_count() * Communicator(input_.communicator).size();
    const double porosity = survey.geometry.value("porosity", 1.0);
    Json result = survey.figures();
    result["warnings"] = survey.warnings;
    result["cost"] = {{"cells", cell_count(input_.description)},
                      {"cells_in_use", leaves.value_or(cell_count(input_.description))},
                      {"bytes", leaves ? estimated_bytes_on_levels(input_.description, *leaves)
                                       : estimated_bytes(input_.description, porosity, /*spread=*/1)},
                      {"seconds", pace ? Json(estimated_seconds(input_.description, survey, *pace)) : Json()},
                      {"cores", cores}};
    return result;
  }

  Case(std::filesystem::path file, MPI_Comm communicator, const std::function<detail::Json()>& read)
      : input_{{}, std::move(file), communicator, nullptr} {
    using namespace detail;
    Communicator(communicator).together<InputError>([&] { input_.description = description_ = read(); });
    input_.images = std::make_shared<CaseImages>(input_.file.parent_path(), communicator);
    if (!description_.contains("experiment")) return;
    naming_the_file([&] {
      if (!description_.contains("domain"))
        description_["domain"] = domain_of_scan(description_["solids"], *input_.images);
      input_.description = flow_of_experiment(description_);
    });
  }

  bool is_flat() const { return input_.description["domain"]["cells"].size() == 2; }

  bool is_graded() const { return input_.description["domain"].contains("fine"); }

  detail::CaseInput ungraded() const {
    return {detail::without_grading(input_.description), input_.file, input_.communicator, input_.images};
  }

  bool plans_levels(const detail::CaseInput& input) const {
    bool pays = false;
    if (!detail::may_adapt(input.description)) return false;
    naming_the_file([&] {
      input.images->read_all(input.description);
      pays = is_flat() ? detail::plans_levels<2>(input) : detail::plans_levels<3>(input);
    });
    return pays;
  }

  // Levels serve a fine box wherever they can, since they follow an interface that leaves it. A run that is resumed
  // keeps the kind of grid that it had.
  Case with_its_grid(std::optional<bool> was_graded = {}) const {
    Case result = *this;
    if (is_graded() && (was_graded ? !*was_graded : plans_levels(ungraded()))) result.input_ = ungraded();
    return result;
  }

  void naming_the_file(const std::function<void()>& work) const {
    try {
      work();
    } catch (const InputError& error) {
      throw InputError(detail::text(input_.file.string(), ": ", error.what()));
    }
  }

  std::unique_ptr<detail::Model> make_model(bool survey_only) const {
    using namespace detail;
    if (!may_adapt(input_.description)) {
      require_memory(input_.description, Communicator(input_.communicator),
                     estimated_bytes(input_.description, /*porosity=*/0, /*spread=*/0));
    }
    std::unique_ptr<Model> model;
    naming_the_file([&] {
      input_.images->read_all(input_.description);
      model = is_flat() ? detail::make_model<2>(input_, survey_only) : detail::make_model<3>(input_, survey_only);
    });
    csv_header(model->diagnostics());  // refuses names that clash
    return model;
  }

  detail::Json description_;
  detail::CaseInput input_;
};

}  // namespace meniscus
