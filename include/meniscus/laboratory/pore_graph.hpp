// The open cells of a block as a list, with their neighbours. In rock it is far smaller than the grid.
#pragma once

#include <meniscus/geometry/domain.hpp>
#include <meniscus/loops/list_loops.hpp>

namespace meniscus::detail {

inline constexpr int no_node = -1;

// A graph as kernels see it.
template <int D>
struct Pores {
  int count;
  Span<const float> volumes;
  Span<const Array<int, 2 * D>> links;
  Span<const Array<float, 2 * D>> areas;
  Span<const std::uint8_t> open_sides;

  MENISCUS_FORMULA bool is_open_to(int side, Index node) const { return (open_sides[node] >> side & 1) != 0; }

  MENISCUS_FORMULA bool has_closed_face(Index node) const {
    bool has = false;
    for (int side = 0; side < 2 * D; ++side) has = has || areas[node][side] == 0;
    return has;
  }
};

// Nodes from 0 to `count` are this rank's cells. Those after them are copies of the neighbouring ranks'.
template <int D, class Space>
class PoreGraph {
 public:
  // A node with an open face to another rank, and the copy of the node beyond it.
  struct Border {
    int node, copy;
  };

  MENISCUS_SET_UP explicit PoreGraph(const Domain<D, Space>& domain) : block(domain.block) {
    HostValues<int> nodes(domain.bricks.shape, no_node);
    domain.visit_open_cells([&](const Cell<D>& cell, double volume) {
      nodes.set(cell, count++);
      places.push_back(index_of(cell));
      volumes.push_back(static_cast<float>(volume));
    });
    with_copies = count;
    links.resize(count);
    areas.resize(count);
    open_sides.resize(count);
    std::vector<Border> listed;
    for (int side = 0; side < 2 * D; ++side) {
      link_towards(side, nodes, domain.host_metric, listed);
      first_border_[side + 1] = static_cast<int>(listed.size());
    }
    borders = {"meniscus::borders", listed};
    pores = {count, in_kernels(volumes), in_kernels(links), in_kernels(areas), in_kernels(open_sides)};
  }

  PoreGraph(const PoreGraph&) = delete;
  PoreGraph& operator=(const PoreGraph&) = delete;

  template <class T>
  Field<Space, T> make_field() const {
    return {"meniscus::nodes", with_copies};
  }

  // Brings the copies up to date.
  template <class T>
  void share(const Field<Space, T>& field) const {
    if (borders.size() == 0) return;
    const Field<Space, T> message("meniscus::borders", borders.size());
    const Span<T> values = field.span(), carried = message.span();
    const Span<Border> list = borders.span();
    launch<Space>("meniscus::share", list.size, KOKKOS_LAMBDA(Index n) { carried[n] = values[list[n].node]; });
    const std::vector<T> outgoing = message.to_host();
    std::vector<T> incoming(outgoing.size());
    for (int d = 0; d < D; ++d) {
      const auto bytes = [&](int side) { return (first_border_[side + 1] - first_border_[side]) * int{sizeof(T)}; };
      const auto neighbour = [&](int end) { return bytes(2 * d + end) > 0 ? block.neighbours[d][end] : MPI_PROC_NULL; };
      block.world.swap_with_neighbours(
          {neighbour(0), neighbour(1)}, reinterpret_cast<const char*>(outgoing.data() + first_border_[2 * d]),
          reinterpret_cast<char*>(incoming.data() + first_border_[2 * d]), {bytes(2 * d), bytes(2 * d + 1)});
    }
    message.assign(incoming);
    launch<Space>("meniscus::share", list.size, KOKKOS_LAMBDA(Index n) { values[list[n].copy] = carried[n]; });
  }

  template <class T>
  void share(std::vector<T>& values) const {
    if (borders.size() == 0) return;
    const Field<Space, T> field("meniscus::nodes", values);
    share(field);
    values = field.to_host();
  }

  const Block<D>& block;
  int count = 0, with_copies = 0;
  std::vector<Index> places;  // the cells' indices
  std::vector<float> volumes;
  std::vector<Array<int, 2 * D>> links;
  std::vector<Array<float, 2 * D>> areas;  // of the faces, times h over the spacing across them
  std::vector<std::uint8_t> open_sides;    // a bit for each side of the domain that the node has an open face on
  Field<Space, Border> borders;
  Pores<D> pores{};

 private:
  template <class T>
  Span<const T> in_kernels(const std::vector<T>& values) {
    if (runs_in_vectors<Space>) return {values.data(), count};
    const auto copy = std::make_shared<Field<Space, T>>("meniscus::pores", values);
    on_device_.push_back(copy);
    return copy->span();
  }

  void link_towards(int side, const HostValues<int>& nodes, const Metric<D>& metric, std::vector<Border>& listed) {
    const int d = side / 2, end = side % 2, last = block.layout.cells[d] - 1;
    const Index step = (2 * end - 1) * stride_of(d);
    for (int node = 0; node < count; ++node) {
      const auto area = static_cast<float>(metric.area(d, places[node] + end * stride_of(d)));
      areas[node][side] = area * static_cast<float>(smallest(block.spacing) / block.spacing[d]);
      int& link = links[node][side] = no_node;
      if (area == 0) continue;
      if (cell_at<D>(places[node])[d] != end * last) {
        link = nodes[places[node] + step];
      } else if (block.touches(side)) {
        open_sides[node] |= 1U << side;
      } else if (block.ranks.parts[d] == 1) {
        link = nodes[places[node] - last * step];
      } else {
        link = with_copies++;
        listed.push_back({node, link});
      }
    }
  }

  Array<int, 2 * D + 1> first_border_{};  // of each side
  std::vector<std::shared_ptr<void>> on_device_;
};

}  // namespace meniscus::detail
