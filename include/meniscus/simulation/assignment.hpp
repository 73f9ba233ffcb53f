// Gives a flow's field new values, in the form that snapshots have.
#pragma once

#include <meniscus/flow/flow.hpp>

namespace meniscus::detail {

// An adaptive grid takes all the finest cells for them. The next steps merge those that it does not need.
template <int D, class Space>
MENISCUS_SET_UP void assign_field(Flow<D, Space>& flow, const std::string& name, std::vector<double> values) {
  State<D, Space>& state = Access::state(flow);
  std::vector<const RegisteredField<D, Space>*> fields;
  for (const RegisteredField<D, Space>& field : state.fields) {
    if (field.snapshot_name == name && !name.empty() && field.evolution <= Evolution::in_place)
      fields.push_back(&field);
  }
  require(!fields.empty(), "there is no field '", name, "' that can be set");
  const Cells<D> cells = state.layout.interior();
  const Index components = fields.size() == 1 ? 1 : 3;
  state.block.world.template together<InputError>([&] {
    require(static_cast<Index>(values.size()) == components * cells.count(), name, " needs ",
            components * cells.count(), " values, but got ", values.size());
    for (const double value : values) {
      require(std::isfinite(value), name, " must be finite");
      constexpr double rounding = 1e-3;
      require(name != "phi" || std::abs(value - 0.5) <= 0.5 + rounding, "phi must lie between 0 and 1, but reaches ",
              value);
    }
  });
  use_all_finest_cells(state);
  for (std::size_t k = 0; k < fields.size(); ++k) {
    ArrayView<D> component = wrap<D>(values.data() + k, state.layout.cells);
    for (auto& stride : component.strides) stride *= components;
    FieldWindow<D, Space>{*fields[k]->values, cells, fields[k]->is_shown_as_complement}.copy(component,
                                                                                             /*into_field=*/true);
  }
  if (name == "phi") state.excess_volume.clear();
  refresh(state);
  if (name == "velocity") restart_from_cell_velocity(state);
  if (name == "phi") state.history.has_started = false;
}

}  // namespace meniscus::detail
