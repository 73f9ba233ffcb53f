// Runs an oscillating drop with a solver of its own: at the capillary limit, then subcycled at 25 times that step.
// Usage: embedding [CELLS [STEPS]]. Fails if the two differ by more than 1%.
#include <chrono>
#include <meniscus/meniscus.hpp>

#include "host_solver.hpp"

using namespace meniscus;

namespace {

// All that subcycling adds to the host.
auto subcycled(HostSolver& host, Flow<2>& flow) {
  flow.set_scheme(Scheme::published()).set_surface_tension(host.sigma);
  Subcycler stage_one(PhaseFieldACDI{flow}, MomentumFlux{flow}, EPPPressure{flow});
  const auto view = [&](HostSolver::Values& values) {
    return wrap<2>(values.data(), {host.n, host.n}, HostSolver::ghosts);
  };
  return [&, view, stage_one](double dt) mutable {
    flow.phi().copy_from(view(host.phi));
    flow.pressure().copy_from(view(host.pressure));
    for (int d = 0; d < 2; ++d) {
      flow.velocity(d).copy_from(view(host.velocity[d]));
      flow.face_velocity(d).copy_from(view(host.face_velocity[d]));
    }
    const auto sums = stage_one.advance(flow, dt);
    for (int d = 0; d < 2; ++d) {
      sums.volume(d).copy_to(view(host.volume_flux[d]));
      sums.force(d).copy_to(view(host.force[d]));
      for (int c = 0; c < 2; ++c) sums.momentum(c, d).copy_to(view(host.momentum_flux[c][d]));
    }
    host.transport();
    host.project(dt);
  };
}

HostSolver make_drop(int n) {
  HostSolver host{n, 2e-3 / n, 1.2, 998, 0.072};
  for (int k = 0; k < n * n; ++k) {
    const int column = k % n, row = k / n;
    const double x = (column + 0.5) * host.h - 1e-3, y = (row + 0.5) * host.h - 1e-3;
    const double radius = 2.5e-4 * (1 + 0.15 * std::cos(2 * std::atan2(y, x)));
    host.phi[host.index(column, row)] = 1 / (1 + std::exp((std::hypot(x, y) - radius) / host.h));
  }
  return host;
}

template <class Work>
double seconds_of(Work work) {
  const auto start = std::chrono::steady_clock::now();
  work();
  return std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
}

}  // namespace

int main(int argc, char** argv) {
  const Runtime runtime(argc, argv);
  const int n = argc > 1 ? std::stoi(argv[1]) : 128, steps = argc > 2 ? std::stoi(argv[2]) : 20, k = 25;
  HostSolver plain = make_drop(n), fast = plain;
  Flow flow(Grid<2>({0, 0}, {n * fast.h, n * fast.h}, {n, n}, MPI_COMM_SELF), {"air", fast.light, 0},
            {"water", fast.heavy, 0});
  auto long_step = subcycled(fast, flow);

  const double dt = plain.capillary_limit();
  double plain_seconds = 0, fast_seconds = 0, peak = 0, difference = 0;
  for (int step = 0; step < steps; ++step) {
    for (int part = 0; part < k; ++part) plain_seconds += seconds_of([&] { plain.step(dt); });
    fast_seconds += seconds_of([&] { long_step(k * dt); });
    peak = std::max(peak, plain.kinetic_energy());
    difference = std::max(std::abs(fast.kinetic_energy() - plain.kinetic_energy()), difference);
  }
  std::cout << "{\"percent_of_peak_energy\": " << 100 * difference / peak
            << ", \"speed_up\": " << plain_seconds / fast_seconds << "}\n";
  return difference < 0.01 * peak ? 0 : 1;
}
