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

TEST_CASE("Many sweeps end in the same buffer as the usual ones, and the published scheme never gets them") {
  const Vector<2> spacing{1, 1};
  Scheme scheme;
  scheme.sweeps = GENERATE(2, 11, 12, 23, 24);
  const detail::SweepWeights weights(scheme, spacing), published(Scheme::published(), spacing);
  CHECK(int(weights.usual.size()) == scheme.sweeps);
  CHECK(int(weights.many.size()) == 24 - scheme.sweeps % 2);
  CHECK(published.many == published.usual);
}
