#include "../test.hpp"

TEST_CASE("The logarithm agrees with the C library's") {
  std::mt19937 random(1);
  double worst = 0;
  for (int k = 0; k < 20000; ++k) {
    const double x = std::exp(std::uniform_real_distribution(-1.0, 1.0)(random) * (k % 2 == 0 ? 240 : 1));
    worst = std::max(worst, std::abs(detail::logarithm(x) / std::log(x) - 1));
  }
  CHECK(worst < 3e-15);
}

TEST_CASE("Indices hold more than 2^31 cells") {
  const detail::Layout<3> layout({3000, 2000, 1500}, {5, 2, 3});
  const Cell<3> cell{-5, 1999, 1502};
  CHECK(layout.interior().count() == 9000000000);
  CHECK(layout.index(cell) > 9000000000);
  CHECK(detail::text(layout.cell(layout.index(cell))) == detail::text(cell));
  CHECK(detail::text(layout.interior().cell(8999999999)) == "(2999, 1999, 1499)");
}

TEST_CASE("A row mask covers every cell within reach of a marked one") {
  const int length = GENERATE(1, 7, 64, 505, 1300);
  const detail::Layout<2> layout({length, 6}, {3, 2});
  std::mt19937 random(length);
  std::vector<char> wanted(layout.size), covered(layout.size);
  for (char& flag : wanted) flag = static_cast<char>(random() % 90 == 0);
  wanted[layout.index({length + 2, 0})] = 1;
  detail::RowMask<2> mask(layout);
  mask.mark<Kokkos::DefaultHostExecutionSpace>(layout.with_ghosts(), 3,
                                               [&](detail::Index i) { return wanted[i] != 0; });
  for (const detail::Run run : mask.runs(layout.with_ghosts())) {
    for (detail::Index i = run.begin; i < run.end; ++i) ++covered[i];
  }
  int missed = 0;
  visit_cells(layout.interior(), [&](const Cell<2>& cell) {
    const detail::Index i = layout.index(cell);
    if (std::count(&wanted[i - 3], &wanted[i + 4], 1) > 0 && covered[i] != 1) ++missed;
  });
  CHECK(missed == 0);
  CHECK((length < 500 || std::count(covered.begin(), covered.end(), 1) < layout.size / 2));
}

TEST_CASE("A widened mask covers the rows around each mark, and its bounds hold it") {
  const int length = GENERATE(5, 496, 1001);
  const detail::Layout<3> layout({length, 12, 9}, {2, 2, 2});
  std::mt19937 random(length);
  const detail::RowMask<3> everything(layout);
  detail::RowMask<3> mask(layout), wider(layout);
  for (int trial = 0; trial < 20; ++trial) {
    const Cell<3> place = layout.interior().cell(static_cast<detail::Index>(random() % layout.interior().count()));
    mask.mark<Kokkos::DefaultHostExecutionSpace>(layout.interior(), 0,
                                                 [&](detail::Index i) { return i == layout.index(place); });
    wider.widen(mask, everything);
    int rows = 0;
    for (const detail::Run run : wider.runs(layout.with_ghosts())) {
      const Cell<3> first = layout.cell(run.begin), last = layout.cell(run.end - 1);
      CHECK(std::abs(first[1] - place[1]) + std::abs(first[2] - place[2]) <= 1);
      CHECK((first[0] <= place[0] && place[0] <= last[0]));
      ++rows;
    }
    CHECK(rows == 5);
    CHECK(wider.bounds().count() <= 24 * 3 * 3);
  }
}

TEST_CASE("A kernel meets each index of a run once, whatever its length") {
  for (detail::Index length = 0; length < detail::Index{3} * detail::vector_lanes; ++length) {
    std::vector<int> visits(length + 6);
    const detail::Run run{3, 3 + length};
    const detail::Index largest = detail::run_kernel({&run, &run + 1}, [&](detail::Index i) {
      ++visits[i];
      return i;
    });
    CHECK(std::count(&visits[run.begin], &visits[run.end], 1) == length);
    CHECK(std::accumulate(visits.begin(), visits.end(), 0) == length);
    CHECK(largest == (length > 0 ? run.end - 1 : 0));
  }
}
