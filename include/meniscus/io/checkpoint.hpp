// All that a flow needs to go on exactly where it stopped. docs/command.md describes the format.
#pragma once

#include <meniscus/io/checksum.hpp>
#include <meniscus/io/json_text.hpp>
#include <meniscus/io/snapshot.hpp>

namespace meniscus {
namespace detail {

inline constexpr int checkpoint_format = 1;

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

  void write(Hdf5File& file, Checksum& checksum, const std::vector<double>& values) const {
    checksum.add(name, whole, part, owned, values);
    const Slab slab(whole.upper, owned.lower, owned.upper - owned.lower);
    if (owned.count() == part.count()) return file.write(name, slab, values);
    std::vector<double> own_values;
    own_values.reserve(owned.count());
    visit_cells(owned, [&](const Cell<D>& cell) { own_values.push_back(values[part.number(cell)]); });
    file.write(name, slab, own_values);
  }

  std::vector<double> read(Hdf5File& file) const {
    return file.read(name, Slab(whole.upper, part.lower, part.upper - part.lower));
  }
};

// visit(array, view) for each field.
template <int D, class Space, class Visit>
void visit_stored_fields(State<D, Space>& state, const Visit& visit) {
  const auto field = [&](const std::string& name, const Field<Space>& values, std::optional<int> face_axis = {}) {
    visit(StoredArray<D>(name, state.block, face_axis), FieldView<D, Space>(state, values, face_axis));
  };
  field("heavy_fraction", state.phi);
  field("pressure", state.pressure);
  field("preconditioned_fraction", state.preconditioned_phi);
  for (int d = 0; d < D; ++d) {
    field(text("velocity_", axis_names[d]), state.velocity[d]);
    field(text("face_velocity_", axis_names[d]), state.face_velocity[d], d);
  }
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
          {"domain.axisymmetric", block.is_axisymmetric},
          {"periodic axes", periodic},
          {"has solids", state.has_solids},
          {"heavier fluid", state.fluids.heavy().name},
          {"lighter fluid", state.fluids.light().name}};
}

// visit(name, value) for each number.
template <class Visit>
void visit_stored_numbers(History& history, Statistics& statistics, const Visit& visit) {
  visit("time", history.time);
  visit("has_started", history.has_started);
  visit("planned_substeps", history.planned_substeps);
  visit("flow_energy", history.flow_energy);
  visit("last_energy", history.last_energy);
  visit("falling_rate", history.falling_rate);
  visit("motion_rate", history.motion_rate);
  visit("capillary_multiple", history.capillary_multiple);
  visit("step_error", history.step_error);
  for (int side = 0; side < 6; ++side) {
    visit(side_name(side) + "_light_intake", history.intake[side][0]);
    visit(side_name(side) + "_heavy_intake", history.intake[side][1]);
  }
  visit("compression", history.compression);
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
    require(format == text(checkpoint_format), "the checkpoint ", path_.string(), " has format ", format.substr(0, 20),
            ", and this version of Meniscus reads format ", checkpoint_format, ". Use a newer version.");
    const std::string record = file_.text_attribute("/", "record");
    record_ = Json::parse(record, nullptr, /*allow_exceptions=*/false);
    require_intact(record_.contains("setting"));
    if (world_.is_root()) checksum_.add("record", record);
  }

  // Everything is checked before anything is changed.
  std::string load() {
    require_same_setting();
    visit_stored_fields(state_, [&](const StoredArray<D>& array, const auto& /*view*/) { verified(array); });
    const std::vector<double> solids =
        state_.has_solids ? verified({"solid", state_.block, {}}) : std::vector<double>();
    const std::string stored_checksum = file_.text_attribute("/", "checksum");
    require_intact(checksum_.total(world_) == stored_checksum);
    require_same_solids(solids);

    visit_stored_fields(state_, [&](const StoredArray<D>& array, const auto& view) {
      std::vector<double> values = array.read(file_);
      view.copy_from(wrap<D>(values.data(), view.size()));
    });
    record_["numbers"].emplace("compression", 0.0);  // version 0.1.0 counted it as light fluid at the outlets
    visit_stored_numbers(state_.history, state_.statistics,
                         [&](const std::string& name, auto& value) { record_["numbers"].at(name).get_to(value); });
    state_.halo.fill(HaloFields<D>().add(state_.preconditioned_phi, zero_gradient<D>()), 1);
    ++state_.preconditioner_edition;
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
  state.backup.reset();
  const Communicator& world = state.block.world;
  Json record{{"setting", describe_setting(state)}, {"notes", notes}};
  visit_stored_numbers(state.history, state.statistics,
                       [&](const std::string& name, const auto& value) { record["numbers"][name] = value; });
  const std::string record_text = world.broadcast(to_text(record));

  const Index values = (2 * D + 4) * Cells<D>{{}, state.block.global_cells + filled<D>(1)}.count() +
                       static_cast<Index>(record_text.size()) / 8;
  replace_hdf5(path, world, values, /*survive_power_cut=*/true, [&](Hdf5File& file) {
    Checksum checksum;
    if (world.is_root()) checksum.add("record", record_text);
    visit_stored_fields(
        state, [&](const StoredArray<D>& array, const auto& view) { array.write(file, checksum, view.to_vector()); });
    if (state.has_solids) StoredArray<D>("solid", state.block, {}).write(file, checksum, solid_fractions(state));
    file.set_attribute("/", "format", text(checkpoint_format));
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
