// What both of hypre's interfaces need: start-up, ownership, and memory that hypre can read.
#pragma once

#include <HYPRE_config.h>
#include <HYPRE_utilities.h>

#include <memory>
#include <meniscus/core/launch.hpp>

namespace meniscus::detail {

// hypre is never stopped: the caller may be using it too, and it holds next to nothing.
inline void start_hypre() {
#if defined(HYPRE_RELEASE_NUMBER) && HYPRE_RELEASE_NUMBER >= 22900
  if (HYPRE_Initialized() == 0) HYPRE_Initialize();
#else
  [[maybe_unused]] static const HYPRE_Int started = HYPRE_Init();
#endif
}

template <class Handle>
using HypreOwner = std::unique_ptr<std::remove_pointer_t<Handle>, HYPRE_Int (*)(Handle)>;

// create(&handle), to be undone by destroy(handle).
template <class Handle, class Create>
HypreOwner<Handle> own(HYPRE_Int (*destroy)(Handle), const Create& create) {
  Handle handle = nullptr;
  create(&handle);
  return {handle, destroy};
}

// For a preconditioner that is not the Krylov method's to set up.
template <class... Arguments>
HYPRE_Int set_up_elsewhere(Arguments... /*arguments*/) {
  return 0;
}

// hypre's conjugate gradients precondition each residual before they test it, so the last cycle of a solve is wasted.
// This makes their test first.
class ConvergenceTest {
 public:
  explicit ConvergenceTest(double tolerance = 0) : tolerance_(tolerance) {}

  // Takes each residual in turn, from the right-hand side on.
  bool is_met_by(double residual_squared) {
    if (first_squared_ == 0) first_squared_ = residual_squared;
    return residual_squared / first_squared_ < square(tolerance_);
  }

 private:
  double tolerance_, first_squared_ = 0;
};

#if defined(HYPRE_USING_CUDA) && defined(KOKKOS_ENABLE_CUDA)
using HypreMemory = Kokkos::CudaSpace;
#elif defined(HYPRE_USING_GPU)
#error "hypre was built for a GPU. Use a Kokkos with CUDA, or a hypre for the CPU."
#else
using HypreMemory = Kokkos::HostSpace;
#endif

template <class Space, class T = double>
using HypreArray = SharedArray<Space, HypreMemory, T>;

}  // namespace meniscus::detail
