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
      : block(checked_grid(flow, axis), Access::sides(flow)),
        tiles_(block.layout),
        halo_(block, tiles_),
        grid(block, halo_, Access::solids(flow), axis) {
    require(block.world.any(!grid.faces[axis].empty()), solids_fill_the_domain);
    double volume = 0;
    visit_cells(block.layout.interior(), [&](const Cell<D>& cell) { volume += block.whole_volume(cell); });
    volume = block.world.sum(volume);
    to_permeability_ = square(smallest(block.spacing)) / volume;
    for (const Index i : grid.faces[axis]) {
      const Cell<D> face = block.layout.cell(i);
      porosity += (grid.is_on_side(axis, face) ? 0.5 : 1) * block.whole_area(axis, face) / volume;
    }
    porosity = block.world.sum(porosity);
    solution.resize(grid.face_rows.count + grid.cell_rows.count);
  }

  // Some iterations, from whatever `solution` held at first.
  void improve() {
    if (!method_) begin();
    constexpr int at_once = 5;
    for (int n = 0; n < at_once; ++n) method_->improve(solution);
    iterations += at_once;
    // k = (f·x + x·r) h²/V is off by r·K⁻¹r, which is of second order in the residual r.
    const double power =
        inner_product(block.world, system_->force, solution) + inner_product(block.world, solution, residual());
    constexpr int most_iterations = 5000;
    if (!std::isfinite(power) || iterations > most_iterations)
      throw SolverError(text("the solve for the permeability did not converge in ", iterations, " iterations"));
    error = method_->squared_residual() / (std::abs(power) + tiny);
    // A path one cell wide would conduct about 1/25 over its length, and so far more than this.
    const double no_path = 1e-6 * block.radius(0.5);
    const bool is_blocked = max(std::abs(power), method_->squared_residual()) < no_path;
    has_converged = is_blocked || error < tolerance;
    permeability = is_blocked ? 0 : to_permeability_ * power;
  }

  // The kinds of unknown are the velocity along each axis, and then the pressure.
  const std::vector<Index>& places_of(int kind) const { return kind < D ? grid.faces[kind] : grid.cells; }

  // In the layout of a field; with `is_flux`, a velocity's mean over the whole face. Every rank must call it.
  std::vector<double> on_grid(int kind, bool is_flux = false) const {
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

  Block<D> block;

 private:
  Tiles<D, Space> tiles_;
  Halo<D, Space> halo_;

 public:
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

  std::vector<double> residual() const {
    std::vector<double> values(solution.size());
    system_->multiply(solution, values);
    std::transform(system_->force.begin(), system_->force.end(), values.begin(), values.begin(), std::minus{});
    return values;
  }

  MENISCUS_SET_UP void begin() {
    system_.emplace(grid);
    method_.emplace(
        block.world, [this](const auto& x, auto& y) { system_->multiply(x, y); },
        [this](const auto& r, auto& z) { system_->precondition(r, z); }, residual());
  }

  double to_permeability_ = 0;
  std::optional<StokesSystem<D, Space>> system_;
  std::optional<MinimalResidual> method_;
};

}  // namespace detail

// μ times the flow rate per whole area, over the gradient of pressure along `axis`. The two sides across that axis are
// open, unless they are periodic. The fluids play no part. Every rank must call it.
template <int D, class Space>
double permeability(const Flow<D, Space>& flow, int axis) {
  return detail::PermeabilitySolve<D, Space>(flow, axis).solve();
}

}  // namespace meniscus
