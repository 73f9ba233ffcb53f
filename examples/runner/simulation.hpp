// A case that is ready to run, whatever its dimension and stepper.
#pragma once

#include <memory>
#include <meniscus/core/communicator.hpp>
#include <meniscus/io/conform.hpp>
#include <meniscus/io/png.hpp>

namespace runner {

using namespace meniscus;
using namespace meniscus::detail;

struct Case {
  Json description;
  fs::path file;
};

using Row = std::vector<std::pair<std::string, double>>;

// What is known of a case before it runs.
struct Survey {
  Json step_limits = Json::object(), numbers = Json::object(), geometry = Json::object();
  double substep = 0;
  Words warnings;
};

// Every rank must make each call.
class Simulation {
 public:
  Simulation() = default;
  Simulation(const Simulation&) = delete;
  Simulation& operator=(const Simulation&) = delete;
  virtual ~Simulation() = default;

  virtual Survey survey() = 0;
  virtual void step(double not_past) = 0;

  virtual double time() const = 0;
  virtual double capillary_multiple() const = 0;
  virtual double step_error() const = 0;
  virtual Json statistics() const = 0;
  virtual Row diagnostics() const = 0;
  virtual Picture picture() const = 0;

  // Says when and where, if the flow has gained more energy than it was given.
  virtual std::optional<std::string> energy_warning() const = 0;
  virtual Json energy_memory() const = 0;
  virtual void resume_energy(const Json& memory) = 0;

  virtual void write_snapshot(const fs::path& path) const = 0;
  virtual void save(const fs::path& path, const std::string& notes) const = 0;
  virtual std::string load(const fs::path& path) = 0;
};

// With `survey_only`, a large grid without solids is not allocated.
std::unique_ptr<Simulation> make_simulation_2d(const Case& input, bool survey_only);
std::unique_ptr<Simulation> make_simulation_3d(const Case& input, bool survey_only);

}  // namespace runner
