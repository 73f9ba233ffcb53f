// All that a flow needs to go on exactly where it stopped. docs/command.md describes the format.
#pragma once

#include <meniscus/io/results/level_checkpoint.hpp>
#include <meniscus/io/results/snapshot.hpp>

namespace meniscus {
namespace detail {

// What must be the same for a checkpoint to fit a flow.
template <int D, class Space>
Json describe_setting(const State<D, Space>& state) {
  Json setting = describe_grid(state.block);
  setting.update({{"has solids", state.has_solids},
                  {"heavier fluid", state.fluids.heavy().name},
                  {"lighter fluid", state.fluids.light().name}});
  if (state.block.has_lids()) setting["depth"] = state.block.depth;
  return setting;
}

template <int D, class Space>
class CheckpointReader {
 public:
  CheckpointReader(fs::path path, State<D, Space>& state)
      : state_(state), file_(std::move(path), state.block, describe_setting(state)) {}

  // Everything is checked before anything is changed.
  std::string load() {
    require_same_fields();
    std::optional<LevelLists<D, Space>> levels;
    if (file_.record.contains("boxes")) {
      levels = read_levels(file_, state_);
    } else {
      read_into_backups();
    }
    const FieldShape& shape = state_.bricks.shape;
    const Index changed = state_.has_solids ? count_changed_solids() : 0;
    if (file_.format < 4) file_.read("preconditioned_fraction", {}, shape);  // only the checksum needs it
    for (const Json& name : file_.record.value("further_arrays", Json::array()))
      further_arrays.push_back(file_.read(name, {}, shape));
    file_.verify();
    file_.refuse_unless(changed == 0, " is of another geometry: the solids differ in ", changed, " cells.");

    const Advancing scope(state_);
    std::size_t number = 0;
    if (levels) {
      load_levels(*levels, file_.record["cuts"], state_);
    } else {
      for (const auto& field : state_.fields) field.values->assign(state_.backup(number++));
    }
    // Version 0.1.0 counted the compression as light fluid at the outlets.
    Json& numbers = file_.record["numbers"];
    for (const char* name : {"calm", "last_substep", "compression", "viscous_substep", "viscous_rate",
                             "inertia_per_viscosity", "inertia_error", "cells_saved", "recent_speed", "recent_step",
                             "haste_held_until", "stream_drop", "outlet_level"})
      numbers.emplace(name, 0.0);
    for (const char* name : {"inertia_factor", "haste", "largest_haste"}) numbers.emplace(name, 1.0);
    numbers.emplace("viscous_plan_is_growing", true);
    visit_restart_state(state_, [&](const std::string& name, auto& value) { numbers.at(name).get_to(value); });
    state_.is_stale = true;
    return file_.record["notes"];
  }

  std::vector<HostValues<double>> further_arrays;  // those that are no part of the flow

 private:
  // An adaptive grid takes all the finest cells for them. The next steps merge those that it does not need.
  void read_into_backups() {
    use_all_finest_cells(state_);
    const FieldShape& shape = state_.bricks.shape;
    std::size_t number = 0;
    for (const auto& field : state_.fields) {
      // Where there is none, the compression is in φ.
      const bool is_absent = field.name == excess_volume_name && !file_.record.contains(excess_volume_name);
      state_.backup(number++).assign(is_absent ? HostValues<double>(shape)
                                               : file_.read(field.name, field.face_axis, shape));
    }
  }

  void require_same_fields() {
    const Json stored = file_.record.value("own_fields", Json::array());
    const Json own = state_.fields.own_names();
    file_.refuse_unless(std::is_permutation(stored.begin(), stored.end(), own.begin(), own.end()),
                        " has the further fields ", to_text(stored), ", and the flow has ", to_text(own),
                        ". Add the same ones before loading it. Hysteresis or a slip length adds wall_cosine_shift.");
  }

  // Another compiler may round the cut cells differently.
  Index count_changed_solids() {
    constexpr double rounding = 5e-3;
    // Before format 4, a wall could lie unseen within a cell.
    const double most_gain = file_.format < 4 ? 1 - rounding : rounding;
    Index changed = 0;
    file_.read("solid", {}, [&](const Cells<D>& cells, const std::vector<double>& stored) {
      const std::vector<double> solids = state_.solid_fractions(cells);
      for (std::size_t n = 0; n < stored.size(); ++n)
        changed += Index{solids[n] - stored[n] < -rounding || solids[n] - stored[n] > most_gain};
    });
    return state_.block.world.sum(changed);
  }

  State<D, Space>& state_;
  CheckpointFile<D> file_;
};

// `arrays` are further ones, in cells.
template <int D, class Space>
void write_checkpoint(const fs::path& path, const State<D, Space>& state, const std::string& notes,
                      std::vector<ArrayToStore<D>> arrays = {}) {
  Json record{{"setting", describe_setting(state)}, {"notes", notes}, {excess_volume_name, true}};
  const std::vector<std::string> own_fields = state.fields.own_names();
  if (!own_fields.empty()) record["own_fields"] = own_fields;
  visit_restart_state(state, [&](const std::string& name, const auto& value) { record["numbers"][name] = value; });

  for (const ArrayToStore<D>& array : arrays) record["further_arrays"].push_back(array.name);
  const std::vector<ListToStore> lists =
      state.has_levels() ? lists_of_levels(state, record) : std::vector<ListToStore>();
  for (const auto& field : state.fields) {
    if (state.has_levels()) break;
    arrays.push_back({field.name, field.face_axis,
                      [&](const Cells<D>& cells) { return gather<Space>(cells, ValueOf{field.values->span()}); }});
  }
  if (state.has_solids)
    arrays.push_back({"solid", {}, [&](const Cells<D>& cells) { return state.solid_fractions(cells); }});
  write_checkpoint_file(path, state.block, record, arrays, lists);
}

}  // namespace detail

// Replaces `path` atomically. `notes` is the caller's own text, which load_checkpoint returns. Every rank must call it.
template <int D, class Space>
void save_checkpoint(const std::filesystem::path& path, const Flow<D, Space>& flow, const std::string& notes = "") {
  detail::write_checkpoint(path, detail::Access::state(flow), notes);
}

// `flow` must have the grid, solids and fluids of the one that was saved, on any number of ranks.
template <int D, class Space>
std::string load_checkpoint(const std::filesystem::path& path, Flow<D, Space>& flow) {
  return detail::CheckpointReader<D, Space>(path, detail::Access::state(flow)).load();
}

}  // namespace meniscus
