// Fills ghost cells: from neighbouring ranks, across periodic sides, and from boundary conditions.
#pragma once

#include <meniscus/core/tiles.hpp>
#include <meniscus/grid/block.hpp>

namespace meniscus::detail {

template <int D>
using Reflections = Array<Reflection, 2 * D>;

template <int D>
Reflections<D> zero_gradient() {
  return filled<2 * D>(Reflection{1, 0});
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

// A few fields as one kernel sees them, with their rules at the two ends of one axis.
template <class T>
struct FieldBatch {
  static constexpr int room = 6;

  Array<Span<T>, room> values;
  Array<Array<Reflection, 2>, room> rules;
  int count;
};

// work(batch, the number of fields before it)
template <int D, class T, class Work>
void for_each_batch(const HaloFields<D, T>& fields, int axis, const Work& work) {
  const auto count = static_cast<int>(fields.members.size());
  for (int first = 0; first < count; first += FieldBatch<T>::room) {
    FieldBatch<T> batch{{}, {}, min(count - first, +FieldBatch<T>::room)};
    for (int k = 0; k < batch.count; ++k) {
      const auto& member = fields.members[first + k];
      batch.values[k] = member.values;
      batch.rules[k] = {member.rules[2 * axis], member.rules[2 * axis + 1]};
    }
    work(batch, first);
  }
}

// Fills one field's ghosts beyond a side, from the cell i beside it.
template <class T>
struct ReflectField {
  Span<T> values;
  Reflection rule;
  Index outward, to_second_cell;

  MENISCUS_FORMULA void operator()(Index i) const {
    values[i + outward] = static_cast<T>(rule.sign * values[i] + rule.offset);
    values[i + 2 * outward] = static_cast<T>(rule.sign * values[i + to_second_cell] + rule.offset);
  }

  MENISCUS_FORMULA void operator()(int /*layer*/, Index i) const { (*this)(i); }
};

// The same for several fields at either end of an axis, also where a side's rules vary.
template <class T>
struct Reflect {
  FieldBatch<T> fields;
  Index stride, to_second_cell;
  int axis;
  LineNumber line;

  MENISCUS_FORMULA ReflectField<T> field(int k, int end, const Reflection& rule) const {
    const Index sign = 2 * end - 1;
    return {fields.values[k], rule, sign * stride, -sign * to_second_cell};
  }

  MENISCUS_FORMULA void operator()(int end, Index i) const {
    for (int k = 0; k < fields.count; ++k) {
      Reflection rule = fields.rules[k][end];
      if (rule.faces != nullptr) {
        const FaceCondition& face = rule.faces[line(i)];
        rule = rule.component == Reflection::of_pressure ? face.pressure_reflection()
                                                         : face.velocity_reflection(axis, rule.component);
      }
      if (rule.sign != 0) field(k, end, rule)(i);
    }
  }
};

// Fills the ghosts at both ends of the periodic line that starts at i.
template <class T>
struct Wrap {
  FieldBatch<T> fields;
  Index stride, period;
  int layers;

  // Layer by layer outwards, so that a period shorter than the halo repeats.
  MENISCUS_FORMULA void operator()(int /*end*/, Index i) const {
    for (int n = 0; n < fields.count; ++n) {
      const Span<T> values = fields.values[n];
      for (int k = 0; k < layers; ++k) {
        values[i + period + k * stride] = values[i + k * stride];
        values[i - (k + 1) * stride] = values[i + period - (k + 1) * stride];
      }
    }
  }
};

// Fills the ghost beyond a side from the cell i beside it, in the field of that side's axis.
template <int D>
struct Mirror {
  Outputs<D> fields;
  Array<Index, D> strides;
  Array<double, 2 * D> signs;

  MENISCUS_FORMULA void operator()(int side, Index i) const {
    const Output values = fields[side / 2];
    write_if_changed(values[i + (side % 2 == 0 ? -1 : 1) * strides[side / 2]], signs[side] * values[i]);
  }
};

template <int D, class Space>
class Halo {
 public:
  Halo(const Block<D>& block, Tiles<D, Space>& tiles) : block_(block), tiles_(tiles), all_cells_(block.layout) {}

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

  // Fills one layer beyond the sides of `cells`, without corners. `fields` has one for each axis. It reads only the
  // cells beside the sides, so it may run together with the loop that writes those.
  LayerLoop<D, 2 * D, Mirror<D>> mirror_loop(const Outputs<D>& fields, const Cells<D>& cells,
                                             const Array<double, 2 * D>& signs) const {
    Array<Cells<D>, 2 * D> layers = block_.on_sides(cells);
    for (int d = 0; d < D; ++d) layers[2 * d + 1] = layers[2 * d + 1].shifted(moved(Cell<D>{}, d, -1));
    for (Cells<D>& layer : layers) layer = layer.within(cells);
    return {layers, {fields, block_.layout.stride, signs}};
  }

  // Along x, ghosts lie far apart in memory. They cost little only while their rows are in the cache.
  void fill_row_ends(const Tile<D, Space>& tile, const HaloFields<D>& fields, int depth) const {
    fill_line_ends(tile, fields, 0, min(depth, block_.layout.ghosts[0]));
  }

  // The ghosts beside `cells`, along one axis, that need no other rank.
  template <class T>
  [[gnu::noinline]] void fill_locally(const HaloFields<D, T>& fields, int axis, const Cells<D>& cells, int layers) {
    bool has_work = wraps(axis) && layers > 0;
    for (const auto& field : fields.members)
      has_work = has_work || reflects(field.rules, 2 * axis) || reflects(field.rules, 2 * axis + 1);
    if (!has_work) return;
    tiles_.run("meniscus::halo", cells.with(axis, 0, 1),
               [&](const Tile<D, Space>& tile) { fill_line_ends(tile, fields, axis, layers); });
  }

  // One field's cells after another's.
  template <class T>
  void copy(const FieldBatch<T> fields, const Cells<D>& cells, T* buffer, bool packing) {
    const Index count = cells.count();
    const int at_once = loops_over_rows<Space> ? 1 : fields.count;  // a CPU's loop vectorises with one field
    for (int first = 0; first < fields.count; first += at_once) {
      for_each_numbered<Space>(
          "meniscus::halo", block_.layout, cells, KOKKOS_LAMBDA(Index i, Index n) {
            for (int k = first; k < first + (loops_over_rows<Space> ? 1 : at_once); ++k) {
              if (packing) {
                buffer[k * count + n] = fields.values[k][i];
              } else {
                fields.values[k][i] = buffer[k * count + n];
              }
            }
          });
    }
  }

 private:
  using Buffer = SharedArray<Space, MpiMemory<Space>, char>;

  bool wraps(int axis) const { return block_.is_periodic(axis) && block_.ranks.parts[axis] == 1; }
  bool reflects(const Reflections<D>& rules, int side) const { return block_.touches(side) && rules[side].sign != 0; }

  template <class T>
  [[gnu::noinline]] void fill_line_ends(const Tile<D, Space>& tile, const HaloFields<D, T>& fields, int axis,
                                        int layers) const {
    const int length = block_.layout.cells[axis];
    const Index stride = block_.layout.stride[axis];
    const Cells<D> first = tile.cells.with(axis, 0, 1), last = tile.cells.with(axis, length - 1, length);
    const Array<Cells<D>, 2> ends{block_.touches(2 * axis) ? first : Cells<D>{},
                                  block_.touches(2 * axis + 1) ? last : Cells<D>{}};
    for_each_batch(fields, axis, [&](const FieldBatch<T>& batch, int /*first*/) {
      if (wraps(axis)) {
        tile.for_each_in_layers(Array<Cells<D>, 1>{first}, Wrap<T>{batch, stride, length * stride, layers});
      } else {
        reflect(tile, ends,
                Reflect<T>{batch, stride, length > 1 ? stride : 0, axis, LineNumber::along(block_.layout, axis)});
      }
    });
  }

  // A device takes all fields in one launch. A CPU is quicker with one at a time, whose rule then stays in registers.
  template <class T>
  void reflect(const Tile<D, Space>& tile, const Array<Cells<D>, 2>& ends, const Reflect<T>& all) const {
    const auto varies = [&](int end) { return block_.sides[2 * all.axis + end].faces != nullptr; };
    if (!loops_over_rows<Space> || varies(0) || varies(1)) return tile.for_each_in_layers(ends, all);
    for (int end = 0; end < 2; ++end) {
      for (int k = 0; k < all.fields.count; ++k) {
        const ReflectField<T> field = all.field(k, end, all.fields.rules[k][end]);
        if (field.rule.sign == 0) continue;
        all.axis == 0 ? tile.for_each_in_layers(Array<Cells<D>, 1>{ends[end]}, field)
                      : tile.for_each(ends[end], all_cells_, field);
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
        for_each_batch(fields, axis, [&](const FieldBatch<T>& batch, int first) {
          copy(batch, slab.with(axis, first_layer[end], first_layer[end] + layers), start + first * slab.count(),
               packing);
        });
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
  RowMask<D> all_cells_;
  Buffer outgoing_, incoming_;
};

}  // namespace meniscus::detail
