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
class LeastArea {
 public:
  using Sides = Array<float, 2 * D>;

  struct Wall {
    float cost = 0;  // w
    float hold = 0;  // what hysteresis adds to it against any change of u
  };

  // All that changes. A face's two cells each keep its value, and change it alike.
  struct Unknowns {
    std::vector<float> cells;
    std::vector<Sides> faces, pulls;  // a pull is k times the dual unknown
  };

  LeastArea(const PoreGraph<D>& graph, std::vector<Wall> walls)
      : now{std::vector<float>(graph.with_copies), std::vector<Sides>(graph.count),
            std::vector<Sides>(graph.with_copies)},
        graph_(graph),
        walls_(std::move(walls)),
        weights_(graph.with_copies) {
    for (int node = 0; node < graph.count; ++node) {
      const auto area = [&](int side) { return graph.links[node][side] == graph.none ? 0 : graph.areas[node][side]; };
      for (int side = 0; side < 2 * D; ++side)
        weights_[node][side] = std::sqrt(area(side) * (area(side) + area(side ^ 1)));
    }
    graph.share(weights_);
  }

  // Changes the marked cells, and the faces between two of them.
  void iterate(const std::vector<char>& moves, double pressure, int iterations) {
    std::vector<Task> tasks;
    for (int node = 0; node < graph_.count; ++node) {
      if (moves[node] != 0) tasks.push_back(task_of(node, moves, pressure));
    }
    graph_.share(now.pulls);
    next_pulls_.resize(now.pulls.size());
    const auto count = static_cast<Index>(tasks.size());
    const int workers = Kokkos::DefaultHostExecutionSpace().concurrency();
    for (int iteration = 0; iteration < iterations; ++iteration) {
      launch_workers<Kokkos::DefaultHostExecutionSpace>("meniscus::least_area", workers, [&](int worker) {
        for (Index n = share_start(count, worker, workers); n < share_start(count, worker + 1, workers); ++n)
          update(tasks[n]);
      });
      now.pulls.swap(next_pulls_);
      graph_.share(now.pulls);
    }
    for (const Task& task : tasks) now.cells[task.node] = clamp(now.cells[task.node], 0.0F, 1.0F);
  }

  // How far one iteration moves u in a whole cell, for each unit of pressure that nothing opposes.
  static double response() { return overshoot * boldness / (2 * D * std::sqrt(2.0)); }

  double area_in(int node) const {
    double squares = 0;
    for (int side = 0; side < 2 * D; ++side)
      squares += square(weights_[node][side] * (now.faces[node][side] - now.cells[node]));
    return std::sqrt(squares);
  }

  Unknowns now;

 private:
  static constexpr float overshoot = 1.9F;  // any factor below 2 converges
  static constexpr float boldness =
      4;  // of the primal steps, at the cost of the dual ones; 1 to 4 give the same states

  struct Task {
    int node;
    float cell_step, dual_step, slope, hold, start;
    Array<int, 2 * D> others;
    Sides weights, inverse_weights, face_steps;
  };

  // The step of each unknown is the inverse of its row's or column's sum (Pock and Chambolle 2011).
  Task task_of(int node, const std::vector<char>& moves, double pressure) const {
    const Sides& weights = weights_[node];
    constexpr float least = 1e-9F;
    Task task{node,
              boldness / (std::accumulate(weights.begin(), weights.end(), least)),
              1 / (2 * boldness * (*std::max_element(weights.begin(), weights.end()) + least)),
              static_cast<float>(walls_[node].cost - pressure * graph_.volumes[node]),
              walls_[node].hold,
              now.cells[node],
              filled<2 * D>(node),
              weights,
              {},
              {}};
    for (int side = 0; side < 2 * D; ++side) {
      const int other = graph_.links[node][side];
      if (other == graph_.none) continue;
      task.inverse_weights[side] = 1 / weights[side];
      if (moves[other] == 0) continue;
      task.others[side] = other;
      task.face_steps[side] = boldness / (weights[side] + weights_[other][side ^ 1]);
    }
    return task;
  }

  void update(const Task& task) {
    const Sides pulls = now.pulls[task.node];
    float& cell = now.cells[task.node];
    Sides& faces = now.faces[task.node];
    const float total = std::accumulate(pulls.begin(), pulls.end(), 0.0F);
    const float unheld = cell + task.cell_step * (total - task.slope);
    const float held = clamp(unheld - task.start, -task.cell_step * task.hold, task.cell_step * task.hold);
    const float change = clamp(unheld - held, 0.0F, 1.0F) - cell;

    Sides duals{};
    float squares = 0;
    MENISCUS_UNROLL
    for (int side = 0; side < 2 * D; ++side) {
      const float face_change = -task.face_steps[side] * (pulls[side] + now.pulls[task.others[side]][side ^ 1]);
      const float rise = faces[side] - cell + 2 * (face_change - change);
      duals[side] = task.inverse_weights[side] * pulls[side] + task.dual_step * task.weights[side] * rise;
      squares += square(duals[side]);
      faces[side] += overshoot * face_change;
    }
    const float shrinking = 1 / std::sqrt(max(squares, 1.0F));
    Sides& next = next_pulls_[task.node];
    MENISCUS_UNROLL
    for (int side = 0; side < 2 * D; ++side)
      next[side] = pulls[side] + overshoot * (shrinking * task.weights[side] * duals[side] - pulls[side]);
    cell += overshoot * change;
  }

  const PoreGraph<D>& graph_;
  std::vector<Wall> walls_;
  std::vector<Sides> weights_, next_pulls_;
};

}  // namespace meniscus::detail
