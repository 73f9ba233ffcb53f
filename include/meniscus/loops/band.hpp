// A set of cells that changes as the flow does: those where a test holds, or those around another band.
#pragma once

#include <meniscus/loops/tiles.hpp>

namespace meniscus::detail {

template <class Test>
struct MarkBrick {
  static constexpr Simd simd = Test::simd;

  Test test;
  Span<std::uint16_t> marks;

  template <class I>
  MENISCUS_FORMULA void operator()(I i) const {
    marks[i.place.number()] = true_lanes(test(i)) & i.place.lanes;
  }
};

// The same with a thread for each brick.
template <int D, class Real, class Test>
struct MarkOnDevice {
  Frame frame;
  Cells<D> cells, bricks;
  Span<std::uint16_t> among;
  MarkBrick<Test> mark;

  MENISCUS_FORMULA void operator()(Index n) const {
    const Cell<D> brick = bricks.cell(n);
    const Slot slot = frame.fields.directory[frame.fields.key(brick)];
    if (slot == 0) return;
    unsigned bits = 0;
    for (int lane = 0; lane < brick_lanes; ++lane) {
      const Cell<D> cell = cell_in_brick(brick, lane);
      if (cells.contains(cell) && is_marked(frame, among, cell))
        bits |= true_lanes(run_on_cell<Real>(frame, cell, mark.test)) << lane;
    }
    mark.marks[slot / brick_lanes] = bits;
  }
};

template <int D>
struct Widen {
  Addresses addresses;
  Cells<D> bricks;
  Span<std::uint16_t> from, among, to;

  // The lanes that are marked, or have a marked neighbour.
  MENISCUS_FORMULA unsigned at(Index key) const {
    const auto marks = [&](Index other) -> unsigned { return from[addresses.directory[other] / brick_lanes]; };
    const unsigned own = marks(key);
    unsigned bits = own;
    for_axes<D>([&](auto d) {
      const int s = lane_stride(d), across = s * (brick_extent<D>(d) - 1);
      const unsigned low = layers_of_brick<D>(d, 0, 1), high = low << across;
      const Index next = addresses.key(moved(Cell<D>{}, d, 1));
      bits |= (own & ~high) << s | (own & ~low) >> s | (marks(key - next) & high) >> across |
              (marks(key + next) & low) << across;
    });
    return bits;
  }

  MENISCUS_FORMULA void operator()(Index n) const {
    const Index key = addresses.key(bricks.cell(n));
    const Index number = addresses.directory[key] / brick_lanes;
    if (number != 0) to[number] = at(key) & (among.data == nullptr ? all_lanes : among[number]);
  }
};

template <int D, class Space>
class Band : public BrickSet<D> {
 public:
  // It starts empty, and takes its cells from those that `all` has on its first levels.
  Band(const Tiles<D, Space>& tiles, const BrickSet<D>& all, int level_count = 1) : tiles_(tiles), all_(all) {
    this->levels.resize(level_count);
    follow_bricks();
  }

  // Those where test(i) holds. The margin must be the same at every call.
  template <class Test>
  void mark(Margin margin, const Test& test) {
    follow_bricks();
    const MarkBrick<Test> kernel{test, this->marks};
    for (int level = 0; level < level_count(); ++level) {
      const Cells<D> cells =
          tiles_.levels[level].grown(margin.depth, margin.beyond_sides).within(all_.levels[level].bounds());
      if constexpr (runs_in_vectors<Space>) {
        tiles_.for_each("meniscus::mark", cells, all_, kernel, level);
        list_marked(level, cells, [&](Index key, unsigned /*lanes*/) { return marks_at(key); });
      } else {
        const Cells<D> bricks = bricks_over(cells);
        with_precision<true>(tiles_.frame, [&](auto real) {
          launch<Space>("meniscus::mark", bricks.count(),
                        MarkOnDevice<D, decltype(real), Test>{tiles_.frame, cells, bricks, all_.marks, kernel});
        });
      }
    }
  }

  // Becomes `other`, one cell wider in every direction.
  [[gnu::noinline]] void widen(const Band& other) {
    follow_bricks();
    for (int level = 0; level < level_count(); ++level) {
      const Addresses& addresses = tiles_.frame.fields;
      const Widen<D> widened{addresses, bricks_over(all_.levels[level].bounds()), other.marks, all_.marks, this->marks};
      if constexpr (runs_in_vectors<Space>) {
        const BrickList<D>& before = this->levels[level];
        before.visit(before.bounds(),
                     [&](const Cell<D>& brick, const auto& /*member*/) { marks_at(addresses.key(brick)) = 0; });
        list_marked(level, other.has(level) ? other.levels[level].bounds().grown(filled<D>(1)) : Cells<D>{},
                    [&](Index key, unsigned lanes) { return marks_at(key) = widened.at(key) & lanes; });
      } else {
        launch<Space>("meniscus::mark", widened.bricks.count(), widened);
      }
    }
  }

  // visit(level, brick, lanes) on the host, where `addresses` find the bricks.
  void visit_marked(const Addresses& addresses, FunctionRef<void(int, const Cell<D>&, unsigned)> visit) const {
    const std::vector<std::uint16_t> bits = bits_.to_host();
    for (int level = 0; level < level_count(); ++level) {
      this->levels[level].visit(this->levels[level].bounds(), [&](const Cell<D>& brick, const auto& /*member*/) {
        const unsigned lanes = bits[addresses.directory[addresses.key(brick)] / brick_lanes];
        if (lanes != 0) visit(level, brick, lanes);
      });
    }
  }

 private:
  int level_count() const { return static_cast<int>(this->levels.size()); }
  std::uint16_t& marks_at(Index key) const { return this->marks[tiles_.frame.fields.directory[key] / brick_lanes]; }

  [[gnu::noinline]] void follow_bricks() {
    if (std::exchange(generation_, tiles_.generation) == tiles_.generation) return;
    bits_ = {"meniscus::marks", tiles_.brick_count};
    this->marks = bits_.span();
    for (int level = 0; level < level_count(); ++level)
      this->levels[level] = runs_in_vectors<Space> ? BrickList<D>() : all_.levels[level];
  }

  template <class LanesAt>
  void list_marked(int level, const Cells<D>& cells, const LanesAt& lanes_at) {
    BrickList<D>& list = this->levels[level];
    list.open(bricks_over(cells.within(all_.levels[level].bounds())));
    all_.levels[level].visit(cells, [&](const Cell<D>& brick, const auto& member) {
      const unsigned lanes = lanes_at(tiles_.frame.fields.key(brick), member.lanes);
      if (lanes != 0) list.add(brick, lanes, member.is_cut);
    });
    list.close();
  }

  const Tiles<D, Space>& tiles_;
  const BrickSet<D>& all_;
  Index generation_ = -1;
  Field<Space, std::uint16_t> bits_;
};

}  // namespace meniscus::detail
