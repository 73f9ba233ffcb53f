// Evolving pressure projection (Yang and Aoki 2021): a few weighted Jacobi sweeps in place of a Poisson solve.
#pragma once

#include <meniscus/core/wavefront.hpp>
#include <meniscus/physics/flow.hpp>
#include <meniscus/pressure/pressure_equation.hpp>

namespace meniscus {
namespace detail {

// Published: w = 0.16, from c_s = 0.4 h/Δt.  Chebyshev: w = 1/λ, with λ the Chebyshev nodes of [Λ/100, Λ].
template <int D>
MENISCUS_SET_UP std::vector<double> sweep_weights(const Scheme& scheme, const Vector<D>& spacing) {
  if (!scheme.chebyshev_sweeps) return std::vector<double>(scheme.sweeps, 0.16);
  double highest = 0;  // Λ = 4h² Σ 1/Δx²
  for (const double step : spacing) highest += 4 * square(smallest(spacing) / step);
  const double lowest = highest / square(max(scheme.sweeps, 2));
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

// q ← q + w (ρ/ρ₂v) (b − Σ c (q − q_neighbour)).
template <int D, class T>
struct JacobiSweep {
  Stencil<D> stencil;
  Array<Span<T>, D> couplings;
  Span<T> inertia, inflow, q, next_q;
  T weight;

  MENISCUS_FORMULA void operator()(Index i) const {
    T residual = inflow[i];
    MENISCUS_UNROLL
    for (int d = 0; d < D; ++d) {
      const Index s = stencil.step(d);
      residual += couplings[d][i] * (q[i - s] - q[i]) + couplings[d][i + s] * (q[i + s] - q[i]);
    }
    next_q[i] = q[i] + weight * inertia[i] * residual;
  }
};

template <int D, class Space, class T>
struct SweepFields {
  Array<Field<Space, T>, D> couplings;
  Field<Space, T> inertia, inflow;
  Array<Field<Space, T>, 2> q;  // sweep s writes q[s % 2]
  std::vector<T> weights;
};

// The sweeps between two exchanges. Each uses up one layer of ghosts.
template <int D, class Space, class T>
struct SweepRound {
  const SweepFields<D, Space, T>& fields;
  const Block<D>& block;
  Stencil<D> stencil;
  int first, end;

  int count() const { return end - first; }
  Cells<D> cells(int s) const { return block.grown(max(block.connected_depth() - 1 - s, 0)); }

  JacobiSweep<D, T> kernel(int s) const {
    const int sweep = first + s;
    return {stencil,
            spans(fields.couplings),
            fields.inertia.span(),
            fields.inflow.span(),
            fields.q[1 - sweep % 2].span(),
            fields.q[sweep % 2].span(),
            fields.weights[sweep]};
  }
};

// Also makes the first sweep, which starts from q = 0 and so needs no neighbours.
template <int D, class Space, class T, class Metric>
void prepare_sweeps(const Tile<D, Space>& tile, const State<D, Space>& state, const Metric& metric,
                    const SweepFields<D, Space, T>& fields) {
  find_couplings(tile, state, metric, state.phi, fields.couplings);
  const Mixture mixture = state.mixture;
  const double h = state.h();
  const double inverse_heavy_density = 1 / mixture.heavy_density();
  const T weight = fields.weights[0];
  const auto phi = state.phi.span();
  const auto velocity = spans(state.face_velocity);
  const auto inertia = fields.inertia.span();
  const auto inflow = fields.inflow.span();
  const auto q = fields.q[0].span();
  tile.for_each(
      tile.cells, KOKKOS_LAMBDA(Index i) {
        const auto m = static_cast<T>(mixture.density(phi[i]) * inverse_heavy_density * metric.inverse_volume(i));
        const auto b = static_cast<T>(net_inflow<D>(metric, velocity, h, i));
        inertia[i] = m;
        inflow[i] = b;
        q[i] = weight * m * b;
      });
}

template <int D, class Space, class T, class Metric>
void relax_pressure(State<D, Space>& state, const Metric& metric, const SweepFields<D, Space, T>& fields, double dt) {
  state.tiles.run("meniscus::prepare_sweeps", [&](const auto& tile) { prepare_sweeps(tile, state, metric, fields); });

  HaloFields<D, T> coefficients;
  for (const auto& coupling : fields.couplings) coefficients.add(coupling);
  state.halo.fill(coefficients.add(fields.inertia).add(fields.inflow).add(fields.q[0]));

  const int sweeps = state.scheme.sweeps;
  bool is_connected = false;
  for (int d = 0; d < D; ++d) is_connected = is_connected || state.block.is_connected(d);
  const int per_round = is_connected ? state.block.connected_depth() : sweeps;
  for (int first = 1; first < sweeps; first += per_round) {
    const SweepRound<D, Space, T> round{fields, state.block, metric, first, min(first + per_round, sweeps)};
    run_sweeps("meniscus::sweeps", state.tiles, round);
    if (round.count() == per_round) state.halo.fill(HaloFields<D, T>().add(fields.q[(round.end - 1) % 2]));
  }
  correct(state, metric, fields.q[(sweeps - 1) % 2].span(), dt);
}

}  // namespace detail

template <class T>
struct Precision {};

template <int D, class ExecutionSpace>
class EPPPressure : public detail::Component<D, ExecutionSpace> {
 public:
  // The sweeps find only a change of pressure, so single precision leaves errors of about 10⁻⁷ in the flow.
  template <class T = float>
  explicit EPPPressure(const Flow<D, ExecutionSpace>& flow, Precision<T> /*of_the_sweeps*/ = {})
      : detail::Component<D, ExecutionSpace>(flow) {
    auto& state = this->state();
    const std::vector<double> weights = detail::sweep_weights(state.scheme, state.block.spacing);
    const detail::SweepFields<D, ExecutionSpace, T> fields{
        state.template make_vector_field<T>("couplings"), state.template make_field<T>("inertia"),
        state.template make_field<T>("inflow"),
        detail::make_fields<2, ExecutionSpace, T>("meniscus::q", state.layout.size),
        std::vector<T>(weights.begin(), weights.end())};
    relax_ = [&state, fields](double dt) {
      state.with_metric([&](const auto& metric) { relax_pressure(state, metric, fields, dt); });
    };
  }

  // Removes the short waves of the face velocity's divergence, and adds the pressure that does so over `dt`.
  void relax(Flow<D, ExecutionSpace>& flow, double dt) const {
    this->state_of(flow, dt);
    relax_(dt);
  }

 private:
  friend detail::StepperBase<D, ExecutionSpace>;
  std::function<void(double)> relax_;
};

}  // namespace meniscus
