// Weighted Jacobi sweeps on  Σ c (q − q_neighbour) = b.  They serve the substeps, and smooth a solve's errors.
#pragma once

#include <meniscus/core/wavefront.hpp>
#include <meniscus/geometry/domain.hpp>
#include <numeric>

namespace meniscus::detail {

// Manual, "The sweeps":  1/w = Λ sin²(θ/2),  θ = π (k + s)/(N + s + ½),  Λ being the highest eigenvalue. With s = 0
// these are the Chebyshev nodes of the fourth kind (Lottes 2023), which leave the less of a wave's divergence the
// shorter it is. The shift s keeps the worst wave's remainder near −⅛; below −1/(4 + 4 memory) it would grow.
MENISCUS_SET_UP inline std::vector<double> chebyshev_weights(double highest, int count, double shift = 0.25) {
  std::vector<double> nodes(count);
  for (int k = 1; k <= count; ++k)
    nodes[k - 1] = highest * square(std::sin(pi / 2 * (k + shift) / (count + shift + 0.5)));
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

template <int D, class T>
struct SweptSystem {
  Stencil<D> stencil;
  Array<Span<T>, D> couplings;
  Span<T> inflow;

  // r = b − Σ c (q − q_neighbour)
  MENISCUS_FORMULA T residual(Span<T> q, Index i) const {
    T sum = inflow[i];
    MENISCUS_UNROLL
    for (int d = 0; d < D; ++d) {
      const Index s = stencil.step(d);
      sum += couplings[d][i] * (q[i - s] - q[i]) + couplings[d][i + s] * (q[i + s] - q[i]);
    }
    return sum;
  }
};

// Paper, equation (8):  q ← q + w m r.  In a substep, the inertia m is ρ/ρ₂v.
template <int D, class T>
struct JacobiSweep {
  SweptSystem<D, T> system;
  Span<T> inertia, q, next_q;
  T weight;

  MENISCUS_FORMULA T swept(Index i) const { return q[i] + weight * inertia[i] * system.residual(q, i); }
  MENISCUS_FORMULA void operator()(Index i) const { next_q[i] = swept(i); }
};

// Beyond the sides, and in the rows that loops skip, all of these stay zero.
template <int D, class Space, class T>
struct SweepFields {
  Array<Field<Space, T>, D> couplings;
  Field<Space, T> inertia, inflow;
  Array<Field<Space, T>, 2> q;  // sweep s writes q[s % 2]

  MENISCUS_SET_UP explicit SweepFields(const Domain<D, Space>& domain, Use use = Use::dense)
      : couplings(make_fields<D, Space, T>("meniscus::couplings", domain.layout.size, use)),
        inertia("meniscus::inertia", domain.layout.size, use),
        inflow("meniscus::inflow", domain.layout.size, use),
        q(make_fields<2, Space, T>("meniscus::q", domain.layout.size, use)) {}

  SweptSystem<D, T> system(const Domain<D, Space>& domain) const {
    return {domain.stencil(), spans(couplings), inflow.span()};
  }

  JacobiSweep<D, T> sweep(const Domain<D, Space>& domain, int number, T weight) const {
    return {system(domain), inertia.span(), q[1 - number % 2].span(), q[number % 2].span(), weight};
  }

  HaloFields<D, T> coefficients() const {
    HaloFields<D, T> fields;
    for (const auto& coupling : couplings) fields.add(coupling);
    return fields.add(inertia);
  }
};

// The sweeps between two exchanges. Each uses up one layer of ghosts.
template <int D, class Space, class T>
struct SweepRound {
  const Domain<D, Space>& domain;
  const SweepFields<D, Space, T>& fields;
  const std::vector<T>& weights;
  int first, end;

  int count() const { return end - first; }
  Cells<D> cells(int s) const { return domain.block.grown(max(domain.block.connected_depth() - 1 - s, 0)); }

  JacobiSweep<D, T> kernel(int s) const { return fields.sweep(domain, first + s, weights[first + s]); }
};

// One sweep for each weight, from q[1]. Needs all ghosts of that and of the coefficients, and leaves the result one
// layer.
template <int D, class Space, class T>
void sweep(const char* label, Domain<D, Space>& domain, const SweepFields<D, Space, T>& fields,
           const std::vector<T>& weights) {
  const auto sweeps = static_cast<int>(weights.size());
  bool is_connected = false;
  for (int d = 0; d < D; ++d) is_connected = is_connected || domain.block.is_connected(d);
  const int per_round = is_connected ? domain.block.connected_depth() : sweeps;
  for (int first = 0; first < sweeps; first += per_round) {
    const SweepRound<D, Space, T> round{domain, fields, weights, first, min(first + per_round, sweeps)};
    run_sweeps(label, domain.tiles, round);
    if (round.count() == per_round) domain.halo.fill(HaloFields<D, T>().add(fields.q[(round.end - 1) % 2]));
  }
}

// The same on the cells that `mask` marks, which no coupling may join to the others. It needs no ghosts to start.
template <int D, class Space, class T>
void sweep_within(const char* label, Domain<D, Space>& domain, const SweepFields<D, Space, T>& fields,
                  const std::vector<T>& weights, const RowMask<D>& mask) {
  domain.halo.fill(HaloFields<D, T>().add(fields.q[1]), 1);
  for (int s = 0; s < static_cast<int>(weights.size()); ++s) {
    domain.tiles.for_each(label, domain.layout.interior(), mask, fields.sweep(domain, s, weights[s]));
    domain.halo.fill(HaloFields<D, T>().add(fields.q[s % 2]), 1);
  }
}

}  // namespace meniscus::detail
