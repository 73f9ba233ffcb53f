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
  State<D, Space>& state() const { return *state_; }

  State<D, Space>& state_of(const Flow<D, Space>& flow) const {
    require(&Access::state(flow) == state_, "this component was made for another flow; make one for each flow");
    return *state_;
  }

 private:
  State<D, Space>* state_;
};

}  // namespace meniscus::detail
