// A set of cells that changes as the flow does: those where a test holds, or those around another band.
#pragma once

#include <meniscus/loops/tiles.hpp>

namespace meniscus::detail {

template <class Test>
struct MarkBrick {
  static constexpr Simd simd = Test::simd;

  Test test;
  Span<unsigned> marks;

  template <class I>
  MENISCUS_FORMULA void operator()(I i) const {
    unsigned& bits = marks[i.place.number()];
    if constexpr (Number<I>::count == brick_lanes) {
      bits = true_lanes(test(i)) & i.place.lanes;
    } else {
      // The brick's other threads change only their own bits.
      const unsigned change = (true_lanes(test(i)) - (bits >> i.place.lane & 1)) << i.place.lane;
      if (change != 0) Kokkos::atomic_fetch_add(&bits, change);
    }
  }
};

template <int D>
struct Widen {
  Addresses addresses;
  Cells<D> bricks;
  Span<unsigned> from, among, to;
  // A device lists the bricks as it finds them. Two counts take turns, so that each can be cleared for the next time.
  Span<Index> list{};
  int *count = nullptr, *next_count = nullptr;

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
    if (n == 0) *next_count = 0;
    if (number == 0) return;
    const unsigned bits = to[number] = at(key) & (among.data == nullptr ? all_lanes : among[number]);
    if (bits != 0) list[Kokkos::atomic_fetch_add(count, 1)] = index_of(bricks.cell(n));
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
      tiles_.for_each("meniscus::mark", cells, all_, kernel, level);
      if (runs_in_vectors<Space>)
        list_marked(level, cells, [&](Index key, unsigned /*lanes*/) { return marks_at(key); });
    }
  }

  // Becomes `other`, one cell wider in every direction.
  [[gnu::noinline]] void widen(const Band& other) {
    follow_bricks();
    turn_ = 1 - turn_;
    for (int level = 0; level < level_count(); ++level) {
      const Addresses& addresses = tiles_.frame.fields;
      Widen<D> widened{addresses, bricks_over(all_.levels[level].bounds()), other.marks, all_.marks, this->marks};
      if constexpr (runs_in_vectors<Space>) {
        const BrickList<D>& before = this->levels[level];
        before.visit(before.bounds(),
                     [&](const Cell<D>& brick, const auto& /*member*/) { marks_at(addresses.key(brick)) = 0; });
        list_marked(level, other.has(level) ? other.levels[level].bounds().grown(filled<D>(1)) : Cells<D>{},
                    [&](Index key, unsigned lanes) { return marks_at(key) = widened.at(key) & lanes; });
      } else {
        if (widened.bricks.count() == 0) continue;
        widened.list = lists_[level].span();
        widened.count = counts_.span().data + 2 * level + turn_;
        widened.next_count = counts_.span().data + 2 * level + (1 - turn_);
        launch<Space>("meniscus::mark", widened.bricks.count(), widened);
        this->listed.resize(level_count());
        this->listed[level] = {widened.list, widened.count};
      }
    }
  }

  // visit(level, brick, lanes) on the host, where `addresses` find the bricks.
  void visit_marked(const Addresses& addresses, FunctionRef<void(int, const Cell<D>&, unsigned)> visit) const {
    const std::vector<unsigned> bits = bits_.to_host();
    for (int level = 0; level < level_count(); ++level) {
      this->levels[level].visit(this->levels[level].bounds(), [&](const Cell<D>& brick, const auto& /*member*/) {
        const unsigned lanes = bits[addresses.directory[addresses.key(brick)] / brick_lanes];
        if (lanes != 0) visit(level, brick, lanes);
      });
    }
  }

 private:
  int level_count() const { return static_cast<int>(this->levels.size()); }
  unsigned& marks_at(Index key) const { return this->marks[tiles_.frame.fields.directory[key] / brick_lanes]; }

  [[gnu::noinline]] void follow_bricks() {
    if (std::exchange(generation_, tiles_.generation) == tiles_.generation) return;
    bits_ = {"meniscus::marks", tiles_.brick_count};
    this->marks = bits_.span();
    for (int level = 0; level < level_count(); ++level)
      this->levels[level] = runs_in_vectors<Space> ? BrickList<D>() : all_.levels[level];
    if (runs_in_vectors<Space>) return;
    this->listed.clear();
    lists_.clear();
    for (const BrickList<D>& most : this->levels) lists_.emplace_back("meniscus::band", most.count());
    counts_ = {"meniscus::band", 2 * level_count()};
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
  Field<Space, unsigned> bits_;
  std::vector<Field<Space, Index>> lists_;
  Field<Space, int> counts_;
  int turn_ = 0;
};

}  // namespace meniscus::detail
