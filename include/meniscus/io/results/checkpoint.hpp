// All that a flow needs to go on exactly where it stopped. docs/command.md describes the format.
#pragma once

#include <meniscus/io/json_text.hpp>
#include <meniscus/io/results/checksum.hpp>
#include <meniscus/io/results/snapshot.hpp>

namespace meniscus {
namespace detail {

// Only a flow with fields of the user's own needs the second, so earlier versions can still open all others.
inline constexpr int first_checkpoint_format = 1, format_with_own_fields = 2;

// One array of a checkpoint. Its cells are numbered in the whole grid.
template <int D>
struct StoredArray {
  std::string name;
  Cells<D> whole, part, owned;  // two ranks hold the faces between them, and the upper one owns them

  StoredArray(std::string array_name, const Block<D>& block, std::optional<int> face_axis)
      : name(std::move(array_name)),
        whole(block.whole_grid()),
        part{block.offset, block.offset + block.layout.cells},
        owned(part) {
    if (!face_axis) return;
    if (part.upper[*face_axis] == whole.upper[*face_axis]) owned = owned.faces(*face_axis);
    part = part.faces(*face_axis);
    whole = whole.faces(*face_axis);
  }

  // values_in(cells) takes them in the whole grid's numbers.
  void write(Hdf5File& file, Checksum& checksum, FunctionRef<std::vector<double>(const Cells<D>&)> values_in) const {
    file.write<D>(name, whole.upper, owned, 1, [&](const Cells<D>& cells) {
      std::vector<double> values = values_in(cells);
      checksum.add(name, whole, cells, cells, values);
      return values;
    });
  }

  std::vector<double> read(Hdf5File& file) const { return file.read<D>(name, whole.upper, part); }
};

// Null unless the grid is graded.
template <int D>
Json describe_fine_box(const Block<D>& block) {
  Json box;
  for (int d = 0; d < D && block.is_graded; ++d) {
    const Axis& axis = block.axes[d];
    box["first cell"].push_back(axis.fine_begin());
    box["cells"].push_back(axis.fine_end() - axis.fine_begin());
    box["spacing"].push_back(axis.spacing());
    box["spacings from the lower side"].push_back(std::round(1e3 * axis.place_of(axis.fine_begin())) / 1e3);
  }
  return box;
}

// What must be the same for a checkpoint to fit a flow.
template <int D, class Space>
Json describe_setting(const State<D, Space>& state) {
  const Block<D>& block = state.block;
  const auto list = [](const auto& values) { return Json(std::vector(values.begin(), values.end())); };
  std::string periodic;
  for (int d = 0; d < D; ++d) periodic.append(block.is_periodic(d) ? 1 : 0, axis_names[d]);
  return {{"domain.cells", list(block.global_cells)},
          {"domain.lower", list(block.lower)},
          {"domain.upper", list(block.upper)},
          {"domain.fine", describe_fine_box(block)},
          {"domain.axisymmetric", block.is_axisymmetric},
          {"periodic axes", periodic},
          {"has solids", state.has_solids},
          {"heavier fluid", state.fluids.heavy().name},
          {"lighter fluid", state.fluids.light().name}};
}

// visit(name, value) for each number.
template <int D, class Space, class Visit>
void visit_stored_numbers(State<D, Space>& state, const Visit& visit) {
  History& history = state.history;
  Statistics& statistics = state.statistics;
  visit("time", history.time);
  visit("has_started", history.has_started);
  visit("has_preconditioner", state.preconditioner.exists);
  visit("planned_substeps", history.planned_substeps);
  visit("flow_energy", history.flow_energy);
  visit("last_energy", history.last_energy);
  visit("falling_rate", history.falling_rate);
  visit("motion_rate", history.motion_rate);
  visit("capillary_multiple", history.capillary_multiple);
  visit("step_error", history.step_error);
  for (int side = 0; side < 6; ++side) {
    visit(side_name(side) + "_light_intake", history.volumes.intake[side][0]);
    visit(side_name(side) + "_heavy_intake", history.volumes.intake[side][1]);
  }
  visit("compression", history.volumes.compression);
  visit("viscous_substep", history.viscous_plan.substep);
  visit("inertia_per_viscosity", history.viscous_plan.inertia_per_viscosity);
  visit("viscous_rate", history.viscous_plan.rate);
  visit("viscous_plan_is_growing", history.viscous_plan.is_growing);
  visit("inertia_factor", statistics.inertia_factor);
  visit("inertia_error", statistics.inertia_error);
  visit("steps", statistics.steps);
  visit("substeps", statistics.substeps);
  visit("rejected_steps", statistics.rejected_steps);
  visit("poisson_solves", statistics.poisson_solves);
  visit("poisson_iterations", statistics.poisson_iterations);
  visit("substep_seconds", statistics.substep_seconds);
  visit("poisson_seconds", statistics.poisson_seconds);
}

template <int D, class Space>
class CheckpointReader {
 public:
  CheckpointReader(fs::path path, State<D, Space>& state)
      : path_(std::move(path)), state_(state), world_(state.block.world), file_(path_, Hdf5File::Mode::read, world_) {
    world_.together<InputError>([&] { size_of_input(path_); });
    const std::string format = file_.text_attribute("/", "format");
    require_intact(true);
    require(format == text(first_checkpoint_format) || format == text(format_with_own_fields), "the checkpoint ",
            path_.string(), " has format ", format.substr(0, 20), ", and this version of Meniscus reads formats up to ",
            format_with_own_fields, ". Use a newer version.");
    const std::string record = file_.text_attribute("/", "record");
    record_ = Json::parse(record, nullptr, /*allow_exceptions=*/false);
    require_intact(record_.contains("setting"));
    if (world_.is_root()) checksum_.add("record", record);
  }

  // Everything is checked before anything is changed.
  std::string load() {
    require_same_setting();
    require_same_fields();
    std::deque<std::vector<double>> arrays;
    for (const auto& field : state_.fields) arrays.push_back(verified({field.name, state_.block, field.face_axis}));
    const std::vector<double> solids =
        state_.has_solids ? verified({"solid", state_.block, {}}) : std::vector<double>();
    const std::string stored_checksum = file_.text_attribute("/", "checksum");
    require_intact(checksum_.total(world_) == stored_checksum);
    require_same_solids(solids);

    for (const auto& field : state_.fields) {
      const FieldView<D, Space> view(state_.layout, *field.values, field.cells(state_.layout));
      view.copy_from(wrap<D>(arrays.front().data(), view.size()));
      arrays.pop_front();
    }
    // Version 0.1.0 counted the compression as light fluid at the outlets, and built a preconditioner in its first
    // solve.
    Json& numbers = record_["numbers"];
    for (const char* name :
         {"compression", "viscous_substep", "viscous_rate", "inertia_per_viscosity", "inertia_error"})
      numbers.emplace(name, 0.0);
    numbers.emplace("inertia_factor", 1.0);
    numbers.emplace("viscous_plan_is_growing", true);
    numbers.emplace("has_preconditioner", numbers.at("poisson_solves") > 0);
    visit_stored_numbers(state_, [&](const std::string& name, auto& value) { numbers.at(name).get_to(value); });
    ++state_.preconditioner.version;
    state_.is_stale = true;
    return record_["notes"];
  }

 private:
  void require_intact(bool condition) {
    const bool is_damaged = world_.any(!condition);
    require(!file_.has_failed() && !is_damaged, "the checkpoint ", path_.string(),
            " is damaged, or is no checkpoint: it cannot be read, or its checksum is wrong. Restore it from a copy, or "
            "start again.");
  }

  std::vector<double> verified(const StoredArray<D>& array) {
    std::vector<double> values = array.read(file_);
    checksum_.add(array.name, array.whole, array.part, array.owned, values);
    return values;
  }

  void require_same_setting() {
    std::string differences;
    const Json setting = describe_setting(state_);
    for (const auto& item : setting.items()) {
      const Json stored = record_["setting"].value(item.key(), Json());
      if (stored != item.value())
        differences += text(" ", item.key(), " was ", to_text(stored), " and is now ", to_text(item.value()), ".");
    }
    require(differences.empty(), "the checkpoint ", path_.string(), " is of another grid or geometry:", differences);
  }

  void require_same_fields() const {
    const Json stored = record_.value("own_fields", Json::array());
    const Json own = state_.fields.own_names();
    require(std::is_permutation(stored.begin(), stored.end(), own.begin(), own.end()), "the checkpoint ",
            path_.string(), " has the further fields ", to_text(stored), ", and the flow has ", to_text(own),
            ". Add the same ones before loading it. Hysteresis or a slip length adds wall_cosine_shift.");
  }

  // Another compiler may round the cut cells differently.
  void require_same_solids(const std::vector<double>& stored) {
    constexpr double rounding = 5e-3;
    Index changed = 0;
    for (std::size_t n = 0; n < stored.size(); ++n)
      changed += Index{std::abs(stored[n] - state_.solid_fractions[n]) > rounding};
    changed = world_.sum(changed);
    require(changed == 0, "the checkpoint ", path_.string(), " is of another geometry: the solids differ in ", changed,
            " cells.");
  }

  fs::path path_;
  State<D, Space>& state_;
  const Communicator& world_;
  Hdf5File file_;
  Json record_;
  Checksum checksum_;
};

}  // namespace detail

// Replaces `path` atomically. `notes` is the caller's own text, which load_checkpoint returns. Every rank must call it.
template <int D, class Space>
void save_checkpoint(const std::filesystem::path& path, const Flow<D, Space>& flow, const std::string& notes = "") {
  using namespace detail;
  State<D, Space>& state = Access::state(flow);
  const Communicator& world = state.block.world;
  Json record{{"setting", describe_setting(state)}, {"notes", notes}};
  const std::vector<std::string> own_fields = state.fields.own_names();
  if (!own_fields.empty()) record["own_fields"] = own_fields;
  visit_stored_numbers(state, [&](const std::string& name, const auto& value) { record["numbers"][name] = value; });
  const std::string record_text = world.broadcast(to_text(record));

  const Index values = (1 + std::distance(state.fields.begin(), state.fields.end())) *
                           Cells<D>{{}, state.block.global_cells + filled<D>(1)}.count() +
                       static_cast<Index>(record_text.size()) / 8;
  replace_hdf5(path, world, values, [&](Hdf5File& file) {
    Checksum checksum;
    if (world.is_root()) checksum.add("record", record_text);
    for (const auto& field : state.fields) {
      StoredArray<D>(field.name, state.block, field.face_axis).write(file, checksum, [&](const Cells<D>& cells) {
        return gather<Space>(state.layout, state.block.local(cells), ValueOf{field.values->span()});
      });
    }
    if (state.has_solids) {
      StoredArray<D>("solid", state.block, {}).write(file, checksum, [&](const Cells<D>& cells) {
        return solid_fractions(state, state.block.local(cells));
      });
    }
    file.set_attribute("/", "format", text(own_fields.empty() ? first_checkpoint_format : format_with_own_fields));
    file.set_attribute("/", "record", record_text);
    file.set_attribute("/", "checksum", checksum.total(world));
  });
}

// `flow` must have the grid, solids and fluids of the one that was saved, on any number of ranks.
template <int D, class Space>
std::string load_checkpoint(const std::filesystem::path& path, Flow<D, Space>& flow) {
  return detail::CheckpointReader<D, Space>(path, detail::Access::state(flow)).load();
}

}  // namespace meniscus
