#include "../test.hpp"

TEST_CASE("No number of sweeps leaves so much of a wave that the largest memory would make it grow") {
  const int count = GENERATE(range(2, detail::most_sweeps + 1));
  const Values weights = detail::chebyshev_weights(detail::highest_eigenvalue(Vector<3>{1, 2, 1}), count);
  constexpr double highest_eigenvalue = 4 + 1 + 4;
  double least = 1, most = -1;
  for (int n = 1; n <= 2000; ++n) {
    double remainder = 1;
    for (const double weight : weights) remainder *= 1 - weight * highest_eigenvalue * n / 2000;
    least = std::min(least, remainder);
    most = std::max(most, remainder);
  }
  CHECK(least > -1.0 / 6);
  CHECK(most < 1);
}

TEST_CASE("Sweeps are added in pairs as sound has to go farther, but not to the published scheme") {
  const Vector<2> spacing{1, 1};
  const detail::SweepTable<float> table(Scheme{}, spacing), published(Scheme::published(), spacing);
  CHECK(table.reaching(0).size() == 11);
  CHECK(table.reaching(1e9).size() == 23);
  CHECK(published.reaching(1e9).size() == 10);
  for (const double cells : {4.5, 6.0, 7.5}) {
    const std::vector<float>& weights = table.reaching(cells);
    const double reach = std::sqrt(std::accumulate(weights.begin(), weights.end(), 0.0) / (1 - Scheme{}.sweep_memory));
    CHECK(reach >= cells);
    CHECK(reach < cells + 1);
  }
}
