// A flow once it is built: its domain, its fields, and the operators that its physics calls for. No operator sees it.
#pragma once

#include <meniscus/boundaries/outlet_pressure.hpp>
#include <meniscus/boundaries/varying_sides.hpp>
#include <meniscus/flow/history.hpp>
#include <meniscus/interface/fractions.hpp>
#include <meniscus/loops/field_view.hpp>
#include <meniscus/momentum/body_forces.hpp>
#include <meniscus/momentum/viscous_filter.hpp>
#include <meniscus/pressure/epp.hpp>

namespace meniscus::detail {

// What comes before the fields. Their ghosts follow the sides' tables.
template <int D, class Space>
struct BeforeFields {
  VaryingSides<D, Space> varying_sides;
  FieldRegister<D, Space> fields;

  BeforeFields(Domain<D, Space>& domain, const Level<D>& solids) : varying_sides(domain, solids) {}
};

// The fields of the user's own that properties of the flow follow, and the values whose changes steps must resolve.
struct VaryingProperties {
  Array<std::optional<CellField>, 2> viscosities;  // of the light and the heavy fluid
  std::optional<CellField> surface_tension, volume_source;
  Array<bool, 2> may_grow{};
  std::vector<Signal> signals;
  std::vector<std::shared_ptr<const std::vector<SideValue>>> signal_values;
};

// Within a step, the flow's own time may run slower than the clock. See SlowGrowth.
struct Clock {
  double start = 0, haste = 1;

  double at(double time) const { return haste == 1 ? time : start + haste * (time - start); }
};

template <int D, class Space>
struct State : Domain<D, Space>, BeforeFields<D, Space>, Fractions<D, Space>, Motion<D, Space> {
  using BeforeFields<D, Space>::fields;

  MENISCUS_SET_UP State(const Grid<D, Space>& grid, const Boundaries<D>& sides, const Solids<D>& solids,
                        FluidPair fluid_pair, const Scheme& settings, std::optional<LevelPlan<D>> plan_of_levels = {})
      : Domain<D, Space>(grid, sides, solids, wants_double_precision(settings), std::move(plan_of_levels)),
        BeforeFields<D, Space>(*this, solids.level),
        Fractions<D, Space>(*this, fields, fluid_pair),
        Motion<D, Space>(*this, fields),
        fluids(std::move(fluid_pair)),
        mixture(fluids.mixture(settings.second_order_stress)),
        inertia(mixture),
        scheme(settings),
        scratch(this->bricks.shape, this->is_double()),
        open_sides(*this, scheme),
        outlets(*this, mixture),
        interface(*this, scheme),
        surface_tension(*this, fluids, scheme),
        contact_lines(*this, mixture, fields),
        viscous_filter(*this, scratch, scheme),
        sweeper(*this, inertia, scheme) {
    if (this->has_levels() && this->block.world.size() > 1) origin = Origin{grid, sides, solids};
    this->curvature_of_lids = fluids.lids.curvature();
  }

  // `own` holds the user's fields, and must outlive the result.
  FlowNow<D> now(const ExactOutput* own = nullptr) const {
    return {{&fields, own},         this->phi.exact(), this->velocity,
            interface.shape(),      local(mixture),    surface_tension.sigma(),
            clock.at(history.time), local(inertia),    surface_tension.field != nullptr};
  }

  LocalMixture local(const Mixture& plain) const {
    LocalMixture result{plain};
    for (int k = 0; k < 2; ++k) {
      if (const auto& field = properties.viscosities[k]) result.viscosities[k] = fields[*field].exact();
    }
    return result;
  }

  // After `properties` has changed.
  void link_properties() {
    if (const auto& field = properties.surface_tension) surface_tension.field = &fields[*field];
    if (const auto& field = properties.volume_source) this->volume_source = &fields[*field];
  }

  BeforeTransport<D> before_transport(const ExactOutput* own = nullptr) const {
    return {now(own), this->face_velocity, this->max_face_speed, this->resolved_share,
            surface_tension.wall_potential().span()};
  }

  bool has_added_inertia() const { return inertia.is_denser_than(mixture); }

  // Of those finest cells or faces, or of all.
  FieldWindow<D, Space> window(const RegisteredField<D, Space>& field, std::optional<Cells<D>> cells = {}) const {
    return {*field.values,
            cells.value_or(field.cells(this->layout)),
            field.is_shown_as_complement,
            this->has_levels() ? this : nullptr,
            {field.prolongation, field.face_axis, field.is_shown_as_complement}};
  }

  // Between the fields and the caller's arrays that hold them, if there are any.
  void copy_host_arrays(bool into_fields) const {
    for (const RegisteredField<D, Space>& field : fields) {
      if (field.host_array) window(field).copy(*field.host_array, into_fields);
    }
  }

  // Room for a copy of the register's field with that number. They are asked for in order.
  const BrickField<Space>& backup(std::size_t number) {
    if (number == backups_.size())
      backups_.emplace_back("backup", this->bricks.shape, fields.begin()[number].values->is_double());
    return backups_[number];
  }

  // The operators count on zeros where they have not written.
  [[gnu::noinline]] void forget_working_values() {
    interface.forget();
    surface_tension.forget();
    viscous_filter.forget();
    sweeper.fields.clear();
  }

  // After a blow-up. Kernels multiply stale values by zero, so none that is not finite may stay behind.
  MENISCUS_SET_UP void forget_stale_values() {
    scratch.clear();
    this->tiles.forget_scratch();
    this->junction_fluxes.forget();
    forget_working_values();
  }

  FluidPair fluids;
  Mixture mixture;
  Mixture inertia;                 // the same, but for what a step has added to the densities
  Mixture last_inertia = mixture;  // that of the last step
  Scheme scheme;

  mutable Scratch<Space> scratch;  // it keeps no values

  OpenSides<D, Space> open_sides;
  OutletPressure<D, Space> outlets;
  Interface<D, Space> interface;
  SurfaceTension<D, Space> surface_tension;
  BodyForces<D, Space> body_forces;
  ContactLines<D, Space> contact_lines;
  ViscousFilter<D, Space> viscous_filter;
  Sweeper<D, Space> sweeper;

  VaryingProperties properties;
  double largest_source = 0;  // of volume, in the last substep
  Clock clock;
  History history;
  SubstepPlan plan;
  Statistics statistics;
  LaunchCount last_substep;

  // What it was made from, if the cuts between its ranks may move. It is then made again.
  struct Origin {
    Grid<D, Space> grid;
    Boundaries<D> sides;
    Solids<D> solids;
  };
  std::optional<Origin> origin;
  Index times_rebuilt = 0;

  bool is_stale = true;  // a field was written from outside, so the ghosts and the interface are out of date
  int open_scopes = 0;   // see Advancing

 private:
  std::deque<BrickField<Space>> backups_;
};

// On a side, or that share of the flow's.
template <int D, class Space>
double fastest_speed(const State<D, Space>& state, double share = 1) {
  double speed = share * state.max_face_speed;
  for (const Boundary& side : state.block.sides) speed = max(speed, norm(side.velocity));
  return speed;
}

// visit(name, value) for each number that a checkpoint holds.
template <class AnyState, class Visit>
void visit_restart_state(AnyState& state, const Visit& visit) {
  History::visit_numbers(state.history, visit);
  visit_statistics(state.statistics, visit);
}

// While one of these exists, the flow is in the library's hands. When the last goes, fields that live in a caller's
// arrays are back in them.
template <int D, class Space>
class Advancing {
 public:
  explicit Advancing(State<D, Space>& state) : state_(state) { ++state.open_scopes; }
  Advancing(const Advancing&) = delete;
  Advancing& operator=(const Advancing&) = delete;
  ~Advancing() {
    if (--state_.open_scopes == 0) state_.copy_host_arrays(/*into_fields=*/false);
  }

  bool is_outermost() const { return state_.open_scopes == 1; }

 private:
  State<D, Space>& state_;
};

}  // namespace meniscus::detail
