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

  std::vector<Picture> pictures() const override {
    const Scene<D> shown = scene();
    std::vector<Picture> result{draw(shown, point_of_interest())};
    if constexpr (D == 3) result.push_back(draw_volume(shown));
    return result;
  }

  void write_snapshot(const fs::path& path) const override { write_cell_arrays(path, block(), this->time(), arrays()); }

 protected:
  virtual const Block<D>& block() const = 0;
  virtual CellArrays<D> arrays() const = 0;
  virtual Scene<D> scene() const = 0;
  virtual Vector<D> point_of_interest() const { return 0.5 * (block().lower + block().upper); }
};

}  // namespace meniscus::detail
