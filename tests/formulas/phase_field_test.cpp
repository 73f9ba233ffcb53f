#include "line.hpp"

namespace {

// Through the face below cell `middle + k`, with ε = 1. The middle cell lies at ψ = `place`.
double flat_flux(const Scheme& scheme, double h, double place, double speed, double gamma, int k = 0) {
  const Line psi([&](int n) { return place + n * h; });
  const Line phi([&](int n) { return logistic(place + n * h); });
  const Line normal([](int /*n*/) { return 1.0; }), velocity([&](int /*n*/) { return speed; });
  const Line flux([](int /*n*/) { return 0.0; });
  detail::BeforeTransport<2> now{};
  now.phi = phi;
  now.interface = {psi, {}, nullptr, 1, /*mixed=*/{normal}, 0};
  now.interface.normal[0] = normal;
  now.face_velocity[0] = now.velocity[0] = now.velocity[1] = velocity;
  const LineMetric metric(h);
  const detail::InterfaceVolumeFlux<2> kernel{
      metric, now, {gamma, gamma, 0, 0}, scheme.high_order_advection, scheme.exact_profile, false, {flux, flux}};
  kernel(detail::Along<0>{}, detail::Index{Line::middle + k});
  return kernel.flux[0][Line::middle + k];
}

}  // namespace

TEST_CASE("The published volume flux is the paper's, with its hyperbolic tangent") {
  const double h = 0.8, place = GENERATE(-2.0, 0.3, 3.0), speed = -0.7, gamma = 1.9;
  const double below = logistic(place - h), above = logistic(place);
  const double expected = -speed * (below + above) / 2 +
                          gamma * ((above - below) / h - (1 - std::pow(std::tanh((place - h / 2) / 2), 2)) / 4);
  CHECK(std::abs(flat_flux(Scheme::published(), h, place, speed, gamma) - expected) < 1e-14);
}

TEST_CASE("A flat interface at rest has no flux, however thin it is") {
  const double h = GENERATE(0.25, 1.0, 2.0), place = GENERATE(-5.0, -0.4, 0.9, 4.0);
  CHECK(std::abs(flat_flux(Scheme{}, h, place, 0, 1)) < 1e-15);
  CHECK(std::abs(flat_flux(Scheme::published(), h, place, 0, 1)) > 1e-6);
}

TEST_CASE("A flat interface is carried to sixth order, and by the published flux to second") {
  const double place = GENERATE(-0.6, 0.1, 2.0);
  for (const auto& [scheme, order] : {std::pair{Scheme{}, 6}, std::pair{Scheme::published(), 2}}) {
    const auto error_at = [place, scheme = scheme](double h) {
      const double change = (flat_flux(scheme, h, place, 1, 0, 1) - flat_flux(scheme, h, place, 1, 0)) / h;
      return change + logistic(place) * (1 - logistic(place));
    };
    CHECK(std::abs(order_of(error_at, 0.2) - order) < 0.1);
  }
}
