// A block of the grid with all that its fields need: their bricks, their loops and their halos.
#pragma once

#include <meniscus/loops/copies.hpp>
#include <meniscus/loops/halo.hpp>
#include <meniscus/loops/junction_fluxes.hpp>
#include <meniscus/loops/set_up_threads.hpp>
#include <meniscus/loops/sums.hpp>

namespace meniscus::detail {

template <int D, class Space>
class Storage {
 public:
  // The rest are a Block's arguments.
  template <class... Arguments>
  explicit Storage(bool is_double, const Arguments&... arguments)
      : block(arguments...),
        layout(block.layout),
        levels(block),
        tiles(levels, is_double),
        halo(levels, {}, tiles.stored) {}

  Storage(const Storage&) = delete;
  Storage& operator=(const Storage&) = delete;

  // See Bricks. It comes before any field is made.
  MENISCUS_SET_UP void store_cells(const std::function<bool(const Cell<D>&)>& is_open) {
    bricks = {block, is_open};
    halo = {levels, bricks.shape.on_host, tiles.stored};
    list_bricks(tiles.stored, [](const Cell<D>& /*brick*/) { return true; });
    tiles.active = tiles.stored;
  }

  // All that are stored, of a uniform grid.
  MENISCUS_SET_UP void list_bricks(BrickSet<D>& set, FunctionRef<bool(const Cell<D>&)> is_cut) const {
    const Cells<D> box = bricks_over(layout.with_ghosts());
    set.levels[0].open(box);
    visit_cells(box, [&](const Cell<D>& brick) {
      if (bricks.slot(brick) != 0) set.levels[0].add(brick, all_lanes, is_cut(brick));
    });
    set.levels[0].close();
  }

  bool has_levels() const { return levels.count() > 1; }

  // Of a cell that is stored.
  Role role(const Cell<D>& cell) const {
    return has_levels() ? roles[bricks.shape.on_host(cell) / brick_lanes] : Role::leaf;
  }

  // visit(its level's block, cell) for the stored leaves, on the host, or with an axis for their faces across that.
  // Only on a uniform grid do they come x fastest.
  [[gnu::noinline]] void visit_leaves(FunctionRef<void(const Block<D>&, const Cell<D>&)> visit,
                                      std::optional<int> face_axis = {}) const {
    for (int level = 0; level < levels.count(); ++level)
      visit_leaves_in(level, leaf_range(level, face_axis), visit, face_axis);
  }

  // The same from several threads at once, if the grid allows that.
  MENISCUS_SET_UP void set_up_leaves(FunctionRef<void(const Block<D>&, const Cell<D>&)> visit,
                                     std::optional<int> face_axis = {}) const {
    for (int level = 0; level < levels.count(); ++level) {
      for_slabs(block, leaf_range(level, face_axis),
                [&](const Cells<D>& slab) { visit_leaves_in(level, slab, visit, face_axis); });
    }
  }

  bool is_double() const { return tiles.frame.is_double; }

  // In the working precision.
  BrickField<Space> make_field(const std::string& name, Use use = Use::dense) const {
    return {name, bricks.shape, is_double(), use};
  }

  BrickField<Space> make_exact_field(const std::string& name, Use use = Use::dense) const {
    return {name, bricks.shape, /*is_double=*/true, use};
  }

  VectorField<D, Space> make_vector_field(const std::string& name, Use use = Use::dense) const {
    return by_axis<D>([&](int /*axis*/) { return make_field(name, use); });
  }

  // Fills the ghosts of values on the host.
  template <class T>
  MENISCUS_SET_UP void share(HostValues<T>& values, const Reflections<D>& rules = {},
                             int depth = Block<D>::deep_halo) const {
    if (!block.is_connected() && rules[0].sign == 0) return;
    const BrickField<Space> shared = make_exact_field("shared");
    shared.assign(HostValues<double>(values));
    halo.fill(HaloFields<D>().add(shared, rules), depth);
    values = HostValues<T>(shared.to_host());
  }

  // The sum of the N terms kernel(i) over the leaves of all ranks, within range_of(a level's block).
  template <int N, class Kernel>
  Array<double, N> sum(const char* label, const Kernel& kernel,
                       FunctionRef<Cells<D>(const Block<D>&)> range_of = InteriorOf{}) const {
    return block.world.sum(sum_over_leaves<N>(label, tiles, kernel, range_of));
  }

  Block<D> block;  // the finest level's
  const Layout<D>& layout;
  GridLevels<D> levels;
  Bricks<D, Space> bricks;
  Tiles<D, Space> tiles;
  Halo<D, Space> halo;

  // These serve only a grid with levels.
  std::vector<Role> roles;  // of each stored brick
  BrickSet<D> existing;     // the leaves and the covered cells
  BrickSet<D> inner;        // the finest leaves that touch no junction
  std::vector<LinkedBrick<D>> linked_leaves;
  Junctions<D, Space> junctions;
  mutable JunctionFluxes<D, Space> junction_fluxes{junctions, bricks.shape};  // it keeps no values between passes

 private:
  Cells<D> leaf_range(int level, std::optional<int> face_axis) const {
    const Cells<D> cells = levels[level].layout.interior();
    return face_axis ? cells.faces(*face_axis) : cells;
  }

  [[gnu::noinline]] void visit_leaves_in(int level, const Cells<D>& cells,
                                         FunctionRef<void(const Block<D>&, const Cell<D>&)> visit,
                                         std::optional<int> face_axis) const {
    const auto visit_own = [&, &own = levels[level]](const Cell<D>& cell) { visit(own, cell); };
    if (!has_levels()) return bricks.visit_stored(cells, visit_own);
    (face_axis ? tiles.active.across(*face_axis) : tiles.active).levels[level].visit_cells_in(cells, visit_own);
  }
};

// Reports q − level, so a loop of it finds the largest.
template <class Q>
struct Deviation {
  static constexpr Simd simd = Simd::without_metric;

  Q values;
  double level;

  template <class I>
  MENISCUS_FORMULA Number<I> operator()(I i) const {
    return converted<Number<I>>(values.exact(i) - level);
  }
};

template <class T>
Deviation(Values<T>, double) -> Deviation<Values<const T>>;

// to ← factor from, or with `adds`  to += factor from
template <class From, class To>
struct ScaledCopy {
  static constexpr Simd simd = Simd::without_metric;

  From from;
  To to;
  double factor = 1;
  bool adds = false;

  template <class I>
  MENISCUS_FORMULA void operator()(I i) const {
    const Exact<I> value = factor * from.exact(i);
    to.set(i, adds ? to.exact(i) + value : value);
  }
};

template <class From, class To, class... Rest>
ScaledCopy(From, To, Rest...) -> ScaledCopy<From, To>;

}  // namespace meniscus::detail
