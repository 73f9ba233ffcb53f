// Two fluids on a grid: the problem, and its state.
#pragma once

#include <memory>
#include <meniscus/flow/host_arrays.hpp>
#include <meniscus/flow/initial_state.hpp>
#include <meniscus/flow/refinement.hpp>
#include <meniscus/geometry/balance.hpp>
#include <meniscus/loops/field_view.hpp>

namespace meniscus {
namespace detail {
struct Access;
}

// Describe the flow first, in any order. Its fields are built when they are first needed, and from then on only
// the surface tension and the forces may change.
template <int D, class ExecutionSpace = Kokkos::DefaultExecutionSpace>
class Flow {
  using View = FieldView<D, ExecutionSpace>;

 public:
  Flow(const Grid<D, ExecutionSpace>& grid, const Fluid& first, const Fluid& second)
      : grid_(grid), fluids_(first, second), default_angle_{first} {
    fluids_.lids.depth = grid.depth();
  }

  Flow& set_surface_tension(double sigma) {
    detail::require(sigma >= 0 && std::isfinite(sigma), "the surface tension must be zero or positive, but is ", sigma);
    surface_tension_ = sigma;
    return forces_changed();
  }

  Flow& set_gravity(const Vector<D>& gravity) {
    detail::require(std::isfinite(norm(gravity)), "gravity must be finite, but is ", gravity);
    detail::require(!grid_.is_axisymmetric() || gravity[0] == 0,
                    "gravity must point along the axis y of an axisymmetric flow");
    body_forces_.gravity = gravity;
    return forces_changed();
  }

  // force(Face<D>) gives the force per volume along the face's axis. It runs in kernels.
  template <class Force>
  Flow& add_force(const Force& force) {
    body_forces_.add(force, fluids_.second_is_heavy());
    return forces_changed();
  }

  Flow& set_scheme(const Scheme& scheme) {
    require_unbuilt("set_scheme");
    detail::validate(scheme);
    scheme_ = scheme;
    return *this;
  }

  // A mean gradient of the pressure, which pressure() leaves out.
  Flow& set_pressure_gradient(const Vector<D>& gradient) {
    detail::require(std::isfinite(norm(gradient)), "the pressure gradient must be finite, but is ", gradient);
    detail::require(!grid_.is_axisymmetric() || gradient[0] == 0,
                    "the pressure gradient must point along the axis y of an axisymmetric flow");
    body_forces_.pressure_gradient = gradient;
    body_forces_.bears_mean_weight = false;
    return forces_changed();
  }

  // The gradient that bears the fluids' mean weight along the periodic axes.
  Flow& set_hydrostatic_gradient() {
    body_forces_.bears_mean_weight = true;
    return forces_changed();
  }

  // Any of the kinds in mesh/boundary.hpp. Every side starts as Slip.
  Flow& set_boundary(Side side, const detail::Boundary& boundary) {
    require_unbuilt("set_boundary");
    sides_[detail::checked_side<D>(side, boundary)] = boundary;
    if (boundary.names_fluid()) fluids_.is_heavy(boundary.fluid);
    return *this;
  }

  // Replaces the side on the faces whose centres lie in the shape. Later patches lie over earlier ones.
  Flow& add_patch(Side side, const detail::Shape<D>& shape, const detail::Boundary& boundary) {
    require_unbuilt("add_patch");
    detail::require(!boundary.is_periodic(), "a patch cannot be periodic");
    if (boundary.names_fluid()) fluids_.is_heavy(boundary.fluid);
    patches_[detail::checked_side<D>(side, boundary)].emplace_back(shape, boundary);
    return *this;
  }

  // For solids and no-slip sides that have none of their own.
  Flow& set_contact_angle(const ContactAngle& angle) {
    require_unbuilt("set_contact_angle");
    fluids_.wetting(angle, 0);
    if (fluids_.lids.exist()) {
      detail::require(!angle.by_position,
                      "the lids of a shallow flow take the flow's contact angle, which must "
                      "therefore be one number. Solids and sides may have their own.");
      fluids_.lids.cosine = (fluids_.is_heavy(angle.fluid) ? 1 : -1) * detail::FluidPair::cosine(angle.degrees);
    }
    default_angle_ = angle;
    return *this;
  }

  // Navier's, for the walls that have none of their own. Contact lines move as they would with it, on any grid.
  Flow& set_slip_length(double length) {
    require_unbuilt("set_slip_length");
    slip_length_ = detail::FluidPair::checked_slip_length(length);
    return *this;
  }

  Flow& add_solid(const detail::Shape<D>& shape, const std::optional<ContactAngle>& angle = {}) {
    require_unbuilt("add_solid");
    solids_.emplace_back(shape, angle);
    return *this;
  }

  // On an adaptive grid, the cells in that shape are always the finest.
  Flow& keep_finest(const detail::Shape<D>& shape) {
    require_unbuilt("keep_finest");
    finest_shapes_.push_back(shape);
    return *this;
  }

  Flow& fill(const Fluid& fluid) {
    require_unbuilt("fill");
    fill_is_heavy_ = fluids_.is_heavy(fluid);
    regions_.clear();
    return *this;
  }

  Flow& place(const Fluid& fluid, const detail::Shape<D>& shape) {
    require_unbuilt("place");
    regions_.emplace_back(shape, fluids_.is_heavy(fluid));
    return *this;
  }

  Flow& set_velocity(const std::function<Vector<D>(const Vector<D>&)>& velocity) {
    require_unbuilt("set_velocity");
    velocity_ = [velocity](int axis, const Vector<D>& x) { return velocity(x)[axis]; };
    return *this;
  }

  Flow& set_velocity_potential(const std::function<double(const Vector<D>&)>& potential) {
    require_unbuilt("set_velocity_potential");
    velocity_ = [potential, spacing = grid_.spacing()](int axis, const Vector<D>& x) {
      const double half = 0.5 * spacing[axis];
      return (potential(moved(x, axis, half)) - potential(moved(x, axis, -half))) / spacing[axis];
    };
    return *this;
  }

  // The flow then lives in these arrays, whose values are its state. fill(), place() and set_velocity() overwrite them.
  Flow& use_arrays(const HostArrays<D>& arrays) {
    require_unbuilt("use_arrays");
    host_arrays_ = arrays;
    return *this;
  }

  // It gets halos, rollback, checkpoints and snapshots. initial(position, φ) takes the denser fluid's fraction, as
  // parts do. This builds the flow.
  CellField add_field(const std::string& name, const detail::FieldFormula<D>& initial = {},
                      const FieldOptions& options = {}) {
    State& state = current();
    detail::require(state.open_scopes == 0, "the field ", name, " cannot be added during a step");
    const detail::HostValues<double> values = sample_field(state, name, initial);
    const CellField added = state.fields.add_own(name, state.bricks.shape, state.block.sides, options);
    state.fields[added].assign(values);
    if (state.has_levels()) refresh(state);
    if (state.has_levels() && initial && options.is_resolved)
      sample_on_levels(state, [&] { state.fields[added].assign(sample_field(state, name, initial)); });
    state.is_stale = true;
    return added;
  }

  // The next two make a property follow a field of your own, which a part keeps up to date.
  Flow& set_viscosity(const Fluid& fluid, const CellField& field) {
    return follow(built().properties.viscosities[int{is_denser(fluid)}], field, "the viscosity of " + fluid.name);
  }

  Flow& set_surface_tension(const CellField& field) {
    return follow(built().properties.surface_tension, field, "the surface tension");
  }

  // Parts may then add volume of that fluid, or take some away.
  Flow& allow_growth(const Fluid& fluid) {
    State& state = built();
    detail::require(state.vented_porosity > 0, fluid.name,
                    " cannot grow or dissolve in a closed domain, in which no "
                    "volume can change. Make a side an outflow or a reservoir.");
    detail::require(!scheme_.summed_fluxes, fluid.name,
                    " cannot grow or dissolve with summed fluxes. Use the default scheme.");
    state.properties.may_grow[int{is_denser(fluid)}] = true;
    if (state.properties.volume_source) return *this;
    return follow(state.properties.volume_source, add_field("volume_source", {}, helper_field), "");
  }

  // Steps then resolve how a value changes in time, at those points. They must be the same on all ranks.
  Flow& resolve_in_time(const SideValue& value, const std::vector<Vector<3>>& points) {
    if (!value.varies_in_time()) return *this;
    detail::VaryingProperties& properties = built().properties;
    properties.signal_values.push_back(std::make_shared<const std::vector<SideValue>>(1, value));
    properties.signals.push_back({properties.signal_values.back().get(), points});
    return *this;
  }

  // Whether φ, as parts see it, is that fluid's fraction.
  bool is_denser(const Fluid& fluid) const { return fluids_.is_heavy(fluid); }

  const Grid<D, ExecutionSpace>& grid() const { return grid_; }
  double surface_tension() const { return surface_tension_; }  // the number that was set
  double time() const { return state_ ? state_->history.time : 0; }
  Statistics statistics() const { return state_ ? state_->statistics : Statistics{}; }

  // The grid's own count, unless it is adaptive.
  std::int64_t cells_in_use() const { return built().cells_in_use(); }

  // This rank's block of the grid.
  Cell<D> first_cell() const { return built().block.offset; }
  Cell<D> local_cells() const { return built().layout.cells; }

  // φ is the fraction of the second fluid. The views of a const flow are only for reading.
  View phi() const { return view_of(built().phi); }
  View pressure() const { return view_of(built().pressure); }
  View velocity(int axis) const { return view_of(built().velocity[detail::checked_axis<D>(axis)]); }
  View face_velocity(int axis) const { return view_of(built().face_velocity[detail::checked_axis<D>(axis)]); }
  View field(const CellField& own) const { return view_of(built().fields[own]); }

  View phi() { return writable(std::as_const(*this).phi()); }
  View pressure() { return writable(std::as_const(*this).pressure()); }
  View velocity(int axis) { return writable(std::as_const(*this).velocity(axis)); }
  View face_velocity(int axis) { return writable(std::as_const(*this).face_velocity(axis)); }
  View field(const CellField& own) { return writable(std::as_const(*this).field(own)); }

 private:
  using State = detail::State<D, ExecutionSpace>;
  friend detail::Access;

  View view_of(const detail::BrickField<ExecutionSpace>& field) const {
    const State& state = built().has_levels() ? current() : built();  // samples of coarse cells need their ghosts
    const auto& entry = state.fields.entry_of(field);
    return View(state.window(entry), state.open_scopes == 0 ? entry.host_array : std::nullopt);
  }

  View writable(const View& view) { return View(view, &state_->is_stale); }

  void require_unbuilt(const char* call) const {
    detail::require(!state_, "Flow::", call,
                    " came after the flow's first use. Call it before making a stepper or reading a field.");
  }

  Flow& follow(std::optional<CellField>& property, const CellField& field, const std::string& name) {
    detail::require(!property, name, " already follows a field");
    field.number_in(&state_->fields);
    property = field;
    state_->link_properties();
    state_->is_stale = true;
    return *this;
  }

  Flow& forces_changed() {
    if (state_) pass_on_forces(*state_);
    return *this;
  }

  void pass_on_forces(State& state) const {
    state.surface_tension.set_sigma(fluids_.lids.weight() * surface_tension_);
    state.body_forces = body_forces_;
    state.outlets.forget_heads();
    state.is_stale = true;
  }

  void check_sides() const {
    for (int d = 0; d < D; ++d) {
      detail::require(sides_[2 * d].is_periodic() == sides_[2 * d + 1].is_periodic(), detail::side_name(2 * d), " and ",
                      detail::side_name(2 * d + 1), " must both be periodic, or neither");
      detail::require(!sides_[2 * d].is_periodic() || patches_[2 * d].size() + patches_[2 * d + 1].size() == 0,
                      "the sides along ", detail::axis_names[d], " are periodic, so they can have no patches");
    }
    if (!grid_.is_axisymmetric()) return;
    detail::require(!sides_[0].is_periodic(), "the radius x of an axisymmetric flow cannot be periodic");
    detail::require(grid_.lower()[0] > 0 || (sides_[0].kind == detail::Boundary::Kind::slip && patches_[0].empty()),
                    "xmin is the axis, so it must be slip");
  }

  detail::ShapeFrame<D> shape_frame() const {
    Vector<D> period{};
    Vector<D> widest{};
    for (int d = 0; d < D; ++d) {
      period[d] = sides_[2 * d].is_periodic() ? grid_.upper()[d] - grid_.lower()[d] : 0;
      for (const int cell : {0, grid_.cells()[d] - 1})
        widest[d] = detail::max(widest[d], grid_.axes_[d].width(cell) * grid_.spacing()[d]);
    }
    constexpr double over_diagonal = 0.7;
    return {grid_.lower(), grid_.upper(), grid_.spacing(), period, over_diagonal * norm(widest)};
  }

  detail::Level<D> level_of(const detail::Shape<D>& shape) const {
    return detail::ShapeStack<D>(shape_frame()).put(shape).level();
  }

  detail::Solids<D> solids() const {
    detail::ShapeStack<D> stack(shape_frame());
    std::vector<detail::WettingAt> wettings;
    for (const auto& [shape, angle] : solids_) {
      stack.put(shape, /*removes=*/false, static_cast<int>(wettings.size()));
      wettings.push_back(fluids_.wetting(angle.value_or(default_angle_), slip_length_));
    }
    return {stack, std::move(wettings)};
  }

  // Positive in the heavy fluid. Later regions lie over earlier ones.
  detail::Level<D> level_of_regions() const {
    detail::ShapeStack<D> stack(shape_frame(), fill_is_heavy_.value_or(fluids_.is_heavy(fluids_[0])));
    for (const auto& [shape, is_heavy] : regions_) stack.put(shape, /*removes=*/!is_heavy);
    return stack.level();
  }

  detail::Boundaries<D> sides() const {
    detail::Boundaries<D> result;
    for (int side = 0; side < 2 * D; ++side) {
      std::vector<detail::Boundary> parts{sides_[side]};
      for (const auto& [shape, boundary] : patches_[side]) {
        parts.emplace_back(boundary).inside = [level = level_of(shape)](const Vector<3>& point) {
          Vector<D> x{};
          std::copy_n(point.begin(), D, x.begin());
          return level(x);
        };
      }
      for (detail::Boundary& part : parts) {
        const ContactAngle angle = part.contact_angle.value_or(default_angle_);
        const bool is_mirror = angle.degrees == 90 && !angle.by_position && slip_length_ == 0;
        if (part.kind == detail::Boundary::Kind::no_slip && !is_mirror)
          part.wetting = fluids_.wetting(angle, slip_length_);
        if (part.names_fluid()) part.phi = fluids_.phi_of(part.fluid);
      }
      result[side] = detail::Boundary::of_parts(parts);
    }
    return result;
  }

  // A caller's own arrays, or its Cartesian communicator, count on blocks of equal size.
  Grid<D, ExecutionSpace> balanced_grid() const {
    int topology = MPI_UNDEFINED;
    const bool is_shared = detail::Communicator(grid_.communicator()).size() > 1;
    MPI_Topo_test(grid_.communicator(), &topology);
    Grid<D, ExecutionSpace> grid = grid_;
    if (is_shared && grid_.is_balanced_ && !solids_.empty() && !host_arrays_ && topology != MPI_CART)
      grid.block_starts_ = balance_pores(detail::Block<D>(grid_, sides()), solids().level);
    return grid;
  }

  // Nothing if the grid is to stay uniform, as it does where levels would need more than `most_cells`.
  std::optional<detail::LevelPlan<D>> plan_levels(double most_cells = detail::infinity) const {
    const bool has_scheme_for_levels =
        !scheme_.summed_fluxes && scheme_.purity > 0 && scheme_.poisson_method == PoissonMethod::automatic;
    // The levels lie one after another along the last axis.
    const bool is_too_long =
        *std::max_element(grid_.cells().begin(), grid_.cells().end()) > detail::Layout<D>::most_cells / 2;
    if (!grid_.is_adaptive_ || is_too_long || grid_.is_graded() || host_arrays_ || !has_scheme_for_levels)
      return std::nullopt;
    check_sides();
    const detail::Block<D> block(grid_, sides()), whole = block.alone();
    detail::LevelPlanner<D> planner(whole, /*has_solids=*/!solids_.empty(), most_cells);
    if (!solids_.empty()) planner.keep_finest(solids().level, detail::finest_beside_solids);
    for (const detail::Shape<D>& shape : finest_shapes_) planner.keep_finest(level_of(shape), /*margin=*/0.5);
    return planner.plan(level_of_regions(), scheme_.interface_width * detail::largest(grid_.spacing()),
                        block.ranks.parts);
  }

  State& built() const { return state_ ? *state_ : build(); }

  State& current() const {
    State& state = built();
    // A caller may have written its own arrays at any time since it last had the flow.
    const bool is_in_arrays = state.fields.uses_host_arrays() && state.open_scopes == 0;
    if (is_in_arrays) state.copy_host_arrays(/*into_fields=*/true);
    if (state.is_stale || is_in_arrays) refresh(state);
    return state;
  }

  MENISCUS_SET_UP State& build() const;

  Grid<D, ExecutionSpace> grid_;
  detail::FluidPair fluids_;
  ContactAngle default_angle_;
  Scheme scheme_;
  double surface_tension_ = 0, slip_length_ = 0;
  detail::BodyForces<D, ExecutionSpace> body_forces_;
  detail::Boundaries<D> sides_{};
  detail::Array<std::vector<std::pair<detail::Shape<D>, detail::Boundary>>, 2 * D> patches_;
  std::vector<std::pair<detail::Shape<D>, std::optional<ContactAngle>>> solids_;
  std::vector<detail::Shape<D>> finest_shapes_;
  std::optional<bool> fill_is_heavy_;
  std::vector<std::pair<detail::Shape<D>, bool>> regions_;
  detail::VelocityFormula<D> velocity_;
  std::optional<HostArrays<D>> host_arrays_;
  mutable std::unique_ptr<State> state_;
};

template <int D, class ExecutionSpace>
detail::State<D, ExecutionSpace>& Flow<D, ExecutionSpace>::build() const {
  check_sides();
  const auto plan = plan_levels();
  auto state = std::make_unique<State>(plan ? grid_ : balanced_grid(), sides(), solids(), fluids_, scheme_, plan);
  if (host_arrays_) move_into(*host_arrays_, *state);
  if (!host_arrays_ || fill_is_heavy_ || !regions_.empty()) set_initial_phi(*state, level_of_regions());
  if (!host_arrays_ || velocity_) set_initial_velocity(*state, velocity_);
  if (!host_arrays_) set_initial_pressure(*state);
  pass_on_forces(*state);
  refresh(*state);
  if (state->has_levels() && velocity_) sample_on_levels(*state, [&] { set_initial_velocity(*state, velocity_); });
  state->copy_host_arrays(/*into_fields=*/false);
  state_ = std::move(state);
  return *state_;
}

namespace detail {

struct Access {
  template <int D, class Space>
  static State<D, Space>& state(Flow<D, Space>& flow) {
    return flow.current();
  }

  template <int D, class Space>
  static const State<D, Space>& state(const Flow<D, Space>& flow) {
    return flow.current();
  }

  template <int D, class Space>
  static Level<D> level_of(const Flow<D, Space>& flow, const Shape<D>& shape) {
    return flow.level_of(shape);
  }

  template <int D, class Space>
  static Boundaries<D> sides(const Flow<D, Space>& flow) {
    flow.check_sides();
    return flow.sides();
  }

  template <int D, class Space>
  static Grid<D, Space> balanced_grid(const Flow<D, Space>& flow) {
    return flow.balanced_grid();
  }

  template <int D, class Space>
  static std::optional<LevelPlan<D>> plan_levels(const Flow<D, Space>& flow, double most_cells) {
    return flow.plan_levels(most_cells);
  }

  template <int D, class Space>
  static Level<D> solids(const Flow<D, Space>& flow) {
    return flow.solids().level;
  }

  template <int D, class Space>
  static Solids<D> wetted_solids(const Flow<D, Space>& flow) {
    return flow.solids();
  }
};

}  // namespace detail
}  // namespace meniscus
