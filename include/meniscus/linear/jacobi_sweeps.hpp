// Weighted Jacobi sweeps on  Σ c (q − q_neighbour) = b.  They serve the substeps, and smooth a solve's errors.
#pragma once

#include <meniscus/geometry/domain.hpp>
#include <meniscus/linear/junction_flows.hpp>
#include <meniscus/loops/linked_loop.hpp>
#include <meniscus/loops/team_sweeps.hpp>
#include <meniscus/loops/wavefront.hpp>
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

template <int D>
struct SweptSystem {
  Inputs<D> couplings;
  Input inflow;

  // r = b − Σ c (q − q_neighbour),  where coupling(axis, face) gives c
  template <class Q, class I, class Coupling>
  MENISCUS_FORMULA Number<I> residual(const Q& q, I i, const Coupling& coupling) const {
    return inflow[i] + sum_over_axes<D>([&](auto d) {
             const auto s = stride_of(d);
             return coupling(d, i) * (q[i - s] - q[i]) + coupling(d, i + s) * (q[i + s] - q[i]);
           });
  }

  template <class I>
  MENISCUS_FORMULA Number<I> residual(const Input& q, I i) const {
    return residual(q, i, stored(couplings));
  }

  template <class I>
  MENISCUS_FORMULA Number<I> sum_of_couplings(I i) const {
    return sum_over_axes<D>([&](auto d) { return couplings[d][i] + couplings[d][i + stride_of(d)]; });
  }
};

// Paper, equation (8):  q ← q + w m r.  In a substep, the inertia m is ρ/ρ₂v.
template <int D>
struct JacobiSweep {
  static constexpr Simd simd = Simd::without_metric;

  SweptSystem<D> system;
  Input inertia, q;
  Output next_q;
  double weight;

  template <class Q, class I, class Coupling>
  MENISCUS_FORMULA Number<I> swept(const Q& values, I i, double w, const Coupling& coupling) const {
    return values[i] + w * inertia[i] * system.residual(values, i, coupling);
  }

  template <class I>
  MENISCUS_FORMULA Number<I> swept(I i) const {
    return swept(q, i, weight, stored(system.couplings));
  }

  template <class I>
  MENISCUS_FORMULA void operator()(I i) const {
    next_q.set(i, swept(i));
  }
};

// The same on a CPU. In open, pure fluid a brick is plain: each of its coefficients is one number. The sweeps then read
// those, and three fields in place of seven, which is what their time depends on.
template <int D>
struct SweepOfBricks {
  static constexpr Simd simd = Simd::without_metric;
  static constexpr int numbers = 4;  // for each brick: its inertia, or zero unless it is plain, and its couplings

  JacobiSweep<D> sweep;
  void* plain_numbers;
  bool finds_plain, uses_plain;

  template <class I>
  MENISCUS_FORMULA void operator()(I i) const {
    using R = Number<I>;
    auto* const plain = static_cast<typename R::Element*>(plain_numbers) + numbers * i.place.number();
    if (finds_plain) find_plain(i, plain);
    if (!uses_plain || plain[0] == 0) return sweep(i);
    const R residual = sweep.system.residual(sweep.q, i, [&](int d, auto /*face*/) { return R::filled(plain[1 + d]); });
    sweep.next_q.set(i, sweep.q[i] + sweep.weight * R::filled(plain[0]) * residual);
  }

  // Sweeps find only an approximate change, so in single precision the tails beyond the band may count as pure.
  template <class I, class T>
  MENISCUS_FORMULA void find_plain(I i, T* plain) const {
    using R = Number<I>;
    constexpr double tolerance = is_single<R> ? 5e-5 : 0;
    const auto excess = [&](const R& values, T number) {
      return magnitude(values - R::filled(number)) - tolerance * R::filled(number);
    };
    const T inertia = sweep.inertia[i][0];
    R largest = excess(sweep.inertia[i], inertia);
    const Array<T, D> couplings = by_axis<D>([&](auto d) {
      const Input& coupling = sweep.system.couplings[d];
      const T first = coupling[i][0];
      largest = max(largest, max(excess(coupling[i], first), excess(coupling[i + stride_of(d)], first)));
      return first;
    });
    plain[0] = true_lanes(largest > 0) == 0 ? inertia : 0;
    for_axes<D>([&](int d) { plain[1 + d] = couplings[d]; });
  }
};

// Sets a cell's right side, and makes the first sweep from q = 0.
struct StartSweeps {
  Output inertia, inflow, q;
  double weight;

  template <class I>
  MENISCUS_FORMULA void operator()(I i, const Number<I>& right_side) const {
    q.set(i, weight * inertia[i] * right_side);
    inflow.set(i, right_side);
  }
};

// Beyond the sides, q and the inertia stay zero.
template <int D, class Space>
struct SweepFields {
  VectorField<D, Space> couplings;
  BrickField<Space> inertia, inflow;
  Array<BrickField<Space>, 2> q;    // sweep s writes q[s % 2]
  BrickField<Space> plain_numbers;  // see SweepOfBricks, which uses only the start of it
  JunctionCouplings<D, Space> junctions;

  MENISCUS_SET_UP explicit SweepFields(const Domain<D, Space>& domain, Use use = Use::dense,
                                       FineSide fine_side = FineSide::mean)
      : couplings(domain.make_vector_field("couplings", use)),
        inertia(domain.make_field("inertia", use)),
        inflow(domain.make_field("inflow", use)),
        q{domain.make_field("q", use), domain.make_field("q", use)},
        plain_numbers(runs_in_vectors<Space> ? domain.make_field("plain", Use::sparse) : BrickField<Space>()),
        junctions(domain, fine_side) {}

  void clear() const {
    for (const BrickField<Space>& field : couplings) field.clear();
    for (const BrickField<Space>& field : {inertia, inflow, q[0], q[1]}) field.clear();
  }

  SweptSystem<D> system() const { return {couplings, inflow.span()}; }
  StartSweeps start(double weight) const { return {inertia.span(), inflow.span(), q[1].span(), weight}; }

  JacobiSweep<D> sweep(int number, double weight) const {
    return {system(), inertia.span(), q[1 - number % 2].span(), q[number % 2].span(), weight};
  }

  HaloFields<D> coefficients() const {
    HaloFields<D> fields;
    for (const auto& coupling : couplings) fields.add(coupling);
    return fields.add(inertia);
  }
};

// One sweep after another, with the junctions and the halo between them. The set is the leaves of a grid with
// levels, or a band that no coupling joins to the other cells. It needs no ghosts to start.
template <int D, class Space>
void sweep_within(const char* label, const Domain<D, Space>& domain, const SweepFields<D, Space>& fields,
                  const std::vector<double>& weights, const BrickSet<D>& set, bool is_same_system = false) {
  domain.halo.fill(HaloFields<D>().add(fields.q[1]), 1);
  for (int s = 0; s < static_cast<int>(weights.size()); ++s) {
    const JacobiSweep<D> plain = fields.sweep(s, weights[s]);
    if (!runs_in_vectors<Space> || &set != &domain.tiles.active) {
      domain.tiles.for_each(label, Margin{}, set, plain);
    } else if constexpr (runs_in_vectors<Space>) {
      for_each_linked(label, domain,
                      SweepOfBricks<D>{plain, fields.plain_numbers.span().data, s == 0 && !is_same_system, true});
    }
    fields.junctions.add_inflow(fields.q[1 - s % 2].span(), plain.next_q, weights[s], fields.inertia.span());
    domain.halo.fill(HaloFields<D>().add(fields.q[s % 2]), 1);
  }
}

// One sweep for each weight, from q[1]. Needs all ghosts of that and of the coefficients, and leaves the result one
// layer. `is_same_system` says that the coefficients are those of the last call.
template <int D, class Space>
void sweep(const char* label, const Domain<D, Space>& domain, const SweepFields<D, Space>& fields,
           const std::vector<double>& weights, bool is_same_system = false) {
  if (domain.has_levels()) return sweep_within(label, domain, fields, weights, domain.tiles.active, is_same_system);
  const auto sweeps = static_cast<int>(weights.size());
  const int depth = domain.block.connected_depth(), per_round = domain.block.is_connected() ? depth : sweeps;
  for (int first = 0; first < sweeps; first += per_round) {
    const int end = min(first + per_round, sweeps);
    // Between two exchanges, each sweep uses up one layer of ghosts.
    const auto cells = [&](int s) { return domain.block.grown(max(depth - 1 - (s - first), 0)); };
    if constexpr (runs_in_vectors<Space>) {
      // Without an exchange at its end, a round must give a ghost the very bits of its source, or volume would be lost.
      const bool uses_plain = end - first == per_round;
      std::vector<Loop<D, SweepOfBricks<D>>> loops;
      loops.reserve(per_round);
      for (int s = first; s < end; ++s) {
        const bool finds_plain = s == 0 && !is_same_system;
        loops.push_back({cells(s),
                         domain.tiles.active,
                         {fields.sweep(s, weights[s]), fields.plain_numbers.span().data, finds_plain, uses_plain}});
      }
      run_sweeps(label, domain.tiles, loops);
    } else {
      std::vector<Loop<D, JacobiSweep<D>>> loops;
      loops.reserve(per_round);
      for (int s = first; s < end; ++s) loops.push_back({cells(s), domain.tiles.active, fields.sweep(s, weights[s])});
      run_sweeps_on_device(label, domain.tiles, loops);
    }
    if (end - first == per_round) domain.halo.fill(HaloFields<D>().add(fields.q[(end - 1) % 2]));
  }
}

}  // namespace meniscus::detail
