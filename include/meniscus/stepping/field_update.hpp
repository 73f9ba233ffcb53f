// What a part's update() works with: whole fields, after a substep has carried them, and before each step. Manual,
// "Parts of your own".
#pragma once

#include <meniscus/flow/flow.hpp>

namespace meniscus {
namespace detail {

// w. The divergence that the pressure aims for is a mean over the last substeps, since it could not follow their noise.
inline constexpr double share_of_latest_source = 0.1;

// The cell gains the volume gv of one fluid, which the flow will then carry away:
//   C ← C + gv,   φ ← φ + (φ_fluid − φ) g/(1 + C/v),   S += w g/Δt
template <int D>
struct AddVolume {
  static constexpr Simd simd = Simd::always_cut;

  Metric<D> metric;
  ExactInput gained;
  double phi_of_fluid, weight_over_dt;
  ExactOutput phi, excess_volume, source;

  template <class I>
  MENISCUS_FORMULA Exact<I> operator()(I i) const {
    const Exact<I> volume = cell_volume(metric, i), gain = gained.exact(i) * volume;
    excess_volume.add(i, gain);
    phi.add(i, select(volume > 0, (phi_of_fluid - phi.exact(i)) * gain / (volume + excess_volume.exact(i)), 0.0));
    source.add(i, select(volume > 0, weight_over_dt * gained.exact(i), 0.0));
    return source.exact(i);
  }
};

// A cell holds 1 + C/v times its volume of fluid.
template <int D>
struct Filling {
  ExactInput excess_volume;

  template <class I>
  MENISCUS_FORMULA Exact<I> operator()(const Metric<D>& metric, I i) const {
    return 1 + excess_volume.exact(i) * converted<Exact<I>>(metric.inverse_volume(i));
  }
};

}  // namespace detail

template <int D, class ExecutionSpace>
class FieldUpdate {
  using State = detail::State<D, ExecutionSpace>;

 public:
  // Outside a substep. No time passes in it.
  explicit FieldUpdate(Flow<D, ExecutionSpace>& flow) : FieldUpdate(detail::Access::state(flow), {}, 0, false) {
    is_before_step = true;
    now.velocity = state_.velocity;
  }

  // `velocity` is that at the substep's start. In one that only gives volume back, no time passes either.
  FieldUpdate(State& state, const detail::Inputs<D>& velocity, double substep, bool takes_time)
      : metric(state.metric),
        filling{state.excess_volume.exact()},
        face_velocity(state.face_velocity),
        dt(takes_time ? state.clock.haste * substep : 0),
        carrying_time(substep),
        state_(state),
        own_(state.fields.own_values()) {
    now = state.now(own_.data());
    now.velocity = velocity;
  }

  FieldUpdate(const FieldUpdate&) = delete;
  FieldUpdate& operator=(const FieldUpdate&) = delete;

  detail::ExactOutput operator[](const CellField& field) const { return state_.fields[field].exact(); }

  // Zeros, for as long as the result lives. Kernels take its field.exact().
  detail::Borrowed<ExecutionSpace> borrow(const char* name) const {
    detail::Borrowed<ExecutionSpace> borrowed = state_.scratch.borrow_exact(name);
    borrowed.field.clear();
    return borrowed;
  }

  // If the kernel returns numbers, this returns the largest magnitude on this rank.
  template <class Kernel>
  double for_each_cell(const Kernel& kernel) const {
    return state_.tiles.for_each("meniscus::update", kernel);
  }

  double largest_on_any_rank(double value) const { return state_.block.world.max_magnitude(value); }

  // work(tile), which may apply one flux over the time `span`.
  template <class Work>
  void for_each_tile(double span, const Work& work) const {
    detail::for_each_tile(state_, "meniscus::update", span, /*fluxes=*/1, work);
  }

  // After they have been written.
  void fill_ghosts(const std::vector<CellField>& fields) const {
    detail::HaloFields<D> written;
    for (const CellField& field : fields) add_to(written, state_.fields[field]);
    state_.halo.fill(written, detail::thinnest_block);
  }

  // `gained` is the volume that each cell has gained in this substep, over its own.
  void add_volume(const Fluid& fluid, detail::ExactInput gained) const {
    const bool is_heavy = state_.fluids.is_heavy(fluid);
    detail::require(state_.properties.may_grow[int{is_heavy}], "call allow_growth before adding volume of ",
                    fluid.name);
    detail::require(dt > 0, "volume can be added only while time passes");
    state_.largest_source = largest_on_any_rank(for_each_cell(
        detail::AddVolume<D>{metric, gained, is_heavy ? 1.0 : 0.0, detail::share_of_latest_source / carrying_time,
                             state_.phi.exact(), state_.excess_volume.exact(), state_.volume_source->exact()}));
    detail::HaloFields<D> written;
    state_.halo.fill(add_to(written, state_.phi), detail::thinnest_block);
  }

  const detail::Metric<D>& metric;
  detail::FlowNow<D> now{};  // with the new φ and time, but the velocity and the interface of the substep's start
  detail::Filling<D> filling;
  detail::Inputs<D> face_velocity;
  double dt;             // that has passed
  double carrying_time;  // for which the face velocity has carried the fields
  bool is_before_step = false;

 private:
  const detail::HaloFields<D>& add_to(detail::HaloFields<D>& fields,
                                      const detail::BrickField<ExecutionSpace>& field) const {
    const auto& entry = state_.fields.entry_of(field);
    return fields.add(field, entry.rules, entry.prolongation);
  }

  State& state_;
  std::vector<detail::ExactOutput> own_;
};

}  // namespace meniscus
