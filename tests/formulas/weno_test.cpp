#include "line.hpp"

namespace {

// At the face below the middle cell. A negative flux comes from below.
double weno(const Line& u, double flux, double delta) {
  return weno3(detail::Input(u), detail::Index{Line::middle}, 1, flux, 1 / std::sqrt(delta));
}

}  // namespace

TEST_CASE("WENO is exact for a line, and of third order for a smooth wave") {
  const double flux = GENERATE(-1.0, 1.0);
  CHECK(weno(Line([](int k) { return 2 + 3 * k; }), flux, 1e-12) == 0.5);
  const auto error_at = [&](double h) {
    // The means of sin x over the cells, whose face is at x = 1.
    const Line means([&](int k) { return (std::cos(1 + k * h) - std::cos(1 + (k + 1) * h)) / h; });
    return weno(means, flux, Scheme{}.weno_threshold) - std::sin(1.0);
  };
  CHECK(std::abs(order_of(error_at, 2e-3) - 3) < 0.05);
}

TEST_CASE("At a jump, WENO takes the value upwind of it") {
  const Line jump([](int k) { return k < 0 ? 1.0 : 5.0; });
  CHECK(std::abs(weno(jump, -1, 1e-6) - 1) < 1e-12);
  CHECK(std::abs(weno(jump, 1, 1e-6) - 5) < 1e-12);
}

TEST_CASE("WENO is the same in a mirror") {
  std::mt19937 random(3);
  for (int draw = 0; draw < 100; ++draw) {
    const Line u([&](int /*k*/) { return std::normal_distribution()(random); });
    const Line mirrored([&](int k) { return detail::Input(u)[Line::middle + std::max(-1 - k, -Line::middle)]; });
    CHECK(std::abs(weno(u, -1, 1e-3) - weno(mirrored, 1, 1e-3)) < 1e-14);
  }
}
