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

// A formula that kernels call. It must be inlined for their loops to vectorise.
#define MENISCUS_FORMULA KOKKOS_FORCEINLINE_FUNCTION

// Code that runs once. It is compiled for size, which keeps builds short.
#define MENISCUS_SET_UP [[gnu::cold, gnu::noinline]]

#if defined(__CUDACC__)
#define MENISCUS_INDEPENDENT_ITERATIONS
#define MENISCUS_UNROLL
#define MENISCUS_KEEP_LOOP
#elif defined(__clang__)
#define MENISCUS_INDEPENDENT_ITERATIONS _Pragma("clang loop vectorize(assume_safety)")
#define MENISCUS_UNROLL _Pragma("unroll")
#define MENISCUS_KEEP_LOOP _Pragma("nounroll")
#else
#define MENISCUS_INDEPENDENT_ITERATIONS _Pragma("GCC ivdep")
#define MENISCUS_UNROLL _Pragma("GCC unroll 20")
#define MENISCUS_KEEP_LOOP _Pragma("GCC unroll 1")
#endif

namespace meniscus::detail {

// MENISCUS_EMULATE_DEVICE runs a GPU's loop shape on the CPU: one cell at a time, in a shuffled
// order, with every access to a field checked.
#ifdef MENISCUS_EMULATE_DEVICE
inline constexpr bool emulates_device = true;
#else
inline constexpr bool emulates_device = false;
#endif

template <class Space>
inline constexpr bool loops_over_rows =
    !emulates_device && std::is_same_v<typename Space::memory_space, Kokkos::HostSpace>;

// The floats in a vector register, or in two narrow ones.
#ifdef __AVX512F__
inline constexpr int vector_lanes = 16;
#else
inline constexpr int vector_lanes = 8;
#endif

// hypre launches its kernels on a stream of its own, which no fence of Kokkos 4 is sure to cover.
inline void wait_for_other_libraries() {
#if defined(KOKKOS_ENABLE_CUDA)
  cudaDeviceSynchronize();
#endif
}

// With the hint, CUDA gets a kernel as the argument of its launch. Without it, Kokkos copies one of 512 bytes or more
// through a single buffer, and the host has to wait until the last kernel that used that buffer has ended.
template <class Space>
using Range = Kokkos::RangePolicy<Space, Kokkos::IndexType<std::int64_t>,
                                  Kokkos::Experimental::WorkItemProperty::HintLightWeight_t>;

// CUDA's 4096 bytes for the argument of a launch, less what Kokkos adds to a kernel.
inline constexpr std::size_t largest_kernel_bytes = 4096 - 256;

template <class T>
using HostArray = Kokkos::View<T*, Kokkos::HostSpace, Kokkos::MemoryTraits<Kokkos::Unmanaged>>;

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

// The next three work on the bits, which order as the values do. Compilers turn comparisons of floating-point numbers
// into longer chains of instructions.
MENISCUS_FORMULA double positive_part(double x) {
  return bit_cast<double>(max<std::int64_t>(bit_cast<std::int64_t>(x), 0));
}

// To [0, 1].
MENISCUS_FORMULA double clip(double x) {
  return bit_cast<double>(clamp<std::int64_t>(bit_cast<std::int64_t>(x), 0, bit_cast<std::int64_t>(1.0)));
}

MENISCUS_FORMULA double select_by_sign(double x, double if_negative, double otherwise) {
  const std::int64_t mask = bit_cast<std::int64_t>(x) >> 63;
  return bit_cast<double>((bit_cast<std::int64_t>(if_negative) & mask) | (bit_cast<std::int64_t>(otherwise) & ~mask));
}

// A choice that holds for a whole loop. With a plain bool in its place, g++ would not vectorise that loop.
class Switch {
 public:
  Switch(bool on = false) : sign_(on ? -1 : 1) {}

  bool is_on() const { return sign_ < 0; }

  MENISCUS_FORMULA friend double select(Switch choice, double if_on, double if_off) {
    return select(choice.sign_ < 0, if_on, if_off);
  }

 private:
  double sign_;
};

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
