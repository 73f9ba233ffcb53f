// Evolving pressure projection (Yang and Aoki 2021): a few weighted Jacobi sweeps in place of a Poisson solve.
#pragma once

#include <meniscus/physics/component.hpp>
#include <meniscus/pressure/sweeper.hpp>

namespace meniscus {

template <class T>
struct Precision {};

template <int D, class ExecutionSpace>
class EPPPressure : public detail::Component<D, ExecutionSpace> {
 public:
  // The sweeps find only a change of pressure, so single precision leaves errors of about 10⁻⁷ in the flow.
  template <class T = float>
  explicit EPPPressure(const Flow<D, ExecutionSpace>& flow, Precision<T> /*of_the_sweeps*/ = {})
      : detail::Component<D, ExecutionSpace>(flow),
        sweeper_(std::make_shared<detail::SweeperIn<D, ExecutionSpace, T>>(this->state())) {}

  // Removes the short waves of the face velocity's divergence, and adds the pressure that does so over `dt`.
  void relax(Flow<D, ExecutionSpace>& flow, double dt) const {
    this->state_of(flow, dt).tiles.run("meniscus::prepare_sweeps", [&](const auto& tile) { sweeper_->prepare(tile); });
    sweeper_->relax(dt);
  }

 private:
  friend detail::StepperBase<D, ExecutionSpace>;
  std::shared_ptr<const detail::Sweeper<D, ExecutionSpace>> sweeper_;
};

}  // namespace meniscus
