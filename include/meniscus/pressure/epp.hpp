// Evolving pressure projection (Yang and Aoki 2021): a few weighted Jacobi sweeps in place of a Poisson solve.
// Reads φ, and corrects the pressure and both velocities.
#pragma once

#include <meniscus/pressure/correction.hpp>
#include <meniscus/pressure/sweep_weights.hpp>

namespace meniscus::detail {

// Sets a cell's coefficients, and starts its q from a share of the last one.
template <int D>
struct PrepareSweeps {
  static constexpr Simd simd = Simd::with_metric;

  Couplings<D> couplings;
  Output inertia, inflow, last_q, first_q;
  double memory;

  template <class I>
  MENISCUS_FORMULA void operator()(I i, const Number<I>& net_inflow) const {
    const Mixture& mixture = couplings.inertia;
    const Number<I> relative_inertia =
        mixture.density(couplings.phi[i]) * (1 / mixture.heavy_density()) * couplings.metric.inverse_raised_volume(i);
    const Number<I> start = memory > 0 ? memory * last_q[i] : Number<I>{};
    couplings(i);
    inertia.set(i, relative_inertia);
    inflow.set(i, net_inflow);
    first_q.set(i, start);
  }
};

template <int D>
struct PrepareFromVelocity {
  static constexpr Simd simd = Simd::always_cut;

  PrepareSweeps<D> prepare;
  Inputs<D> face_velocity;

  template <class I>
  MENISCUS_FORMULA void operator()(I i) const {
    prepare(i, net_inflow(prepare.couplings.metric, i, stored(face_velocity)));
  }
};

template <int D>
struct AddSource {
  static constexpr Simd simd = Simd::always_cut;

  Metric<D> metric;
  ExactInput source;
  Output inflow;

  template <class I>
  MENISCUS_FORMULA void operator()(I i) const {
    inflow.add(i, converted<Number<I>>(inflow_from_source(metric, source, i)));
  }
};

template <int D, class Space>
class Sweeper {
 public:
  MENISCUS_SET_UP Sweeper(const Domain<D, Space>& domain, const Mixture& inertia, const Scheme& scheme)
      : fields(domain),
        domain_(domain),
        inertia_(inertia),
        memory_(scheme.sweep_memory),
        weights_(scheme, domain.block.spacing),
        last_q_(fields.q[(scheme.sweeps - 1) % 2]) {}

  // Sets the coefficients from φ and the face velocity.
  void prepare(ExactInput phi, const Inputs<D>& face_velocity) const {
    const PrepareSweeps<D> kernel = preparation(phi, 0);
    domain_.tiles.run("meniscus::prepare_sweeps", [&](const Tile<D, Space>& tile) {
      tile.for_each(tile.cells, PrepareFromVelocity<D>{kernel, face_velocity});
      tile.run(outer_couplings_loop(tile, domain_.block, kernel.couplings));
    });
  }

  // The same on one tile, in the pass over memory that applies the kicks. With `remembers`, the sweeps start from a
  // share of what the last ones found.
  void kick_and_prepare(const Tile<D, Space>& tile, ExactInput phi, const KickedFaces<D>& faces, bool remembers,
                        const Motion<D, Space>& motion) const {
    const PrepareSweeps<D> kernel = preparation(phi, remembers ? memory_ : 0);
    apply_kicks(domain_, tile, faces, motion, kernel, outer_couplings_loop(tile, domain_.block, kernel.couplings));
  }

  // Paper, steps (g) and (h). Comes after either of those.
  void relax(ExactInput phi, double dt, bool wants_many, Motion<D, Space>& motion) const {
    fields.junctions.find(preparation(phi, 0).couplings, phi, fields.couplings);
    if (motion.volume_source != nullptr)
      domain_.tiles.for_each("meniscus::source", AddSource<D>{domain_.metric, motion.source(), fields.inflow.span()});
    domain_.halo.fill(fields.coefficients().add(fields.inflow).add(fields.q[1]));
    sweep("meniscus::sweeps", domain_, fields, wants_many ? weights_.many : weights_.usual);
    correct(domain_, fields, last_q_.span(), pressure_per_q(inertia_, domain_.h(), dt), motion);
  }

  // Substeps and solves take turns with these. Neither keeps anything in them for a later step.
  SweepFields<D, Space> fields;

 private:
  PrepareSweeps<D> preparation(ExactInput phi, double memory) const {
    return {{domain_.metric, inertia_, phi, spans(fields.couplings)},
            fields.inertia.span(),
            fields.inflow.span(),
            last_q_.span(),
            fields.q[1].span(),
            memory};
  }

  const Domain<D, Space>& domain_;
  const Mixture& inertia_;  // it may change from step to step
  double memory_;
  SweepWeights weights_;
  BrickField<Space> last_q_;
};

}  // namespace meniscus::detail
