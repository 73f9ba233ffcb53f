// What the library's own parts share: the one flow that each is made for.
#pragma once

#include <meniscus/flow/flow.hpp>

namespace meniscus::detail {

inline double checked_step(double dt) {
  require(dt > 0 && std::isfinite(dt), "the time step must be positive and finite, but is ", dt);
  return dt;
}

// A part keeps buffers and constants that fit one flow.
template <int D, class Space>
class Part {
 public:
  static constexpr int dimension = D;
  using execution_space = Space;

  explicit Part(const Flow<D, Space>& flow) : state_(&Access::state(flow)) {}

  const void* flow_identity() const { return state_; }

 protected:
  const State<D, Space>& state() const { return *state_; }

  // It is const if the flow is.
  template <class AnyFlow>
  auto& state_of(AnyFlow& flow) const {
    auto& state = Access::state(flow);
    require(&state == state_, "this component was made for another flow; make one for each flow");
    return state;
  }

 private:
  const State<D, Space>* state_;
};

}  // namespace meniscus::detail
