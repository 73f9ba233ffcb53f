// Takes growth that lasts seconds in steps that capillary waves limit. Manual, "Slow growth".
//
// While the bodies' shapes are at rest, only the ratio of their growth to their own time matters, and only in being
// small. So the clock, and with it all diffusion and every imposed stream, runs N times as fast as the flow's own time.
#pragma once

#include <meniscus/diagnostics/drops.hpp>
#include <meniscus/diagnostics/energy.hpp>
#include <meniscus/stepping/stream_pressure.hpp>

namespace meniscus::detail {

// v u along each axis, and v, of the fluid that may grow; then |S| v
template <int D>
struct GrowthInCell {
  static constexpr Simd simd = Simd::always_cut;

  Metric<D> metric;
  ExactInput phi, source;
  Inputs<D> face_velocity;
  bool of_heavy;

  template <class I>
  MENISCUS_FORMULA Array<Exact<I>, D + 2> operator()(I i) const {
    const Exact<I> fraction = of_heavy ? phi.exact(i) : 1 - phi.exact(i);
    Array<Exact<I>, D + 2> terms{};
    for_axes<D>(
        [&](auto d) { terms[d] = fraction * converted<Exact<I>>(flow_through(metric, face_velocity[d], d, i)); });
    terms[D] = cell_volume(metric, i) * fraction;
    terms[D + 1] = cell_volume(metric, i) * magnitude(source.exact(i));
    return terms;
  }
};

template <class T>
struct ScaleValues {
  T* values;
  T factor;

  MENISCUS_FORMULA void operator()(Index n) const { values[n] *= factor; }
};

// Lives for one step. Within it, all speeds are N times the true ones. N is a power of two, so no digit is lost.
template <int D, class Space>
class SlowGrowth {
 public:
  SlowGrowth(State<D, Space>& state, bool is_allowed) : state_(state), stream_(state) {
    const double last = state.history.haste;
    scale_flow(last);
    stream_.make_hasty();
    const double haste = is_allowed && is_driven_by_growth_or_streams() ? choose(last) : 1;
    scale_sides(haste);
    state.clock = {state.history.time, haste};
    if (state.is_stale || haste != last) refresh(state);
    if (haste != last) restart_from_cell_velocity(state);  // the streams jump, which must not reach the pressure
  }
  SlowGrowth(const SlowGrowth&) = delete;
  SlowGrowth& operator=(const SlowGrowth&) = delete;
  ~SlowGrowth() { end(); }

  // A time on the clock, in the flow's own.
  double own_time(double time) const {
    const auto [start, haste] = state_.clock;
    return haste == 1 ? time : max(start + (time - start) / haste, std::nextafter(start, infinity));
  }

  // After a step that stands.
  void accept() const {
    History& history = state_.history;
    constexpr double steps_held = 32;
    if (2 * state_.clock.haste == history.haste)
      history.haste_held_until = static_cast<double>(state_.statistics.steps) + steps_held;
    history.haste = state_.clock.haste;
    stream_.measure(/*most=*/4 * largest_drop_);
    state_.statistics.largest_haste = max(state_.statistics.largest_haste, state_.clock.haste);
  }

  void end() {
    if (std::exchange(has_ended_, true)) return;
    scale_flow(1 / state_.history.haste);
    stream_.make_true();
    scale_sides(1 / std::exchange(state_.clock, {}).haste);
  }

 private:
  // What a force drives does not speed up with the clock.
  bool is_driven_by_growth_or_streams() const {
    const VaryingProperties& properties = state_.properties;
    std::set<double> pressures;
    bool has_profile = false;
    for (const Boundary& side : state_.block.sides) {
      side.has_part([&](const Boundary& part) {
        if (part.fixes_pressure()) pressures.insert(part.pressure);
        has_profile = has_profile || (part.fixes_pressure() && !part.values.empty());
        return false;
      });
    }
    return properties.volume_source && !properties.surface_tension && !state_.local(state_.mixture).varies() &&
           state_.surface_tension.sigma() > 0 && pressures.size() == 1 && !has_profile &&
           !state_.body_forces.exist_besides_gravity() && !state_.varying_sides.vary_in_time();
  }

  [[gnu::noinline]] double choose(double last) {
    const bool of_heavy = !state_.properties.may_grow[0];
    const GrowthInCell<D> terms{state_.metric, state_.phi.exact(), state_.source(), state_.face_velocity, of_heavy};
    const auto sums = state_.block.unit_volume() * state_.template sum<D + 2>("meniscus::growth", terms);
    const double volume = sums[D], growth = sums[D + 1];
    const double drift = norm(by_axis<D>([&](int d) { return d == 0 && state_.block.is_axisymmetric ? 0 : sums[d]; }));
    const double area = sum_interface_areas(state_, state_.layout.interior()).whole + tiny;
    const double radius = clamp((state_.block.is_axisymmetric ? 3 : D) * volume / area, state_.h(),
                                largest(state_.block.upper - state_.block.lower));
    const Mixture& mixture = state_.mixture;
    const double sigma = state_.surface_tension.sigma(), viscosity = mixture.viscosity_sum();
    // The speeds at which such a body swings and creeps, and the time in which its shape settles.
    const double swinging = std::sqrt(sigma / (mixture.density_sum() * radius)), creeping = sigma / viscosity;
    const double settling = radius * (1 / swinging + 4 / creeping);

    // In that time it may grow by so much, or move by half as much of its radius, as it does before it leaves a wall.
    constexpr double most_change = 0.01, share_of_run = 0.25;
    const double change = max(growth, 2 * drift / radius) * settling / (volume + tiny);
    double haste = min(last * most_change / change, share_of_run * state_.history.time / settling);
    // A stream must stay too slow to free a trapped body, or to feel its own inertia.
    constexpr double stream_capillary_number = 1e-4, stream_reynolds_number = 1;
    haste = min(haste, min(stream_capillary_number * creeping,
                           stream_reynolds_number * viscosity / (mixture.density_sum() * radius)) /
                           fastest_speed(state_, 0));
    // Its drop of pressure must stay far below Laplace's, which tells the two apart.
    constexpr double share_of_laplace = 0.02;
    largest_drop_ = share_of_laplace * sigma / radius;
    haste = min(haste, last * largest_drop_ / (state_.history.stream_drop + tiny));
    // Motion well beyond that of growth and spurious currents is a change of shape, which takes its own time.
    constexpr double quiet_swinging = 0.02, quiet_creeping = 1e-3;
    const double unrest = max(sum_kinetic_energy(state_, mixture) / (0.5 * square(quiet_swinging) * sigma * area),
                              sum_dissipation(state_) * radius / (square(quiet_creeping) * creeping * sigma * area));
    if (unrest > 1 && volume > state_.block.unit_volume()) haste = min(haste, last / unrest);

    // These two keep N from going back and forth.
    constexpr double slack = 1.4;
    if (static_cast<double>(state_.statistics.steps) < state_.history.haste_held_until) haste = min(haste, last);
    const double next = haste >= 2 * last       ? 2 * last
                        : haste * slack >= last ? last
                                                : std::exp2(std::floor(std::log2(haste)));
    const bool may_rise = norm(state_.body_forces.gravity) * mixture.density_jump != 0;
    return next > 1 && !(may_rise && DropCensus<D, Space>(state_, of_heavy).has_free_body()) ? next : 1;
  }

  void scale_flow(double factor) const {
    if (factor == 1) return;
    const auto scale = [&](const BrickField<Space>& field) {
      with_elements(field.span(), [&](auto* values) {
        using T = std::remove_pointer_t<decltype(values)>;
        launch<Space>("meniscus::haste", state_.bricks.shape.size, ScaleValues<T>{values, static_cast<T>(factor)});
      });
    };
    for (int d = 0; d < D; ++d) {
      scale(state_.velocity[d]);
      scale(state_.face_velocity[d]);
    }
    state_.max_face_speed *= factor;
  }

  void scale_sides(double factor) const {
    if (factor == 1) return;
    state_.varying_sides.scale_speeds(factor);
    for (int d = 0; d < D; ++d)
      state_.fields.set_rules(state_.velocity[d], velocity_reflections<D>(state_.block.sides, d));
  }

  State<D, Space>& state_;
  StreamPressure<D, Space> stream_;
  double largest_drop_ = 0;
  bool has_ended_ = false;
};

}  // namespace meniscus::detail
