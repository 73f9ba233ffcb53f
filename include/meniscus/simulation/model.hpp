// A case that is ready to run, whatever its dimension and stepper.
#pragma once

#include <memory>
#include <meniscus/core/communicator.hpp>
#include <meniscus/io/files.hpp>
#include <meniscus/io/images/png.hpp>
#include <meniscus/io/json_text.hpp>
#include <meniscus/io/results/csv.hpp>

namespace meniscus::detail {

class CaseImages;

struct CaseInput {
  Json description;  // of the flow, in its standard form
  fs::path file;
  MPI_Comm communicator;
  std::shared_ptr<CaseImages> images;
};

// Where an experiment stands after a step.
struct Course {
  double progress = 0;  // from 0 to 1
  bool is_finished = false, wants_picture = false, wants_snapshot = false;
};

// What is known of a case before it runs.
struct Survey {
  Json step_limits = Json::object(), numbers = Json::object(), geometry = Json::object();
  double likely_substep = 0;  // once the fluids have gathered speed
  Words warnings;

  Json figures() const {
    return {{"step_limits", step_limits}, {"dimensionless_numbers", numbers}, {"pore_space", geometry}};
  }
};

// Fields on a plane through the interface, one below the other, each in shades from its lowest value to its highest.
struct CloseUp {
  Picture picture;
  Json key;  // the plane's axes and corners, and each field's name and range
};

// In seconds.
struct Pace {
  double set_up, substep;
};

// Every rank must make each call.
class Model {
 public:
  Model() = default;
  Model(const Model&) = delete;
  Model& operator=(const Model&) = delete;
  virtual ~Model() = default;

  virtual Survey survey() = 0;
  // Takes a few substeps of at most `dt` without any solve, which spoils the flow.
  virtual std::optional<Pace> measure_pace(double /*dt*/) { return std::nullopt; }
  virtual void step(double not_past) = 0;

  virtual void* flow_in(int /*dimension*/) { throw InputError("a permeability is found without a flow"); }

  virtual double time() const = 0;
  virtual double capillary_multiple() const { return 0; }
  virtual double step_error() const { return 0; }
  virtual Json statistics() const = 0;
  // Nothing on a uniform grid.
  virtual std::optional<double> leaf_count() const { return std::nullopt; }
  virtual Row diagnostics() const = 0;
  virtual std::vector<int> local_cells() const = 0;
  virtual std::vector<double> field(const std::string& name) const = 0;
  virtual std::vector<double> centers(int axis) const = 0;
  virtual void set_field(const std::string& /*name*/, std::vector<double> /*values*/) {
    throw InputError("an experiment's fields cannot be set");
  }
  virtual std::optional<CloseUp> close_up() const { return std::nullopt; }
  // The slices, and in 3D the volume.
  virtual std::vector<Picture> pictures() const = 0;
  // The rows of drops.csv for this time, or with `names_only` one for its header.
  virtual std::vector<Row> drops(const std::string& /*fluid*/, bool /*names_only*/) const { return {}; }

  // Only an experiment has these.
  virtual std::optional<Course> course() const { return std::nullopt; }
  virtual Json results() const { return Json::object(); }
  virtual Words doubts() const { return {}; }

  // Says when and where, if the flow has gained more energy than it was given.
  virtual std::optional<std::string> energy_warning() const { return std::nullopt; }
  virtual std::optional<std::string> fine_box_warning() const { return std::nullopt; }

  // What a checkpoint has to keep besides the fields: the budget of energy, or the course of an experiment.
  virtual Json memory() const = 0;
  virtual void resume(const Json& memory) = 0;

  virtual void write_snapshot(const fs::path& path) const = 0;
  virtual void save(const fs::path& path, const std::string& notes) const = 0;
  virtual std::string load(const fs::path& path) = 0;
};

// With `survey_only`, a large grid without solids is not allocated. make_model.hpp defines it, with all the kernels.
template <int D>
std::unique_ptr<Model> make_model(const CaseInput& input, bool survey_only);

// Whether the case would have levels. It sets up no cells.
template <int D>
bool plans_levels(const CaseInput& input);

}  // namespace meniscus::detail
