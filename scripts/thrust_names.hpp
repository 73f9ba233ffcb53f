// The names that hypre 2.32 takes from Thrust, and that the Thrust of CUDA 13 no longer has.
#pragma once

#include <thrust/functional.h>
#include <thrust/version.h>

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
