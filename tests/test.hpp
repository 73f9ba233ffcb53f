// Catch2 2 or 3, and what the tests share.
#pragma once

#if __has_include(<catch2/catch_all.hpp>)
#include <catch2/catch_all.hpp>
#else
#include <catch2/catch.hpp>
#endif

#include <unistd.h>

#include <filesystem>
#include <meniscus/meniscus.hpp>
#include <random>

using namespace meniscus;
#if __has_include(<catch2/catch_all.hpp>)
using Catch::Approx;
#endif
using Values = std::vector<double>;

inline Fluid air() { return {"air", 1.2, 1.8e-5}; }
inline Fluid water() { return {"water", 998, 1e-3}; }

inline auto says(const std::string& words) {
#if __has_include(<catch2/catch_all.hpp>)
  return Catch::Matchers::ContainsSubstring(words);
#else
  return Catch::Matchers::Contains(words);
#endif
}

inline double largest_difference(const Values& a, const Values& b) {
  REQUIRE(a.size() == b.size());
  double largest = 0;
  for (std::size_t n = 0; n < a.size(); ++n)
    largest = std::isnan(a[n] - b[n]) ? HUGE_VAL : std::max(largest, std::abs(a[n] - b[n]));
  return largest;
}

inline double largest_magnitude(const Values& values) { return largest_difference(values, Values(values.size())); }

template <int D>
void make_periodic(Flow<D>& flow) {
  for (int side = 0; side < 2 * D; ++side) flow.set_boundary(static_cast<Side>(side), Periodic{});
}

template <int D, class... Further>
auto subcycling(const Flow<D>& flow, const Further&... further) {
  return SubcyclingStepper(PhaseFieldACDI{flow}, MomentumFlux{flow}, EPPPressure{flow}, ProjectionSolver{flow},
                           further...);
}

// A path that all ranks agree on. What is there goes with it.
struct TemporaryPath : std::filesystem::path {
  explicit TemporaryPath(const std::string& name)
      : path(detail::Communicator(MPI_COMM_WORLD).broadcast(detail::text("test-", getpid(), "-", name))) {}
  TemporaryPath(const TemporaryPath&) = delete;
  TemporaryPath& operator=(const TemporaryPath&) = delete;
  ~TemporaryPath() {
    MPI_Barrier(MPI_COMM_WORLD);
    std::error_code gone;
    std::filesystem::remove_all(*this, gone);
  }
};

template <int D>
detail::Solids<D> no_solids() {
  return {detail::ShapeStack<D>({}), {}};
}

// For tests of agreement to rounding.
inline Scheme in_double(Scheme scheme = {}) {
  scheme.double_precision = true;
  return scheme;
}

inline Flow<2> oval_drop(const Scheme& scheme = {}, MPI_Comm communicator = MPI_COMM_WORLD) {
  Flow flow(Grid<2>({0, 0}, {1e-3, 1.2e-3}, {30, 36}, communicator), air(), water());
  flow.set_scheme(scheme).set_surface_tension(0.072).place(water(), Ellipsoid<2>{{4.7e-4, 6.1e-4}, {3e-4, 2.3e-4}});
  return flow;
}
