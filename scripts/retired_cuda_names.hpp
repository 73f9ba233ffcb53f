// What hypre 2.32 takes from CUDA and Thrust, and CUDA 13 no longer has.
#pragma once

#include <cuda_runtime.h>
#include <thrust/functional.h>
#include <thrust/pair.h>
#include <thrust/tuple.h>
#include <thrust/version.h>

#if CUDART_VERSION >= 13000
inline cudaError_t cudaMemPrefetchAsync(const void* memory, size_t bytes, int device, cudaStream_t stream) {
  const cudaMemLocation place{device == cudaCpuDeviceId ? cudaMemLocationTypeHost : cudaMemLocationTypeDevice, device};
  return cudaMemPrefetchAsync(memory, bytes, place, 0, stream);
}
#endif

#if THRUST_VERSION >= 300000
namespace thrust {

template <class Argument, class Result>
struct unary_function {};

template <class First, class Second, class Result>
struct binary_function {};

template <class T>
struct identity {
  __host__ __device__ T operator()(const T& value) const { return value; }
};

template <class Predicate>
auto not1(const Predicate& predicate) {
  return not_fn(predicate);
}

}  // namespace thrust
#endif
