// The Jacobi sweeps of a substep: their coefficients, their order, and the exchanges between them.
#pragma once

#include <meniscus/core/wavefront.hpp>
#include <meniscus/pressure/correction.hpp>
#include <meniscus/pressure/sweep_weights.hpp>

namespace meniscus::detail {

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
};

// The sweeps between two exchanges. Each uses up one layer of ghosts.
template <int D, class Space, class T>
struct SweepRound {
  const SweepFields<D, Space, T>& fields;
  const std::vector<T>& weights;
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
            weights[sweep]};
  }
};

// Sets a cell's coefficients, and starts its q from a share of the last one.
template <int D, class Metric, class T>
struct PrepareSweeps {
  Couplings<D, Metric, T> couplings;
  Span<T> inertia, inflow, last_q, first_q;
  double inverse_heavy_density;
  T memory;

  MENISCUS_FORMULA void operator()(Index i, double net_inflow) const {
    const double density = couplings.mixture.density(couplings.phi[i]);
    couplings(i);
    inertia[i] = static_cast<T>(density * inverse_heavy_density * couplings.metric.inverse_raised_volume(i));
    inflow[i] = static_cast<T>(net_inflow);
    first_q[i] = select(memory > 0, memory * last_q[i], T{0});
  }
};

// The sweeps, in either precision.
template <int D, class Space>
class Sweeper {
 public:
  Sweeper() = default;
  Sweeper(const Sweeper&) = delete;
  Sweeper& operator=(const Sweeper&) = delete;
  virtual ~Sweeper() = default;

  // Either one, on every tile, comes before relax(). `follows_on` says that the last sweeps were the last substep's.
  virtual void prepare(const Tile<D, Space>& tile) const = 0;
  virtual void kick_and_prepare(const Tile<D, Space>& tile, double dt, bool follows_on) const = 0;

  virtual void relax(double dt) const = 0;
};

template <int D, class Space, class T>
class SweeperIn final : public Sweeper<D, Space> {
 public:
  MENISCUS_SET_UP explicit SweeperIn(State<D, Space>& state)
      : state_(state),
        table_(state.scheme, state.block.spacing),
        fields_{state.template make_vector_field<T>("couplings"), state.template make_field<T>("inertia"),
                state.template make_field<T>("inflow"), make_fields<2, Space, T>("meniscus::q", state.layout.size)} {}

  void prepare(const Tile<D, Space>& tile) const override {
    state_.with_metric([&](const auto& metric) { prepare_from_faces(tile, metric); });
  }

  void kick_and_prepare(const Tile<D, Space>& tile, double dt, bool follows_on) const override {
    state_.with_metric([&](const auto& metric) {
      const auto kernel = preparation(metric, follows_on ? state_.scheme.sweep_memory : 0);
      apply_kicks(tile, state_, metric, dt, kernel);
      kernel.couplings.finish(tile, state_.block);
    });
  }

  void relax(double dt) const override {
    HaloFields<D, T> coefficients;
    for (const auto& coupling : fields_.couplings) coefficients.add(coupling);
    state_.halo.fill(coefficients.add(fields_.inertia).add(fields_.inflow).add(fields_.q[1]));

    const std::vector<T>& weights = table_.reaching(wanted_speed_of_sound(state_) * dt / state_.h());
    const auto sweeps = static_cast<int>(weights.size());
    bool is_connected = false;
    for (int d = 0; d < D; ++d) is_connected = is_connected || state_.block.is_connected(d);
    const int per_round = is_connected ? state_.block.connected_depth() : sweeps;
    for (int first = 0; first < sweeps; first += per_round) {
      const SweepRound<D, Space, T> round{fields_,          weights, state_.block,
                                          state_.stencil(), first,   min(first + per_round, sweeps)};
      run_sweeps("meniscus::sweeps", state_.tiles, round);
      if (round.count() == per_round) state_.halo.fill(HaloFields<D, T>().add(fields_.q[(round.end - 1) % 2]));
    }
    state_.with_metric([&](const auto& metric) { correct(state_, metric, fields_.couplings, last_q(), dt); });
  }

  template <class Metric>
  void prepare_from_faces(const Tile<D, Space>& tile, const Metric& metric) const {
    const auto kernel = preparation(metric, 0);
    const auto velocity = spans(state_.face_velocity);
    tile.for_each(tile.cells, KOKKOS_LAMBDA(Index i) { kernel(i, net_inflow<D>(metric, velocity, i)); });
    kernel.couplings.finish(tile, state_.block);
  }

 private:
  const Field<Space, T>& last_q() const { return fields_.q[(state_.scheme.sweeps - 1) % 2]; }

  template <class Metric>
  PrepareSweeps<D, Metric, T> preparation(const Metric& metric, double memory) const {
    return {couplings_of(state_, metric, state_.phi, fields_.couplings),
            fields_.inertia.span(),
            fields_.inflow.span(),
            last_q().span(),
            fields_.q[1].span(),
            1 / state_.mixture.heavy_density(),
            static_cast<T>(memory)};
  }

  State<D, Space>& state_;
  SweepTable<T> table_;
  SweepFields<D, Space, T> fields_;
};

}  // namespace meniscus::detail
