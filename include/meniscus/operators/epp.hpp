// Evolving pressure projection (Yang and Aoki 2021): a few weighted Jacobi sweeps in place of a Poisson solve.
// Reads φ, and corrects the pressure and both velocities.
#pragma once

#include <meniscus/core/wavefront.hpp>
#include <meniscus/operators/correction.hpp>
#include <meniscus/operators/sweep_weights.hpp>

namespace meniscus::detail {

// Paper, equation (8):  q ← q + w (ρ/ρ₂v) (b − Σ c (q − q_neighbour)).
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

  // Sets the coefficients from φ and the face velocity.
  virtual void prepare(Input phi, const Inputs<D>& face_velocity) const = 0;

  // The same on one tile, in the pass over memory that applies the kicks. With `remembers`, the sweeps start from a
  // share of what the last ones found.
  virtual void kick_and_prepare(const Tile<D, Space>& tile, const Array<KickedFace, D>& faces, bool remembers,
                                const Motion<D, Space>& motion) const = 0;

  // Paper, steps (g) and (h). Comes after either of those.
  virtual void relax(double dt, double speed_of_sound, Motion<D, Space>& motion) const = 0;
};

template <int D, class Space, class T>
class SweeperIn final : public Sweeper<D, Space> {
 public:
  MENISCUS_SET_UP SweeperIn(Domain<D, Space>& domain, const Mixture& mixture, const Scheme& scheme)
      : domain_(domain),
        mixture_(mixture),
        memory_(scheme.sweep_memory),
        table_(scheme, domain.block.spacing),
        fields_{domain.template make_vector_field<T>("couplings"), domain.template make_field<T>("inertia"),
                domain.template make_field<T>("inflow"), make_fields<2, Space, T>("meniscus::q", domain.layout.size)},
        last_q_(fields_.q[(scheme.sweeps - 1) % 2]) {}

  void prepare(Input phi, const Inputs<D>& face_velocity) const override {
    domain_.with_metric([&](const auto& metric) {
      domain_.tiles.run("meniscus::prepare_sweeps",
                        [&](const Tile<D, Space>& tile) { prepare_tile(tile, metric, phi, face_velocity); });
    });
  }

  void kick_and_prepare(const Tile<D, Space>& tile, const Array<KickedFace, D>& faces, bool remembers,
                        const Motion<D, Space>& motion) const override {
    domain_.with_metric([&](const auto& metric) {
      const auto kernel = preparation(metric, faces[0].mobility.phi, remembers ? memory_ : 0);
      apply_kicks(tile, metric, faces, motion, kernel);
      kernel.couplings.finish(tile, domain_.block);
    });
  }

  void relax(double dt, double speed_of_sound, Motion<D, Space>& motion) const override {
    const Block<D>& block = domain_.block;
    HaloFields<D, T> coefficients;
    for (const auto& coupling : fields_.couplings) coefficients.add(coupling);
    domain_.halo.fill(coefficients.add(fields_.inertia).add(fields_.inflow).add(fields_.q[1]));

    const std::vector<T>& weights = table_.reaching(speed_of_sound * dt / domain_.h());
    const auto sweeps = static_cast<int>(weights.size());
    bool is_connected = false;
    for (int d = 0; d < D; ++d) is_connected = is_connected || block.is_connected(d);
    const int per_round = is_connected ? block.connected_depth() : sweeps;
    for (int first = 0; first < sweeps; first += per_round) {
      const SweepRound<D, Space, T> round{fields_,           weights, block,
                                          domain_.stencil(), first,   min(first + per_round, sweeps)};
      run_sweeps("meniscus::sweeps", domain_.tiles, round);
      if (round.count() == per_round) domain_.halo.fill(HaloFields<D, T>().add(fields_.q[(round.end - 1) % 2]));
    }
    domain_.with_metric([&](const auto& metric) {
      correct(domain_, metric, fields_.couplings, last_q_, pressure_per_q(mixture_, domain_.h(), dt), motion);
    });
  }

  template <class Metric>
  void prepare_tile(const Tile<D, Space>& tile, const Metric& metric, Input phi, const Inputs<D> velocity) const {
    const auto kernel = preparation(metric, phi, 0);
    tile.for_each(tile.cells, KOKKOS_LAMBDA(Index i) { kernel(i, net_inflow<D>(metric, velocity, i)); });
    kernel.couplings.finish(tile, domain_.block);
  }

 private:
  template <class Metric>
  PrepareSweeps<D, Metric, T> preparation(const Metric& metric, Input phi, double memory) const {
    return {couplings_of(domain_, metric, mixture_, phi, fields_.couplings),
            fields_.inertia.span(),
            fields_.inflow.span(),
            last_q_.span(),
            fields_.q[1].span(),
            1 / mixture_.heavy_density(),
            static_cast<T>(memory)};
  }

  Domain<D, Space>& domain_;
  Mixture mixture_;
  double memory_;
  SweepTable<T> table_;
  SweepFields<D, Space, T> fields_;
  Field<Space, T> last_q_;
};

}  // namespace meniscus::detail
