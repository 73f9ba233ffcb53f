// The weights of the Jacobi sweeps.
#pragma once

#include <algorithm>
#include <meniscus/grid/grid.hpp>
#include <meniscus/physics/scheme.hpp>
#include <numeric>
#include <vector>

namespace meniscus::detail {

// Published: w = 0.16, from c_s = 0.4 h/Δt.  Chebyshev: w = 1/λ, with λ the Chebyshev nodes of [λ₀, Λ].
template <int D>
MENISCUS_SET_UP std::vector<double> sweep_weights(const Scheme& scheme, const Vector<D>& spacing) {
  if (!scheme.chebyshev_sweeps) return std::vector<double>(scheme.sweeps, 0.16);
  double highest = 0;  // Λ = 4h² Σ 1/Δx²
  for (const double step : spacing) highest += 4 * square(smallest(spacing) / step);
  // λ₀ is such that this much of a short wave's divergence remains. More would strain the interface and change its
  // energy.
  constexpr double remainder = 0.12;
  const double lowest = highest * square(std::tanh(std::acosh(1 / remainder) / (2 * scheme.sweeps)));
  std::vector<double> nodes(scheme.sweeps);
  for (int k = 0; k < scheme.sweeps; ++k) {
    nodes[k] = 0.5 * (highest + lowest) + 0.5 * (highest - lowest) * std::cos(pi * (k + 0.5) / scheme.sweeps);
  }
  // In Leja's order, each node lies farthest from those before it. No partial product then magnifies rounding errors.
  std::vector<double> weights;
  for (auto next = nodes.begin(); next != nodes.end(); ++next) {
    const auto distance = [&](double node) {
      return std::accumulate(nodes.begin(), next, node,
                             [&](double product, double used) { return product * std::abs(node - used); });
    };
    std::iter_swap(next,
                   std::max_element(next, nodes.end(), [&](double a, double b) { return distance(a) < distance(b); }));
    weights.push_back(1 / *next);
  }
  return weights;
}

}  // namespace meniscus::detail
