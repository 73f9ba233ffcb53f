// A flow once it is built: its domain, its fields, and the operators that its physics calls for. No operator sees it.
#pragma once

#include <meniscus/fields/backups.hpp>
#include <meniscus/flow/history.hpp>
#include <meniscus/linear/jacobi_sweeps.hpp>
#include <meniscus/operators/body_forces.hpp>
#include <meniscus/operators/outlet_pressure.hpp>
#include <meniscus/operators/varying_sides.hpp>
#include <meniscus/operators/viscous_filter.hpp>

namespace meniscus::detail {

inline constexpr const char* excess_volume_name = "excess_volume";

template <int D, class Space>
struct State : Domain<D, Space>, Motion<D, Space> {
  MENISCUS_SET_UP State(const Grid<D, Space>& grid, const Boundaries<D>& sides, std::optional<int> host_ghosts,
                        FluidPair fluid_pair, const Scheme& settings)
      : Domain<D, Space>(grid, sides, host_ghosts),
        fluids(std::move(fluid_pair)),
        mixture(fluids.mixture(settings.second_order_stress)),
        inertia(mixture),
        scheme(settings),
        scratch(this->layout.size),
        interface(*this, scheme),
        surface_tension(*this, scratch, fluids, scheme),
        contact_lines(*this, mixture),
        viscous_filter(*this, scratch, scheme),
        varying_sides(*this),
        open_sides(*this, scheme),
        outlets(*this, mixture) {
    const bool shows_complement = !fluids.second_is_heavy();
    add({"heavy_fraction", &phi, Evolution::transported, zero_gradient<D>(), "phi", {}, shows_complement});
    add({"pressure", &this->pressure, Evolution::in_place, pressure_reflections<D>(this->block.sides), "pressure"});
    for (int d = 0; d < D; ++d) {
      add({text("velocity_", axis_names[d]), &this->velocity[d], Evolution::in_place,
           velocity_reflections<D>(this->block.sides, d), "velocity"});
      add({text("face_velocity_", axis_names[d]), &this->face_velocity[d], Evolution::in_place, {}, "", d});
    }
    add({excess_volume_name, &excess_volume, Evolution::local});
  }

  // `own` holds the user's fields, and must outlive the result.
  FlowNow<D> now(const Output* own = nullptr) const {
    return {{&fields, own},          phi.span(),   this->velocity, interface.shape(), mixture,
            surface_tension.sigma(), history.time, inertia};
  }

  BeforeTransport<D> before_transport(const Output* own = nullptr) const {
    return {now(own), this->face_velocity, this->max_face_speed, this->resolved_share,
            surface_tension.wall_potential().span()};
  }

  bool has_added_inertia() const { return inertia.is_denser_than(mixture); }

  // Substeps and solves take turns with those in single precision. Neither keeps anything in them for a later step.
  template <class T>
  SweepFields<D, Space, T> sweep_fields() {
    if constexpr (std::is_same_v<T, float>) {
      return shared_sweep_fields_ ? *shared_sweep_fields_ : shared_sweep_fields_.emplace(*this);
    } else {
      return SweepFields<D, Space, T>(*this);
    }
  }

  FluidPair fluids;
  Mixture mixture;
  Mixture inertia;                 // the same, but for what a step has added to the densities
  Mixture last_inertia = mixture;  // that of the last step
  Scheme scheme;

  Field<Space> phi;
  Field<Space> excess_volume;  // C, the fluid that a cell holds beyond its own volume
  FieldRegister<D, Space> fields;
  Scratch<Space> scratch;
  Backups<D, Space> backups;

  Interface<D, Space> interface;
  SurfaceTension<D, Space> surface_tension;
  BodyForces<D, Space> body_forces;
  ContactLines<D, Space> contact_lines;
  ViscousFilter<D, Space> viscous_filter;
  VaryingSides<D, Space> varying_sides;
  OpenSides<D, Space> open_sides;
  OutletPressure<D, Space> outlets;

  History history;
  SubstepPlan plan;
  Statistics statistics;
  LaunchCount last_substep;
  bool is_stale = true;  // a field was written from outside, so the ghosts and the interface are out of date
  int open_scopes = 0;   // see Advancing

 private:
  MENISCUS_SET_UP void add(RegisteredField<D, Space> entry) {
    *entry.values = {"meniscus::" + entry.name, this->layout.size};
    fields.add(std::move(entry));
  }

  std::optional<SweepFields<D, Space, float>> shared_sweep_fields_;
};

// While one of these exists, the flow is in the library's hands. When the last goes, fields that live in a caller's
// arrays are back in them.
template <int D, class Space>
class Advancing {
 public:
  explicit Advancing(State<D, Space>& state) : state_(state) { ++state.open_scopes; }
  Advancing(const Advancing&) = delete;
  Advancing& operator=(const Advancing&) = delete;
  ~Advancing() {
    if (--state_.open_scopes == 0 && state_.fields.uses_host_memory())
      state_.fields.return_to_host_memory(state_.scratch);
  }

  bool is_outermost() const { return state_.open_scopes == 1; }

 private:
  State<D, Space>& state_;
};

}  // namespace meniscus::detail
