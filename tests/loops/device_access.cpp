// With a device emulated, kernels may read a field and the host may not, and loops that run together are one launch.
#define MENISCUS_EMULATE_DEVICE
#include <meniscus/core/runtime.hpp>
#include <meniscus/geometry/domain.hpp>
#include <meniscus/loops/band.hpp>
#include <random>

namespace device_access {

using namespace meniscus::detail;
using Space = Kokkos::DefaultHostExecutionSpace;

bool only_kernels_reach_a_field() {
  const Field<Space> field("field", 5);
  launch<Space>("fill", 5, [values = field.span()](Index i) { values[i] += 2; });
  if (field.to_host() != std::vector<double>(5, 2)) return false;
  try {
    field.span()[0] = 1;
  } catch (const std::logic_error&) {
    return true;
  }
  return false;
}

struct IsLarge {
  static constexpr Simd simd = Simd::without_metric;
  ExactInput values;

  template <class I>
  auto operator()(I i) const {
    return values[i] > 0.8;
  }
};

// The kernels do not commute, and their ranges overlap, lie apart or are empty.
bool loops_give_the_same_together_as_in_turn(unsigned seed) {
  std::mt19937 random(seed);
  const Domain<3, Space> domain(meniscus::Grid<3, Space>({}, {1, 1, 1}, {70, 5, 4}), {}, {ShapeStack<3>({}), {}},
                                /*is_double=*/false);
  const Layout<3>& layout = domain.layout;
  const Tiles<3, Space>& tiles = domain.tiles;
  const auto any_range = [&] {
    const auto corner = [&] {
      return layout.with_ghosts().cell(static_cast<Index>(random() % layout.with_ghosts().count()));
    };
    const meniscus::Cell<3> a = corner(), b = corner();
    Cells<3> cells{};
    for (int d = 0; d < 3; ++d) cells = cells.with(d, min(a[d], b[d]), max(a[d], b[d]));
    return cells;
  };
  const Cells<3> added = any_range(), tripled = any_range();
  const Array<Cells<3>, 6> layers{any_range().with(0, 3, 4), {}, {}, {}, any_range().with(0, 9, 70).with(2, 0, 1)};
  HostValues<double> start(domain.bricks.shape);
  for (double& value : start.values) value = std::uniform_real_distribution()(random);
  const BrickField<Space> field = domain.make_exact_field("field");
  const ExactOutput values = field.exact();
  field.assign(start);
  Band<3, Space> band(tiles, tiles.active);
  band.mark({}, IsLarge{values});

  const auto outcome = [&](const auto& run) {
    field.assign(start);
    const double largest = tiles.run("loops", [&](const Tile<3, Space>& tile) {
      run(tile, Loop{added, tile.active, ScaledCopy{values, values, 0.5, /*adds=*/true}},
          FaceLoop{layers, tile.active, [=](int side, Index i) { return values[i] += 1 + side; }},
          Loop{tripled, band, [=](Index i) { values[i] = 3 * values[i] + 1; }});
    });
    return std::pair(field.to_host().values, largest);
  };
  const auto in_turn = outcome([](const auto& tile, const auto&... loops) { (tile.run(loops), ...); });
  launch_count = {};
  const auto together = outcome([](const auto& tile, const auto&... loops) { tile.run_together(loops...); });
  return together == in_turn && launch_count.launches <= 1;
}

}  // namespace device_access

int main(int argc, char** argv) {
  const meniscus::Runtime runtime(argc, argv);
  if (!device_access::only_kernels_reach_a_field()) return 1;
  for (unsigned seed = 0; seed < 200; ++seed) {
    if (!device_access::loops_give_the_same_together_as_in_turn(seed)) return 2;
  }
  return 0;
}
