// meniscus._core: Case and Simulation as they are, with JSON as text. The package's Python part makes them pleasant.
#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>
#include <nanobind/stl/optional.h>
#include <nanobind/stl/pair.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/vector.h>

#define MENISCUS_KERNELS_ELSEWHERE
#include <meniscus/simulation.hpp>

namespace bindings {
namespace {

namespace nb = nanobind;
using namespace meniscus;

// It starts with the first case, so that mpi4py may start MPI before it.
std::optional<Runtime>& runtime() {
  static std::optional<Runtime> instance;
  return instance;
}

void start() {
  if (runtime()) return;
  int count = 0;
  std::array<char*, 1> no_arguments{};
  runtime().emplace(count, no_arguments.data(), /*is_alone=*/true);
}

void abort_other_ranks() {
  int ranks = 1;
  if (runtime()) MPI_Comm_size(MPI_COMM_WORLD, &ranks);
  if (ranks > 1) MPI_Abort(MPI_COMM_WORLD, EXIT_FAILURE);
}

std::string as_text(const nlohmann::ordered_json& value) {
  return value.dump(-1, ' ', /*ensure_ascii=*/true, nlohmann::ordered_json::error_handler_t::replace);
}

// A path need not be UTF-8.
std::string path_of(const nb::bytes& name) { return {name.c_str(), name.size()}; }

void construct(Simulation* place, const Case& input, const std::optional<nb::bytes>& folder, bool resume,
               bool overwrite) {
  using EarlierRun = Simulation::EarlierRun;
  std::optional<Simulation::Output> output;
  if (folder)
    output = {path_of(*folder), resume ? EarlierRun::resume : overwrite ? EarlierRun::overwrite : EarlierRun::refuse};
  new (place) Simulation(input, output);
}

// An exception in `after_step`, as from Ctrl-C, is raised only once the run has stopped and written its results.
void run(Simulation& simulation, double until, const nb::callable& after_step) {
  std::exception_ptr raised;
  simulation.run(until, [&] {
    try {
      if (PyErr_CheckSignals() != 0) throw nb::python_error();
      after_step();
    } catch (const nb::python_error&) {
      raised = std::current_exception();
    }
    return !raised;
  });
  if (raised) std::rethrow_exception(raised);
}

nb::ndarray<nb::numpy, double> field(const Simulation& simulation, const std::string& name) {
  auto* const values = new std::vector<double>(simulation.field(name));
  const nb::capsule owner(values, [](void* owned) noexcept { delete static_cast<std::vector<double>*>(owned); });
  return {values->data(), {values->size()}, owner};
}

void set_field(Simulation& simulation, const std::string& name,
               const nb::ndarray<const double, nb::ndim<1>, nb::c_contig, nb::device::cpu>& values) {
  simulation.set_field(name, {values.data(), values.data() + values.size()});
}

nb::bytes picture(const Simulation& simulation) {
  const std::string png = simulation.picture();
  return nb::bytes(png.data(), png.size());
}

void define(nb::module_& module) {
  const nb::exception<Error> error(module, "Error");
  const nb::exception<InputError> input_error(module, "InputError", error);
  const nb::exception<SolverError> solver_error(module, "SolverError", error);
  const nb::exception<OutputError> output_error(module, "OutputError", error);
  module.attr("version") = version;
  module.def("start", start).def("stop", [] { runtime().reset(); }).def("abort_other_ranks", abort_other_ranks);
  module.def("rank", [] {
    int rank = 0;
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    return rank;
  });

  nb::class_<Case>(module, "Case")
      .def_static("read", [](const nb::bytes& file) { return Case::read(path_of(file)); })
      .def_static("parse", [](const std::string& json) { return Case::parse(json); })
      .def("check", [](const Case& input) { return as_text(input.check()); });

  nb::class_<Simulation>(module, "Simulation")
      .def("__init__", construct, nb::arg(), nb::arg().none(), nb::arg(), nb::arg())
      .def("run", run)
      .def("step", &Simulation::step)
      .def("time", &Simulation::time)
      .def("progress", &Simulation::progress)
      .def("is_finished", &Simulation::is_finished)
      .def("diagnostics", &Simulation::diagnostics)
      .def("local_cells", &Simulation::local_cells)
      .def("centers", &Simulation::centers)
      .def("field", field)
      .def("set_field", set_field)
      .def("drops", &Simulation::drops)
      .def("picture", picture)
      .def("warnings", [](const Simulation& simulation) { return as_text(simulation.warnings()); })
      .def("results", [](const Simulation& simulation) { return as_text(simulation.results()); })
      .def("summary", [](const Simulation& simulation) { return as_text(simulation.summary()); });
}

}  // namespace
}  // namespace bindings

NB_MODULE(_core, module) { bindings::define(module); }
