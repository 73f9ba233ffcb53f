// A block of the grid with all that its fields need: their bricks, their loops and their halos.
#pragma once

#include <meniscus/loops/copies.hpp>
#include <meniscus/loops/halo.hpp>
#include <meniscus/loops/sums.hpp>

namespace meniscus::detail {

template <int D, class Space>
class Storage {
 public:
  // The rest are a Block's arguments.
  template <class... Arguments>
  explicit Storage(bool is_double, const Arguments&... arguments)
      : block(arguments...), layout(block.layout), tiles(layout, is_double), halo(block, {}) {}

  Storage(const Storage&) = delete;
  Storage& operator=(const Storage&) = delete;

  // See Bricks. It comes before any field is made.
  MENISCUS_SET_UP void store_cells(const std::function<bool(const Cell<D>&)>& is_open) {
    bricks = {block, is_open};
    halo = {block, bricks.shape.on_host};
  }

  bool is_double() const { return tiles.frame.is_double; }

  // In the working precision.
  BrickField<Space> make_field(const std::string& name, Use use = Use::dense) const {
    return {name, bricks.shape, is_double(), use};
  }

  BrickField<Space> make_exact_field(const std::string& name) const { return {name, bricks.shape, /*is_double=*/true}; }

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

  // The sum of the N terms kernel(i) over all ranks.
  template <int N, class Kernel>
  Array<double, N> sum(const char* label, const Cells<D>& cells, const Kernel& kernel) const {
    return block.world.sum(sum_over<N>(label, tiles, cells, tiles.active, kernel));
  }

  Block<D> block;
  const Layout<D>& layout;
  Bricks<D, Space> bricks;
  Tiles<D, Space> tiles;
  Halo<D, Space> halo;
};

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
