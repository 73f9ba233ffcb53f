#include "../test.hpp"

TEST_CASE("The cells of a graded axis fill it, and grow from the fine box by no more than is allowed") {
  std::mt19937 random(GENERATE(range(0, 40)));
  const auto draw = [&](double from, double to) { return std::uniform_real_distribution(from, to)(random); };
  const Vector<2> ends{-std::pow(10, draw(-3, 2)), 1 + std::pow(10, draw(-3, 2))};
  const double growth = random() % 8 == 0 ? 1 : draw(1.02, 2);
  const auto cells = static_cast<int>(draw(8, 60));
  const Grid<2> grid = Grid<2>({ends[0], 0}, {ends[1], 1}, {cells, 4}).graded({0, 0}, {1, 1}, growth);
  const Values edges = grid.edges(0);
  const double h = grid.spacing()[0];
  CHECK(std::abs(h * cells - 1) < 1.1 / cells);
  CHECK((edges.front() == ends[0] && edges.back() == ends[1] && grid.cells()[1] == 4));
  int faults = 0;
  for (int n = 1; n < grid.cells()[0]; ++n) {
    const double below = edges[n] - edges[n - 1], above = edges[n + 1] - edges[n];
    constexpr double rounding = 1 + 1e-8;
    faults += int{std::min(below, above) * rounding < h || std::max(below / above, above / below) > growth * rounding};
    faults += int{edges[n] > 0 && edges[n + 1] < 1 && above > h * rounding};
    faults += int{std::abs(grid.center({n, 0})[0] - edges[n] - above / 2) > 1e-8 * above};
  }
  CHECK(faults == 0);
}
