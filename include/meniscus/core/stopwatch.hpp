// Wall-clock time.
#pragma once

#include <chrono>
#include <meniscus/core/portability.hpp>

namespace meniscus::detail {

class Stopwatch {
 public:
  double seconds() const { return std::chrono::duration<double>(std::chrono::steady_clock::now() - start_).count(); }

 private:
  std::chrono::steady_clock::time_point start_ = std::chrono::steady_clock::now();
};

// Runs `work` and adds its duration to `seconds`.
template <class Work>
void timed(double& seconds, const Work& work) {
  const Stopwatch watch;
  work();
  Kokkos::fence();
  seconds += watch.seconds();
}

}  // namespace meniscus::detail
