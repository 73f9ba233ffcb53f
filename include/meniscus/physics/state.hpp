// Everything that a flow holds.
#pragma once

#include <functional>
#include <meniscus/geometry/domain.hpp>
#include <meniscus/physics/mixture.hpp>
#include <meniscus/physics/scheme.hpp>

namespace meniscus {

// The work done on a flow so far, rejected steps included.
struct Statistics {
  std::int64_t steps = 0, substeps = 0, rejected_steps = 0, poisson_solves = 0, poisson_iterations = 0;
  double substep_seconds = 0, poisson_seconds = 0;
};

namespace detail {

// The volumes of the light and the heavy fluid that have come in through each side.
using Intake = Array<Array<double, 2>, 6>;

// With the fields, all that the next step depends on.
struct History {
  double time = 0;
  bool has_started = false;
  double planned_substeps = 0;  // for the next automatic step
  double flow_energy = 0;       // a slowly decaying maximum of the kinetic energy
  double last_energy = 0;
  double falling_rate = 0, motion_rate = 0;       // how fast the flow changes, relative to its size
  double capillary_multiple = 0, step_error = 0;  // of the last step
  Intake intake{};
  double compression = 0;  // the volume by which the substeps have squeezed the fluids
};

// The fields that evolve.
template <int D, class Space>
struct Variables {
  Field<Space> phi, pressure;
  Array<Field<Space>, D> velocity, face_velocity;

  explicit Variables(const Layout<D>& shape)
      : phi("meniscus::phi", shape.size),
        pressure("meniscus::pressure", shape.size),
        velocity(make_fields<D, Space>("meniscus::velocity", shape.size)),
        face_velocity(make_fields<D, Space>("meniscus::face_velocity", shape.size)) {}

  void assign(const Variables& other) {
    phi.assign(other.phi);
    pressure.assign(other.pressure);
    for (int d = 0; d < D; ++d) {
      velocity[d].assign(other.velocity[d]);
      face_velocity[d].assign(other.face_velocity[d]);
    }
  }
};

// What follows from φ. The fields are current only within their masks.
template <int D, class Space>
struct Interface {
  Field<Space> psi, curvature;
  Array<Field<Space>, D> normal;
  RowMask<D> mixed, band, normal_band, psi_band;  // each one cell wider than the one before

  explicit Interface(const Domain<D, Space>& domain)
      : psi("meniscus::psi", domain.layout.size, Use::sparse),
        curvature("meniscus::curvature", domain.layout.size, Use::sparse),
        normal(make_fields<D, Space>("meniscus::normal", domain.layout.size, Use::sparse)),
        mixed(domain.layout),
        band(mixed),
        normal_band(mixed),
        psi_band(mixed) {}
};

// What a side of fixed pressure adds to its own.
template <class Space>
struct Outlet {
  Field<Space> head, areas_and_masses;  // per face
  double curvature = 0, reference = 0, suction = 0;

  void reset() {
    head.clear();
    curvature = suction = 0;
  }
};

template <int D, class Space>
struct ForceStage;

template <int D, class Space>
struct State : Domain<D, Space>, Variables<D, Space> {
  MENISCUS_SET_UP State(const Grid<D, Space>& grid, const Boundaries<D>& sides, FluidPair fluid_pair,
                        const Scheme& settings)
      : Domain<D, Space>(grid, sides),
        Variables<D, Space>(this->layout),
        fluids(std::move(fluid_pair)),
        mixture(fluids.mixture(settings.second_order_stress)),
        scheme(settings),
        epsilon(scheme.interface_width * largest(grid.spacing())),
        interface(*this),
        stiff_cells(this->layout),
        stiff_band(this->layout),
        stiff_faces(this->layout),
        spare(this->make_field("spare")),
        spare_vector(this->make_vector_field("spare_vector")),
        preconditioned_phi(this->make_field("preconditioned_phi")) {
    for (int side = 0; side < 2 * D; ++side) {
      if (!sides[side].is_open()) continue;
      const Index faces = this->block.side_faces(side).count();
      recent_intake[side] = make_fields<2, Space>("meniscus::intake", faces);
      outlets[side] = {{"meniscus::head", faces}, {"meniscus::areas_and_masses", 2 * faces}};
      if (!has_open_side()) recent_compression = this->make_field("compression");
    }
  }

  bool balances_surface_tension() const { return scheme.balanced_force && surface_tension > 0; }
  bool has_open_side() const { return recent_compression.size() > 0; }

  HaloFields<D> halo_of(const Array<Field<Space>, D>& flow) const {
    HaloFields<D> fields;
    for (int d = 0; d < D; ++d) fields.add(flow[d], velocity_reflections<D>(this->block.sides, d));
    return fields;
  }

  HaloFields<D> halo_of(const Field<Space>& scalar, const Reflections<D>& rules,
                        const Array<Field<Space>, D>& flow) const {
    return halo_of(flow).add(scalar, rules);
  }

  HaloFields<D> flow_halo() const {
    return halo_of(this->pressure, pressure_reflections<D>(this->block.sides), this->velocity);
  }
  static constexpr int flow_depth = 2;

  FluidPair fluids;
  Mixture mixture;
  Scheme scheme;
  double epsilon;
  double surface_tension = 0;
  Vector<D> gravity{};
  std::vector<std::function<void(const ForceStage<D, Space>&)>> extra_forces;

  Interface<D, Space> interface;
  RowMask<D> stiff_cells, stiff_band, stiff_faces;  // where the viscous passes work
  double max_face_speed = 0;
  bool is_stale = true;  // the variables were written from outside, so the ghosts and the interface are out of date

  // Hold the next φ and u* during a substep, and the Poisson system during a projection. Zero in solids.
  Field<Space> spare;
  Array<Field<Space>, D> spare_vector;

  Array<Array<Field<Space>, 2>, 2 * D> recent_intake;  // per face, since it was last added to the history
  Field<Space> recent_compression;                     // the same per cell
  Array<Outlet<Space>, 2 * D> outlets;

  // The preconditioner is kept over several steps. Knowing the φ it was built for makes a restart exact.
  Field<Space> preconditioned_phi;
  Index preconditioner_edition = 0;  // changes whenever that φ does

  // The variables at the start of a step, in case it fails. Between steps, output may drop them to make room.
  std::optional<Variables<D, Space>> backup;

  History history;
  Statistics statistics;
};

// Δtσ = √((ρ₁ + ρ₂) h³ / 4πσ)
template <int D, class Space>
double capillary_limit(const State<D, Space>& state, double h) {
  return std::sqrt((state.fluids[0].density + state.fluids[1].density) * h * h * h / (4 * pi * state.surface_tension));
}

// Just enough for a contact angle to settle. At a curved wall, sharpening drives currents in proportion to its speed.
template <int D, class Space>
double sharpening_speed_at_walls(const State<D, Space>& state, double h) {
  return 3e-3 * h / capillary_limit(state, h);
}

// The least speed Γ at which the interface regains its profile. If that vanished with the flow, the profile would stay
// as distorted at any speed, and the error of the curvature would act as dry friction. So it is a small part of the
// speed at which the shortest capillary waves travel, h/Δtσ, or creep, σ/2(μ₁ + μ₂).
template <int D, class Space>
double resting_sharpening_speed(const State<D, Space>& state, double h) {
  if (state.surface_tension == 0) return 0;
  if (!state.scheme.exact_profile) return state.has_walls ? sharpening_speed_at_walls(state, h) : 0;
  constexpr double part = 0.03;
  const double viscosities = state.fluids[0].viscosity + state.fluids[1].viscosity;
  return part / (capillary_limit(state, h) / h + 2 * viscosities / state.surface_tension);
}

}  // namespace detail
}  // namespace meniscus
