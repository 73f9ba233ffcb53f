// The one file that knows the processor: its vector registers, and what compilers do not find by themselves.
#pragma once

#include <meniscus/core/portability.hpp>
#include <utility>

#if defined(MENISCUS_HAS_VECTORS) && defined(__SSE2__)
#include <immintrin.h>
#endif

namespace meniscus::detail::simd {

// A type with that tag differs between processors. Files that were compiled for unlike ones can then be linked.
#if defined(__AVX512DQ__)
#define MENISCUS_BY_PROCESSOR [[gnu::abi_tag("r64")]]
inline constexpr int register_bytes = 64;
#elif defined(__AVX2__)
#define MENISCUS_BY_PROCESSOR [[gnu::abi_tag("r32")]]
inline constexpr int register_bytes = 32;
#else
#define MENISCUS_BY_PROCESSOR [[gnu::abi_tag("r16")]]
inline constexpr int register_bytes = 16;
#endif

template <class T, int N>
struct RegisterOf {
#ifdef MENISCUS_HAS_VECTORS
  using type [[gnu::vector_size(N * sizeof(T))]] = T;
#endif
};

template <class T>
struct RegisterOf<T, 1> {
  using type = T;
};

template <class T, int N = register_bytes / sizeof(T)>
using Register = typename RegisterOf<T, N>::type;

// The bits of a register R of numbers T.
template <class T, class R>
using Bits = Register<std::conditional_t<sizeof(T) == 4, std::int32_t, std::int64_t>, sizeof(R) / sizeof(T)>;

// What one register cannot hold. Compilers would take a wider vector apart into single numbers.
template <class Half>
struct Halves {
  Half low, high;
};

template <class R>
inline constexpr bool is_split = false;
template <class Half>
inline constexpr bool is_split<Halves<Half>> = true;

template <class T, int N, bool = (N * sizeof(T) > register_bytes)>
struct RegistersOf : RegisterOf<T, N> {};

template <class T, int N>
struct RegistersOf<T, N, true> {
  using type = Halves<typename RegistersOf<T, N / 2>::type>;
};

template <class Half>
MENISCUS_FORMULA Halves<Half> halves(Half low, Half high) {
  return {low, high};
}

// The operation on each register in turn.
template <class Operation, class A, class... B>
MENISCUS_FORMULA auto each(const Operation& operation, const A& a, const B&... b) {
  if constexpr (is_split<A>) {
    return halves(each(operation, a.low, b.low...), each(operation, a.high, b.high...));
  } else {
    return operation(a, b...);
  }
}

template <class R>
MENISCUS_FORMULA R lesser(R a, R b) {
  return b < a ? b : a;
}

template <class R>
MENISCUS_FORMULA R greater(R a, R b) {
  return a < b ? b : a;
}

template <class R>
MENISCUS_FORMULA R square_root(R a) {
  if constexpr (std::is_floating_point_v<R>) {
    return std::sqrt(a);
  } else {
    for (unsigned k = 0; k < sizeof a / sizeof a[0]; ++k) a[k] = std::sqrt(a[k]);
    return a;
  }
}

// A bit for each lane in which a comparison holds.
template <class Mask>
MENISCUS_FORMULA unsigned true_lanes(Mask mask) {
  unsigned bits = 0;
  for (unsigned k = 0; k < sizeof mask / sizeof mask[0]; ++k) bits |= unsigned{mask[k] != 0} << k;
  return bits;
}

MENISCUS_FORMULA unsigned true_lanes(bool mask) { return unsigned{mask}; }

template <class T, class R, std::size_t... K>
MENISCUS_FORMULA R blend_by_bits(unsigned bits, R if_set, R otherwise, std::index_sequence<K...> /*lanes*/) {
  using Integers = Register<std::int32_t, sizeof(R) / 4>;  // plain x86-64 compares no wider ones
  const Integers is_set = (Integers{(1 << K * 4 / sizeof(T))...} & static_cast<int>(bits)) != 0;
  return bit_cast<R>((bit_cast<Integers>(if_set) & is_set) | (bit_cast<Integers>(otherwise) & ~is_set));
}

template <class T, class R>
MENISCUS_FORMULA void store_lanes(T* place, R values, unsigned bits) {
  R& old = *reinterpret_cast<R*>(place);
  old = blend_by_bits<T>(bits, values, old, std::make_index_sequence<sizeof(R) / 4>{});
}

MENISCUS_FORMULA double widened(float a) { return a; }
MENISCUS_FORMULA float narrowed(double a) { return static_cast<float>(a); }

#ifdef MENISCUS_HAS_VECTORS
using Floats = Register<float>;
using Doubles = Register<double>;
using FloatMask = decltype(Floats{} < Floats{});
using DoubleMask = decltype(Doubles{} < Doubles{});

#if defined(__AVX512DQ__)
// g++ 12 warns about the forms of these that take no mask.
MENISCUS_FORMULA Floats lesser(Floats a, Floats b) { return _mm512_maskz_min_ps(0xffff, b, a); }
MENISCUS_FORMULA Floats greater(Floats a, Floats b) { return _mm512_maskz_max_ps(0xffff, b, a); }
MENISCUS_FORMULA Floats square_root(Floats a) { return _mm512_maskz_sqrt_ps(0xffff, a); }
MENISCUS_FORMULA Doubles lesser(Doubles a, Doubles b) { return _mm512_maskz_min_pd(0xff, b, a); }
MENISCUS_FORMULA Doubles greater(Doubles a, Doubles b) { return _mm512_maskz_max_pd(0xff, b, a); }
MENISCUS_FORMULA Doubles square_root(Doubles a) { return _mm512_maskz_sqrt_pd(0xff, a); }
MENISCUS_FORMULA unsigned true_lanes(FloatMask mask) { return _mm512_movepi32_mask(bit_cast<__m512i>(mask)); }
MENISCUS_FORMULA unsigned true_lanes(DoubleMask mask) { return _mm512_movepi64_mask(bit_cast<__m512i>(mask)); }
// After the intrinsics for these, a compiler would read a kernel's constants again for each brick.
MENISCUS_FORMULA void store_lanes(float* place, Floats a, unsigned bits) {
  asm("vmovaps %1, %0 %{%2%}" : "+m"(*reinterpret_cast<Floats*>(place)) : "v"(a), "Yk"(static_cast<__mmask16>(bits)));
}
MENISCUS_FORMULA void store_lanes(double* place, Doubles a, unsigned bits) {
  asm("vmovapd %1, %0 %{%2%}" : "+m"(*reinterpret_cast<Doubles*>(place)) : "v"(a), "Yk"(static_cast<__mmask8>(bits)));
}
MENISCUS_FORMULA Halves<Doubles> widened(Floats a) {
  return {_mm512_maskz_cvtps_pd(0xff, _mm512_extractf32x8_ps(a, 0)),
          _mm512_maskz_cvtps_pd(0xff, _mm512_extractf32x8_ps(a, 1))};
}
MENISCUS_FORMULA Floats narrowed(Halves<Doubles> a) {
  return _mm512_insertf32x8(_mm512_castps256_ps512(_mm512_maskz_cvtpd_ps(0xff, a.low)),
                            _mm512_maskz_cvtpd_ps(0xff, a.high), 1);
}
#elif defined(__SSE2__)
#if defined(__AVX2__)
#define MENISCUS_X86(name) _mm256_##name
MENISCUS_FORMULA Halves<Doubles> widened(Floats a) {
  return {_mm256_cvtps_pd(_mm256_castps256_ps128(a)), _mm256_cvtps_pd(_mm256_extractf128_ps(a, 1))};
}
MENISCUS_FORMULA Floats narrowed(Halves<Doubles> a) {
  return _mm256_set_m128(_mm256_cvtpd_ps(a.high), _mm256_cvtpd_ps(a.low));
}
#else
#define MENISCUS_X86(name) _mm_##name
MENISCUS_FORMULA Halves<Doubles> widened(Floats a) { return {_mm_cvtps_pd(a), _mm_cvtps_pd(_mm_movehl_ps(a, a))}; }
MENISCUS_FORMULA Floats narrowed(Halves<Doubles> a) { return _mm_movelh_ps(_mm_cvtpd_ps(a.low), _mm_cvtpd_ps(a.high)); }
#endif
MENISCUS_FORMULA Floats lesser(Floats a, Floats b) { return MENISCUS_X86(min_ps)(b, a); }
MENISCUS_FORMULA Floats greater(Floats a, Floats b) { return MENISCUS_X86(max_ps)(b, a); }
MENISCUS_FORMULA Floats square_root(Floats a) { return MENISCUS_X86(sqrt_ps)(a); }
MENISCUS_FORMULA Doubles lesser(Doubles a, Doubles b) { return MENISCUS_X86(min_pd)(b, a); }
MENISCUS_FORMULA Doubles greater(Doubles a, Doubles b) { return MENISCUS_X86(max_pd)(b, a); }
MENISCUS_FORMULA Doubles square_root(Doubles a) { return MENISCUS_X86(sqrt_pd)(a); }
MENISCUS_FORMULA unsigned true_lanes(FloatMask mask) { return MENISCUS_X86(movemask_ps)(bit_cast<Floats>(mask)); }
MENISCUS_FORMULA unsigned true_lanes(DoubleMask mask) { return MENISCUS_X86(movemask_pd)(bit_cast<Doubles>(mask)); }
#undef MENISCUS_X86
#else
MENISCUS_FORMULA Halves<Doubles> widened(Floats a) { return {Doubles{a[0], a[1]}, Doubles{a[2], a[3]}}; }
MENISCUS_FORMULA Floats narrowed(Halves<Doubles> a) {
  return Floats{narrowed(a.low[0]), narrowed(a.low[1]), narrowed(a.high[0]), narrowed(a.high[1])};
}
#endif

template <class T, int... K, class R>
MENISCUS_FORMULA R shuffled(R a, R b) {
#if defined(__clang__)
  return __builtin_shufflevector(a, b, K...);
#else
  return __builtin_shuffle(a, b, Bits<T, R>{K...});
#endif
}
#else
template <class T, int... K, class R>
R shuffled(R a, R b);
#endif

template <class Half>
MENISCUS_FORMULA auto widened(const Halves<Half>& a) {
  return halves(widened(a.low), widened(a.high));
}

template <class Quarter>
MENISCUS_FORMULA auto narrowed(const Halves<Halves<Quarter>>& a) {
  return halves(narrowed(a.low), narrowed(a.high));
}

}  // namespace meniscus::detail::simd
