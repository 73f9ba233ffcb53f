// What differs between compilers, processors and versions of Kokkos.
#pragma once

#include <Kokkos_Core.hpp>
#include <cmath>
#include <cstdint>
#include <cstring>
#include <limits>
#include <type_traits>

#if defined(__SSE2__)
#include <xmmintrin.h>
#endif

// A formula that kernels call. A CPU's loops inline all that they call.
#if defined(__CUDACC__)
#define MENISCUS_FORMULA KOKKOS_FORCEINLINE_FUNCTION
#else
#define MENISCUS_FORMULA KOKKOS_INLINE_FUNCTION
#endif

// Code that runs once. It is compiled for size, which keeps builds short.
#define MENISCUS_SET_UP [[gnu::cold, gnu::noinline]]

// Before a template that kernels call with their own functions, and the host with its.
#if defined(__CUDACC__)
#define MENISCUS_CALLS_EITHER _Pragma("nv_exec_check_disable")
#else
#define MENISCUS_CALLS_EITHER
#endif

#if defined(__CUDACC__)
#define MENISCUS_UNROLL
#elif defined(__clang__)
#define MENISCUS_UNROLL _Pragma("unroll")
#else
#define MENISCUS_UNROLL _Pragma("GCC unroll 20")
#endif

// A GPU's compiler sees no vectors.
#if !defined(KOKKOS_ENABLE_CUDA) && !defined(KOKKOS_ENABLE_HIP) && !defined(KOKKOS_ENABLE_SYCL)
#define MENISCUS_HAS_VECTORS
#endif

namespace meniscus::detail {

// MENISCUS_EMULATE_DEVICE runs a GPU's loop shape on the CPU: one cell at a time, in a shuffled
// order, with every access to a field checked.
#ifdef MENISCUS_EMULATE_DEVICE
inline constexpr bool emulates_device = true;
#else
inline constexpr bool emulates_device = false;
#endif

using DefaultSpace = Kokkos::DefaultExecutionSpace;

// Whether a kernel takes a brick at a time, and not a cell.
template <class Space>
#ifdef MENISCUS_HAS_VECTORS
inline constexpr bool runs_in_vectors = !emulates_device;
#else
inline constexpr bool runs_in_vectors = false;
#endif

// With the hint, CUDA gets a kernel as the argument of its launch. Without it, Kokkos copies one of 512 bytes or more
// through a single buffer, and the host has to wait until the last kernel that used that buffer has ended.
template <class Space>
using Range = Kokkos::RangePolicy<Space, Kokkos::IndexType<std::int64_t>,
                                  Kokkos::Experimental::WorkItemProperty::HintLightWeight_t>;

template <class Space>
using ThreadBox =
    Kokkos::MDRangePolicy<Space, Kokkos::Rank<3, Kokkos::Iterate::Left, Kokkos::Iterate::Left>, Kokkos::IndexType<int>,
                          Kokkos::Experimental::WorkItemProperty::HintLightWeight_t>;

// CUDA's 4096 bytes for the argument of a launch, less what Kokkos adds to a kernel.
inline constexpr std::size_t largest_kernel_bytes = 4096 - 384;

// Both values are computed beforehand, so the choice is a blend and not a branch.
template <class T>
MENISCUS_FORMULA T select(bool condition, T if_true, T if_false) {
  return condition ? if_true : if_false;
}

template <class T>
MENISCUS_FORMULA T min(T a, T b) {
  return b < a ? b : a;
}

template <class T>
MENISCUS_FORMULA T max(T a, T b) {
  return a < b ? b : a;
}

template <class T>
MENISCUS_FORMULA T clamp(T value, T lowest, T highest) {
  return min(max(value, lowest), highest);
}

template <class T>
MENISCUS_FORMULA T square(T value) {
  return value * value;
}

template <class To, class From>
MENISCUS_FORMULA To bit_cast(From from) {
  static_assert(sizeof(To) == sizeof(From));
  To to;
  memcpy(&to, &from, sizeof to);
  return to;
}

// To [0, 1].
MENISCUS_FORMULA double clip(double x) { return clamp(x, 0.0, 1.0); }
MENISCUS_FORMULA double magnitude(double x) { return std::fabs(x); }
MENISCUS_FORMULA double root(double x) { return std::sqrt(x); }

inline constexpr double pi = 3.14159265358979323846;
inline constexpr double infinity = std::numeric_limits<double>::infinity();

// Keeps a quotient or a logarithm finite. It is added only to pure numbers.
inline constexpr double tiny = 1e-100;

// The tails of the interface decay into subnormal numbers, which x86 handles 100 times more slowly.
class FlushSubnormals {
 public:
  FlushSubnormals(const FlushSubnormals&) = delete;
  FlushSubnormals& operator=(const FlushSubnormals&) = delete;
#if defined(__SSE2__)
  FlushSubnormals() { _mm_setcsr(saved_ | flush_inputs_and_results); }
  ~FlushSubnormals() { _mm_setcsr(saved_); }

 private:
  static constexpr unsigned flush_inputs_and_results = 0x8040;
  unsigned saved_ = _mm_getcsr();
#else
  FlushSubnormals() = default;
#endif
};

}  // namespace meniscus::detail
