// A GPU's memory. Clearing it, and taking or returning a list, are queued with the kernels and do not stop the host.
#pragma once

#include <meniscus/core/host_memory.hpp>
#include <meniscus/core/portability.hpp>

namespace meniscus::detail {

// hypre launches its kernels on a stream of its own, which no fence of Kokkos 4 is sure to cover.
inline void wait_for_other_libraries() {
#if defined(KOKKOS_ENABLE_CUDA)
  cudaDeviceSynchronize();
#endif
}

// In bytes. It is infinite unless kernels have a memory of their own.
inline double memory_of_device() {
#if defined(KOKKOS_ENABLE_CUDA)
  std::size_t unused = 0, whole = 0;
  if (cudaMemGetInfo(&unused, &whole) == cudaSuccess) return static_cast<double>(whole);
#endif
  return std::numeric_limits<double>::infinity();
}

template <class Memory>
struct MemoryCalls {
  static void zero(void* start, std::size_t bytes) {
    using Bytes = Kokkos::View<char*, Memory, Kokkos::MemoryTraits<Kokkos::Unmanaged>>;
    Kokkos::deep_copy(Bytes(static_cast<char*>(start), bytes), char{0});
  }

  static std::shared_ptr<void> allocate_zeroed(const std::string& label, std::size_t bytes, Use /*use*/) {
    try {
      const auto view = std::make_shared<Kokkos::View<char*, Memory>>(label, bytes);
      return {view, view->data()};
    } catch (const std::runtime_error&) {
      throw std::bad_alloc();  // that is how Kokkos says so
    }
  }
};

template <>
struct MemoryCalls<Kokkos::HostSpace> {
  static void zero(void* start, std::size_t bytes) { std::memset(start, 0, bytes); }  // Kokkos 3 goes byte by byte

  static std::shared_ptr<void> allocate_zeroed(const std::string& /*label*/, std::size_t bytes, Use use) {
    return allocate_on_host(bytes, use);
  }
};

#if defined(KOKKOS_ENABLE_CUDA)
template <>
struct MemoryCalls<Kokkos::CudaSpace> {
  static void zero(void* start, std::size_t bytes) { cudaMemsetAsync(start, 0, bytes, stream()); }

  // Lists come from a pool. Fields do not, since MPI may be unable to send from one.
  static std::shared_ptr<void> allocate_zeroed(const std::string& /*label*/, std::size_t bytes, Use use) {
    if (bytes == 0) return {};
    void* start = nullptr;
    const bool is_list = use == Use::list;
    if ((is_list ? cudaMallocFromPoolAsync(&start, bytes, pool(), stream()) : cudaMalloc(&start, bytes)) !=
        cudaSuccess) {
      cudaGetLastError();  // or the next launch would report it
      throw std::bad_alloc();
    }
    zero(start, bytes);
    return {start,
            [is_list, queue = stream()](void* memory) { is_list ? cudaFreeAsync(memory, queue) : cudaFree(memory); }};
  }

 private:
  static cudaStream_t stream() { return Kokkos::Cuda().cuda_stream(); }

  // The device's own pool would give its memory back at every wait.
  static cudaMemPool_t pool() {
    static const cudaMemPool_t own = [] {
      cudaMemPoolProps properties{};
      properties.allocType = cudaMemAllocationTypePinned;
      properties.location = {cudaMemLocationTypeDevice, Kokkos::Cuda().cuda_device()};
      cudaMemPool_t made = nullptr;
      cudaMemPoolCreate(&made, &properties);
      std::uint64_t kept_bytes = std::uint64_t{1} << 30;
      cudaMemPoolSetAttribute(made, cudaMemPoolAttrReleaseThreshold, &kept_bytes);
      return made;
    }();
    return own;
  }
};
#endif

}  // namespace meniscus::detail
