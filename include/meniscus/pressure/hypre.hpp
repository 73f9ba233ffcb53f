// What both of hypre's interfaces need: start-up, ownership, and memory that hypre can read.
#pragma once

#include <HYPRE_config.h>
#include <HYPRE_utilities.h>

#include <memory>
#include <meniscus/core/launch.hpp>

namespace meniscus::detail {

inline int tune(const char* name, int value) { const char* s = std::getenv(name); return s ? std::atoi(s) : value; }  // TUNE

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

#if defined(HYPRE_USING_CUDA) && defined(KOKKOS_ENABLE_CUDA)
using HypreMemory = Kokkos::CudaSpace;
#elif defined(HYPRE_USING_GPU)
#error "hypre was built for a GPU. Use a Kokkos with CUDA, or a hypre for the CPU."
#else
using HypreMemory = Kokkos::HostSpace;
#endif

// An array that kernels and hypre take turns with. It is copied only if they use different memory.
template <class Space, class T = double>
class HypreArray {
 public:
  explicit HypreArray(Index size = 0)
      : field_("meniscus::hypre", size), hypre_(Kokkos::create_mirror_view(HypreMemory(), field_.storage())) {}

  explicit HypreArray(const std::vector<T>& host) : HypreArray(static_cast<Index>(host.size())) { field_.assign(host); }

  const Field<Space, T>& field() const { return field_; }

  T* for_hypre() const {
    Kokkos::deep_copy(hypre_, field_.storage());
    return hypre_.data();
  }

  template <class Write>
  void from_hypre(const Write& write) const {
    write(hypre_.data());
    Kokkos::deep_copy(field_.storage(), hypre_);
  }

 private:
  Field<Space, T> field_;
  Kokkos::View<T*, HypreMemory> hypre_;
};

}  // namespace meniscus::detail
