// Finds a case's step limits, dimensionless numbers and likely trouble.
#pragma once

#include <meniscus/geometry/throats.hpp>
#include <meniscus/io/cases/case_experiment.hpp>
#include <meniscus/io/cases/case_flow.hpp>
#include <meniscus/simulation/model.hpp>
#include <meniscus/stepping/step_limits.hpp>

namespace meniscus::detail {

template <int D>
class Surveyor {
 public:
  // `grid` is the case's own. The flow's may be coarser, if there are no solids.
  Surveyor(const CaseFlow<D>& built, const Grid<D>& grid)
      : built_(built),
        grid_(grid),
        state_(Access::state(built.flow)),
        solids_(Access::solids(built.flow)),
        h_(largest(grid.spacing())) {
    length_ = smallest(grid.upper() - grid.lower());
    result.warnings = built.warnings();
    result.geometry = built.facts();
    find_limits();
    survey_gravity();
    for (std::size_t k = 0; k < built.regions.size(); ++k) survey_region(k);
    if (state_.has_solids) survey_pores();
    find_numbers();
    result.likely_substep = limits_at(likely_speed()).substep();
  }

  Survey result;

 private:
  static constexpr int fewest_across_drop = 12, fewest_across_throat = 6;

  template <class... Parts>
  void warn(const Parts&... parts) {
    result.warnings.push_back(text(parts...));
  }

  StepLimits limits_at(double speed) const {
    StepLimits limits = limits_of_flow(state_, smallest(grid_.spacing()));
    limits.viscous = state_.viscous_filter.step_limit(state_.mixture, smallest(grid_.spacing()));
    if (state_.viscous_filter.is_on())
      limits.surface = state_.surface_tension.damped_step_limit(state_.mixture, smallest(grid_.spacing()));
    const VolumeFlux<D> phase_field = volume_flux_of<D>(state_, grid_.spacing());
    const double resolved = state_.has_rough_walls ? fastest_speed(state_) : speed;
    limits.advective =
        min(limits.advective, phase_field.step_limit_at(speed, resolved, state_.surface_tension.sigma()));
    return limits;
  }

  // U = √(σ/ρL) for a meniscus of size L, and √(gL) for a body that rises or falls, or less where viscosity holds them
  // back. Among rough walls, L is a few cells.
  double likely_speed() const {
    constexpr double corner = 3, creeping_share = 0.1;
    const double length = state_.has_rough_walls ? corner * h_ : length_;
    const double pressure = max(state_.surface_tension.sigma() / length,
                                state_.mixture.density_jump * norm(state_.body_forces.gravity) * length);
    const double viscosities = state_.fluids[0].viscosity + state_.fluids[1].viscosity;
    const double driven = min(std::sqrt(pressure / state_.mixture.heavy_density()),
                              creeping_share * pressure * length / (viscosities + tiny));
    return max(fastest_speed(state_), driven);
  }

  void find_limits() {
    const StepLimits limits = limits_at(fastest_speed(state_));
    for (const auto& [name, limit] : Row{{"capillary", limits.capillary},
                                         {"viscous", limits.viscous},
                                         {"advective", limits.advective},
                                         {"gravity", limits.gravity}}) {
      if (std::isfinite(limit)) result.step_limits[name] = limit;
    }
    if (std::isfinite(limits.capillary) && limits.viscous < limits.capillary && !state_.viscous_filter.is_on()) {
      warn("viscosity, not capillarity, limits the substep: to ", rounded(limits.viscous), ", against ",
           rounded(limits.capillary), ". Halving the cell size will take four times the substeps.");
    }
    if (h_ > 2 * smallest(grid_.spacing()))
      warn(
          "the cells are over twice as long as wide. The interface is as thick as their longest edge, and the step "
          "follows their shortest.");
  }

  void survey_gravity() {
    const Block<D>& block = state_.block;
    bool is_held = state_.has_solids || block.has_lids() || state_.body_forces.bears_mean_weight ||
                   norm(state_.body_forces.pressure_gradient) > 0;
    for (const Boundary& side : block.sides)
      is_held = is_held || side.has_wall() || side.kind == Boundary::Kind::inflow;
    for (int d = 0; d < D; ++d) {
      if (state_.body_forces.gravity[d] == 0) continue;
      if (block.is_periodic(d) && !is_held) {
        warn("gravity points along ", axis_names[d],
             ", which is periodic, and no wall holds the fluids. They fall freely together, so nothing rises or sinks "
             "in them. Close that axis, add a no_slip side or a solid, or set pressure_gradient to \"hydrostatic\".");
      }
    }
  }

  // Up to a million points that share a range of cells evenly. They are densest where the cells are.
  struct Samples {
    Cells<D> range, all;
    const Array<std::vector<double>, D>* edges;

    Samples(const Cells<D>& cells, const Array<std::vector<double>, D>& of_cells)
        : range(cells), all(), edges(&of_cells) {
      for (int d = 0; d < D; ++d) all.upper[d] = min(range.extent(d), D == 2 ? 1000 : 100);
    }

    // Where a sample's share starts: in cells, and in space.
    double number(int axis, double sample) const {
      return range.lower[axis] + sample * range.extent(axis) / all.upper[axis];
    }

    double start(int axis, double sample) const {
      const std::vector<double>& along = (*edges)[axis];
      const int cell = min(static_cast<int>(number(axis, sample)), range.upper[axis] - 1);
      return along[cell] + (number(axis, sample) - cell) * (along[cell + 1] - along[cell]);
    }

    Vector<D> place(const Cell<D>& sample, double share = 0.5) const {
      return by_axis<D>([&](int d) { return start(d, sample[d] + share); });
    }

    // visit(a block of samples), but not for those that lie outside the shape
    void visit_near(const Level<D>& level, FunctionRef<void(const Cells<D>&)> visit) const {
      constexpr int shift = 3;
      visit_cells(coarser(all, shift), [&](const Cell<D>& number) {
        const Cells<D> block = finer(one_cell(number), shift).within(all);
        const Vector<D> from = place(block.lower, 0), to = place(block.upper, 0);
        if (!level.around(0.5 * (from + to), 0.5 * norm(to - from)).is_outside()) visit(block);
      });
    }

    // On a vast grid, a drop would slip between the samples.
    Samples closer_to(const Level<D>& level) const {
      Cells<D> near{};
      visit_near(level, [&](const Cells<D>& block) { near = joined(near, block); });
      for (int d = 0; d < D; ++d)
        near = near.with(d, static_cast<int>(number(d, near.lower[d])),
                         static_cast<int>(std::ceil(number(d, near.upper[d]))));
      const bool gains = range.count() > all.count() && near.count() > 0 && 2 * near.count() < range.count();
      return gains ? Samples(near, *edges).closer_to(level) : *this;
    }
  };

  // Samples a region at the centres of the cells, or of a million of them.
  void survey_region(std::size_t k) {
    Array<std::vector<double>, D> edges;
    for (int d = 0; d < D; ++d) edges[d] = grid_.edges(d);
    const Level<D> level = Access::level_of(built_.flow, built_.regions[k]);
    const Samples samples = Samples({{}, grid_.cells()}, edges).closer_to(level);
    const Shape<D>& shape = built_.regions[k];
    bool is_in_fluid = false;
    bool is_undefined = false;
    Cells<D> bounds{};
    const auto examine = [&](const Cell<D>& cell) {
      const Vector<D> x = samples.place(cell);
      is_undefined = is_undefined || (!shape.is_bounded && std::isnan(shape.level(x)));
      if (level(x) < 0) return;
      is_in_fluid = is_in_fluid || solids_(x) < 0;
      bounds = joined(bounds, Cells<D>{cell, cell + filled<D>(1)});
    };
    samples.visit_near(level, [&](const Cells<D>& block) { visit_cells(block, examine); });
    const std::string name = text("initial.regions.", k);
    if (is_undefined)
      warn(name,
           " has no value in part of the domain, which counts as outside it. Look for a root or logarithm of a "
           "negative number.");
    if (bounds.count() == 0)
      return warn(name, " lies outside the domain, or is smaller than a cell, so it places no fluid.");
    if (!is_in_fluid) return warn(name, " lies in a solid, so it places no fluid.");

    for (int d = 0; d < D; ++d) {
      const int sides_touched =
          int{samples.number(d, bounds.lower[d]) == 0} + int{samples.number(d, bounds.upper[d]) == grid_.cells()[d]};
      // A drop that touches a side may be half of one.
      if (sides_touched < 2)
        drop_ =
            min(drop_, (1 + sides_touched) * (samples.start(d, bounds.upper[d]) - samples.start(d, bounds.lower[d])));
    }
    if (drop_ < length_ && drop_ < fewest_across_drop * h_ && shape.is_bounded) {
      warn(name, " spans too few cells: ", rounded(drop_ / h_, 2), ", where its curvature needs ", fewest_across_drop,
           ". Refine the grid.");
    }
    length_ = min(length_, drop_);
  }

  // Without the free fluid around a sample.
  double sample_porosity() const {
    const Block<D>& block = state_.block;
    const Cells<D> box = block.local(state_.box_around_solids());
    if (box.count() == 0) return state_.porosity;
    double box_share = 1;
    for (int d = 0; d < D; ++d)
      box_share *=
          (block.position(d, box.upper[d]) - block.position(d, box.lower[d])) / (block.upper[d] - block.lower[d]);
    return max(1 - (1 - state_.porosity) / box_share, 0.0);
  }

  void survey_pores() {
    std::vector<int> ends;
    for (const bool outlets : {false, true}) {
      for (int side = 0; side < 2 * D; ++side) {
        const Boundary& boundary = state_.block.sides[side];
        if (boundary.is_open() && boundary.fixes_pressure() == outlets) ends.push_back(side);
      }
    }
    const Json experiment = built_.description().value("experiment", Json::object());
    if (experiment.contains("invader")) ends = {2 * axis_of(experiment), 2 * axis_of(experiment) + 1};
    result.geometry["porosity"] = state_.porosity;
    if (!grid_.is_axisymmetric()) result.geometry["porosity of the box around the solids"] = sample_porosity();
    const bool has_outlet = state_.vented_porosity > 0;
    if (has_outlet) result.geometry["connected porosity"] = state_.vented_porosity;
    result.geometry[has_outlet ? "isolated pores" : "separate pores"] = state_.sealed_regions;
    if (ends.size() < 2) return;
    const int throat = narrowest_throat<D>(state_, solids_, ends.front(), ends.back());
    result.geometry[throat < widest_throat ? "cells across the narrowest throat of the widest path"
                                           : "cells across the widest path, at least"] = throat;
    if (throat < widest_throat) length_ = min(length_, max(throat, 1) * h_);
    if (throat == 0) {
      warn("no path as wide as a cell leads from ", side_name(ends.front()), " to ", side_name(ends.back()),
           ". If the solids have one, refine the grid; it need not match the voxels.");
    } else if (throat < fewest_across_throat) {
      warn("too few cells span the narrow throats: ", throat, " on the widest path from ", side_name(ends.front()),
           " to ", side_name(ends.back()), ", where an entry pressure needs ", fewest_across_throat,
           ". Refine the grid; it need not match the voxels.");
    }
  }

  // Of the heavier fluid.
  void find_numbers() {
    const Fluid& heavy = state_.fluids.heavy();
    const Fluid& light = state_.fluids.light();
    const double sigma = state_.surface_tension.sigma() / state_.fluids.lids.weight();
    const double speed = fastest_speed(state_);
    const Row numbers{
        {"Length L", length_},
        {"Speed U", speed},
        {"Density ratio", heavy.density / light.density},
        {"Viscosity ratio", heavy.viscosity / light.viscosity},
        {"Ohnesorge", heavy.viscosity / std::sqrt(heavy.density * sigma * length_)},
        {"Bond", (heavy.density - light.density) * norm(state_.body_forces.gravity) * square(length_) / sigma},
        {"Capillary", heavy.viscosity * speed / sigma},
        {"Weber", heavy.density * square(speed) * length_ / sigma},
        {"Reynolds", heavy.density * speed * length_ / heavy.viscosity}};
    for (const auto& [name, value] : numbers) {
      if (std::isfinite(value) && value > 0) result.numbers[name] = value;
    }
  }

  const CaseFlow<D>& built_;
  Grid<D> grid_;
  const State<D, Kokkos::DefaultExecutionSpace>& state_;
  Level<D> solids_;
  double h_, length_ = 0, drop_ = infinity;
};

}  // namespace meniscus::detail
