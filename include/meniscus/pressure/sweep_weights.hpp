// The number of Jacobi sweeps in a substep, and their weights.
#pragma once

#include <meniscus/linear/jacobi_sweeps.hpp>
#include <meniscus/passes/scheme.hpp>
#include <vector>

namespace meniscus::detail {

// Paper, step (g):  w = (c_s Δt/h)² = 0.16,  from c_s = 0.4 h/Δt
inline std::vector<double> published_weights(int count) { return std::vector<double>(count, 0.16); }

// Λ = 4h² Σ 1/Δx²
template <int D>
double highest_eigenvalue(const Vector<D>& spacing) {
  double highest = 0;
  for (const double step : spacing) highest += 4 * square(smallest(spacing) / step);
  return highest;
}

// Sweeps make a fluid whose speed of sound is c = (h/Δt) √(Σw / (1 − memory)).
struct SweepWeights {
  std::vector<double> usual, many;

  template <int D>
  MENISCUS_SET_UP SweepWeights(const Scheme& scheme, const Vector<D>& spacing) {
    const auto weights = [&](int count) {
      return scheme.chebyshev_sweeps ? chebyshev_weights(highest_eigenvalue(spacing), count)
                                     : published_weights(scheme.sweeps);
    };
    usual = weights(scheme.sweeps);
    // More come in pairs, so that the last one always writes the same buffer.
    many = weights(most_sweeps - (most_sweeps - scheme.sweeps) % 2);
  }
};

}  // namespace meniscus::detail
