// What the models share that hold arrays on a grid.
#pragma once

#include <meniscus/io/results/snapshot.hpp>
#include <meniscus/io/results/volume_picture.hpp>
#include <meniscus/simulation/model.hpp>

namespace meniscus::detail {

inline Json describe_work(const Statistics& work, const Traffic& traffic) {
  return {{"steps", work.steps},
          {"substeps", work.substeps},
          {"rejected_steps", work.rejected_steps},
          {"poisson_solves", work.poisson_solves},
          {"poisson_iterations", work.poisson_iterations},
          {"added_inertia", {{"largest_factor", work.inertia_factor}, {"largest_error", work.inertia_error}}},
          {"seconds", {{"substeps", work.substep_seconds}, {"poisson", work.poisson_seconds}}},
          {"communication",
           {{"messages", traffic.messages}, {"bytes", traffic.bytes}, {"reductions", traffic.reductions}}}};
}

template <int D>
class GridModel : public Model {
 public:
  std::vector<int> local_cells() const override { return {block().layout.cells.begin(), block().layout.cells.end()}; }

  std::vector<double> field(const std::string& name) const override {
    const CellArrays<D> all = arrays();
    require(all.count(name) > 0, "there is no field named '", name, "'");
    return all.at(name).values_in(block().layout.interior());
  }

  std::vector<double> centers(int axis) const override {
    std::vector<double> positions(block().layout.cells[checked_axis<D>(axis)]);
    for (std::size_t n = 0; n < positions.size(); ++n)
      positions[n] = block().position(axis, static_cast<double>(n) + 0.5);
    return positions;
  }

  std::vector<Picture> pictures() const override {
    const auto fits_slices = [](const Block<D>& level) {
      return *std::max_element(level.global_cells.begin(), level.global_cells.end()) < 2 * Slice::most_samples;
    };
    const auto fits_volume = [](const Block<D>& level) { return level.whole_grid().count() <= 4 * most_voxels_shown; };
    std::vector<Picture> result{draw(scene(fits_slices), point_of_interest())};
    if constexpr (D == 3) result.push_back(draw_volume(scene(fits_volume)));
    return result;
  }

  void write_snapshot(const fs::path& path) const override { write_cell_arrays(path, block(), this->time(), arrays()); }

 protected:
  virtual const Block<D>& block() const = 0;
  virtual CellArrays<D> arrays() const = 0;
  // An adaptive grid shows its finest level that has few enough cells.
  virtual Scene<D> scene(FunctionRef<bool(const Block<D>&)> is_few_enough) const = 0;
  virtual Vector<D> point_of_interest() const { return 0.5 * (block().lower + block().upper); }
};

}  // namespace meniscus::detail
