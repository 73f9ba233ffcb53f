// Joins the menisci at rest to a flow: takes its geometry and wetting, and gives it back φ.
#pragma once

#include <meniscus/laboratory/diffusivity.hpp>
#include <meniscus/laboratory/menisci.hpp>

namespace meniscus::detail {

template <int D, class Space>
class CapillarySample {
 public:
  MENISCUS_SET_UP CapillarySample(Flow<D, Space>& flow, int axis, const Fluid& invader)
      : state_(Access::state(flow)),
        solids_(Access::solids(flow)),
        is_heavy_(state_.fluids.is_heavy(invader)),
        graph_(state_),
        menisci(graph_, axis, walls(), sample_along(axis), has_voxel_walls()) {}

  void write_phi() const {
    HostValues<double> phi(state_.bricks.shape);
    const std::vector<float> fractions = menisci.fractions();
    for (int node = 0; node < graph_.count; ++node) phi.set(graph_.places[node], converted(fractions[node]));
    state_.phi.assign(phi);
    state_.is_stale = true;
  }

  double relative_diffusivity(int axis, bool of_invader) const {
    std::vector<float> fractions = menisci.fractions();
    for (float& fraction : fractions) fraction = of_invader ? fraction : 1 - fraction;
    const Cells<D> box = state_.box_around_solids();
    return DiffusivitySolve<D, Space>(graph_, axis, box.count() > 0 ? box : state_.block.whole_grid(),
                                      std::move(fractions))
        .relative_diffusivity;
  }

  // One of Menisci::kept() for each of `cells`.
  std::vector<double> kept_in(int number, const Cells<D>& cells) const {
    std::vector<double> values(cells.count());
    const auto first = std::lower_bound(graph_.places.begin(), graph_.places.end(), index_of(cells.lower));
    const auto end = std::upper_bound(first, graph_.places.end(), index_of(cells.upper - filled<D>(1)));
    const std::vector<double> kept = menisci.kept(number, first - graph_.places.begin(), end - first);
    for (auto place = first; place != end; ++place) {
      const Cell<D> cell = cell_at<D>(*place);
      if (cells.contains(cell)) values[cells.number(cell)] = kept[place - first];
    }
    return values;
  }

  // `kept` holds all of those for the block, or nothing.
  void read_phi(const std::vector<HostValues<double>>& kept) {
    const HostValues<double> phi = state_.phi.to_host();
    std::vector<float> fractions(graph_.count);
    for (int node = 0; node < graph_.count; ++node)
      fractions[node] = static_cast<float>(converted(phi[graph_.places[node]]));
    if (kept.size() != numbers_kept_by_menisci<D>) return menisci.start_from(std::move(fractions));
    menisci.go_on_from(std::move(fractions), [&](int number, int node) { return kept[number][graph_.places[node]]; });
  }

 private:
  double converted(double fraction) const { return is_heavy_ ? fraction : 1 - fraction; }

  // Its surface is smoothed, and has terraces but no corners.
  bool is_in_image(int node) const {
    const LevelRange range = range_in_cell(state_.block, solids_, cell_at<D>(graph_.places[node]));
    return range.is_mixed() && range.grain > 0;
  }

  bool has_voxel_walls() const {
    bool found = false;
    for (int node = 0; node < graph_.count && state_.has_solids && !found; ++node)
      found = std::count(graph_.areas[node].begin(), graph_.areas[node].end(), 0.0F) > 0 && is_in_image(node);
    return state_.block.world.any(found);
  }

  // The metric takes a cell's wall for flat, and so cuts off a sharp corner. With P its projection along each axis, and
  // n the normal where that axis meets it, the area is Σ P |n|, and not |P|.
  float corner_gain(int node) const {
    const Block<D>& block = state_.block;
    const Cell<D> cell = cell_at<D>(graph_.places[node]);
    const double open = 1 - state_.solid_fraction(cell);
    Vector<D> projected{};
    double area = 0;
    for (int side = 0; side < 2 * D; ++side) {
      const int d = side / 2;
      const Cell<D> face = moved(cell, d, side % 2);
      const double whole = open * state_.h() / block.spacing[d];
      const double closed = whole - graph_.areas[node][side] / block.whole_area(d, face);
      if (closed <= 0) continue;
      const double beyond = graph_.areas[node][side ^ 1] / block.whole_area(d, moved(cell, d, 1 - side % 2)) - whole;
      const double projection = closed + max(beyond, 0.0);
      Vector<D> normal{};
      const double step = 0.1 * state_.h();
      for (int e = 0; e < D; ++e)
        normal[e] = solids_(moved(block.face(d, face), e, step)) - solids_(moved(block.face(d, face), e, -step));
      projected[d] += projection;
      area += projection * std::abs(normal[d]) / (norm(normal) + tiny);
    }
    // A right angle gains up to √2. A smooth wall seems to gain a few percent, which would add up to a false area.
    constexpr double least_at_corner = 1.15;
    const double gain = area / (norm(projected) + tiny);
    return static_cast<float>(gain > least_at_corner ? gain : 1);
  }

  std::vector<WallEnergy> walls() const {
    std::vector<WallEnergy> result(graph_.count);
    const Metric<D>& metric = state_.host_metric;
    for (int node = 0; node < graph_.count; ++node) {
      const Index i = graph_.places[node];
      const float curvature = metric.wall_curvature(i) * state_.h();
      const float cost = (is_heavy_ ? 1.0F : -1.0F) * curvature * graph_.volumes[node];
      const float hold = 0.5 * metric.line_area(i) * (metric.receding_cosine(i) - metric.advancing_cosine(i));
      const float gain = state_.has_solids && (cost != 0 || hold != 0) && !is_in_image(node) ? corner_gain(node) : 1;
      result[node] = {gain * cost, gain * hold};
    }
    return result;
  }

  // Layers of free fluid at the two ends are part of the reservoirs.
  std::vector<std::int8_t> sample_along(int axis) const {
    const Cells<D> box = state_.box_around_solids();
    std::vector<std::int8_t> in_sample;
    for (const Index i : graph_.places) {
      const int layer = state_.block.offset[axis] + cell_at<D>(i)[axis];
      in_sample.push_back(
          static_cast<std::int8_t>(box.count() == 0 || (layer >= box.lower[axis] && layer < box.upper[axis])));
    }
    return in_sample;
  }

  State<D, Space>& state_;
  Level<D> solids_;
  bool is_heavy_;

  PoreGraph<D, Space> graph_;

 public:
  Menisci<D, Space> menisci;
};

}  // namespace meniscus::detail
