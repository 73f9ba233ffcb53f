#include "line.hpp"

namespace {

// The largest relative error of κ in the interface of a ball of radius 1. exact(r) is for a cell at radius r.
template <int D, class Exact>
double curvature_error(double h, bool is_axisymmetric, const Scheme& scheme, const Exact& exact) {
  const int cells = static_cast<int>(std::lround(2 / h));
  const Grid<D> box({}, detail::filled<D>(2.0), detail::filled<D>(cells));
  Flow flow(is_axisymmetric ? box.axisymmetric() : box, air(), water());
  flow.set_scheme(scheme).set_surface_tension(1).place(water(), Sphere<D>{{}, 1});
  const auto& state = detail::Access::state(flow);
  const auto kappa = state.surface_tension.curvature().to_host(), phi = state.phi.to_host();
  double worst = 0;
  visit_cells(state.layout.interior(), [&](const Cell<D>& cell) {
    const detail::Index i = index_of(cell);
    if (std::abs(phi[i] - 0.5) < 0.4) worst = std::max(worst, std::abs(kappa[i] / exact(norm(box.center(cell))) - 1));
  });
  return worst;
}

template <int D>
void check_curvature(bool is_axisymmetric) {
  const double m = D == 3 || is_axisymmetric ? 2 : 1;
  const auto of_level_sets = [&](double h) {
    return curvature_error<D>(h, is_axisymmetric, Scheme::published(), [&](double r) { return m / r; });
  };
  const auto of_surface = [&](double h) {
    return curvature_error<D>(h, is_axisymmetric, Scheme{}, [&](double /*r*/) { return m; });
  };
  CHECK(order_of(of_level_sets, 1.0 / 8) > 1.8);
  CHECK(order_of(of_surface, 1.0 / 8) > 1.8);
  CHECK(of_surface(1.0 / 16) < 1.5 / (16 * 16));
}

// The pressure that the force holds up across a flat profile with ε = 1, for σκ = 6.
double pressure_jump(double h, double place, bool is_balanced) {
  const Line phi([&](int k) { return logistic(place + k * h); }), kappa([](int /*k*/) { return 2.0; });
  const LineMetric metric(h);
  const detail::CapillaryForce<2> force{metric, phi, kappa, 3, /*mixed=*/{kappa}, is_balanced};
  double jump = 0;
  for (detail::Index i = 1; i <= 2 * Line::middle; ++i) jump += force(0, i) * h;
  return jump;
}

}  // namespace

TEST_CASE("The curvature of a circle and of a sphere is of second order") {
  check_curvature<2>(/*is_axisymmetric=*/false);
  check_curvature<2>(/*is_axisymmetric=*/true);
  check_curvature<3>(/*is_axisymmetric=*/false);
}

TEST_CASE("The balanced force gives Laplace's jump exactly, and the published one to second order") {
  const double place = GENERATE(0.0, 0.37);
  CHECK(std::abs(pressure_jump(1.7, place, true) - 6) < 1e-13);
  CHECK(std::abs(order_of([&](double h) { return pressure_jump(h, place, false) - 6; }, 0.7) - 2) < 0.1);
}
