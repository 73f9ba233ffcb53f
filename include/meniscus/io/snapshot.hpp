// The fields as VTKHDF image data, for ParaView.
#pragma once

#include <meniscus/io/hdf5_file.hpp>
#include <meniscus/physics/flow.hpp>

namespace meniscus {
namespace detail {

template <int D, class Space>
std::vector<double> solid_fractions(const State<D, Space>& state) {
  std::vector<double> values(state.solid_fractions.begin(), state.solid_fractions.end());
  values.resize(state.layout.interior().count());
  return values;
}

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
  file.add_group("VTKHDF");
  file.set_attribute("VTKHDF", "Version", std::vector<Index>{1, 0});
  file.set_attribute("VTKHDF", "Type", "ImageData");
  file.set_attribute("VTKHDF", "WholeExtent", extent);
  file.set_attribute("VTKHDF", "Origin", origin);
  file.set_attribute("VTKHDF", "Spacing", spacing);
  file.set_attribute("VTKHDF", "Direction", std::vector<double>{1, 0, 0, 0, 1, 0, 0, 0, 1});
}

}  // namespace detail

// Writes the cell arrays phi, pressure, velocity and solid into one file. Every rank must call it.
template <int D, class Space>
void write_snapshot(const std::filesystem::path& path, const Flow<D, Space>& flow) {
  using namespace detail;
  State<D, Space>& state = Access::state(flow);
  state.backup.reset();
  const Block<D>& block = state.block;
  replace_hdf5(path, block.world, 6 * block.whole_grid().count(), /*survive_power_cut=*/false, [&](Hdf5File& file) {
    describe_image(file, block);
    file.add_group("VTKHDF/CellData");
    const auto write = [&](const std::string& name, int components, const std::vector<double>& values) {
      file.write("VTKHDF/CellData/" + name, Slab(block.global_cells, block.offset, block.layout.cells, components),
                 values);
    };
    write("phi", 1, flow.phi().to_vector());
    write("pressure", 1, flow.pressure().to_vector());
    write("solid", 1, solid_fractions(state));

    std::vector<double> velocity(3 * block.layout.interior().count());
    for (int d = 0; d < D; ++d) {
      ArrayView<D> component = wrap<D>(velocity.data() + d, block.layout.cells);
      for (auto& stride : component.strides) stride *= 3;
      flow.velocity(d).copy_to(component);
    }
    write("velocity", 3, velocity);
  });
}

}  // namespace meniscus
