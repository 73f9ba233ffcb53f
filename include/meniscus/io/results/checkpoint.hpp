// All that a flow needs to go on exactly where it stopped. docs/command.md describes the format.
#pragma once

#include <meniscus/io/results/checkpoint_file.hpp>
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
  return setting;
}

// visit(name, value) for each number.
template <int D, class Space, class Visit>
void visit_stored_numbers(State<D, Space>& state, const Visit& visit) {
  History& history = state.history;
  Statistics& statistics = state.statistics;
  visit("time", history.time);
  visit("last_substep", history.last_substep);
  visit("has_started", history.has_started);
  visit("planned_substeps", history.planned_substeps);
  visit("flow_energy", history.flow_energy);
  visit("last_energy", history.last_energy);
  visit("falling_rate", history.falling_rate);
  visit("motion_rate", history.motion_rate);
  visit("capillary_multiple", history.capillary_multiple);
  visit("step_error", history.step_error);
  visit("calm", history.calm);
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
      : state_(state), file_(std::move(path), state.block, describe_setting(state)) {}

  // Everything is checked before anything is changed.
  std::string load() {
    require_same_fields();
    std::deque<std::vector<double>> arrays;
    for (const auto& field : state_.fields) {
      // Where there is none, the compression is in φ.
      const bool is_absent = field.name == excess_volume_name && !file_.record.contains(excess_volume_name);
      arrays.push_back(is_absent ? std::vector<double>(state_.layout.interior().count())
                                 : file_.read(field.name, field.face_axis));
    }
    const std::vector<double> solids = state_.has_solids ? file_.read("solid") : std::vector<double>();
    if (file_.format < 4) file_.read("preconditioned_fraction");  // only the checksum needs it
    for (const Json& name : file_.record.value("further_arrays", Json::array()))
      further_arrays.push_back(file_.read(name));
    file_.verify();
    require_same_solids(solids);

    for (const auto& field : state_.fields) {
      const FieldView<D, Space> view(state_.layout, *field.values, field.cells(state_.layout));
      view.copy_from(wrap<D>(arrays.front().data(), view.size()));
      arrays.pop_front();
    }
    // Version 0.1.0 counted the compression as light fluid at the outlets.
    Json& numbers = file_.record["numbers"];
    for (const char* name : {"calm", "last_substep", "compression", "viscous_substep", "viscous_rate",
                             "inertia_per_viscosity", "inertia_error"})
      numbers.emplace(name, 0.0);
    numbers.emplace("inertia_factor", 1.0);
    numbers.emplace("viscous_plan_is_growing", true);
    visit_stored_numbers(state_, [&](const std::string& name, auto& value) { numbers.at(name).get_to(value); });
    state_.is_stale = true;
    return file_.record["notes"];
  }

  std::vector<std::vector<double>> further_arrays;  // those that are no part of the flow

 private:
  void require_same_fields() {
    const Json stored = file_.record.value("own_fields", Json::array());
    const Json own = state_.fields.own_names();
    file_.refuse_unless(std::is_permutation(stored.begin(), stored.end(), own.begin(), own.end()),
                        " has the further fields ", to_text(stored), ", and the flow has ", to_text(own),
                        ". Add the same ones before loading it. Hysteresis or a slip length adds wall_cosine_shift.");
  }

  // Another compiler may round the cut cells differently.
  void require_same_solids(const std::vector<double>& stored) {
    constexpr double rounding = 5e-3;
    Index changed = 0;
    for (std::size_t n = 0; n < stored.size(); ++n) {
      const double gain = state_.solid_fractions[n] - stored[n];
      // Before format 4, a wall could lie unseen within a cell.
      const double most_gain = file_.format < 4 ? 1 - rounding : rounding;
      changed += Index{gain < -rounding || gain > most_gain};
    }
    changed = state_.block.world.sum(changed);
    file_.refuse_unless(changed == 0, " is of another geometry: the solids differ in ", changed, " cells.");
  }

  State<D, Space>& state_;
  CheckpointFile<D> file_;
};

// `arrays` are further ones, in cells.
template <int D, class Space>
void write_checkpoint(const fs::path& path, State<D, Space>& state, const std::string& notes,
                      std::vector<ArrayToStore<D>> arrays = {}) {
  Json record{{"setting", describe_setting(state)}, {"notes", notes}, {excess_volume_name, true}};
  const std::vector<std::string> own_fields = state.fields.own_names();
  if (!own_fields.empty()) record["own_fields"] = own_fields;
  visit_stored_numbers(state, [&](const std::string& name, const auto& value) { record["numbers"][name] = value; });

  for (const ArrayToStore<D>& array : arrays) record["further_arrays"].push_back(array.name);
  for (const auto& field : state.fields) {
    arrays.push_back({field.name, field.face_axis, [&](const Cells<D>& cells) {
                        return gather<Space>(state.layout, cells, ValueOf{field.values->span()});
                      }});
  }
  if (state.has_solids)
    arrays.push_back({"solid", {}, [&](const Cells<D>& cells) { return solid_fractions(state, cells); }});
  write_checkpoint_file(path, state.block, record, arrays);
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
