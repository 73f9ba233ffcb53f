// Fills ghost cells: from neighbouring ranks, across periodic sides, and from boundary conditions.
#pragma once

#include <meniscus/core/tiles.hpp>
#include <meniscus/grid/block.hpp>

namespace meniscus::detail {

// Beyond a side, ghost = sign * (the cell's mirror image) + offset. A sign of zero leaves the ghosts alone.
struct Reflection {
  double sign = 0, offset = 0;
};

template <int D>
using Reflections = Array<Reflection, 2 * D>;

template <int D>
Reflections<D> zero_gradient() {
  return filled<2 * D>(Reflection{1, 0});
}

// Of a vector that is mirrored in every side.
template <int D>
Reflections<D> mirrored_component(int component) {
  Reflections<D> rules = zero_gradient<D>();
  rules[2 * component].sign = rules[2 * component + 1].sign = -1;
  return rules;
}

// Fields that travel in one message.
template <int D, class T = double>
struct HaloFields {
  struct Member {
    Span<T> values;
    Reflections<D> rules;
  };
  std::vector<Member> members;

  template <class Space>
  [[gnu::noinline]] HaloFields& add(const Field<Space, T>& field, const Reflections<D>& reflections = {}) {
    members.push_back({field.span(), reflections});
    return *this;
  }
};

// Fills the ghosts beyond one side, from the cell i beside it.
template <class T>
struct Reflect {
  Span<T> values;
  Reflection rule;
  Index outward, to_second_cell;

  MENISCUS_FORMULA void operator()(Index i) const {
    values[i + outward] = static_cast<T>(rule.sign * values[i] + rule.offset);
    values[i + 2 * outward] = static_cast<T>(rule.sign * values[i + to_second_cell] + rule.offset);
  }
};

// Fills the ghosts at both ends of the periodic line that starts at i.
template <class T>
struct Wrap {
  Span<T> values;
  Index stride, period;
  int layers;

  // Layer by layer outwards, so that a period shorter than the halo repeats.
  MENISCUS_FORMULA void operator()(Index i) const {
    for (int k = 0; k < layers; ++k) {
      values[i + period + k * stride] = values[i + k * stride];
      values[i - (k + 1) * stride] = values[i + period - (k + 1) * stride];
    }
  }
};

template <int D, class Space>
class Halo {
 public:
  Halo(const Block<D>& block, Tiles<D, Space>& tiles) : block_(block), tiles_(tiles) {}

  // Fills up to `depth` layers. Axis follows axis and takes the earlier ghosts along, which fills the corners.
  // `has_row_ends` says that fill_row_ends() was called on every tile.
  template <class T>
  [[gnu::noinline]] void fill(const HaloFields<D, T>& fields, int depth = Block<D>::deep_halo,
                              bool has_row_ends = false) {
    Cells<D> cells = block_.layout.interior();
    for (int d = 0; d < D; ++d) cells.upper[d] += block_.touches(2 * d + 1);  // the faces on the upper sides
    for (int d = 0; d < D; ++d) {
      const int layers = min(depth, block_.layout.ghosts[d]);
      if (block_.ranks.parts[d] > 1) exchange(fields, d, cells.with(d, 0, layers));
      if (d > 0 || !has_row_ends) fill_locally(fields, d, cells, layers);
      cells = cells.with(d, -layers, block_.layout.cells[d] + layers);
    }
  }

  // Along x, ghosts lie far apart in memory. They cost little only while their rows are in the cache.
  void fill_row_ends(const Tile<D, Space>& tile, const HaloFields<D>& fields, int depth) const {
    fill_line_ends(tile, fields, 0, min(depth, block_.layout.ghosts[0]));
  }

  // The ghosts beside `cells`, along one axis, that need no other rank. Without `layers`, only those beyond the sides.
  template <class T>
  [[gnu::noinline]] void fill_locally(const HaloFields<D, T>& fields, int axis, const Cells<D>& cells, int layers = 0) {
    bool has_work = wraps(axis) && layers > 0;
    for (const auto& field : fields.members)
      has_work = has_work || reflects(field.rules, 2 * axis) || reflects(field.rules, 2 * axis + 1);
    if (!has_work) return;
    tiles_.run("meniscus::halo", cells.with(axis, 0, 1),
               [&](const Tile<D, Space>& tile) { fill_line_ends(tile, fields, axis, layers); });
  }

  template <class T>
  void copy(Span<T> values, const Cells<D>& cells, T* buffer, bool packing) {
    for_each_numbered<Space>(
        "meniscus::halo", block_.layout, cells, KOKKOS_LAMBDA(Index i, Index n) {
          if (packing) {
            buffer[n] = values[i];
          } else {
            values[i] = buffer[n];
          }
        });
  }

 private:
  // MPI need not understand device memory.
  using Buffer = SharedArray<Space, Kokkos::HostSpace, char>;

  bool wraps(int axis) const { return block_.is_periodic(axis) && block_.ranks.parts[axis] == 1; }
  bool reflects(const Reflections<D>& rules, int side) const { return block_.touches(side) && rules[side].sign != 0; }

  template <class T>
  [[gnu::noinline]] void fill_line_ends(const Tile<D, Space>& tile, const HaloFields<D, T>& fields, int axis,
                                        int layers) const {
    const int length = block_.layout.cells[axis];
    const Index stride = block_.layout.stride[axis];
    for (const auto& field : fields.members) {
      if (wraps(axis))
        tile.for_each_in_layer(tile.cells.with(axis, 0, 1), Wrap<T>{field.values, stride, length * stride, layers});
      for (int end = 0; end < 2; ++end) {
        if (!reflects(field.rules, 2 * axis + end)) continue;
        const int edge = end * (length - 1);
        const Index outward = (2 * end - 1) * stride;
        tile.for_each_in_layer(
            tile.cells.with(axis, edge, edge + 1),
            Reflect<T>{field.values, field.rules[2 * axis + end], outward, length > 1 ? -outward : 0});
      }
    }
  }

  // One message to each neighbour. `slab` is the block's lowest layers along the axis.
  template <class T>
  void exchange(const HaloFields<D, T>& fields, int axis, const Cells<D>& slab) {
    const Index half = slab.count() * static_cast<Index>(fields.members.size() * sizeof(T));
    if (outgoing_.field().size() < 2 * half) {
      outgoing_ = Buffer(2 * half);
      incoming_ = Buffer(2 * half);
    }
    const int layers = slab.extent(axis);
    const int length = block_.layout.cells[axis];
    const auto transfer = [&](const Buffer& buffer, const Array<int, 2>& first_layer, bool packing) {
      for (int end = 0; end < 2; ++end) {
        if (block_.touches(2 * axis + end)) continue;
        T* start = reinterpret_cast<T*>(buffer.field().span().data + end * half);
        for (const auto& field : fields.members) {
          copy(field.values, slab.with(axis, first_layer[end], first_layer[end] + layers), start, packing);
          start += slab.count();
        }
      }
    };
    transfer(outgoing_, {0, length - layers}, true);
    incoming_.take_in([&](char* incoming) {
      block_.world.swap_with_neighbours(block_.neighbours[axis], outgoing_.hand_out(), incoming,
                                        static_cast<int>(half));
    });
    transfer(incoming_, {-layers, length}, false);
  }

  const Block<D>& block_;
  Tiles<D, Space>& tiles_;

  Buffer outgoing_, incoming_;
};

}  // namespace meniscus::detail
