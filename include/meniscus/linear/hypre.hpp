// What both of hypre's interfaces need: start-up, ownership, and memory that hypre can read.
#pragma once

#include <HYPRE_config.h>
#include <HYPRE_utilities.h>
#include <_hypre_utilities.h>

#include <memory>
#include <meniscus/core/communicator.hpp>
#include <meniscus/loops/launch.hpp>

namespace meniscus::detail {

// hypre is never stopped: the caller may be using it too, and it holds next to nothing.
inline void start_hypre() {
#if defined(HYPRE_RELEASE_NUMBER) && HYPRE_RELEASE_NUMBER >= 22900
  if (HYPRE_Initialized() == 0) HYPRE_Initialize();
#else
  [[maybe_unused]] static const HYPRE_Int started = HYPRE_Init();
#endif
#ifdef HYPRE_USING_GPU
  HYPRE_SetSpGemmUseVendor(0);  // as hypre's manual advises; its own is faster
#endif
}

// hypre keeps its error flags and its choice of memory for the whole process, and a host code may use both. While one
// of these exists, they are ours.
class HypreScope {
 public:
  HypreScope() {
    start_hypre();
    host_errors_ = HYPRE_GetError();
    HYPRE_ClearAllErrors();
#ifdef HYPRE_USING_GPU
    HYPRE_GetMemoryLocation(&host_memory_);
    HYPRE_GetExecutionPolicy(&host_policy_);
    HYPRE_SetMemoryLocation(HYPRE_MEMORY_DEVICE);
    HYPRE_SetExecutionPolicy(HYPRE_EXEC_DEVICE);
#endif
  }

  HypreScope(const HypreScope&) = delete;
  HypreScope& operator=(const HypreScope&) = delete;

  ~HypreScope() {
    HYPRE_ClearAllErrors();
    if (host_errors_ != 0) hypre_error_handler(__FILE__, __LINE__, host_errors_, nullptr);
#ifdef HYPRE_USING_GPU
    HYPRE_SetMemoryLocation(host_memory_);
    HYPRE_SetExecutionPolicy(host_policy_);
#endif
  }

  // Every call adds its code to the flags. A solve that breaks down or does not converge is no error here, since its
  // residual is checked.
  static void check(const Communicator& world, const char* task, bool is_solve = false) {
    const HYPRE_Int tolerated = is_solve ? HYPRE_ERROR_GENERIC | HYPRE_ERROR_CONV : 0;
    const Index code = world.max(Index{HYPRE_GetError() & ~tolerated});
    if (code == 0) return;
    const char* const cause = (code & HYPRE_ERROR_MEMORY) != 0
                                  ? "it is out of memory. Use fewer cells, or more machines."
                              : (code & HYPRE_ERROR_ARG) != 0
                                  ? "it refused an argument. Check that its headers and its library are of one version."
                                  : "it names no cause. Try another scheme.poisson_method.";
    throw SolverError(text("hypre failed to ", task, ", with the error code ", code, ": ", cause));
  }

 private:
  HYPRE_Int host_errors_ = 0;
#ifdef HYPRE_USING_GPU
  HYPRE_MemoryLocation host_memory_{};
  HYPRE_ExecutionPolicy host_policy_{};
#endif
};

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
