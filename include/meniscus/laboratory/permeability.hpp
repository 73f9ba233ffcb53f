// The permeability of a flow's solids, by a steady solve. Manual, "Permeability".
#pragma once

#include <meniscus/flow/flow.hpp>
#include <meniscus/laboratory/stokes_system.hpp>
#include <meniscus/linear/minimal_residual.hpp>

namespace meniscus {
namespace detail {

// It takes only the description of a flow, and does not build its fields.
template <int D, class Space>
class PermeabilitySolve {
 public:
  MENISCUS_SET_UP PermeabilitySolve(const Flow<D, Space>& flow, int axis)
      : storage(/*is_double=*/true, checked_grid(flow, axis), Access::sides(flow)),
        block(storage.block),
        grid(storage, Access::wetted_solids(flow), axis) {
    require(block.world.any(!grid.faces[axis].empty()), solids_fill_the_domain);
    double volume = 0;
    visit_cells(block.layout.interior(), [&](const Cell<D>& cell) { volume += block.whole_volume(cell); });
    volume = block.world.sum(volume);
    to_permeability_ = square(smallest(block.spacing)) / volume;
    for (const Index i : grid.faces[axis]) {
      const Cell<D> face = cell_at<D>(i);
      porosity += (grid.is_on_side(axis, face) ? 0.5 : 1) * block.whole_area(axis, face) / volume;
    }
    porosity = block.world.sum(porosity);
    sample_ = find_sample();
    solution.resize(grid.face_rows.count + grid.cell_rows.count);
  }

  // Some iterations, from whatever `solution` held at first.
  void improve() {
    if (!method_) begin();
    constexpr int at_once = 5;
    for (int n = 0; n < at_once; ++n) method_->improve(iterate_.span());
    solution = iterate_.to_host();
    iterations += at_once;
    // k = (f·x + x·r) h²/V is off by r·K⁻¹r, which is of second order in the residual r.
    const double power = inner_product<Space>(block.world, system_->force.span(), iterate_.span()) +
                         inner_product<Space>(block.world, iterate_.span(), system_->residual(iterate_.span()).span());
    constexpr int most_iterations = 5000;
    if (!std::isfinite(power) || iterations > most_iterations)
      throw SolverError(text("the solve for the permeability did not converge in ", iterations, " iterations"));
    error = method_->squared_residual() / (std::abs(power) + tiny);
    // A path one cell wide would conduct about 1/25 over its length, and so far more than this.
    const double no_path = 1e-6 * block.radius(0.5) / (1 + Lids::drag(block.depth / smallest(block.spacing)));
    const bool is_blocked = max(std::abs(power), method_->squared_residual()) < no_path;
    has_converged = is_blocked || error < tolerance;
    permeability = is_blocked ? 0 : to_permeability_ * power / gradient_in_sample();
  }

  // The kinds of unknown are the velocity along each axis, and then the pressure.
  const std::vector<Index>& places_of(int kind) const { return kind < D ? grid.faces[kind] : grid.cells; }

  // As a field; with `is_flux`, a velocity's mean over the whole face. Every rank must call it.
  HostValues<double> on_grid(int kind, bool is_flux = false) const {
    return grid.spread(places_of(kind), 0, [&](Index n) {
      n += grid.first_face[kind];
      return (is_flux && system_ ? system_->shares[n] : 1) * solution[n];
    });
  }

  double solve() {
    while (!has_converged) improve();
    return permeability;
  }

  static constexpr double tolerance = 1e-3;  // k is then within about 0.2% of its limit

  Storage<D, Space> storage;
  const Block<D>& block;
  StokesGrid<D, Space> grid;
  std::vector<double> solution;
  double porosity = 0, permeability = 0, error = 1;
  Index iterations = 0;
  bool has_converged = false;

 private:
  static Grid<D, Space> checked_grid(const Flow<D, Space>& flow, int axis) {
    require(!flow.grid().is_graded(), "a permeability needs a grid of equal cells");
    require(!flow.grid().is_axisymmetric() || axis == 1, "an axisymmetric sample has a permeability only along y");
    const Boundaries<D> sides = Access::sides(flow);
    for (int side = 0; side < 2 * D; ++side) {
      const Boundary& given = sides[side];
      const bool is_plain = !given.parts && !given.is_open() && norm(given.velocity) == 0;
      require(side / 2 == checked_axis<D>(axis) ? !given.has_wall() : is_plain, "for a permeability, ", side_name(side),
              side / 2 == axis ? " cannot be a wall" : " must be slip, periodic, or a wall at rest");
    }
    return Access::balanced_grid(flow);
  }

  // Manual, "Permeability": the layers of solids that plug the domain. Otherwise the whole domain is the sample.
  Cells<D> find_sample() const {
    Array<std::vector<Index>, D> solid_cells;
    for (int d = 0; d < D; ++d) solid_cells[d].resize(block.global_cells[d]);
    visit_cells(block.layout.interior(), [&](const Cell<D>& cell) {
      bool has_closed_face = false;
      for (int side = 2 * grid.axis; side < 2 * grid.axis + 2; ++side)
        has_closed_face = has_closed_face || grid.face_of(index_of(cell), side) == grid.none;
      if (!has_closed_face || grid.solids(block.center(cell)) < 0) return;
      for (int d = 0; d < D; ++d) ++solid_cells[d][block.offset[d] + cell[d]];
    });
    Cells<D> sample = block.whole_grid();
    bool is_plug = true;
    for (int d = 0; d < D; ++d) {
      std::vector<Index>& layers = solid_cells[d];
      block.world.reduce(layers.data(), block.global_cells[d], MPI_SUM);
      if (d == grid.axis) {
        while (sample.extent(d) > 0 && layers[sample.lower[d]] == 0) ++sample.lower[d];
        while (sample.extent(d) > 0 && layers[sample.upper[d] - 1] == 0) --sample.upper[d];
      } else if (block.is_periodic(grid.axis)) {
        is_plug = is_plug && std::count(layers.begin(), layers.end(), 0) == 0;
      } else {
        is_plug = is_plug && (layers.front() > 0 || block.is_axisymmetric) && layers.back() > 0;
      }
    }
    constexpr int shortest = 4;  // layers, for a gradient between the first and the last
    return is_plug && sample.extent(grid.axis) >= shortest ? sample : block.whole_grid();
  }

  // Over the mean gradient, from the pressure that the flow carries through the sample's first and last layers.
  double gradient_in_sample() const {
    const int axis = grid.axis;
    if (sample_.extent(axis) == block.global_cells[axis]) return 1;
    const HostValues<double> flux = on_grid(axis, /*is_flux=*/true), pressure = on_grid(D);
    const auto mean_in = [&](int layer) {
      Vector<2> sums{};
      visit_cells(
          block.local(sample_.with(axis, layer, layer + 1)).within(block.layout.interior()), [&](const Cell<D>& cell) {
            const Index i = index_of(cell);
            sums =
                sums + block.whole_area(axis, cell) * (flux[i] + flux[i + stride_of(axis)]) * Vector<2>{pressure[i], 1};
          });
      sums = block.world.sum(sums);
      return sums[0] / (sums[1] + tiny);
    };
    const double length = (sample_.extent(axis) - 1) * block.spacing[axis] / smallest(block.spacing);
    return 1 + (mean_in(sample_.lower[axis]) - mean_in(sample_.upper[axis] - 1)) / length;
  }

  MENISCUS_SET_UP void begin() {
    system_.emplace(grid);
    iterate_ = {"meniscus::stokes", solution};
    method_.emplace(
        block.world, [this](auto x, auto y) { system_->multiply(x, y); },
        [this](auto r, auto z) { system_->precondition(r, z); }, system_->residual(iterate_.span()));
  }

  double to_permeability_ = 0;
  Cells<D> sample_{};
  std::optional<StokesSystem<D, Space>> system_;
  std::optional<MinimalResidual<Space>> method_;
  Field<Space> iterate_;
};

}  // namespace detail

// μ times the flow rate per whole area, over the gradient of pressure along `axis`. The two sides across that axis are
// open, unless they are periodic. The fluids play no part. Every rank must call it.
template <int D, class Space>
double permeability(const Flow<D, Space>& flow, int axis) {
  return detail::PermeabilitySolve<D, Space>(flow, axis).solve();
}

}  // namespace meniscus
