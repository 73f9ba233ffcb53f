// Steps beyond the explicit viscous limit. Reads φ and the velocity at the substep's start, and changes u*, the kicks
// and the pressure. Manual, "The viscous limit".
//
// That limit comes from the short waves, so sweeps filter them out of the whole change of velocity w = u* + θk − u, as
// an implicit step would. Momentum is conserved, and a steady flow, which has no change, is left as it is.
#pragma once

#include <map>
#include <meniscus/linear/jacobi_sweeps.hpp>
#include <meniscus/operators/face_kick.hpp>
#include <meniscus/operators/scheme.hpp>
#include <meniscus/operators/viscous_system.hpp>

namespace meniscus::detail {

// Paper, step (a):  ½ Δt_μ = ½ h²/2Dν
template <int D>
double explicit_viscous_limit(const Mixture& inertia, double phi, double h) {
  return 0.5 * h * h * inertia.density(phi) / (2 * D * inertia.viscosity(phi));
}

template <int D>
double explicit_viscous_limit(const Mixture& inertia, double h) {
  return min(explicit_viscous_limit<D>(inertia, 0, h), explicit_viscous_limit<D>(inertia, 1, h));
}

// With s sweeps, a wave that an explicit step would damp by z is damped by ω (1 − Wₛ(1 − 2z/λ)/(2s + 1)), Wₛ being
// Chebyshev's polynomial of the fourth kind. Long waves keep their z if λ = ⅔ ω s(s + 1).
struct ViscousPolynomial {
  static constexpr double margin = 1.25;   // of λ, for the cells beside a wall
  static constexpr int most_sweeps = 128;  // their rounding errors grow as the square of this

  // Up to this many cost little, and visit only the stiff cells.
  static constexpr int few_sweeps = 4;

  // The damping y reaches 5ω/4, and the whole stress is up to twice the sweeps' own, so y must stay below 1. A wave
  // that is too long for the pressure's sweeps needs y < ⅘, but only many viscous sweeps damp it that much.
  static double omega(int sweeps) { return sweeps <= few_sweeps ? 0.75 : 0.55; }

  // The longest step, in explicit limits.
  static double reach(int sweeps) { return 2.0 / 3 * omega(sweeps) * sweeps * (sweeps + 1) / margin; }

  explicit ViscousPolynomial(double explicit_limits) {
    while (sweeps < most_sweeps && reach(sweeps) < explicit_limits) ++sweeps;
    highest = margin * reach(sweeps);
  }

  int sweeps = 2;
  double highest;  // λ
};

template <int D>
double longest_banded_substep(const Mixture& inertia, double h) {
  return ViscousPolynomial::reach(ViscousPolynomial::few_sweeps) * explicit_viscous_limit<D>(inertia, h);
}

// Steps are shared out in equal substeps, which rounding must not push past a limit.
inline constexpr double substep_rounding = 1e-6;

template <int D>
bool needs_many_sweeps(const Mixture& inertia, double h, double dt) {
  return dt > longest_banded_substep<D>(inertia, h) * (1 + substep_rounding);
}

template <int D, class Space>
class ViscousFilter {
 public:
  // Computes the kicks on a tile.
  using Kicks = FunctionRef<Array<KickedFace, D>(const Tile<D, Space>&)>;

  // Summed fluxes hold no flux of the filter, so there is none with them.
  MENISCUS_SET_UP ViscousFilter(Domain<D, Space>& domain, Scratch<Space>& scratch, const Scheme& scheme)
      : domain_(domain),
        scratch_(scratch),
        is_on_(!scheme.summed_fluxes && scheme.viscous_passes > 0),
        is_in_double_(wants_double_sweeps(scheme)),
        stiff_cells_(domain.layout),
        stiff_band_(stiff_cells_),
        stiff_faces_(stiff_cells_) {}

  bool is_on() const { return is_on_; }

  double step_limit(const Mixture& inertia, double h) const {
    return (is_on_ ? ViscousPolynomial::reach(ViscousPolynomial::most_sweeps) : 1) *
           explicit_viscous_limit<D>(inertia, h);
  }

  // Filters u*, which is `predicted`, if `dt` needs that. It uses up `start`, the velocity at the substep's start.
  // A substep creeps if it is longer than `waves`, which capillary waves without viscosity allow, or if it needs many
  // sweeps. Then this returns what the two calls below need.
  std::optional<Stiffness> filter(const Mixture& inertia, Input phi, double dt, double waves, Kicks kicks,
                                  const VectorField<D, Space>& start, const VectorField<D, Space>& predicted) {
    const double explicit_limits = dt / explicit_viscous_limit<D>(inertia, domain_.h()) - substep_rounding;
    if (!is_on_ || explicit_limits <= 1) return std::nullopt;

    const bool creeps = dt > waves * (1 + substep_rounding) || needs_many_sweeps<D>(inertia, domain_.h(), dt);
    const Stiffness stiffness{inertia, phi, square(domain_.h()) / (4 * D * dt), creeps};
    stiff_cells_.template mark<Space>(domain_.block.grown(1), 2, stiffness.bounds(), &domain_.tiles.active);
    stiff_band_.widen(stiff_cells_, domain_.tiles.active);
    stiff_faces_.widen(stiff_band_, domain_.tiles.active);
    const Task task{stiffness, dt, ViscousPolynomial(explicit_limits), kicks, spans(start), spans(predicted)};
    domain_.with_metric(
        [&](const auto& metric) { is_in_double_ ? run(metric, task, double_) : run(metric, task, single_); });
    if (creeps || domain_.block.has_ghosts_from(stiff_band_.bounds()))
      domain_.halo.fill(velocity_halo<D>(domain_.block.sides, predicted), 1);
    return creeps ? std::optional(stiffness) : std::nullopt;
  }

  // k ← χk. The filter has put the rest of each kick into u*.
  void reduce_kicks(const Tile<D, Space>& tile, const Stiffness stiffness, const Outputs<D>& kicks) const {
    for (int d = 0; d < D; ++d) {
      const Output kick = kicks[d];
      const Index s = tile.layout.stride[d];
      tile.for_each(
          tile.cells.faces(d), stiff_faces_, KOKKOS_LAMBDA(Index i) { kick[i] *= stiffness.explicit_share(i, s); });
    }
  }

  // p −= ½ (1 − χ) μ div u: half of the pressure that holds back a divergence against viscosity, where sweeps and
  // projections find only the one that does so against inertia (Timmermans, Minev and van de Vosse 1996). Where μ falls
  // to μ_least on some face, the normal stress 2μ ∂u/∂n does not reach on through the thinner fluid, and the factor is
  // 2 − 3μ_least/2μ. With less, that fluid takes up the divergence in jets.
  template <class Metric>
  void add_viscous_pressure(const Metric& metric, const Stiffness stiffness, const Motion<D, Space>& motion) const {
    const Inputs<D> velocity = motion.face_velocity;
    const Output pressure = motion.pressure.span();
    constexpr double least_viscosity = std::numeric_limits<double>::min();
    domain_.tiles.for_each(
        "meniscus::viscous_pressure", domain_.layout.interior(), stiff_band_, KOKKOS_LAMBDA(Index i) {
          const double own = stiffness.inertia.viscosity(stiffness.phi[i]);
          double least = own;
          MENISCUS_UNROLL
          for (int d = 0; d < D; ++d) {
            const Index s = metric.step(d);
            least = min(least, min(stiffness.face_viscosity(i, s), stiffness.face_viscosity(i + s, s)));
          }
          const double factor = 2 - 1.5 * least / (own + least_viscosity);
          pressure[i] -= factor * positive_part(stiffness.excess_viscosity(i)) * divergence<D>(metric, velocity, i);
        });
  }

  // After a blow-up, the stale values may not be finite.
  void forget() {
    single_.fields.reset();
    double_.fields.reset();
  }

 private:
  struct Task {
    Stiffness stiffness;
    double dt;
    ViscousPolynomial polynomial;
    Kicks kicks;
    Outputs<D> start, predicted;
  };

  // The first and the last sweep share their passes with other work.
  template <class T>
  struct Weights {
    explicit Weights(const std::vector<double>& all)
        : first(static_cast<T>(all.front())),
          last(static_cast<T>(all.back())),
          between(all.begin() + 1, all.end() - 1) {}

    T first, last;
    std::vector<T> between;
  };

  // Made when it is first needed. Only the stiff band's pages take memory.
  template <class T>
  struct Workspace {
    std::optional<SweepFields<D, Space, T>> fields;
    std::map<int, Weights<T>> weights;
  };

  template <class Metric, class T>
  void run(const Metric& metric, const Task& task, Workspace<T>& workspace) {
    if (!workspace.fields) workspace.fields.emplace(domain_, Use::sparse);
    const SweepFields<D, Space, T>& fields = *workspace.fields;
    const int count = task.polynomial.sweeps;
    if (workspace.weights.count(count) == 0)
      workspace.weights.emplace(count, chebyshev_weights(task.polynomial.highest, count, /*shift=*/0));
    const Weights<T>& weights = workspace.weights.at(count);

    const bool is_banded = count <= ViscousPolynomial::few_sweeps;
    const RowMask<D>& cells = is_banded ? stiff_band_ : domain_.tiles.active;
    const RowMask<D>& faces = is_banded ? stiff_faces_ : domain_.tiles.active;
    std::optional<BorrowedVector<D, Space>> taken;
    if (task.stiffness.creeps.is_on()) taken.emplace(scratch_, "filtered share of the kicks");
    const ViscousSystem<D, Space, Metric, T> system{domain_, metric, task.stiffness, task.dt, fields, cells};
    const Cells<D> interior = domain_.layout.interior();
    const Cells<D> rows = interior.within(faces.bounds()).with(0, 0, interior.upper[0]);
    domain_.tiles.run("meniscus::viscous_system", rows, [&](const Tile<D, Space>& tile) {
      const Array<KickedFace, D> kicked = task.kicks(tile.only(faces));
      tile.for_each(tile.cells, cells, WholeChange<D, Metric>{metric, kicked, task.start});
      if (taken)
        tile.for_each(tile.cells, cells, TakenKicks<D, Metric>{metric, task.stiffness, kicked, spans(taken->fields)});
      system.set_couplings(tile.only(faces));
    });
    if (is_banded) system.close_runs();
    for (int c = 0; c < D; ++c) {
      system.set_side_couplings(c);
      system.load(c, task.start[c], task.polynomial.highest, weights.first);
      if (is_banded) {
        sweep_within("meniscus::viscous_sweeps", domain_, fields, weights.between, cells);
      } else {
        domain_.halo.fill(fields.coefficients().add(fields.inflow).add(fields.q[1]));
        sweep("meniscus::viscous_sweeps", domain_, fields, weights.between);
      }
      system.unload(ViscousPolynomial::omega(count), fields.sweep(domain_, count - 2, weights.last), task.start[c],
                    (taken ? taken->fields[c] : domain_.zeros).span(), task.predicted[c]);
    }
  }

  Domain<D, Space>& domain_;
  Scratch<Space>& scratch_;
  bool is_on_, is_in_double_;
  RowMask<D> stiff_cells_, stiff_band_, stiff_faces_;  // each one cell wider than the one before
  Workspace<float> single_;
  Workspace<double> double_;
};

}  // namespace meniscus::detail
