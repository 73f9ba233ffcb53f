// Evolving pressure projection (Yang and Aoki 2021): a few weighted Jacobi sweeps in place of a Poisson solve.
// Reads φ, and corrects the pressure and both velocities.
#pragma once

#include <meniscus/operators/correction.hpp>
#include <meniscus/operators/sweep_weights.hpp>

namespace meniscus::detail {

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
  virtual void kick_and_prepare(const Tile<D, Space>& tile, Input phi, const Array<KickedFace, D>& faces,
                                bool remembers, const Motion<D, Space>& motion) const = 0;

  // Paper, steps (g) and (h). Comes after either of those.
  virtual void relax(double dt, bool wants_many, Motion<D, Space>& motion) const = 0;
};

template <int D, class Space, class T>
class SweeperIn final : public Sweeper<D, Space> {
 public:
  MENISCUS_SET_UP SweeperIn(Domain<D, Space>& domain, const Mixture& mixture, const Scheme& scheme,
                            const SweepFields<D, Space, T>& fields)
      : domain_(domain),
        mixture_(mixture),
        memory_(scheme.sweep_memory),
        weights_(scheme, domain.block.spacing),
        fields_(fields),
        last_q_(fields_.q[(scheme.sweeps - 1) % 2]) {}

  void prepare(Input phi, const Inputs<D>& face_velocity) const override {
    domain_.with_metric([&](const auto& metric) {
      domain_.tiles.run("meniscus::prepare_sweeps",
                        [&](const Tile<D, Space>& tile) { prepare_tile(tile, metric, phi, face_velocity); });
    });
  }

  void kick_and_prepare(const Tile<D, Space>& tile, Input phi, const Array<KickedFace, D>& faces, bool remembers,
                        const Motion<D, Space>& motion) const override {
    domain_.with_metric([&](const auto& metric) {
      const auto kernel = preparation(metric, phi, remembers ? memory_ : 0);
      apply_kicks(tile, metric, faces, motion, kernel, outer_couplings_loop(tile, domain_.block, kernel.couplings));
    });
  }

  void relax(double dt, bool wants_many, Motion<D, Space>& motion) const override {
    domain_.halo.fill(fields_.coefficients().add(fields_.inflow).add(fields_.q[1]));
    sweep("meniscus::sweeps", domain_, fields_, wants_many ? weights_.many : weights_.usual);
    domain_.with_metric([&](const auto& metric) {
      correct(domain_, metric, fields_.couplings, last_q_, pressure_per_q(mixture_, domain_.h(), dt), motion);
    });
  }

  template <class Metric>
  void prepare_tile(const Tile<D, Space>& tile, const Metric& metric, Input phi, const Inputs<D> velocity) const {
    const auto kernel = preparation(metric, phi, 0);
    tile.for_each(tile.cells, KOKKOS_LAMBDA(Index i) { kernel(i, net_inflow<D>(metric, velocity, i)); });
    tile.run(outer_couplings_loop(tile, domain_.block, kernel.couplings));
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
  const Mixture& mixture_;  // it may change from step to step
  double memory_;
  SweepWeights<T> weights_;
  SweepFields<D, Space, T> fields_;
  Field<Space, T> last_q_;
};

}  // namespace meniscus::detail
