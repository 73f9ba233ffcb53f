// The open cells of a block as a list, with their neighbours. In rock it is far smaller than the grid.
#pragma once

#include <meniscus/geometry/domain.hpp>

namespace meniscus::detail {

// Nodes from 0 to `count` are this rank's cells. Those after them are copies of the neighbouring ranks'.
template <int D>
class PoreGraph {
 public:
  static constexpr int none = -1;

  template <class Space>
  MENISCUS_SET_UP explicit PoreGraph(const Domain<D, Space>& domain) : block(domain.block) {
    HostValues<int> nodes(domain.bricks.shape, none);
    domain.visit_open_cells([&](const Cell<D>& cell, double volume) {
      nodes.set(cell, count++);
      places.push_back(index_of(cell));
      volumes.push_back(static_cast<float>(volume));
    });
    with_copies = count;
    links.resize(count);
    areas.resize(count);
    for (int d = 0; d < D; ++d) link_along(d, nodes, domain.host_metric);
  }

  // Brings the copies up to date.
  template <class T>
  void share(std::vector<T>& values) const {
    for (int d = 0; d < D; ++d) {
      const Index half = longest_border_[d];
      if (half == 0) continue;
      std::vector<T> outgoing(2 * half), incoming(2 * half);
      for (int end = 0; end < 2; ++end) {
        auto next = outgoing.begin() + end * half;
        for (const int node : borders_[2 * d + end]) *next++ = values[node];
      }
      const int bytes = static_cast<int>(half * sizeof(T));
      block.world.swap_with_neighbours(block.neighbours[d], reinterpret_cast<const char*>(outgoing.data()),
                                       reinterpret_cast<char*>(incoming.data()), {bytes, bytes});
      for (int side = 2 * d; side < 2 * d + 2; ++side) {
        auto next = incoming.begin() + side % 2 * half;
        for (const int node : borders_[side]) values[links[node][side]] = *next++;
      }
    }
  }

  // Raises each node's reach to its neighbours' less one, until none changes. None is above `most`.
  void spread(std::vector<char>& reach, int most) const {
    std::vector<std::vector<int>> fronts(most + 1);
    for (int node = 0; node < count; ++node) {
      if (reach[node] > 1) fronts[reach[node]].push_back(node);
    }
    for (int left = most - 1; left > 0; --left) {
      const auto enter = [&](int node) {
        if (node >= count || reach[node] >= left) return;
        reach[node] = static_cast<char>(left);
        fronts[left].push_back(node);
      };
      share(reach);
      for (const int node : fronts[left + 1]) visit_neighbours(node, enter);
      visit_borders([&](int node, int copy) {
        if (reach[copy] > left) enter(node);
      });
    }
    share(reach);
  }

  // Marks the neighbours of the marked nodes, `layers` times over.
  void widen(std::vector<char>& marks, int layers) const {
    for (char& mark : marks) mark = static_cast<char>(mark != 0 ? layers + 1 : 0);
    spread(marks, layers + 1);
    for (char& mark : marks) mark = static_cast<char>(mark != 0);
  }

  // The radius of the largest ball of nodes that covers each one and crosses no wall; at most `most`.
  std::vector<char> pore_radii(int most) const {
    std::vector<char> nearness(with_copies);
    for (int node = 0; node < count; ++node) nearness[node] = static_cast<char>(has_closed_face(node) ? most : 0);
    spread(nearness, most);
    std::vector<char> radii(with_copies);
    for (int radius = 1; radius <= most; ++radius) {
      std::vector<char> covered(with_copies);
      for (int node = 0; node < count; ++node) covered[node] = static_cast<char>(most - nearness[node] >= radius);
      widen(covered, radius);
      for (int node = 0; node < count; ++node) radii[node] = static_cast<char>(radii[node] + covered[node]);
    }
    // Such a ball is a diamond, whose tips would reach into the throats.
    for (char& radius : radii) radius = static_cast<char>(most - radius);
    spread(radii, most);
    for (char& radius : radii) radius = static_cast<char>(most - radius);
    return radii;
  }

  // For each node, the lowest of those that it has a path to within this rank, through nodes of its own kind.
  std::vector<int> bodies_of(const std::vector<char>& kinds) const {
    std::vector<int> parents(count);
    const auto root = [&](int node) {
      while (parents[node] != node) node = parents[node] = parents[parents[node]];
      return node;
    };
    for (int node = 0; node < count; ++node) {
      // Nodes come in rows, and most join what the one before them has joined.
      const bool follows = node > 0 && links[node][0] == node - 1 && kinds[node - 1] == kinds[node];
      parents[node] = follows ? parents[node - 1] : node;
      for (int side = 1; side < 2 * D; ++side) {
        const int other = links[node][side];
        if (other == none || other >= node || kinds[other] != kinds[node]) continue;
        if (follows && other > 0 && links[node - 1][side] == other - 1 && parents[other] == parents[other - 1])
          continue;
        const int first = root(other), second = root(node);
        parents[max(first, second)] = min(first, second);
      }
    }
    for (int& parent : parents) parent = parents[parent];
    return parents;
  }

  // Marks the nodes of all the bodies that hold a seed, on any rank.
  std::vector<char> reached_from(const std::vector<int>& seeds, const std::vector<int>& bodies,
                                 const std::vector<char>& kinds) const {
    std::vector<char> reached(with_copies);
    for (const int node : seeds) reached[bodies[node]] = 1;
    for (bool has_grown = !seeds.empty(); block.world.any(has_grown);) {
      for (int node = 0; node < count; ++node) reached[node] = reached[bodies[node]];
      share(reached);
      has_grown = false;
      visit_borders([&](int node, int copy) {
        if (reached[copy] == 0 || reached[node] != 0 || kinds[copy] != kinds[node]) return;
        reached[bodies[node]] = 1;
        has_grown = true;
      });
    }
    return reached;
  }

  bool has_closed_face(int node) const { return std::count(areas[node].begin(), areas[node].end(), 0.0F) > 0; }

  template <class Visit>
  void visit_neighbours(int node, const Visit& visit) const {
    for (const int other : links[node]) {
      if (other != none) visit(other);
    }
  }

  const std::vector<int>& at_side(int side) const { return at_sides_[side]; }

  const Block<D>& block;
  int count = 0, with_copies = 0;
  std::vector<Index> places;  // the cells' indices
  std::vector<float> volumes;
  std::vector<Array<int, 2 * D>> links;
  std::vector<Array<float, 2 * D>> areas;  // of the faces, times h over the spacing across them

 private:
  template <class Visit>
  void visit_borders(const Visit& visit) const {
    for (int side = 0; side < 2 * D; ++side) {
      for (const int node : borders_[side]) visit(node, links[node][side]);
    }
  }

  void link_along(int d, const HostValues<int>& nodes, const Metric<D>& metric) {
    const Layout<D>& layout = block.layout;
    const Index stride = stride_of(d);
    for (int node = 0; node < count; ++node) {
      const int layer = cell_at<D>(places[node])[d];
      for (int end = 0; end < 2; ++end) {
        const int side = 2 * d + end, sign = 2 * end - 1;
        const auto area = static_cast<float>(metric.area(d, places[node] + end * stride));
        areas[node][side] = area * static_cast<float>(smallest(block.spacing) / block.spacing[d]);
        int& link = links[node][side] = none;
        if (area == 0) continue;
        if (layer != end * (layout.cells[d] - 1)) {
          link = nodes[places[node] + sign * stride];
        } else if (block.touches(side)) {
          at_sides_[side].push_back(node);
        } else if (block.ranks.parts[d] == 1) {
          link = nodes[places[node] - sign * (layout.cells[d] - 1) * stride];
        } else {
          link = with_copies++;
          borders_[side].push_back(node);
        }
      }
    }
    longest_border_[d] = block.world.max(static_cast<Index>(max(borders_[2 * d].size(), borders_[2 * d + 1].size())));
  }

  Array<std::vector<int>, 2 * D> borders_, at_sides_;  // the nodes with an open face to another rank, or on a side
  Array<Index, D> longest_border_{};
};

}  // namespace meniscus::detail
