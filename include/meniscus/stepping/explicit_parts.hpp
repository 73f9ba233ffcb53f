// The parts that every stepper has: all but those for the pressure.
#pragma once

#include <meniscus/stepping/contracts.hpp>
#include <meniscus/stepping/transport_parts.hpp>
#include <tuple>

namespace meniscus::detail {

// Any number of further parts, as one. Each has only the calls that it needs.
template <int D, class Space, class... Parts>
struct FurtherParts {
  std::tuple<Parts...> parts;

  template <class Visit>
  void for_each(const Visit& visit) const {
    std::apply([&](const Parts&... part) { (visit(part, Contract<D, Space, Parts>{}), ...); }, parts);
  }

  template <class... Arguments>
  void transport(const Arguments&... arguments) const {
    for_each([&](const auto& part, auto contract) {
      if constexpr (decltype(contract)::transports) part.transport(arguments...);
    });
  }

  void update(const FieldUpdate<D, Space>& fields) const {
    for_each([&](const auto& part, auto contract) {
      if constexpr (decltype(contract)::updates) part.update(fields);
    });
  }

  void update([[maybe_unused]] const Substep<D, Space>& substep) const {
    if constexpr ((Contract<D, Space, Parts>::updates || ...)) update(substep.field_update());
  }

  // A part that does not say so may count on the flow's time being the clock's.
  bool allow_haste() const {
    bool all_do = true;
    for_each([&]([[maybe_unused]] const auto& part, auto contract) {
      if constexpr (decltype(contract)::may_allow_haste) {
        all_do = all_do && part.allows_haste();
      } else {
        all_do = false;
      }
    });
    return all_do;
  }

  template <class... Arguments>
  void add_force(const Arguments&... arguments) const {
    for_each([&](const auto& part, auto contract) {
      if constexpr (decltype(contract)::adds_force) part.add_force(arguments...);
    });
  }
};

template <int D, class Space, class PhaseField, class Momentum, class... Further>
struct ExplicitParts {
  static_assert(Contract<D, Space, PhaseField>::as_phase_field());
  static_assert(Contract<D, Space, Momentum>::as_momentum());
  static_assert((Contract<D, Space, Further>::as_further() && ...));

  PhaseField phase_field;
  Momentum momentum;
  FurtherParts<D, Space, Further...> further;

  template <class Visit>
  void for_each(const Visit& visit) const {
    visit(phase_field);
    visit(momentum);
    further.for_each([&](const auto& part, auto /*contract*/) { visit(part); });
  }

  StepLimits step_limits(const Flow<D, Space>& flow) const {
    const State<D, Space>& state = Access::state(flow);
    StepLimits limits = limits_of_flow(state, state.h());
    limits.advective = min(limits.advective, limit_of(phase_field, flow));
    limits.others = min(limits.others, limit_of(momentum, flow));
    further.for_each(
        [&](const auto& part, auto /*contract*/) { limits.others = min(limits.others, limit_of(part, flow)); });
    return limits;
  }

 private:
  template <class Part>
  static double limit_of([[maybe_unused]] const Part& part, [[maybe_unused]] const Flow<D, Space>& flow) {
    if constexpr (std::is_same_v<Part, PhaseFieldACDI<D, Space>>) {
      return part.step_limit(flow);
    } else if constexpr (Contract<D, Space, Part>::limits_step) {
      // A user's part may know only its own rank's limit.
      const double own = part.step_limit(flow);
      const double limit = -Access::state(flow).block.world.max(own > 0 ? -own : 0.0);
      require(limit > 0, "a part's step limit must be positive");
      return limit;
    } else {
      return infinity;
    }
  }
};

}  // namespace meniscus::detail
