// Steps beyond the explicit viscous limit. Reads φ and the velocity at the substep's start, and changes u*, the kicks
// and the pressure. Manual, "The viscous limit".
//
// That limit comes from the short waves, so sweeps filter them out of the whole change of velocity w = u* + θk − u, as
// an implicit step would. Momentum is conserved, and a steady flow, which has no change, is left as it is.
#pragma once

#include <map>
#include <meniscus/linear/jacobi_sweeps.hpp>
#include <meniscus/loops/band.hpp>
#include <meniscus/momentum/viscous_system.hpp>
#include <meniscus/passes/face_kick.hpp>
#include <meniscus/passes/scheme.hpp>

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
  using Kicks = FunctionRef<KickedFaces<D>(const Tile<D, Space>&)>;

  // Summed fluxes hold no flux of the filter, so there is none with them.
  MENISCUS_SET_UP ViscousFilter(const Domain<D, Space>& domain, Scratch<Space>& scratch, const Scheme& scheme)
      : domain_(domain),
        scratch_(scratch),
        is_on_(!scheme.summed_fluxes && scheme.viscous_passes > 0),
        stiff_cells_(domain.tiles, domain.tiles.active, domain.levels.count()),
        stiff_band_(domain.tiles, domain.tiles.active, domain.levels.count()),
        stiff_faces_(domain.tiles, domain.has_levels() ? domain.tiles.stored : domain.tiles.active,
                     domain.levels.count()) {}

  bool is_on() const { return is_on_; }

  double step_limit(const Mixture& inertia, double h) const {
    return (is_on_ ? ViscousPolynomial::reach(ViscousPolynomial::most_sweeps) : 1) *
           explicit_viscous_limit<D>(inertia, h);
  }

  // Filters u*, which is `predicted`, if `dt` needs that. It uses up `start`, the velocity at the substep's start.
  // It filters the kicks too if the substep is longer than `waves`, which capillary waves without viscosity allow, or
  // needs many sweeps. Then it returns what the two calls below need.
  std::optional<Stiffness> filter(const LocalMixture& inertia, ExactInput phi, double dt, double waves, Kicks kicks,
                                  const VectorField<D, Space>& start, const VectorField<D, Space>& predicted) {
    const double explicit_limits = dt / explicit_viscous_limit<D>(inertia, domain_.h()) - substep_rounding;
    if (!is_on_ || explicit_limits <= 1) return std::nullopt;

    const bool filters_kicks = dt > waves * (1 + substep_rounding) || needs_many_sweeps<D>(inertia, domain_.h(), dt);
    const Stiffness stiffness{inertia, phi, square(domain_.h()) / (4 * D * dt), filters_kicks};
    stiff_cells_.mark({1}, stiffness.bounds());
    stiff_band_.widen(stiff_cells_);
    stiff_faces_.widen(stiff_band_);
    run(stiffness, dt, ViscousPolynomial(explicit_limits), kicks, spans(start), spans(predicted));
    if (filters_kicks || domain_.has_levels() || domain_.block.has_ghosts_from(stiff_band_.bounds()))
      domain_.halo.fill(velocity_halo<D>(domain_.block.sides, predicted), 1);
    return filters_kicks ? std::optional(stiffness) : std::nullopt;
  }

  void reduce_kicks(const Tile<D, Space>& tile, const Stiffness& stiffness, const TileOutputs<D>& kicks) const {
    tile.for_each(tile.faces(), stiff_faces_, ReduceKick<D>{stiffness, kicks});
  }

  void add_viscous_pressure(const Stiffness& stiffness, const Motion<D, Space>& motion) const {
    domain_.tiles.for_each(
        "meniscus::viscous_pressure", Margin{}, stiff_band_,
        ViscousPressure<D>{domain_.metric, stiffness, motion.face_velocity, motion.source(), motion.pressure.exact()});
  }

  void forget() const {
    if (fields_) fields_->clear();
  }

 private:
  void run(const Stiffness& stiffness, double dt, const ViscousPolynomial& polynomial, Kicks kicks,
           const Outputs<D>& change, const Outputs<D>& predicted) {
    if (!fields_) fields_.emplace(domain_, Use::sparse, FineSide::each_cell);
    const SweepFields<D, Space>& fields = *fields_;
    const int count = polynomial.sweeps;
    if (weights_.count(count) == 0) weights_.emplace(count, chebyshev_weights(polynomial.highest, count, /*shift=*/0));
    const std::vector<double>& weights = weights_.at(count);
    const std::vector<double> between(weights.begin() + 1, weights.end() - 1);  // the others share their passes

    const Tiles<D, Space>& tiles = domain_.tiles;
    const bool is_banded = count <= ViscousPolynomial::few_sweeps;
    const BrickSet<D>& cells = is_banded ? stiff_band_ : tiles.active;
    const BrickSet<D>& faces = is_banded ? stiff_faces_ : tiles.active;
    std::optional<BorrowedVector<D, Space>> borrowed;
    if (stiffness.filters_kicks) borrowed.emplace(scratch_, "filtered share of the kicks");
    const Outputs<D> taken = borrowed ? spans(borrowed->fields) : filled<D>(domain_.zeros.span());
    const ViscousCoupling<D> coupling{domain_.metric, stiffness, dt, spans(fields.couplings)};
    const auto load_faces = [&](const Tile<D, Space>& tile) {
      tile.run_together(Loop{tile.cells, cells, WholeChange<D>{kicks(tile.only(faces)), stiffness, change, taken}},
                        FaceLoop{tile.own_faces(), faces, coupling});
    };
    is_banded ? tiles.run("meniscus::viscous_system", faces, load_faces)
              : tiles.run("meniscus::viscous_system", load_faces);
    fields.junctions.find(coupling, stiffness.phi, fields.couplings);
    for (int c = 0; c < D; ++c) {
      for (int level = 0; level < domain_.levels.count(); ++level) {
        const Tile<D, Space> whole = tiles.whole("meniscus::viscous_system", level);
        whole.for_each(whole.block.on_sides(whole.cells), faces,
                       SideViscousCoupling<D>{coupling, domain_.block.side_conditions(), c});
      }
      tiles.for_each("meniscus::viscous_system", Margin{}, cells,
                     LoadViscousSystem<D>{domain_.metric, stiffness, dt, polynomial.highest, c, change[c],
                                          fields.system(), fields.start(weights.front())});
      if (is_banded) {
        sweep_within("meniscus::viscous_sweeps", domain_, fields, between, cells);
      } else {
        domain_.halo.fill(fields.coefficients().add(fields.inflow).add(fields.q[1]));
        sweep("meniscus::viscous_sweeps", domain_, fields, between);
      }
      fields.junctions.add_inflow(fields.q[1 - count % 2].span(), fields.inflow.span());
      tiles.for_each("meniscus::viscous_change", Margin{}, cells,
                     UnloadViscousSystem<D>{fields.sweep(count - 2, weights.back()), ViscousPolynomial::omega(count),
                                            change[c], taken[c], predicted[c]});
    }
  }

  const Domain<D, Space>& domain_;
  Scratch<Space>& scratch_;
  bool is_on_;
  Band<D, Space> stiff_cells_, stiff_band_, stiff_faces_;  // each one cell wider than the one before
  std::optional<SweepFields<D, Space>> fields_;            // only the stiff band's pages take memory
  std::map<int, std::vector<double>> weights_;
};

}  // namespace meniscus::detail
