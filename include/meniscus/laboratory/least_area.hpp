// Lowers the energy of an interface among walls, by the primal–dual iteration of Chambolle and Pock (2011).
// Manual, "Capillary pressure".
//
//   E/σ = Σ |k (u_face − u)| + Σ (w − p v) u,   0 ≤ u ≤ 1
//
// u is the invader's fraction, in cells and on faces. The first sum is the interface's area: |…| is the Euclidean norm
// over a cell's faces, and k = √(a (a₋ + a₊)) makes it exact for a plane at any tilt. w is the walls' area times cos θ.
#pragma once

#include <meniscus/laboratory/pore_graph.hpp>

namespace meniscus::detail {

template <int D>
using OnSides = Array<float, 2 * D>;

struct WallEnergy {
  float cost = 0;  // w
  float hold = 0;  // what hysteresis adds to it against any change of u
};

// The iteration as kernels see it. A face's two cells each keep its value, and change it alike.
template <int D>
struct AreaIteration {
  static constexpr float overshoot = 1.9F;  // any factor below 2 converges
  // Of the primal steps, at the cost of the dual ones. From 1 to 4 it gives the same states.
  static constexpr float boldness = 4;

  // What stays the same for a node while the same ones move.
  struct Task {
    int node;
    float cell_step, dual_step, slope, hold, start;
    Array<int, 2 * D> others;
    OnSides<D> weights, inverse_weights, face_steps;
  };

  Pores<D> pores;
  Span<WallEnergy> walls;
  Span<OnSides<D>> weights;  // k
  Span<float> cells;
  Span<OnSides<D>> faces, pulls;  // a pull is k times the dual unknown

  // How far one iteration moves u in a whole cell, for each unit of pressure that nothing opposes.
  static double response() { return overshoot * boldness / (2 * D * std::sqrt(2.0)); }

  MENISCUS_FORMULA double area_in(Index node) const {
    double squares = 0;
    for (int side = 0; side < 2 * D; ++side) squares += square(weights[node][side] * (faces[node][side] - cells[node]));
    return std::sqrt(squares);
  }

  // The step of each unknown is the inverse of its row's or column's sum (Pock and Chambolle 2011).
  MENISCUS_FORMULA Task task_of(int node, const Span<std::int8_t>& moves, double pressure) const {
    constexpr float least = 1e-9F;
    const auto slope = static_cast<float>(walls[node].cost - pressure * pores.volumes[node]);
    Task task{node, 0, 0, slope, walls[node].hold, cells[node], filled<2 * D>(node), weights[node], {}, {}};
    float sum = least, most = 0;
    for (int side = 0; side < 2 * D; ++side) {
      sum += task.weights[side];
      most = max(most, task.weights[side]);
      const int other = pores.links[node][side];
      if (other == no_node) continue;
      task.inverse_weights[side] = 1 / task.weights[side];
      if (moves[other] == 0) continue;
      task.others[side] = other;
      task.face_steps[side] = boldness / (task.weights[side] + weights[other][side ^ 1]);
    }
    task.cell_step = boldness / sum;
    task.dual_step = 1 / (2 * boldness * (most + least));
    return task;
  }

  // Returns the node's next pulls.
  MENISCUS_FORMULA OnSides<D> update(const Task& task) const {
    const OnSides<D> own = pulls[task.node];
    const float cell = cells[task.node];
    OnSides<D> values = faces[task.node], duals{};
    float total = 0, squares = 0;
    MENISCUS_UNROLL
    for (int side = 0; side < 2 * D; ++side) total += own[side];
    const float unheld = cell + task.cell_step * (total - task.slope);
    const float held = clamp(unheld - task.start, -task.cell_step * task.hold, task.cell_step * task.hold);
    const float change = clamp(unheld - held, 0.0F, 1.0F) - cell;

    MENISCUS_UNROLL
    for (int side = 0; side < 2 * D; ++side) {
      const float face_change = -task.face_steps[side] * (own[side] + pulls[task.others[side]][side ^ 1]);
      const float rise = values[side] - cell + 2 * (face_change - change);
      duals[side] = task.inverse_weights[side] * own[side] + task.dual_step * task.weights[side] * rise;
      squares += square(duals[side]);
      values[side] += overshoot * face_change;
    }
    faces[task.node] = values;
    cells[task.node] = cell + overshoot * change;
    const float shrinking = 1 / std::sqrt(max(squares, 1.0F));
    MENISCUS_UNROLL
    for (int side = 0; side < 2 * D; ++side)
      duals[side] = own[side] + overshoot * (shrinking * task.weights[side] * duals[side] - own[side]);
    return duals;
  }
};

template <int D, class Space>
class LeastArea {
 public:
  // All that changes.
  struct Unknowns {
    Field<Space, float> cells;
    Field<Space, OnSides<D>> faces, pulls;

    Unknowns copy() const { return {cells.copy(), faces.copy(), pulls.copy()}; }
  };

  MENISCUS_SET_UP LeastArea(const PoreGraph<D, Space>& graph, const std::vector<WallEnergy>& walls)
      : now{graph.template make_field<float>(), graph.template make_field<OnSides<D>>(),
            graph.template make_field<OnSides<D>>()},
        graph_(graph),
        walls_("meniscus::walls", walls),
        next_pulls_(graph.template make_field<OnSides<D>>()) {
    std::vector<OnSides<D>> weights(graph.with_copies);
    for (int node = 0; node < graph.count; ++node) {
      const auto area = [&](int side) { return graph.links[node][side] == no_node ? 0 : graph.areas[node][side]; };
      for (int side = 0; side < 2 * D; ++side)
        weights[node][side] = std::sqrt(area(side) * (area(side) + area(side ^ 1)));
    }
    weights_ = {"meniscus::weights", weights};
    graph.share(weights_);
  }

  AreaIteration<D> view() const {
    return {graph_.pores, walls_.span(), weights_.span(), now.cells.span(), now.faces.span(), now.pulls.span()};
  }

  // Changes the marked cells, and the faces between two of them. The count is even, so the others keep their pulls.
  void iterate(const Span<std::int8_t> moves, double pressure, int iterations) {
    const char* const label = "meniscus::least_area";
    const Field<Space, int> moving =
        those_below<Space>(label, graph_.count, KOKKOS_LAMBDA(int node) { return moves[node] != 0; });
    if (tasks_.size() < moving.size()) tasks_ = {label, moving.size() + moving.size() / 4};
    const Span<int> nodes = moving.span();
    const auto tasks = tasks_.span();
    const AreaIteration<D> first = view();
    launch<Space>(label, nodes.size, KOKKOS_LAMBDA(Index n) { tasks[n] = first.task_of(nodes[n], moves, pressure); });
    graph_.share(now.pulls);
    for (int iteration = 0; iteration < iterations; ++iteration) {
      const AreaIteration<D> latest = view();
      const Span<OnSides<D>> next = next_pulls_.span();
      launch<Space>(label, nodes.size, KOKKOS_LAMBDA(Index n) { next[tasks[n].node] = latest.update(tasks[n]); });
      std::swap(now.pulls, next_pulls_);
      graph_.share(now.pulls);
    }
    launch<Space>(
        label, nodes.size,
        KOKKOS_LAMBDA(Index n) { first.cells[nodes[n]] = clamp(first.cells[nodes[n]], 0.0F, 1.0F); });
  }

  Unknowns now;

 private:
  const PoreGraph<D, Space>& graph_;
  Field<Space, WallEnergy> walls_;
  Field<Space, OnSides<D>> weights_, next_pulls_;
  Field<Space, typename AreaIteration<D>::Task> tasks_;
};

}  // namespace meniscus::detail
