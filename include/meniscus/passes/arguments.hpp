// What a substep hands to an operator: the tile to work on, the fields to read, and the fields to write.
#pragma once

#include <meniscus/passes/local_mixture.hpp>
#include <meniscus/passes/motion.hpp>

namespace meniscus::detail {

// (φ(1 − φ))²
template <class R>
MENISCUS_FORMULA R interface_weight(const R& phi, const R& complement) {
  return square(clip(phi) * clip(complement));
}

MENISCUS_FORMULA double interface_weight(double phi) { return interface_weight(phi, 1 - phi); }

// Of the line between two points with these signed distances.
template <class R>
MENISCUS_FORMULA R share_above_zero(const R& from, const R& to) {
  constexpr double least_length = 1e-37;
  return 0.5 + 0.5 * ((from + to) / max(magnitude(from) + magnitude(to), +least_length));
}

// The cells that the interface's formulas apply to. Current one layer beyond the block.
struct MixedCells {
  Input weight;  // of a cell in a mean over the interface; positive if it is mixed, and zero if not

  template <class I>
  MENISCUS_FORMULA auto has(I i) const {
    return weight[i] > 0;
  }

  template <class I, class S>
  MENISCUS_FORMULA auto has_face(I i, S s) const {
    return weight[i - s] + weight[i] > 0;
  }
};

// The interface's geometry. ψ and n are current only within the band.
template <int D>
struct InterfaceShape {
  Input psi;
  Inputs<D> normal;
  const BrickSet<D>* band;
  double epsilon;
  MixedCells mixed;
  double ridge_strength;  // see Ridges
};

// Looks up the user's own fields. Only the host may; a kernel takes what this returns.
template <class Access>
struct OwnFields {
  const void* owner;
  const ExactOutput* values;

  Access operator[](const CellField& field) const { return values[field.number_in(owner)]; }
};

// The flow as an operator may read it, with two layers of ghosts. φ is the fraction of the denser fluid.
template <int D>
struct FlowNow : OwnFields<ExactInput> {
  ExactInput phi;
  Inputs<D> velocity;
  InterfaceShape<D> interface;
  LocalMixture mixture;
  double surface_tension, time;  // the largest surface tension, where it varies
  LocalMixture inertia;          // with the densities that resist a change of velocity, which may have been raised
  bool has_marangoni_stress;
};

// At substep m, for steps (b) to (d).
template <int D>
struct BeforeTransport : FlowNow<D> {
  Inputs<D> face_velocity;
  double max_face_speed, resolved_share;
  Input wall_potential;  // K; current within the band, and only among rough walls
};

// With φ at substep m + 1 and the velocity u*, for steps (e) and (f).
template <int D>
struct AfterTransport : FlowNow<D> {
  ExactInput pressure;
};

// On a tile's faces. With the paper's signs:  ∂φ/∂t = div volume,  ∂(ρu_c)/∂t = div momentum[c]
template <int D>
struct Fluxes {
  ExactTileOutputs<D> volume;
  Array<TileOutputs<D>, D> momentum;

  template <class Space>
  static Fluxes borrow(const Tile<D, Space>& tile) {
    return {tile.borrow_vector("volume flux"),
            by_axis<D>([&](int /*component*/) { return tile.template borrow_vector<Working>("momentum flux"); })};
  }
};

// What steps (c) and (d) write, on a tile's cells. The pressure and the user's fields start with their values at
// substep m.
template <int D>
struct NextFields : OwnFields<ExactOutput> {
  ExactOutput phi, pressure;
  Outputs<D> velocity;
};

// Paper, step (c):  next = start + Δt div F.  In double precision, so that it conserves the sum.
template <int D, class Start, class Flux, class Next>
struct ApplyFlux {
  static constexpr Simd simd = Simd::with_metric;

  Metric<D> metric;
  double dt;
  Start start;
  Array<Flux, D> flux;
  Next next;

  template <class I>
  MENISCUS_FORMULA void operator()(I i) const {
    next.set(i, start.exact(i) + dt * divergence(metric, i, stored_exactly(flux)));
  }
};

// A tile in one substep.
template <int D, class Space>
struct SubstepTile : Tile<D, Space> {
  const Metric<D>& metric;
  double dt;
  const JunctionFluxes<D, Space>& junctions;
  const void* volume_flux = nullptr;  // of a substep

  template <class Kernel>
  void for_each_cell(const Kernel& kernel) const {
    this->for_each(this->cells, kernel);
  }

  // kernel(i) for each face across `axis`. Face i lies between the cells i − metric.step(axis) and i.
  template <class Kernel>
  void for_each_face(int axis, const Kernel& kernel) const {
    this->for_each(this->cells.faces(axis), this->active.across(axis), kernel);
  }

  template <class Start, class Flux, class Next>
  void apply_flux(const Start& start, const Array<Flux, D>& flux, const Next& next) const {
    junctions.join_amount(*this, flux, flux[0].data == volume_flux);
    for_each_cell(ApplyFlux<D, Start, Flux, Next>{metric, dt, start, flux, next});
  }
};

// work(tile) on each tile of the block. It may apply so many fluxes. after(level) comes before the next coarser one.
template <int D, class Space, class Work>
void for_each_tile(
    const Domain<D, Space>& domain, const char* label, double dt, std::size_t fluxes, const Work& work,
    FunctionRef<void(int)> after = [](int /*level*/) {}) {
  domain.junction_fluxes.expect(fluxes, domain.is_double());
  for (int level = 0; level < domain.levels.count(); ++level) {
    domain.tiles.run_level(label, level, [&](const Tile<D, Space>& tile) {
      work(SubstepTile<D, Space>{tile, domain.metric, dt, domain.junction_fluxes});
    });
    if (level + 1 == domain.levels.count()) return;
    domain.junction_fluxes.pass_on(level);
    after(level);
  }
}

}  // namespace meniscus::detail
