// The fields of an adaptive grid as VTKHDF's overlapping AMR, for ParaView.
#pragma once

#include <meniscus/io/results/snapshot.hpp>

namespace meniscus {
namespace detail {

// A level's cells in few ranges of its whole grid: each row of boxes that touch is one.
template <int D>
std::vector<Cells<D>> rows_of_boxes(const Tree<D>& tree, int level) {
  if (level == tree.top()) return {tree.cells(level)};
  std::vector<Cells<D>> rows;
  tree.visit_boxes(level, [&](const Cell<D>& box) {
    const Cells<D> cells = tree.cells_of(level, box);
    if (box[0] > 0 && tree.has(level, moved(box, 0, -1))) {
      rows.back() = joined(rows.back(), cells);
    } else {
      rows.push_back(cells);
    }
  });
  return rows;
}

template <int D, class Space>
class LevelSnapshot {
 public:
  explicit LevelSnapshot(const State<D, Space>& state) : state_(state) {
    // A reader takes no empty level.
    for (int level = state.tree->top(); level >= 0 && state.tree->box_count(level) > 0; --level)
      ranges_.push_back(rows_of_boxes(*state.tree, level));
    for (const RegisteredField<D, Space>& field : state.fields) {
      if (!field.snapshot_name.empty()) arrays_[field.snapshot_name].push_back(&field);
    }
  }

  void write(const fs::path& path) const {
    const Block<D>& block = state_.block;
    const Index values = static_cast<Index>(arrays_.size() + 4) * block.world.sum(state_.bricks.shape.size);
    replace_hdf5(path, block.world, values, [&](Hdf5File& file) {
      std::vector<double> origin(block.lower.begin(), block.lower.end());
      origin.resize(3);
      file.add_group("VTKHDF");
      file.set_attribute("VTKHDF", "Version", std::vector<Index>{1, 0});
      file.set_attribute("VTKHDF", "Type", "OverlappingAMR");
      file.set_attribute("VTKHDF", "Origin", origin);
      file.set_attribute("VTKHDF", "Time", std::vector{state_.history.time});
      for (std::size_t n = 0; n < ranges_.size(); ++n) describe_level(file, n);
      write_array(file, "solid", 1,
                  [&](int level, const Cell<D>& cell, int /*component*/) { return solid_in(level, cell); });
      for (const auto& [name, fields] : arrays_) write_fields(file, name, fields);
    });
  }

 private:
  using Fields = std::vector<const RegisteredField<D, Space>*>;

  // VTK counts from the coarsest.
  int level_of(std::size_t number) const { return state_.tree->top() - static_cast<int>(number); }
  static std::string group_of(std::size_t number) { return text("VTKHDF/Level", number); }

  void describe_level(Hdf5File& file, std::size_t number) const {
    const std::string group = group_of(number);
    // The reader takes no plane, so in 2D every level has one layer of the same thickness.
    std::vector<double> spacing(3, state_.h()), corners;
    for (int d = 0; d < D; ++d) spacing[d] = std::ldexp(state_.block.spacing[d], level_of(number));
    for (const Cells<D>& cells : ranges_[number]) {
      for (int d = 0; d < D; ++d) corners.insert(corners.end(), {1.0 * cells.lower[d], cells.upper[d] - 1.0});
      corners.resize(corners.size() + 6 - 2 * D);
    }
    for (const char* part : {"", "/CellData", "/PointData", "/FieldData"}) file.add_group((group + part).c_str());
    file.set_attribute(group.c_str(), "Spacing", spacing);
    file.write_list(group + "/AMRBox", corners, 6, H5T_STD_I32LE);
  }

  double solid_in(int level, const Cell<D>& cell) const {
    const Cells<D> finest = finer(one_cell(cell), level).within(state_.block.whole_grid());
    double sum = 0;
    if (state_.has_solids)
      visit_cells(finest, [&](const Cell<D>& part) { sum += state_.solid_fraction(part - state_.block.offset); });
    return sum / static_cast<double>(finest.count());
  }

  void write_fields(Hdf5File& file, const std::string& name, const Fields& fields) const {
    std::vector<HostValues<double>> values;
    for (const RegisteredField<D, Space>* field : fields) {
      restrict_everywhere(state_, *field->values);
      values.push_back(field->values->to_host());
    }
    write_array(file, name, fields.size() == 1 ? 1 : 3, [&](int level, const Cell<D>& cell, int component) {
      if (component >= static_cast<int>(fields.size())) return 0.0;
      const double value = values[component][cell - state_.levels[level].offset];
      return fields[component]->is_shown_as_complement ? 1 - value : value;
    });
  }

  void write_array(Hdf5File& file, const std::string& name, int components,
                   FunctionRef<double(int, const Cell<D>&, int)> value) const {
    for (std::size_t n = 0; n < ranges_.size(); ++n) {
      std::vector<double> values;
      for (const Cells<D>& cells : ranges_[n]) {
        const Block<D>& block = state_.levels[level_of(n)];
        const Cells<D> own = block.layout.interior().shifted(block.offset);
        visit_cells(cells, [&](const Cell<D>& cell) {
          for (int k = 0; k < components; ++k) values.push_back(own.contains(cell) ? value(level_of(n), cell, k) : 0);
        });
      }
      state_.block.world.reduce(values.data(), static_cast<Index>(values.size()), MPI_SUM);
      file.write_list(group_of(n) + "/CellData/" + name, values, components);
    }
  }

  const State<D, Space>& state_;
  std::vector<std::vector<Cells<D>>> ranges_;
  std::map<std::string, Fields> arrays_;
};

}  // namespace detail

// As write_snapshot(), but with only the cells in use. On a uniform grid the two are the same.
template <int D, class Space>
void write_levels(const std::filesystem::path& path, const Flow<D, Space>& flow) {
  const auto& state = detail::Access::state(flow);
  state.has_levels() ? detail::LevelSnapshot<D, Space>(state).write(path) : write_snapshot(path, flow);
}

}  // namespace meniscus
