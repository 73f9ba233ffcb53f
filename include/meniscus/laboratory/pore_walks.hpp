// What a graph of pores has near its marked nodes, and what is connected to them.
#pragma once

#include <meniscus/laboratory/pore_graph.hpp>

namespace meniscus::detail {

template <class Space>
using NodeMarks = Field<Space, std::int8_t>;

// Raises each node's reach to its neighbours' less one, until none changes. None is above `most`.
template <int D, class Space>
void spread(const PoreGraph<D, Space>& graph, const NodeMarks<Space>& field, int most) {
  const Pores<D> pores = graph.pores;
  const Span<std::int8_t> reach = field.span();
  const auto borders = graph.borders.span();
  for (auto left = static_cast<std::int8_t>(most - 1); left > 0; --left) {
    graph.share(field);
    launch<Space>(
        "meniscus::spread", pores.count, KOKKOS_LAMBDA(Index node) {
          if (reach[node] != left + 1) return;
          for (int side = 0; side < 2 * D; ++side) {
            const int other = pores.links[node][side];
            if (other != no_node && reach[other] < left) reach[other] = left;
          }
        });
    launch<Space>(
        "meniscus::spread", borders.size, KOKKOS_LAMBDA(Index n) {
          if (reach[borders[n].copy] > left && reach[borders[n].node] < left) reach[borders[n].node] = left;
        });
  }
  graph.share(field);
}

// Marks the neighbours of the marked nodes, `layers` times over. A mark is any number but zero.
template <int D, class Space>
void widen(const PoreGraph<D, Space>& graph, const NodeMarks<Space>& field, int layers) {
  const Span<std::int8_t> marks = field.span();
  launch<Space>(
      "meniscus::spread", marks.size,
      KOKKOS_LAMBDA(Index node) { marks[node] = static_cast<std::int8_t>(marks[node] != 0 ? layers + 1 : 0); });
  spread(graph, field, layers + 1);
}

// The radius of the largest ball of nodes that covers each one and crosses no wall, within those bounds.
template <int D, class Space>
NodeMarks<Space> pore_radii(const PoreGraph<D, Space>& graph, int least, int most) {
  const Pores<D> pores = graph.pores;
  const auto make = [&] { return graph.template make_field<std::int8_t>(); };
  const NodeMarks<Space> near = make(), cover = make(), result = make();
  const Span<std::int8_t> nearness = near.span(), covered = cover.span(), radii = result.span();
  const auto for_nodes = [&](const auto& kernel) { launch<Space>("meniscus::pore_radii", pores.count, kernel); };
  for_nodes(KOKKOS_LAMBDA(Index n) {
    nearness[n] = static_cast<std::int8_t>(pores.has_closed_face(n) ? most : 0);
    radii[n] = static_cast<std::int8_t>(most);  // it counts down, for the last spread
  });
  spread(graph, near, most);
  for (int radius = 1; radius <= most; ++radius) {
    for_nodes(KOKKOS_LAMBDA(Index n) { covered[n] = static_cast<std::int8_t>(most - nearness[n] >= radius); });
    widen(graph, cover, radius);
    for_nodes(KOKKOS_LAMBDA(Index n) { radii[n] = static_cast<std::int8_t>(radii[n] - int{covered[n] != 0}); });
  }
  // Such a ball is a diamond, whose tips would reach into the throats.
  spread(graph, result, most);
  for_nodes(KOKKOS_LAMBDA(Index n) { radii[n] = static_cast<std::int8_t>(max(most - radii[n], least)); });
  return result;
}

// Union–find, for many threads at once (Jaiganesh and Burtscher 2018). A node's parent never has a higher number. A
// thread may read one that another has since replaced, but that is still an ancestor.
template <int D>
struct JoinNodes {
  Pores<D> pores;
  Span<std::int8_t> kinds;
  Span<int> parents;

  // Nodes come in rows, and most join what the one before them has joined.
  MENISCUS_FORMULA bool follows(int node) const {
    return node > 0 && pores.links[node][0] == node - 1 && kinds[node - 1] == kinds[node];
  }

  MENISCUS_FORMULA int root(int node) const {
    for (int parent = parents[node]; parent != node; parent = parents[node]) {
      const int ancestor = parents[parent];
      if (ancestor != parent) parents[node] = ancestor;
      node = ancestor;
    }
    return node;
  }

  MENISCUS_FORMULA void operator()(Index n) const {
    const auto node = static_cast<int>(n);
    for (int side = 1; side < 2 * D; ++side) {
      const int other = pores.links[node][side];
      if (other == no_node || other >= node || kinds[other] != kinds[node]) continue;
      if (follows(node) && pores.links[node - 1][side] == other - 1 && follows(other)) continue;
      for (int first = root(other), second = root(node); first != second;) {
        const int lower = min(first, second), higher = max(first, second);
        const int found = Kokkos::atomic_compare_exchange(&parents[higher], higher, lower);
        first = lower;
        second = found == higher ? lower : root(found);
      }
    }
  }
};

// Nodes of one kind that have a path to each other.
template <int D, class Space>
class Bodies {
 public:
  Bodies(const PoreGraph<D, Space>& graph, const NodeMarks<Space>& kinds)
      : graph_(graph), kinds_(kinds.span()), roots_("meniscus::bodies", graph.count) {
    find_roots();
  }

  // Extends the marks to all the bodies that hold one, on any rank.
  void fill(const NodeMarks<Space>& field) const {
    const Span<std::int8_t> marks = field.span(), kinds = kinds_;
    const Span<int> roots = roots_.span();
    const auto borders = graph_.borders.span();
    launch<Space>(
        "meniscus::bodies", roots.size, KOKKOS_LAMBDA(Index node) {
          if (marks[node] != 0 && marks[roots[node]] == 0) marks[roots[node]] = 1;
        });
    const auto cross_border = KOKKOS_LAMBDA(int n) {
      const auto [node, copy] = borders[n];
      if (marks[copy] == 0 || marks[node] != 0 || kinds[copy] != kinds[node]) return 0;
      marks[roots[node]] = 1;
      return 1;
    };
    do {
      launch<Space>(
          "meniscus::bodies", roots.size, KOKKOS_LAMBDA(Index node) {
            if (roots[node] != node) marks[node] = marks[roots[node]];
          });
      graph_.share(field);
    } while (
        graph_.block.world.any(sum_below<Space>("meniscus::bodies", static_cast<int>(borders.size), cross_border) > 0));
  }

  // Each node's is the lowest of its body within this rank.
  void find_roots() const {
    const Span<int> parents = roots_.span();
    const JoinNodes<D> join{graph_.pores, kinds_, parents};
    launch<Space>(
        "meniscus::bodies", parents.size, KOKKOS_LAMBDA(Index n) {
          const auto node = static_cast<int>(n);
          parents[node] = node - int{join.follows(node)};
        });
    launch<Space>("meniscus::bodies", parents.size, join);
    launch<Space>(
        "meniscus::bodies", parents.size, KOKKOS_LAMBDA(Index node) {
          int root = parents[node];
          while (parents[root] != root) root = parents[root];
          parents[node] = root;
        });
  }

 private:
  const PoreGraph<D, Space>& graph_;
  Span<std::int8_t> kinds_;
  Field<Space, int> roots_;
};

}  // namespace meniscus::detail
