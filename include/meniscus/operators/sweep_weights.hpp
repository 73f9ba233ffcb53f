// The number of Jacobi sweeps in a substep, and their weights.
#pragma once

#include <algorithm>
#include <meniscus/fluids/mixture.hpp>
#include <meniscus/linear/jacobi_sweeps.hpp>
#include <meniscus/operators/scheme.hpp>
#include <numeric>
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
template <class T>
class SweepTable {
 public:
  template <int D>
  MENISCUS_SET_UP SweepTable(const Scheme& scheme, const Vector<D>& spacing) {
    // They come in pairs, so that the last one always writes the same buffer.
    const int most = scheme.chebyshev_sweeps ? most_sweeps : scheme.sweeps;
    for (int count = scheme.sweeps; count <= most; count += 2) {
      const std::vector<double> weights =
          scheme.chebyshev_sweeps ? chebyshev_weights(highest_eigenvalue(spacing), count) : published_weights(count);
      const double sum = std::accumulate(weights.begin(), weights.end(), 0.0);
      rows_.push_back({{weights.begin(), weights.end()}, std::sqrt(sum / (1 - scheme.sweep_memory))});
    }
  }

  // The weights of the fewest sweeps in which sound crosses that many cells, or of the most.
  const std::vector<T>& reaching(double cells) const {
    return std::find_if(rows_.begin(), rows_.end() - 1, [&](const Row& row) { return row.reach >= cells; })->weights;
  }

 private:
  struct Row {
    std::vector<T> weights;
    double reach;
  };
  std::vector<Row> rows_;
};

// Manual, "The sweeps": the speed of sound that keeps the compression small.
template <int D, class Space>
double wanted_speed_of_sound(const Domain<D, Space>& domain, const Mixture& mixture, const Vector<D>& gravity,
                             double sigma, double max_face_speed) {
  constexpr double over_free_fall = 10;  // the whole column's weight then compresses by 1% (Monaghan 1994)
  constexpr double over_flow = 18;       // the motion does so by about 0.3%
  constexpr double over_menisci = 7;     // among solids, menisci hold and release up to σ/h, which makes 2%
  const Block<D>& block = domain.block;
  double head = 0;
  for (int d = 0; d < D; ++d)
    head += block.is_periodic(d) ? 0 : std::abs(gravity[d]) * (block.upper[d] - block.lower[d]);
  const double held = domain.has_solids ? sigma / (max(mixture.density(0), mixture.density(1)) * domain.h()) : 0;
  return std::max({over_free_fall * std::sqrt(head), over_flow * max_face_speed, over_menisci * std::sqrt(held)});
}

}  // namespace meniscus::detail
