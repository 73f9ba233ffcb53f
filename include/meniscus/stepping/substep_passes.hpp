// The passes over memory that a substep is made of, with their tiles, scratch and halos. The formulas are in the
// operators, and their order is in substep.hpp.
#pragma once

#include <meniscus/interface/compression.hpp>
#include <meniscus/momentum/velocity_update.hpp>
#include <meniscus/pressure/epp.hpp>
#include <meniscus/stepping/field_update.hpp>
#include <meniscus/stepping/flux_sums.hpp>
#include <meniscus/stepping/part.hpp>

namespace meniscus {
namespace detail {

// A substep's place in its step.
template <int D, class Space>
struct Subcycle {
  // Nothing of the sweeps lasts from one step to the next, so that a checkpoint need not hold them.
  bool is_first = true;
  const FluxSums<D, Space>* sums = nullptr;
  bool takes_time = true;  // not if it only gives volume back
};

// A pressure part with this base gets its sweeps prepared by the pass that applies the forces.
struct UsesSweeper {};

}  // namespace detail

// One substep of a flow. Call transport(), accelerate(), a pressure part's relax() and finish(), in that order.
template <int D, class ExecutionSpace>
class Substep {
  using Space = ExecutionSpace;
  using Tile = detail::SubstepTile<D, Space>;
  using Faces = detail::KickSum<D, Space>;

 public:
  Substep(Flow<D, Space>& flow, double dt, const detail::Subcycle<D, Space>& cycle = {})
      : flow_(flow),
        state_(detail::Access::state(flow)),
        scope_(state_),
        dt_(detail::checked_step(dt)),
        cycle_(cycle) {}

  Flow<D, Space>& flow() const { return flow_; }
  double dt() const { return dt_; }

  // Calls work(tile, now, flux, next) on each tile. Then `next` has become the flow's state, and the clock and the
  // contact lines have moved.
  template <class Work>
  void transport(const Work& work) {
    run_transport([&](const Tile& tile, const detail::BeforeTransport<D>& now, const detail::Fluxes<D>& flux,
                      const detail::NextFields<D>& next) { work(tile, now, flux, next); });
  }

  // For the parts' update(), right after the transport.
  FieldUpdate<D, Space> field_update() const {
    detail::require(stage_ == Stage::transported, "Substep::field_update comes between transport and accelerate");
    return {state_, other_velocity_->fields, dt_, cycle_.takes_time};
  }

  // The normal and the curvature of the new φ, and with them the outlets' pressure. What needs them next would call it.
  void find_curvature() {
    if (!std::exchange(has_curvature_, true)) follow_phi(state_);
  }

  // Takes u* to the faces, with the weight and the pressure so far. add_forces(faces, now) adds the rest, for one axis
  // of one tile; it may be called twice for the same faces.
  template <class Pressure, class AddForces>
  void accelerate(const Pressure& /*pressure*/, const AddForces& add_forces) {
    has_prepared_sweeps_ = std::is_base_of_v<detail::UsesSweeper, Pressure>;
    run_acceleration([&](const Faces& faces, const detail::AfterTransport<D>& now) { add_forces(faces, now); });
  }

  void finish() {
    enter(Stage::accelerated, Stage::finished, "finish");
    if (!scope_.is_outermost()) return;
    settle(state_);
    follow_flow(state_, dt_);
  }

  // The flow's own operators.

  void cross_open_sides(const Tile& tile, const detail::BeforeTransport<D>& now,
                        const detail::ExactTileOutputs<D>& volume_flux) const {
    state_.open_sides.impose_flux(tile, now, volume_flux);
  }

  void carry_pressure_jump(const Tile& tile, const detail::FlowNow<D>& now, detail::ExactInput next_phi,
                           detail::ExactOutput pressure) const {
    state_.surface_tension.carry_jump(tile, now, next_phi, pressure);
  }

  // First the cells take the compression out of the next φ, so that momentum goes with the density that stays.
  void advance_velocity(const Tile& tile, const detail::FlowNow<D>& now,
                        const detail::Array<detail::TileOutputs<D>, D>& momentum_flux, detail::ExactInput next_phi,
                        const detail::Outputs<D>& next_velocity) const {
    if (stores_compression()) {
      tile.for_each_cell(detail::StoreCompression<D>{tile.metric, dt_, now.phi, state_.face_velocity,
                                                     state_.excess_volume.exact(), state_.phi.exact()});
    } else {
      state_.open_sides.count_compression(tile, state_.face_velocity);
    }
    detail::advance_velocity(state_, tile, now, momentum_flux, next_phi, next_velocity);
  }

  void add_surface_tension(const Faces& faces, const detail::FlowNow<D>& now) const {
    state_.surface_tension.add_force(faces, now);
  }

  void add_body_forces(const Faces& faces, const detail::FlowNow<D>& now) const {
    state_.body_forces.add_force(faces, now, state_.coordinates(), state_.surface_tension);
  }

  bool has_prepared_sweeps() const { return has_prepared_sweeps_; }

 private:
  enum class Stage : std::uint8_t { begun, transported, accelerated, finished };
  using Transport = detail::FunctionRef<void(const Tile&, const detail::BeforeTransport<D>&, const detail::Fluxes<D>&,
                                             const detail::NextFields<D>&)>;
  using Forces = detail::FunctionRef<void(const Faces&, const detail::AfterTransport<D>&)>;

  // A second stage that starts again from summed fluxes has its own φ.
  bool stores_compression() const { return !state_.scheme.summed_fluxes && cycle_.sums == nullptr; }

  void enter(Stage from, Stage to, const char* call) {
    detail::require(stage_ == from, "Substep::", call,
                    " is out of order: the calls are transport, accelerate and finish");
    stage_ = to;
  }

  void run_transport(Transport work) {
    using namespace detail;
    enter(Stage::begun, Stage::transported, "transport");
    const std::vector<ExactOutput> own_now = state_.fields.own_values();
    const BeforeTransport<D> now = state_.before_transport(own_now.data());

    // The flow takes new memory for what this pass writes. The old goes back to the scratch when it has been read.
    std::swap(state_.velocity, other_velocity_.emplace(state_.scratch, "predicted velocity").fields);
    std::vector<Borrowed<Space>> earlier;
    for (const RegisteredField<D, Space>& field : state_.fields) {
      if (field.evolution == Evolution::transported)
        std::swap(*field.values, earlier.emplace_back(state_.scratch.borrow_exact(field.name)).field);
    }
    const std::vector<ExactOutput> own_next = state_.fields.own_values();
    std::vector<std::size_t> carried;
    for (std::size_t n = 0; n < own_now.size(); ++n) {
      if (own_now[n].data != own_next[n].data) carried.push_back(n);
    }
    if (state_.volume_source != nullptr && cycle_.takes_time) {
      const ExactOutput source = state_.volume_source->exact();
      state_.tiles.for_each("meniscus::source", ScaledCopy{source, source, 1 - share_of_latest_source});
    }
    const NextFields<D> next{
        {&state_.fields, own_next.data()}, state_.phi.exact(), state_.pressure.exact(), spans(state_.velocity)};

    if (!stores_compression()) state_.open_sides.expect_compression();
    const HaloFields<D> written = state_.fields.halo();
    state_.varying_sides.move_to(state_.history.time + dt_, dt_);  // only the new ghosts read them
    const auto on_tile = [&](Tile tile) {
      for (const std::size_t n : carried) tile.for_each_cell(ScaledCopy{own_now[n], own_next[n]});
      const Fluxes<D> flux = Fluxes<D>::borrow(tile);
      tile.volume_flux = flux.volume[0].data;
      work(tile, now, flux, next);
      if (cycle_.sums != nullptr) cycle_.sums->add_transport(tile, now, flux, next, dt_);
    };
    for_each_tile(state_, "meniscus::transport", dt_, carried.size(), on_tile, [&](int level) {
      state_.junctions.for_each("meniscus::junction_flux",
                                PassVolumeOn<D>{in_cells(state_.block, dt_), now.phi, now.face_velocity,
                                                state_.junction_fluxes.of_volume(), state_.excess_volume.exact()},
                                level);
    });
    state_.history.time += dt_;
    state_.history.last_substep = dt_;
    state_.halo.fill(written, thinnest_block);
    if (state_.contact_lines.exist())
      state_.contact_lines.move(now.phi, next.phi, now.interface, now.surface_tension, dt_);
    has_curvature_ = false;
  }

  void run_acceleration(Forces add_forces) {
    using namespace detail;
    enter(Stage::transported, Stage::accelerated, "accelerate");
    find_curvature();
    const std::vector<ExactOutput> own = state_.fields.own_values();
    const AfterTransport<D> now{state_.now(own.data()), state_.pressure.exact()};
    const DragLosses<D, Space> drag(state_, state_.scratch, now, dt_);
    find_junction_slopes(state_, now.pressure);
    std::optional<Stiffness> stiffness;
    const auto kicks_on = [&](const detail::Tile<D, Space>& tile, const Outputs<D>& impulse) {
      const TileOutputs<D> kicks = compute_kicks<D, Space>(tile, state_, now, state_.body_forces.gravity, dt_, impulse,
                                                           [&](const Faces& faces) { add_forces(faces, now); });
      if (stiffness) state_.viscous_filter.reduce_kicks(tile, *stiffness, kicks);
      return KickedFaces<D>{state_.metric, now.velocity, kicks, drag.losses};
    };
    {
      // Between steps (d) and (e) the flow has no face velocity.
      const Vacated<D, Space> vacated(state_.scratch, state_.face_velocity);
      stiffness = state_.viscous_filter.filter(
          now.inertia, now.phi, dt_,
          state_.scheme.substep_multiple * state_.surface_tension.wave_limit(now.inertia, state_.h()),
          [&](const detail::Tile<D, Space>& tile) { return kicks_on(tile, {}); }, other_velocity_->fields,
          state_.velocity);
    }

    std::swap(state_.velocity, other_velocity_->fields);

    const Outputs<D> impulse = cycle_.sums != nullptr ? spans(cycle_.sums->impulse) : Outputs<D>{};
    state_.tiles.run("meniscus::accelerate", [&](const detail::Tile<D, Space>& tile) {
      const KickedFaces<D> faces = kicks_on(tile, impulse);
      has_prepared_sweeps_
          ? state_.sweeper.kick_and_prepare(tile, now.phi, faces, /*remembers=*/!cycle_.is_first, state_)
          : apply_kicks(state_, tile, faces, state_);
      if (cycle_.sums != nullptr && !state_.is_uniform) cycle_.sums->add_drag_on_kicks(tile, now, faces);
    });
    match_junctions(state_, state_.face_velocity,
                    has_prepared_sweeps_ ? state_.sweeper.fields.inflow.span() : Output{});
    if (stiffness) state_.viscous_filter.add_viscous_pressure(*stiffness, state_);
    other_velocity_.reset();
  }

  Flow<D, Space>& flow_;
  detail::State<D, Space>& state_;
  detail::Advancing<D, Space> scope_;
  double dt_;
  detail::Subcycle<D, Space> cycle_;
  Stage stage_ = Stage::begun;
  std::optional<detail::BorrowedVector<D, Space>> other_velocity_;  // uᵐ after the transport, and then u*
  bool has_curvature_ = true, has_prepared_sweeps_ = false;
};

}  // namespace meniscus
