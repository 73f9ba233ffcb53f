// Joins the menisci at rest to a flow: takes its geometry and wetting, and gives it back φ.
#pragma once

#include <meniscus/flow/flow.hpp>
#include <meniscus/laboratory/menisci.hpp>

namespace meniscus::detail {

template <int D, class Space>
class CapillarySample {
 public:
  MENISCUS_SET_UP CapillarySample(const Flow<D, Space>& flow, int axis, const Fluid& invader)
      : state_(Access::state(flow)),
        solids_(Access::solids(flow)),
        is_heavy_(state_.fluids.is_heavy(invader)),
        graph_(state_),
        menisci(graph_, axis, walls(), sample_along(axis), has_voxel_walls()) {}

  void write_phi() const {
    std::vector<double> phi(state_.layout.size);
    for (int node = 0; node < graph_.count; ++node) phi[graph_.places[node]] = converted(menisci.fractions()[node]);
    state_.phi.assign(phi);
    state_.is_stale = true;
  }

  void read_phi() {
    const std::vector<double> phi = state_.phi.to_host();
    std::vector<float> fractions(graph_.count);
    for (int node = 0; node < graph_.count; ++node)
      fractions[node] = static_cast<float>(converted(phi[graph_.places[node]]));
    menisci.start_from(std::move(fractions));
  }

 private:
  double converted(double fraction) const { return is_heavy_ ? fraction : 1 - fraction; }

  bool has_voxel_walls() const {
    bool found = false;
    for (int node = 0; node < graph_.count && state_.has_solids && !found; ++node) {
      if (!graph_.has_closed_face(node)) continue;
      const LevelRange range = range_in_cell(state_.block, solids_, state_.layout.cell(graph_.places[node]));
      found = range.is_mixed() && range.grain > 0;
    }
    return state_.block.world.any(found);
  }

  std::vector<typename LeastArea<D>::Wall> walls() const {
    std::vector<typename LeastArea<D>::Wall> result(graph_.count);
    if (!state_.cut_cells) return result;
    const std::vector<float> curvatures = state_.cut_cells->wall_curvatures.to_host();
    std::vector<float> areas, advancing, receding;
    if (state_.line_walls) {
      areas = state_.line_walls->areas.to_host();
      advancing = state_.line_walls->advancing.to_host();
      receding = state_.line_walls->receding.to_host();
    }
    for (int node = 0; node < graph_.count; ++node) {
      const Index i = graph_.places[node];
      const float cost = (is_heavy_ ? 1.0F : -1.0F) * curvatures[i] * graph_.volumes[node];
      const float hold = areas.empty() ? 0 : 0.5F * areas[i] * (receding[i] - advancing[i]);
      result[node] = {cost, hold};
    }
    return result;
  }

  // Layers of free fluid at the two ends are part of the reservoirs.
  std::vector<char> sample_along(int axis) const {
    const Cells<D> box = state_.box_around_solids();
    std::vector<char> in_sample;
    for (const Index i : graph_.places) {
      const int layer = state_.block.offset[axis] + state_.layout.cell(i)[axis];
      in_sample.push_back(static_cast<char>(box.count() == 0 || (layer >= box.lower[axis] && layer < box.upper[axis])));
    }
    return in_sample;
  }

  State<D, Space>& state_;
  Level<D> solids_;
  bool is_heavy_;

  PoreGraph<D> graph_;

 public:
  Menisci<D> menisci;
};

}  // namespace meniscus::detail
