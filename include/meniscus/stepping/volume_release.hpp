// After a projection, moves all that the flow carries back by what the substeps have compressed it.
// Manual, "Giving the volume back".
#pragma once

#include <meniscus/stepping/pressure_parts.hpp>
#include <meniscus/stepping/substep.hpp>

namespace meniscus::detail {

template <int D>
struct ScaleFaces {
  static constexpr Simd simd = Simd::without_metric;

  Outputs<D> values;
  double factor;

  template <class A, class I>
  MENISCUS_FORMULA void operator()(A d, I i) const {
    values[d].set(i, factor * values[d].exact(i));
  }
};

template <int D, class Space>
class VolumeRelease {
 public:
  // The parts carry the fields themselves, with the face velocity ξ/Δt. In so short a time nothing else acts.
  template <class Parts, class Projection>
  void apply(Flow<D, Space>& flow, const Parts& parts, Projection& projection) {
    State<D, Space>& state = Access::state(flow);
    if (state.scheme.summed_fluxes) return;
    const double farthest = solver_for(flow, projection).find_displacement(state);
    if (!(farthest > 0)) return;

    VectorField<D, Space> shift = state.sweeper.fields.couplings;
    constexpr double instant = 1e-9;
    const double dt = instant * state.history.last_substep;
    // What φ cannot follow in one move stays in C.
    const double share = min(volume_flux_of(state).longest_move() / (farthest * state.h()), 1.0);
    const double speed_per_cell = share * state.h() / dt;
    state.tiles.for_each_face("meniscus::displacement", ScaleFaces<D>{spans(shift), speed_per_cell});
    const StandIn stand_in(state, shift, speed_per_cell * farthest);
    Substep<D, Space> substep(flow, dt, {/*is_first=*/true, nullptr, /*takes_time=*/false});
    transport(substep, parts);
  }

 private:
  // While it exists, the flow has another face velocity. The clock then goes back too.
  class StandIn {
   public:
    StandIn(State<D, Space>& state, VectorField<D, Space>& velocity, double max_speed)
        : state_(state),
          velocity_(velocity),
          max_speed_(std::exchange(state.max_face_speed, max_speed)),
          history_(state.history) {
      std::swap(state_.face_velocity, velocity_);
    }
    StandIn(const StandIn&) = delete;
    StandIn& operator=(const StandIn&) = delete;
    ~StandIn() {
      std::swap(state_.face_velocity, velocity_);
      state_.max_face_speed = max_speed_;
      state_.history = history_;
    }

   private:
    State<D, Space>& state_;
    VectorField<D, Space>& velocity_;
    double max_speed_;
    History history_;
  };

  // A projection of the user's own knows only the velocity, so the library's solver then finds ξ.
  template <class Projection>
  ProjectionSolver<D, Space>& solver_for([[maybe_unused]] Flow<D, Space>& flow,
                                         [[maybe_unused]] Projection& projection) {
    if constexpr (std::is_convertible_v<Projection*, ProjectionSolver<D, Space>*>) {
      return projection;
    } else {
      if (!own_solver_) own_solver_ = std::make_shared<ProjectionSolver<D, Space>>(flow);
      return *own_solver_;
    }
  }

  std::shared_ptr<ProjectionSolver<D, Space>> own_solver_;  // shared, so that a stepper can be copied
};

}  // namespace meniscus::detail
