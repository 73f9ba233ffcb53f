#include "../test.hpp"

namespace {

// Each cell holds its own number in the whole grid, so a ghost tells where it came from.
template <int D>
void check_halo(const Cell<D>& cells, int periodic_axes, int depth) {
  using namespace detail;
  Boundaries<D> sides{};
  Reflections<D> rules{};
  for (int side = 0; side < 2 * D; ++side) {
    if ((periodic_axes >> side / 2 & 1) != 0) sides[side] = Periodic{};
    rules[side] = {side % 2 == 0 ? 1.0 : -1.0, 1000.0 * side};
  }
  Domain<D, Kokkos::DefaultExecutionSpace> domain(Grid<D>({}, filled<D>(1.0), cells), sides, no_solids<D>(),
                                                  /*is_double=*/depth == 2);
  const Block<D>& block = domain.block;

  // The last axis is filled last, so it is undone first.
  const std::function<double(Cell<D>)> expected = [&](const Cell<D>& cell) {
    for (int d = D - 1; d >= 0; --d) {
      if (cell[d] >= 0 && cell[d] < cells[d]) continue;
      const int end = cell[d] < 0 ? 0 : 1;
      if (block.is_periodic(d)) return expected(moved(cell, d, (1 - 2 * end) * cells[d]));
      const Reflection rule = rules[2 * d + end];
      return rule.sign * expected(moved(cell, d, 2 * end * cells[d] - 1 - 2 * cell[d])) + rule.offset;
    }
    return static_cast<double>(block.whole_grid().number(cell));
  };

  HostValues<double> values(domain.bricks.shape);
  visit_cells(block.layout.interior(), [&](const Cell<D>& cell) { values.set(cell, expected(cell + block.offset)); });
  const auto field = domain.make_field("numbers");
  field.assign(values);
  domain.halo.fill(HaloFields<D>().add(field, rules), depth);
  values = field.to_host();
  int wrong = 0;
  visit_cells(block.grown(depth, 2),
              [&](const Cell<D>& cell) { wrong += int{values[cell] != expected(cell + block.offset)}; });
  CHECK(wrong == 0);
}

}  // namespace

TEST_CASE("Halos fill every ghost, corners too, across ranks, periods and sides", "[ranks]") {
  const int periodic_axes = GENERATE(range(0, 8)), depth = GENERATE(2, 3);
  check_halo<2>({2, 11}, periodic_axes, depth);
  check_halo<2>({40, 3}, periodic_axes, depth);
  check_halo<3>({5, 10, 4}, periodic_axes, depth);
  check_halo<3>({4, 3, 13}, periodic_axes, depth);
}
