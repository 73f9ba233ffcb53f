// A dissolved substance, or heat, in one fluid or in both. Its equations are in scalar_formulas.hpp.
#pragma once

#include <meniscus/diagnostics/totals.hpp>
#include <meniscus/physics/scalar_formulas.hpp>
#include <meniscus/stepping/step_limits.hpp>

namespace meniscus {

// A scalar in one fluid.
template <int D>
struct InFluid {
  Fluid fluid;
  double diffusivity;
  std::function<double(const Vector<D>&)> initial{};  // the concentration; zero without it
  double partition = 1;                               // the concentration over the potential
};

// The scalar is that fluid, dissolved in the other, in mass per volume.
struct Dissolves {
  Fluid fluid;
  double saturation;
};

template <int D, class ExecutionSpace = Kokkos::DefaultExecutionSpace>
class Scalar {
  using Update = FieldUpdate<D, ExecutionSpace>;
  using Walls = detail::WallValues<D, ExecutionSpace>;

 public:
  // A fluid that is not among `fluids` holds none.
  Scalar(Flow<D, ExecutionSpace>& flow, const std::string& name, const std::vector<InFluid<D>>& fluids,
         const std::optional<Dissolves>& dissolves = {})
      : flow_(&flow),
        dissolves_(dissolves),
        medium_(medium_of(flow, name, fluids, dissolves)),
        potential_(flow.add_field(
            name + "_potential",
            [&](const Vector<D>& x, double phi) {
              return initial_amount(fluids, x, phi) / medium_.capacity.positive(phi);
            },
            {/*is_carried=*/false, /*is_resolved=*/true, /*is_shown=*/true, 0, /*is_in_report=*/fluids.size() > 1})),
        amount_(flow.add_field(name, [&](const Vector<D>& x, double phi) { return initial_amount(fluids, x, phi); },
                               {/*is_carried=*/true, /*is_resolved=*/false})),
        walls_(std::make_shared<Walls>(flow)) {
    if (dissolves) flow.allow_growth(dissolves->fluid);
    if (dissolves && state().sealed_regions > 0) mark_sealed_pores(name);
    update(Update(flow));
  }

  // Without any of these, nothing crosses a wall or enters with an inflow.
  Scalar& set_boundary(Side side, const ScalarCondition& condition) { return add(checked(side), {}, condition); }

  Scalar& add_patch(Side side, const detail::Shape<D>& shape, const ScalarCondition& condition) {
    return add(checked(side), shape, condition);
  }

  // On the walls that the shape touches.
  Scalar& set_on_solid(const detail::Shape<D>& shape, const ScalarCondition& condition) {
    return add(Walls::on_solids, shape, condition);
  }

  // The amount in each volume, and the concentration that it would have in a fluid whose partition is 1.
  const CellField& field() const { return amount_; }
  const CellField& potential() const { return potential_; }
  const detail::Capacity& capacity() const { return medium_.capacity; }

  double amount_in(const Fluid& fluid) const {
    const detail::ExactInput phi = state().phi.exact(), amount = state().fields[amount_].exact();
    const detail::Metric<D> metric = state().metric;
    const detail::Capacity capacity = medium_.capacity;
    const int own = int{flow_->is_denser(fluid)};
    if (capacity.of_fluids[0] * capacity.of_fluids[1] == 0)
      return capacity.of_fluids[own] > 0 ? integral(*flow_, amount_) : 0;
    return state().block.unit_volume() * state().template sum<1>(
                                             "meniscus::amount", KOKKOS_LAMBDA(detail::Index i) {
                                               const double share = capacity.of_fluids[own] *
                                                                    (own == 1 ? phi[i] : 1 - phi[i]) / capacity(phi[i]);
                                               return Vector<1>{cell_volume(metric, i) * share * amount[i]};
                                             })[0];
  }

  bool crosses(Side side) const {
    return walls_->has_condition(checked(side)) || state().block.sides[checked(side)].is_open();
  }

  // The amount that enters there in each time.
  double flow_through(Side side) const {
    const Update fields(*flow_);
    double sum = 0;
    walls_->visit_at(flow_->time(), [&](int number, detail::Span<const detail::WallFace> faces) {
      if (number != checked(side)) return;
      const detail::Field<ExecutionSpace> flows("meniscus::flows", faces.size);
      detail::launch<ExecutionSpace>(
          "meniscus::flows", faces.size,
          detail::FlowThroughWall<D>{exchange(fields, number, faces), fields.metric, flows.span()});
      for (const double flow : flows.to_host()) sum += flow;
    });
    return state().block.unit_volume() * state().block.world.sum(sum);
  }

  template <class Tile, class Now, class VolumeFlux, class Next>
  void transport(const Tile& tile, const Now& now, const VolumeFlux& volume_flux, const Next& next) const {
    const auto flux = tile.borrow_vector("scalar flux");
    tile.for_each(tile.faces(), tile.active,
                  detail::CarriedFlux<D>{tile.metric, tile.dt, medium_.capacity, now.phi, now[potential_],
                                         now.face_velocity, volume_flux, flux});
    tile.for_each(tile.block.on_sides(tile.cells, std::mem_fn(&detail::Boundary::is_open)), tile.active,
                  detail::CloseInlets<D>{block_->side_conditions(), now.face_velocity, flux});
    tile.apply_flux(next[amount_], flux, next[amount_]);
  }

  void update(const Update& fields) const {
    const auto change = fields.borrow("change of a scalar");
    const detail::FindPotential<D> cell = in_cell(fields, change.field.exact());
    const double start = fields.now.time - fields.dt;
    if (fields.carrying_time > 0) add_from_walls(fields, start + 0.5 * fields.dt, 0, fields.carrying_time, cell.change);
    fields.for_each_cell(cell);
    fields.fill_ghosts({potential_});
    if (fields.dt == 0) return;
    // Each piece is of first order, so it is short beside the time so far.
    const double limit = explicit_limit();
    for (double left = fields.dt; left > 0;) {
      const double time = fields.now.time - left;
      const double piece =
          detail::first_equal_part(left, detail::clamp(share_of_run * time, limit, most_explicit_limits * limit));
      diffuse(fields, cell, time, piece, limit);
      left -= piece;
    }
    if (!dissolves_) return;
    fields.for_each_cell(detail::LeaveSolution<D>{cell, dissolves_->fluid.density});
    fields.add_volume(dissolves_->fluid, cell.change);
  }

  // For a part that has changed the amount.
  void find_potential(const Update& fields) const {
    fields.for_each_cell(in_cell(fields, fields.borrow("change of a scalar").field.exact()));
    fields.fill_ghosts({potential_});
  }

  // Only for fluids at rest that have no limit of their own.
  double step_limit(const Flow<D, ExecutionSpace>& flow) const {
    const bool is_limited = std::isfinite(limits_of_flow(state(), state().h()).substep());
    return is_limited ? detail::infinity : detail::max(explicit_limit(), share_of_run * flow.time());
  }

  bool allows_haste() const { return true; }

 private:
  static constexpr double share_of_run = 0.02, most_explicit_limits = 2e4;  // the latter takes 200 stages

  const detail::State<D, ExecutionSpace>& state() const { return detail::Access::state(*flow_); }
  static int checked(Side side) { return detail::checked_side<D>(side, {}); }

  Scalar& add(int side, const std::optional<detail::Shape<D>>& shape, const ScalarCondition& condition) {
    walls_->add(side, shape, condition);
    return *this;
  }

  static detail::ScalarMedium medium_of(const Flow<D, ExecutionSpace>& flow, const std::string& name,
                                        const std::vector<InFluid<D>>& fluids,
                                        const std::optional<Dissolves>& dissolves) {
    using detail::require;
    require(!fluids.empty(), "the scalar ", name, " needs a diffusivity in at least one fluid");
    detail::ScalarMedium medium{};
    for (const auto& [fluid, diffusivity, initial, partition] : fluids) {
      require(diffusivity >= 0 && partition > 0 && std::isfinite(diffusivity + partition), "in ", fluid.name, ", ",
              name, " needs a diffusivity of zero or more and a partition above zero, but has ", diffusivity, " and ",
              partition);
      medium.capacity.of_fluids[int{flow.is_denser(fluid)}] = partition;
      medium.conductivities[int{flow.is_denser(fluid)}] = partition * diffusivity;
      medium.diffusivity = detail::max(medium.diffusivity, diffusivity);
    }
    if (!dissolves) return medium;
    medium.dissolving = int{flow.is_denser(dissolves->fluid)};
    require(medium.capacity.of_fluids[medium.dissolving] == 0, name, " is ", dissolves->fluid.name,
            " itself, dissolved in the other fluid, so it has no diffusivity in ", dissolves->fluid.name);
    require(dissolves->saturation >= 0 && dissolves->saturation < dissolves->fluid.density * 1e3, "the saturation of ",
            name, " is a mass per volume of the solution, but is ", dissolves->saturation);
    medium.saturation = dissolves->saturation / fluids[0].partition;
    return medium;
  }

  double initial_amount(const std::vector<InFluid<D>>& fluids, const Vector<D>& x, double phi) const {
    if (dissolves_ && (medium_.dissolving == 1) == (phi > 0.5)) return medium_.saturation * medium_.capacity(phi);
    double amount = 0;
    for (const InFluid<D>& in : fluids) {
      const double fraction = flow_->is_denser(in.fluid) ? phi : 1 - phi;
      if (in.initial && fraction > 0) amount += fraction * in.initial(x);
    }
    return amount;
  }

  // In those, a body would change the pressure until it stopped growing.
  void mark_sealed_pores(const std::string& name) {
    sealed_ = flow_->add_field(name + "_sealed", {}, helper_field);
    detail::HostValues<double> marks = state().label_pores();
    std::transform(marks.values.begin() + detail::brick_lanes, marks.values.end(),
                   marks.values.begin() + detail::brick_lanes,
                   [](double label) { return label == detail::vented ? 0.0 : 1.0; });
    std::fill_n(marks.values.begin(), detail::brick_lanes, 0);
    state().fields[*sealed_].assign(marks);
    Update(*flow_).fill_ghosts({*sealed_});
  }

  detail::ScalarMedium medium(const Update& fields) const {
    detail::ScalarMedium result = medium_;
    result.curvature = state().surface_tension.curvature().span();
    result.epsilon = fields.now.interface.epsilon;
    result.curvature_of_lids = state().fluids.lids.curvature();
    if (sealed_) result.sealed = fields[*sealed_];
    return result;
  }

  detail::FindPotential<D> in_cell(const Update& fields, detail::ExactOutput change) const {
    return {fields.metric,   medium(fields), fields.now.phi,     fields.filling,
            fields[amount_], change,         fields[potential_], 0};
  }

  double explicit_limit() const {
    return 1 / (medium_.diffusivity * (medium_.stiffness(D) / detail::square(state().h()) + walls_->stiffness()));
  }

  detail::WallExchange<D> exchange(const Update& fields, int side, detail::Span<const detail::WallFace> faces) const {
    return {faces, side, medium(fields), fields.now.phi, fields[potential_], fields.face_velocity};
  }

  void add_from_walls(const Update& fields, double time, double diffusing_time, double carrying_time,
                      detail::ExactOutput change) const {
    walls_->visit_at(time, [&](int side, detail::Span<const detail::WallFace> faces) {
      detail::launch<ExecutionSpace>(
          "meniscus::wall_values", faces.size,
          detail::AddFromWalls<D>{exchange(fields, side, faces), diffusing_time, carrying_time, change});
    });
  }

  // s stages span s(s + 1)/2 explicit limits (Meyer, Balsara and Aslam 2014), and each is a flux:
  //   Δⱼ = (j − 1)/j Δⱼ₋₁ + (2j − 1)/j · 2Δt/s(s + 1) div(K ∇q)
  void diffuse(const Update& fields, detail::FindPotential<D> cell, double time, double dt, double limit) const {
    const int stages = detail::max(static_cast<int>(std::ceil(std::sqrt(0.25 + 2 * dt / limit) - 0.5)), 1);
    for (int j = 1; j <= stages; ++j) {
      const double span = (2 - 1.0 / j) * 2 * dt / (stages * (stages + 1));
      fields.for_each_tile(span, [&](const auto& tile) {
        const auto flux = tile.borrow_vector("diffusive flux");
        tile.for_each(tile.faces(), tile.active,
                      detail::DiffusiveFlux<D>{tile.metric, cell.medium, cell.phi, cell.potential, flux});
        tile.apply_flux(cell.change, flux, cell.change);
      });
      add_from_walls(fields, time + 0.5 * dt, span, 0, cell.change);
      cell.kept = j < stages ? j / (j + 1.0) : 0;
      fields.for_each_cell(cell);
      fields.fill_ghosts({potential_});
    }
  }

  Flow<D, ExecutionSpace>* flow_;
  const detail::Block<D>* block_ = &state().block;
  std::optional<Dissolves> dissolves_;
  detail::ScalarMedium medium_;
  CellField potential_, amount_;
  std::optional<CellField> sealed_;
  std::shared_ptr<Walls> walls_;
};

}  // namespace meniscus
