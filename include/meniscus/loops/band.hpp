// A set of cells that changes as the flow does: those where a test holds, or those around another band.
#pragma once

#include <meniscus/loops/tiles.hpp>

namespace meniscus::detail {

MENISCUS_FORMULA unsigned true_lanes(bool is_true) { return unsigned{is_true}; }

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
  MarkBrick<Test> mark;

  MENISCUS_FORMULA void operator()(Index n) const {
    const Cell<D> brick = bricks.cell(n);
    const Slot slot = frame.fields.directory[frame.fields.key(brick)];
    if (slot == 0) return;
    unsigned bits = 0;
    for (int lane = 0; lane < brick_lanes; ++lane) {
      const Cell<D> cell = cell_in_brick(brick, lane);
      if (cells.contains(cell)) bits |= true_lanes(run_on_cell<Real>(frame, cell, mark.test)) << lane;
    }
    mark.marks[slot / brick_lanes] = bits;
  }
};

template <int D>
struct Widen {
  Addresses addresses;
  Cells<D> bricks;
  Span<std::uint16_t> from, to;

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
    if (addresses.directory[key] != 0) to[addresses.directory[key] / brick_lanes] = at(key);
  }
};

template <int D, class Space>
class Band : public BrickSet<D> {
 public:
  // It starts empty, and takes its bricks from `all`, which is one of the tiles' own sets.
  Band(const Tiles<D, Space>& tiles, const BrickSet<D>& all)
      : tiles_(tiles), all_(all), bits_("meniscus::marks", static_cast<Index>(all.members().size()) + 1) {
    this->marks = bits_.span();
    if (!runs_in_vectors<Space>) this->bounds_ = all.bounds();
  }

  // Those of `cells` where test(i) holds. The range must be the same at every call.
  template <class Test>
  void mark(const Cells<D>& cells, const Test& test) {
    const MarkBrick<Test> kernel{test, this->marks};
    if constexpr (runs_in_vectors<Space>) {
      tiles_.for_each("meniscus::mark", cells, all_, kernel);
      const Slot* const directory = tiles_.frame.fields.directory;
      list_marked(cells, [&](Index key) { return this->marks[directory[key] / brick_lanes]; });
    } else {
      const Cells<D> bricks = bricks_over(cells);
      with_precision<true>(tiles_.frame, [&](auto real) {
        launch<Space>("meniscus::mark", bricks.count(),
                      MarkOnDevice<D, decltype(real), Test>{tiles_.frame, cells, bricks, kernel});
      });
    }
  }

  // Becomes `other`, one cell wider in every direction.
  [[gnu::noinline]] void widen(const Band& other) {
    const Widen<D> widened{tiles_.frame.fields, bricks_over(all_.bounds()), other.marks, this->marks};
    if constexpr (runs_in_vectors<Space>) {
      const Slot* const directory = widened.addresses.directory;
      for (const auto& member : this->members()) widened.to[directory[member.key] / brick_lanes] = 0;
      list_marked(other.members().empty() ? Cells<D>{} : other.bounds().grown(filled<D>(1)),
                  [&](Index key) { return widened.to[directory[key] / brick_lanes] = widened.at(key); });
    } else {
      launch<Space>("meniscus::mark", widened.bricks.count(), widened);
    }
  }

 private:
  template <class LanesAt>
  void list_marked(const Cells<D>& cells, const LanesAt& lanes_at) {
    const Addresses& addresses = tiles_.frame.fields;
    const Cells<D> bricks = bricks_over(cells.within(all_.bounds()));
    this->list(addresses, bricks, [&](const Cell<D>& row, auto& members) {
      const Index first = addresses.key(row) + bricks.lower[0], last = first + bricks.extent(0) - 1;
      for (auto member = all_.begin(row), end = all_.end(row); member != end && member->key <= last; ++member) {
        const std::uint16_t lanes = member->key < first ? 0 : lanes_at(member->key);
        if (lanes != 0) members.push_back({member->key, lanes, member->is_cut});
      }
    });
  }

  const Tiles<D, Space>& tiles_;
  const BrickSet<D>& all_;
  Field<Space, std::uint16_t> bits_;
};

}  // namespace meniscus::detail
