// What a substep hands to an operator: the tile to work on, the fields to read, and the fields to write.
#pragma once

#include <meniscus/fields/register.hpp>
#include <meniscus/fluids/mixture.hpp>
#include <meniscus/geometry/domain.hpp>
#include <meniscus/operators/normal.hpp>

namespace meniscus::detail {

// The cells that the interface's formulas apply to. Current one layer beyond the block.
struct MixedCells {
  Input weight;  // of a cell in a mean over the interface; positive if it is mixed, and zero if not

  MENISCUS_FORMULA bool has(Index i) const { return weight[i] > 0; }
  MENISCUS_FORMULA bool has_face(Index i, Index stride) const { return weight[i - stride] + weight[i] > 0; }
};

// The interface's geometry. ψ and n are current only within the band.
template <int D>
struct InterfaceShape {
  Input psi;
  Inputs<D> normal;
  const RowMask<D>* band;
  double epsilon;
  MixedCells mixed;
  Ridges ridges;
};

// Looks up the user's own fields. Only the host may; a kernel takes what this returns.
template <class Values>
struct OwnFields {
  const void* owner;
  const Output* values;

  Values operator[](const CellField& field) const { return values[field.number_in(owner)]; }
};

// The flow as an operator may read it, with two layers of ghosts. φ is the fraction of the denser fluid.
template <int D>
struct FlowNow : OwnFields<Input> {
  Input phi;
  Inputs<D> velocity;
  InterfaceShape<D> interface;
  Mixture mixture;
  double surface_tension, time;
  Mixture inertia = mixture;  // with the densities that resist a change of velocity, which may have been raised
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
  Input pressure;
};

// On a tile's faces. With the paper's signs:  ∂φ/∂t = div volume,  ∂(ρu_c)/∂t = div momentum[c]
template <int D>
struct Fluxes {
  Outputs<D> volume;
  Array<Outputs<D>, D> momentum;

  template <class Space>
  static Fluxes borrow(const Tile<D, Space>& tile) {
    Fluxes fluxes{tile.borrow_vector("volume flux"), {}};
    for (Outputs<D>& component : fluxes.momentum) component = tile.borrow_vector("momentum flux");
    return fluxes;
  }
};

// What steps (c) and (d) write, on a tile's cells. The pressure and the user's fields start with their values at
// substep m.
template <int D>
struct NextFields : OwnFields<Output> {
  Output phi, pressure;
  Outputs<D> velocity;
};

// A tile in one substep.
template <int D, class Space, class Metric>
struct SubstepTile : Tile<D, Space> {
  const Metric& metric;
  double dt;

  template <class Kernel>
  void for_each_cell(const Kernel& kernel) const {
    this->for_each(this->cells, kernel);
  }

  // kernel(i) for each face across `axis`. Face i lies between the cells i − metric.step(axis) and i.
  template <class Kernel>
  void for_each_face(int axis, const Kernel& kernel) const {
    this->for_each(this->cells.faces(axis), kernel);
  }

  // Paper, step (c):  next = start + Δt div F
  void apply_flux(Input start, const Inputs<D> flux, Output next) const {
    const Metric cell_metric = metric;
    const double step = dt;
    for_each_cell(KOKKOS_LAMBDA(Index i) { next[i] = start[i] + step * divergence<D>(cell_metric, flux, i); });
  }
};

template <int D, class Space>
void copy_cells(const Tile<D, Space>& tile, Input from, Output to) {
  tile.for_each(tile.cells, KOKKOS_LAMBDA(Index i) { to[i] = from[i]; });
}

// work(tile) on each tile of the block.
template <int D, class Space, class Work>
void for_each_tile(Domain<D, Space>& domain, const char* label, double dt, const Work& work) {
  domain.with_metric([&](const auto& metric) {
    using Metric = std::decay_t<decltype(metric)>;
    domain.tiles.run(label, [&](const Tile<D, Space>& tile) { work(SubstepTile<D, Space, Metric>{tile, metric, dt}); });
  });
}

}  // namespace meniscus::detail
