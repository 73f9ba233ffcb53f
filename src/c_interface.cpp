// The C interface: a case that is described key by key, and its flow.
#include <meniscus/meniscus.h>

#include <meniscus/io/cases/case_file.hpp>
#include <meniscus/io/cases/case_flow.hpp>
#include <meniscus/meniscus.hpp>
#include <variant>

namespace meniscus::c_interface {

using detail::Json, detail::require, detail::text;

thread_local std::string last_error;

template <class Work>
MeniscusStatus guarded(const Work& work) {
  try {
    work();
    return meniscus_ok;
  } catch (const std::exception& error) {
    last_error = error.what();
    return dynamic_cast<const InputError*>(&error) != nullptr    ? meniscus_input_error
           : dynamic_cast<const SolverError*>(&error) != nullptr ? meniscus_solver_error
                                                                 : meniscus_other_error;
  }
}

// Kokkos cannot start a second time, so it runs until the program ends.
void start_kokkos() {
  int is_running = 0;
  MPI_Initialized(&is_running);
  require(is_running != 0, "call MPI_Init before meniscus_create");
  int count = 0;
  std::array<char*, 1> no_arguments{};
  static const Runtime runtime(count, no_arguments.data());
}

struct HostArray {
  double* values;
  const int *extents, *skipped;
};

template <int D>
class Embedded {
  using View = FieldView<D, detail::DefaultSpace>;

 public:
  Embedded(const Json& description, MPI_Comm communicator) : images_(".", communicator) {
    images_.read_all(description);
    detail::Communicator(communicator).together<InputError>([&] {
      built_.emplace(description, images_, communicator);
    });
  }

  Flow<D>& flow() { return built_->flow; }

  void get(const std::string& name, const HostArray& array) {
    const View view = field(name);
    view.copy_to(fitted(view, name, array));
  }

  void put(const std::string& name, const HostArray& array) {
    const View view = field(name);
    const ArrayView<D> values = fitted(view, name, array);
    const bool is_on_faces = name.rfind("face_", 0) == 0;
    const std::vector<double> before = is_on_faces ? view.to_vector() : std::vector<double>();
    view.copy_from(values);
    if (is_on_faces) follow_faces(name.back() - 'x', before);
  }

  void subcycle(double dt) {
    if (!subcycler_) subcycler_.emplace(PhaseFieldACDI{flow()}, MomentumFlux{flow()}, EPPPressure{flow()});
    sums_ = subcycler_->advance(flow(), dt);
  }

  void step(double not_past) {
    if (!stepper_) {
      stepper_.emplace(PhaseFieldACDI{flow()}, MomentumFlux{flow()}, EPPPressure{flow()}, ProjectionSolver{flow()});
      detail::read_steps(built_->description()["time"], *stepper_);
    }
    stepper_->step(flow(), not_past);
  }

 private:
  View field(const std::string& name) {
    if (name == "phi") return flow().phi();
    if (name == "pressure") return flow().pressure();
    for (int d = 0; d < D; ++d) {
      const char axis = detail::axis_names[d];
      if (name == text("velocity_", axis)) return flow().velocity(d);
      if (name == text("face_velocity_", axis)) return flow().face_velocity(d);
      if (!sums_) continue;
      if (name == text("volume_flux_", axis)) return sums_->volume(d);
      if (name == text("force_", axis)) return sums_->force(d);
      for (int c = 0; c < D; ++c) {
        if (name == text("momentum_flux_", detail::axis_names[c], axis)) return sums_->momentum(c, d);
      }
    }
    throw InputError(
        text("there is no field '", name, "'", sums_ ? "" : ". The sums exist only after meniscus_subcycle."));
  }

  ArrayView<D> fitted(const View& view, const std::string& name, const HostArray& array) {
    Cell<D> extents{}, skipped{};
    std::copy_n(array.extents, D, extents.begin());
    std::copy_n(array.skipped, D, skipped.begin());
    ArrayView<D> result = wrap<D>(array.values, extents);
    detail::Communicator(flow().grid().communicator()).template together<InputError>([&] {
      for (int d = 0; d < D; ++d) {
        require(skipped[d] >= 0 && skipped[d] + view.size()[d] <= extents[d], name, " has ", view.size(),
                " values on this rank, which do not fit into an array of ", extents, " after the first ", skipped);
        result.first += skipped[d] * result.strides[d];
      }
    });
    return result;
  }

  // As in a projection. To replace the cells by the means of their faces would smooth the flow in every step.
  void follow_faces(int axis, const std::vector<double>& before) {
    const std::vector<double> after = flow().face_velocity(axis).to_vector();
    std::vector<double> values = flow().velocity(axis).to_vector();
    const detail::Cells<D> cells{{}, flow().local_cells()}, faces = cells.faces(axis);
    visit_cells(cells, [&](const Cell<D>& cell) {
      for (const auto face : {faces.number(cell), faces.number(moved(cell, axis, 1))})
        values[cells.number(cell)] += 0.5 * (after[face] - before[face]);
    });
    flow().velocity(axis).copy_from(wrap<D>(values.data(), cells.upper));
  }

  detail::CaseImages images_;
  std::optional<detail::CaseFlow<D>> built_;
  std::optional<Subcycler<D, detail::DefaultSpace>> subcycler_;
  std::optional<SubcyclingStepper<D, detail::DefaultSpace>> stepper_;
  std::optional<SummedFluxes<D, detail::DefaultSpace>> sums_;
};

// The sums hold no flux of further parts, and a host's arrays need all cells.
Json checked(const Json& given) {
  Json description = detail::standard_form(given);
  require(!description.contains("experiment") && !detail::has_further_parts(description),
          "from C and Fortran, a flow has no experiment, scalars, surfactant, polymers, or properties that vary");
  require(description["domain"]["adaptive"] == false, "from C and Fortran, the grid cannot be adaptive");
  return description;
}

}  // namespace meniscus::c_interface

struct MeniscusFlow {
  meniscus::detail::Json given;
  MPI_Comm communicator;
  std::variant<std::monostate, meniscus::c_interface::Embedded<2>, meniscus::c_interface::Embedded<3>> built{};
};

namespace meniscus::c_interface {

// work(the flow of its dimension), which is built when it is first needed
template <class Work>
MeniscusStatus with_flow(MeniscusFlow* flow, const Work& work) {
  return guarded([&] {
    require(flow != nullptr, "there is no flow; call meniscus_create first");
    const bool is_flat = flow->given["domain"]["cells"].size() == 2,
               is_built = flow->built.index() == 1 || flow->built.index() == 2;
    if (!is_built && is_flat) flow->built.emplace<1>(checked(flow->given), flow->communicator);
    if (!is_built && !is_flat) flow->built.emplace<2>(checked(flow->given), flow->communicator);
    is_flat ? work(std::get<1>(flow->built)) : work(std::get<2>(flow->built));
  });
}

extern "C" {

const char* meniscus_error() { return last_error.c_str(); }

MeniscusStatus meniscus_create(MeniscusFlow** flow, int communicator, int dimension, const double* lower,
                               const double* upper, const int* cells, const double densities[2],
                               const double viscosities[2], double surface_tension) {
  *flow = nullptr;
  return guarded([&] {
    start_kokkos();
    require(dimension == 2 || dimension == 3, "a flow has two or three dimensions, not ", dimension);
    const auto list = [&](const auto* first) { return std::vector(first, first + dimension); };
    const auto fluid = [&](int k) {
      return Json{{"name", k == 0 ? "first" : "second"}, {"density", densities[k]}, {"viscosity", viscosities[k]}};
    };
    const Json given{
        {"domain", {{"lower", list(lower)}, {"upper", list(upper)}, {"cells", list(cells)}, {"adaptive", false}}},
        {"fluids", {fluid(0), fluid(1)}},
        {"surface_tension", surface_tension},
        {"initial", {{"fill", "first"}}},
        {"time", {{"end", 1}}}};
    checked(given);
    *flow = new MeniscusFlow{given, MPI_Comm_f2c(communicator)};
  });
}

void meniscus_destroy(MeniscusFlow* flow) { delete flow; }

MeniscusStatus meniscus_set(MeniscusFlow* flow, const char* setting) {
  return guarded([&] {
    require(flow != nullptr && flow->built.index() != 1 && flow->built.index() != 2,
            "meniscus_set comes after meniscus_create, and before the flow's first use");
    Json given = flow->given;
    detail::apply_setting(given, setting);
    checked(given);
    flow->given = given;
  });
}

MeniscusStatus meniscus_block(MeniscusFlow* flow, int* first, int* cells) {
  return with_flow(flow, [&](auto& built) {
    const auto own_first = built.flow().first_cell(), own_cells = built.flow().local_cells();
    std::copy(own_first.begin(), own_first.end(), first);
    std::copy(own_cells.begin(), own_cells.end(), cells);
  });
}

MeniscusStatus meniscus_put(MeniscusFlow* flow, const char* field, const double* array, const int* extents,
                            const int* skipped) {
  return with_flow(flow, [&](auto& built) { built.put(field, {const_cast<double*>(array), extents, skipped}); });
}

MeniscusStatus meniscus_get(MeniscusFlow* flow, const char* field, double* array, const int* extents,
                            const int* skipped) {
  return with_flow(flow, [&](auto& built) { built.get(field, {array, extents, skipped}); });
}

MeniscusStatus meniscus_subcycle(MeniscusFlow* flow, double dt) {
  return with_flow(flow, [&](auto& built) { built.subcycle(dt); });
}

MeniscusStatus meniscus_step(MeniscusFlow* flow, double not_past, double* time) {
  return with_flow(flow, [&](auto& built) {
    built.step(not_past);
    *time = built.flow().time();
  });
}
}

}  // namespace meniscus::c_interface
