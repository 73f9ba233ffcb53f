// The fields as VTKHDF image data, or on a graded grid as a rectilinear grid, for ParaView.
#pragma once

#include <map>
#include <meniscus/flow/flow.hpp>
#include <meniscus/io/results/hdf5_file.hpp>

namespace meniscus {
namespace detail {

// The registered fields that snapshots show under one name. A vector has three components in any dimension.
template <int D, class Space>
class ShownArray {
 public:
  ShownArray(const State<D, Space>& state, const std::string& name) : state_(&state) {
    for (const RegisteredField<D, Space>& field : state.fields) {
      if (field.snapshot_name == name) fields_.push_back(&field);
    }
  }

  int components() const { return fields_.size() == 1 ? 1 : 3; }

  // x fastest, but for the components.
  std::vector<double> values_in(const Cells<D>& cells) const {
    std::vector<double> values(components() * cells.count());
    for (std::size_t k = 0; k < fields_.size() && !values.empty(); ++k) {
      ArrayView<D> component = wrap<D>(values.data() + k, cells.upper - cells.lower);
      for (auto& stride : component.strides) stride *= components();
      state_->window(*fields_[k], cells).copy(component, /*into_field=*/false);
    }
    return values;
  }

 private:
  const State<D, Space>* state_;
  std::vector<const RegisteredField<D, Space>*> fields_;
};

template <int D>
void describe_image(Hdf5File& file, const Block<D>& block) {
  std::vector<Index> extent(6);
  std::vector<double> origin(3);
  std::vector<double> spacing(3, smallest(block.spacing));
  for (int d = 0; d < D; ++d) {
    extent[2 * d + 1] = block.global_cells[d];
    origin[d] = block.lower[d];
    spacing[d] = block.spacing[d];
  }
  file.set_attribute("VTKHDF", "Version", std::vector<Index>{1, 0});
  file.set_attribute("VTKHDF", "Type", "ImageData");
  file.set_attribute("VTKHDF", "WholeExtent", extent);
  file.set_attribute("VTKHDF", "Origin", origin);
  file.set_attribute("VTKHDF", "Spacing", spacing);
  file.set_attribute("VTKHDF", "Direction", std::vector<double>{1, 0, 0, 0, 1, 0, 0, 0, 1});
}

template <int D>
void describe_rectilinear_grid(Hdf5File& file, const Block<D>& block) {
  std::vector<Index> points;
  for (int d = 0; d < 3; ++d) {
    std::vector<double> edges(d < D ? block.global_cells[d] + 1 : 1);
    for (int n = 0; d < D && n <= block.global_cells[d]; ++n) edges[n] = block.position(d, n - block.offset[d]);
    file.write_list(text("VTKHDF/", "XYZ"[d], "Coordinates"), edges);
    points.push_back(static_cast<Index>(edges.size()));
  }
  file.set_attribute("VTKHDF", "Version", std::vector<Index>{2, 8});
  file.set_attribute("VTKHDF", "Type", "RectilinearGrid");
  file.set_attribute("VTKHDF", "Dimensions", points);
}

// values_in(cells) takes them in the block's own numbers.
template <int D>
struct CellArray {
  int components;
  std::function<std::vector<double>(const Cells<D>&)> values_in;
};

template <int D>
using CellArrays = std::map<std::string, CellArray<D>>;

template <int D, class Space>
CellArrays<D> cell_arrays_of(const State<D, Space>& state) {
  CellArrays<D> arrays{{"solid", {1, [&state](const Cells<D>& cells) { return state.solid_fractions(cells); }}}};
  for (const auto& field : state.fields) {
    if (field.snapshot_name.empty()) continue;
    const ShownArray<D, Space> shown(state, field.snapshot_name);
    arrays[field.snapshot_name] = {shown.components(),
                                   [shown](const Cells<D>& cells) { return shown.values_in(cells); }};
  }
  return arrays;
}

template <int D>
void write_cell_arrays(const fs::path& path, const Block<D>& block, double time, const CellArrays<D>& arrays) {
  Index values_per_cell = 0;
  for (const auto& named : arrays) values_per_cell += named.second.components;
  replace_hdf5(path, block.world, values_per_cell * block.whole_grid().count(), [&](Hdf5File& file) {
    file.add_group("VTKHDF");
    block.is_graded ? describe_rectilinear_grid(file, block) : describe_image(file, block);
    // VTKHDF's own steps in time would give every array a further axis.
    file.add_group("VTKHDF/FieldData");
    file.write_list("VTKHDF/FieldData/TimeValue", {time});
    file.add_group("VTKHDF/CellData");
    for (const auto& named : arrays) {
      file.write<D>("VTKHDF/CellData/" + named.first, block.global_cells, block.layout.interior().shifted(block.offset),
                    named.second.components,
                    [&](const Cells<D>& cells) { return named.second.values_in(block.local(cells)); });
    }
  });
}

}  // namespace detail

// Writes the cell arrays phi, pressure, velocity and solid, the user's fields and the time into one file. Every rank
// must call it.
template <int D, class Space>
void write_snapshot(const std::filesystem::path& path, const Flow<D, Space>& flow) {
  const auto& state = detail::Access::state(flow);
  write_cell_arrays(path, state.block, flow.time(), cell_arrays_of(state));
}

}  // namespace meniscus
