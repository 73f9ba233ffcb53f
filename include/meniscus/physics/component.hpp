// What the parts of a stepper share: the one flow that each is made for.
#pragma once

#include <meniscus/physics/flow.hpp>

namespace meniscus::detail {

template <int D, class Space>
class StepperBase;

// A component keeps buffers and constants that fit one flow.
template <int D, class Space>
class Component {
 public:
  explicit Component(const Flow<D, Space>& flow) : state_(&Access::state(flow)) {}

  bool has_flow_of(const Component& other) const { return state_ == other.state_; }

 protected:
  State<D, Space>& state() const { return *state_; }

  State<D, Space>& state_of(const Flow<D, Space>& flow) const {
    require(&Access::state(flow) == state_, "this component was made for another flow; make one for each flow");
    return *state_;
  }

  State<D, Space>& state_of(const Flow<D, Space>& flow, double dt) const {
    require(dt > 0 && std::isfinite(dt), "the time step must be positive and finite, but is ", dt);
    return state_of(flow);
  }

 private:
  State<D, Space>* state_;
};

}  // namespace meniscus::detail
