// Where a cell's value lies. A brick is 4 × 2 × 2 cells, or 4 × 4 in 2D: one vector, and one cache line of floats. Only
// bricks with fluid are stored. A dense directory finds them, and the first brick of every field stands for the others.
#pragma once

#include <meniscus/core/field.hpp>
#include <meniscus/mesh/block.hpp>

namespace meniscus::detail {

inline constexpr int brick_lanes = 16;
inline constexpr unsigned all_lanes = 0xffff;

// A brick has 2^shift cells along the axis.
template <int D>
MENISCUS_FORMULA constexpr int brick_shift(int axis) {
  return axis == 0 || D == 2 ? 2 : 1;
}

template <int D>
MENISCUS_FORMULA constexpr int brick_extent(int axis) {
  return 1 << brick_shift<D>(axis);
}

// From a lane to the next one along the axis.
MENISCUS_FORMULA constexpr int lane_stride(int axis) { return axis == 0 ? 1 : 4 * axis; }

template <int D>
MENISCUS_FORMULA Cell<D> cell_in_brick(const Cell<D>& brick, int lane) {
  Cell<D> cell{};
  MENISCUS_UNROLL
  for (int d = 0; d < D; ++d) cell[d] = brick[d] * brick_extent<D>(d) + lane / lane_stride(d) % brick_extent<D>(d);
  return cell;
}

template <int D>
MENISCUS_FORMULA Cell<D> brick_of(Cell<D> cell) {
  MENISCUS_UNROLL
  for (int d = 0; d < D; ++d) cell[d] >>= brick_shift<D>(d);
  return cell;
}

template <int D>
MENISCUS_FORMULA Index lane_of(const Cell<D>& cell) {
  Index lane = 0;
  MENISCUS_UNROLL
  for (int d = 0; d < D; ++d) lane += (cell[d] & (brick_extent<D>(d) - 1)) * lane_stride(d);
  return lane;
}

// A bit for each lane of a brick's layers from `from` up to `to`.
template <int D>
MENISCUS_FORMULA constexpr unsigned layers_of_brick(int axis, int from, int to) {
  const int stride = lane_stride(axis), extent = brick_extent<D>(axis);
  const unsigned repeats = axis == 0 ? 0x1111 : stride * extent == brick_lanes ? 1 : 0x0101;
  return repeats * ((1U << stride * (to < extent ? to : extent)) - (1U << stride * (from > 0 ? from : 0)));
}

// The lanes of a brick that lie within a range of cells.
template <int D>
unsigned lanes_within(const Cell<D>& brick, const Cells<D>& cells) {
  unsigned lanes = all_lanes;
  for (int d = 0; d < D; ++d) {
    const int first = brick[d] * brick_extent<D>(d), extent = brick_extent<D>(d);
    lanes &= layers_of_brick<D>(d, clamp(cells.lower[d] - first, 0, extent), clamp(cells.upper[d] - first, 0, extent));
  }
  return lanes;
}

// visit(cell) for those of a brick that have a bit.
template <int D, class Visit>
void visit_lanes(const Cell<D>& brick, unsigned lanes, const Visit& visit) {
  for (; lanes != 0; lanes &= lanes - 1) visit(cell_in_brick(brick, __builtin_ctz(lanes)));
}

template <int D>
Cells<D> bricks_over(const Cells<D>& cells) {
  return cells.count() == 0 ? Cells<D>{}
                            : Cells<D>{brick_of(cells.lower), brick_of(cells.upper - filled<D>(1)) + filled<D>(1)};
}

template <int D>
Cells<D> cells_of(const Cells<D>& bricks) {
  return {cell_in_brick(bricks.lower, 0), cell_in_brick(bricks.upper, 0)};
}

// Where a brick's values start in a field.
using Slot = std::uint32_t;

// From a cell to its place in a field. A brick's key is its place in the directory, counted from that of cell 0.
struct Addresses {
  const Slot* directory = nullptr;  // without one, all bricks follow each other by their keys
  int row = 0, plane = 0;           // between keys; in 2D the plane is 0

  template <int D>
  MENISCUS_FORMULA Index key(const Cell<D>& brick) const {
    return brick[0] + Index{brick[1]} * row + (D == 3 ? Index{brick[D - 1]} * plane : 0);
  }

  template <int D>
  MENISCUS_FORMULA Index operator()(const Cell<D>& cell) const {
    return directory != nullptr ? of_stored(cell) : brick_lanes * key(brick_of(cell)) + lane_of(cell);
  }

  template <int D>
  MENISCUS_FORMULA Index of_stored(const Cell<D>& cell) const {
    return directory[key(brick_of(cell))] + lane_of(cell);
  }

  MENISCUS_FORMULA Index operator()(Index i) const {
    return plane == 0 ? (*this)(cell_at<2>(i)) : (*this)(cell_at<3>(i));
  }
};

// The memory of a field whose bricks may change.
class Resizable {
 public:
  Resizable() = default;
  Resizable(const Resizable&) = delete;
  Resizable& operator=(const Resizable&) = delete;
  virtual ~Resizable() = default;

  // It keeps all the values that it has, also those beyond the new size.
  virtual void resize(Index size) = 0;
};

// What all fields of a block share.
struct FieldShape {
  Index size = 0;
  Addresses on_host, in_kernels;
  std::shared_ptr<std::vector<std::weak_ptr<Resizable>>> fields;  // only where the bricks may change
};

// A field on the host. A cell that is not stored has the value that the field was made with, and keeps it.
template <class T>
struct HostValues {
  Addresses addresses;
  std::vector<T> values;

  HostValues() = default;
  explicit HostValues(const FieldShape& shape, T value = {}) : addresses(shape.on_host), values(shape.size, value) {}

  template <class Other>
  explicit HostValues(const HostValues<Other>& other)
      : addresses(other.addresses), values(other.values.begin(), other.values.end()) {}

  // These take a cell or its index.
  template <class Place>
  T operator[](const Place& place) const {
    return values[addresses(place)];
  }

  template <class Place>
  void set(const Place& place, T value) {
    const Index n = addresses(place);
    if (n >= brick_lanes) values[n] = value;
  }
};

template <int D, class Space>
class Bricks {
 public:
  Bricks() = default;

  // is_open(cell) is asked about the block's cells and its connected ghosts. A ghost beyond a side is stored if one
  // that it mirrors is. Without it, all are stored.
  MENISCUS_SET_UP Bricks(const Block<D>& block, const std::function<bool(const Cell<D>&)>& is_open)
      : box(bricks_over(block.layout.with_ghosts()).grown(filled<D>(1))) {
    const Cells<D> known = block.grown(block.connected_depth()), wanted = block.grown(block.connected_depth(), 2);
    const auto is_wanted = [&](const Cell<D>& cell) {
      if (known.contains(cell)) return is_open(cell);
      Cell<D> nearest{}, mirror{};
      for (int d = 0; d < D; ++d) {
        const int last = known.upper[d] - 1;
        nearest[d] = clamp(cell[d], known.lower[d], last);
        mirror[d] = clamp(2 * nearest[d] - cell[d] + clamp(cell[d] - nearest[d], -1, 1), known.lower[d], last);
      }
      return wanted.contains(cell) && (is_open(nearest) || is_open(mirror));
    };
    shape.size = brick_lanes;
    directory_ = make_directory([&](const Cell<D>& brick) {
      bool is_stored = !is_open;
      for (int lane = 0; lane < brick_lanes && !is_stored; ++lane) is_stored = is_wanted(cell_in_brick(brick, lane));
      return is_stored ? std::exchange(shape.size, shape.size + brick_lanes) : 0;
    });
    require_slots_for(shape.size);
    find_addresses();
  }

  // For bricks that change within a range of cells. None is stored yet.
  MENISCUS_SET_UP explicit Bricks(const Cells<D>& cells)
      : box(bricks_over(cells).grown(filled<D>(1))),
        shape{brick_lanes, {}, {}, std::make_shared<std::vector<std::weak_ptr<Resizable>>>()},
        directory_(empty_directory()) {
    find_addresses();
  }

  // These take the place of those before, in their order. Fields get the new size, but their values do not move.
  [[gnu::noinline]] void replace(const std::vector<Cell<D>>& before, const std::vector<Cell<D>>& after) {
    require_slots_for(brick_lanes * static_cast<Index>(after.size() + 1));
    shape.size = brick_lanes;
    rewrite(directory_, before, after,
            [&](const Cell<D>& /*brick*/) { return std::exchange(shape.size, shape.size + brick_lanes); });
    std::vector<std::weak_ptr<Resizable>>& fields = *shape.fields;
    fields.erase(std::remove_if(fields.begin(), fields.end(), std::mem_fn(&std::weak_ptr<Resizable>::expired)),
                 fields.end());
    for (const auto& field : fields) field.lock()->resize(shape.size);
  }

  // Only the pages that hold an entry take memory.
  Table<Space, Slot> empty_directory() const {
    return {box.count(), Use::sparse, [](Slot* /*slots*/) {}};
  }

  void rewrite(Table<Space, Slot>& directory, const std::vector<Cell<D>>& before, const std::vector<Cell<D>>& after,
               FunctionRef<Index(const Cell<D>&)> slot_of) const {
    directory.change([&](Slot* slots) {
      for (const Cell<D>& brick : before) slots[box.number(brick)] = 0;
      for (const Cell<D>& brick : after) slots[box.number(brick)] = static_cast<Slot>(slot_of(brick));
    });
  }

  // slot_of(brick) for each of those over the block and its ghosts, x fastest.
  Table<Space, Slot> make_directory(FunctionRef<Index(const Cell<D>&)> slot_of) const {
    return {box.count(), Use::dense, [&](Slot* slots) {
              visit_cells(box.grown(filled<D>(-1)),
                          [&](const Cell<D>& brick) { slots[box.number(brick)] = static_cast<Slot>(slot_of(brick)); });
            }};
  }

  Addresses addresses(const Table<Space, Slot>& directory, bool on_host) const {
    return {directory.data(on_host) + box.number({}), box.extent(0), D == 3 ? box.extent(0) * box.extent(1) : 0};
  }

  Slot slot(const Cell<D>& brick) const { return shape.on_host.directory[shape.on_host.key(brick)]; }

  // Those of `cells` that are stored, on the host, x fastest.
  template <class Visit>
  void visit_stored(const Cells<D>& cells, const Visit& visit) const {
    visit_cells(cells.rows(), [&](Cell<D> cell) {
      while (cell[0] < cells.upper[0]) {
        const int end = min((cell[0] | (brick_extent<D>(0) - 1)) + 1, cells.upper[0]);
        if (shape.on_host(cell) < brick_lanes) cell[0] = end;
        for (; cell[0] < end; ++cell[0]) visit(std::as_const(cell));
      }
    });
  }

  Cells<D> box{};  // of the directory, with a margin so that every stored brick has entries all round
  FieldShape shape;

 private:
  static void require_slots_for(Index size) {
    require(size <= std::numeric_limits<Slot>::max(), "one rank cannot hold ", size, " cells. Use more ranks.");
  }

  void find_addresses() {
    shape.on_host = addresses(directory_, /*on_host=*/true);
    shape.in_kernels = addresses(directory_, /*on_host=*/false);
  }

  Table<Space, Slot> directory_;
};

}  // namespace meniscus::detail
