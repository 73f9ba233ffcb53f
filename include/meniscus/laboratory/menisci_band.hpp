// Which fluid fills each node, whether that can flow, and the band around the menisci that may change.
// Manual, "Capillary pressure".
#pragma once

#include <meniscus/laboratory/least_area.hpp>
#include <meniscus/laboratory/pore_walks.hpp>

namespace meniscus::detail {

template <int D, class Space>
class MenisciBand {
 public:
  // Each is also the end of the axis at which the other's reservoir lies.
  static constexpr std::int8_t defender = 0, invader = 1;

  MENISCUS_SET_UP MenisciBand(const PoreGraph<D, Space>& graph, int axis, bool has_terraces)
      : fluids(graph.template make_field<std::int8_t>()),
        is_free(fluids.copy()),
        band(fluids.copy()),
        graph_(graph),
        axis_(axis),
        deepest_(D == 2 && has_terraces ? most_depth : least_depth),
        depths_(deepest_ > least_depth
                    ? pore_radii(graph, least_depth, most_depth)
                    : NodeMarks<Space>("meniscus::depths", std::vector<std::int8_t>(graph.count, least_depth))) {}

  MENISCUS_FORMULA static int reservoir_of(int fluid, int axis) { return 2 * axis + 1 - fluid; }

  // After `fluids` has changed. Away from all menisci, the unknowns become pure.
  void follow_fluids(const AreaIteration<D> unknowns) const {
    graph_.share(fluids);
    find_free_fluid(unknowns.cells);
    const NodeMarks<Space> near_menisci = graph_.template make_field<std::int8_t>();
    const Pores<D> pores = graph_.pores;
    const Span<std::int8_t> fluid = fluids.span(), free = is_free.span(), in_band = band.span(),
                            depths = depths_.span(), near = near_menisci.span();
    const int axis = axis_;
    launch<Space>(
        label, pores.count, KOKKOS_LAMBDA(Index node) {
          bool meets_free = pores.is_open_to(reservoir_of(1 - fluid[node], axis), node), meets = meets_free;
          for (int side = 0; side < 2 * D; ++side) {
            const int other = pores.links[node][side];
            if (other == no_node || fluid[other] == fluid[node]) continue;
            meets = true;
            meets_free = meets_free || free[other] != 0;
          }
          near[node] = meets ? depths[node] : std::int8_t{0};
          in_band[node] = meets_free && free[node] != 0 ? depths[node] : std::int8_t{0};
        });
    spread(graph_, band, deepest_);
    spread(graph_, near_menisci, deepest_);
    launch<Space>(
        label, fluid.size, KOKKOS_LAMBDA(Index node) {
          in_band[node] = static_cast<std::int8_t>(in_band[node] != 0 && free[node] != 0);
          if (node >= pores.count) return;
          const float pure = fluid[node];
          if (near[node] == 0) unknowns.cells[node] = pure;
          for (int side = 0; side < 2 * D; ++side) {
            const int other = pores.links[node][side];
            if (other != no_node && (near[node] == 0 || near[other] == 0)) unknowns.faces[node][side] = pure;
          }
        });
  }

  // Marks the fluid that can flow. The grid leaves specks of either fluid in slivers at the walls. They are no bodies,
  // and would pin every meniscus that passes if they were held as trapped.
  void find_free_fluid(const Span<float> fractions) const {
    const Bodies<D, Space> bodies(graph_, fluids);
    const Pores<D> pores = graph_.pores;
    const Span<std::int8_t> fluid = fluids.span(), marks = is_free.span();
    const int axis = axis_;
    launch<Space>(
        label, pores.count, KOKKOS_LAMBDA(Index node) {
          marks[node] = static_cast<std::int8_t>(pores.is_open_to(reservoir_of(fluid[node], axis), node));
        });
    bodies.fill(is_free);
    launch<Space>(
        label, pores.count, KOKKOS_LAMBDA(Index node) {
          constexpr float impurity = 0.1F;
          const bool is_trapped = marks[node] == 0 &&
                                  std::abs(fractions[node] - static_cast<float>(fluid[node])) < impurity &&
                                  !pores.has_closed_face(node);
          marks[node] = static_cast<std::int8_t>(is_trapped);
        });
    bodies.fill(is_free);
    launch<Space>(
        label, marks.size, KOKKOS_LAMBDA(Index node) { marks[node] = static_cast<std::int8_t>(marks[node] == 0); });
  }

  NodeMarks<Space> fluids;   // that which fills over half of each node
  NodeMarks<Space> is_free;  // whether that is not trapped
  NodeMarks<Space> band;

 private:
  // On each side of a meniscus. A shallower band pins it to the grid, and a deeper one lets it see past a throat. In 2D
  // a contact line feels each terrace of an image by itself, so there the band grows with the pore.
  static constexpr std::int8_t least_depth = D == 2 ? 4 : 3, most_depth = 10;
  static constexpr const char* label = "meniscus::menisci";

  const PoreGraph<D, Space>& graph_;
  int axis_, deepest_;
  NodeMarks<Space> depths_;
};

}  // namespace meniscus::detail
