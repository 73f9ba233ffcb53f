// The number that formulas compute with: N values of the type T at once. A brick has 16 lanes, and a GPU's thread one.
// A plain number beside it takes its precision, so a formula reads the same for all of them, and for a double.
#pragma once

#include <meniscus/core/simd.hpp>
#include <meniscus/core/vector.hpp>

namespace meniscus::detail {

// The parts of the numbers T in a register R.
template <class T>
struct FloatingPoint {
  using Integer = simd::Bits<T, T>;
  static constexpr int digits = sizeof(T) == 4 ? 23 : 52, bias = sizeof(T) == 4 ? 127 : 1023;

  template <class R>
  MENISCUS_FORMULA static simd::Bits<T, R> without_sign(R x) {
    return bit_cast<simd::Bits<T, R>>(x) & ~bit_cast<Integer>(-T{0});
  }

  template <class R>
  MENISCUS_FORMULA static simd::Bits<T, R> biased_exponent(R x) {
    constexpr auto root_of_half = static_cast<T>(0.7071067811865476);
    return (bit_cast<simd::Bits<T, R>>(x) + (bit_cast<Integer>(T{1}) - bit_cast<Integer>(root_of_half))) >> digits;
  }

  // These are no lambdas, since nvcc would not find T in one that stands in a friend.
  struct Magnitude {
    template <class R>
    MENISCUS_FORMULA R operator()(R x) const {
      return bit_cast<R>(without_sign(x));
    }
  };

  // Magnitudes compare as their bits do, and NaN then ranks highest.
  struct LargerMagnitude {
    template <class R>
    MENISCUS_FORMULA R operator()(R x, R y) const {
      return bit_cast<R>(simd::greater(without_sign(x), without_sign(y)));
    }
  };

  // Most processors have no vector conversion from 64-bit integers.
  struct Exponent {
    template <class R>
    MENISCUS_FORMULA R operator()(R x) const {
      constexpr auto whole = static_cast<T>(Integer{1} << digits);
      return bit_cast<R>(biased_exponent(x) | bit_cast<Integer>(whole)) - (whole + bias);
    }
  };

  struct Mantissa {
    template <class R>
    MENISCUS_FORMULA R operator()(R x) const {
      return bit_cast<R>(bit_cast<simd::Bits<T, R>>(x) - (biased_exponent(x) << digits) + bit_cast<Integer>(T{1}));
    }
  };
};

template <class T, int N>
struct MENISCUS_BY_PROCESSOR Lanes {
  using Registers = typename simd::RegistersOf<T, N>::type;
  static constexpr int count = N;
  using Element = T;

  Registers values;

  Lanes() = default;
  MENISCUS_FORMULA Lanes(double value) : values(spread<Registers>(static_cast<T>(value))) {}
  MENISCUS_FORMULA Lanes(std::in_place_t /*as_they_are*/, const Registers& registers) : values(registers) {}

  MENISCUS_FORMULA static Lanes of(const Registers& registers) { return {std::in_place_t{}, registers}; }

  template <class Operation, class... Others>
  MENISCUS_FORMULA static Lanes of(const Operation& operation, const Lanes& first, const Others&... others) {
    return of(simd::each(operation, first.values, others.values...));
  }

  MENISCUS_FORMULA static Lanes filled(T value) { return of(spread<Registers>(value)); }

  // From memory that is aligned as a register is.
  MENISCUS_FORMULA static Lanes load(const T* place) { return of(load_as<Registers>(place)); }

  // Only the lanes that have a bit.
  MENISCUS_FORMULA void store(T* place, unsigned bits) const { store_from(values, place, bits); }
  MENISCUS_FORMULA Lanes only(unsigned bits) const { return of(zero_others(values, bits)); }

  MENISCUS_FORMULA T operator[](int lane) const { return bit_cast<Array<T, N>>(values)[lane]; }

  template <class R>
  struct MaskOf {
    using type = decltype(R{} < R{});
  };

  template <class Half>
  struct MaskOf<simd::Halves<Half>> {
    using type = simd::Halves<typename MaskOf<Half>::type>;
  };

  struct Mask {
    typename MaskOf<Registers>::type values;

    MENISCUS_FORMULA friend Lanes select(const Mask& mask, const Lanes& if_true, const Lanes& if_false) {
      return of(simd::each([](auto is_true, auto a, auto b) { return is_true ? a : b; }, mask.values, if_true.values,
                           if_false.values));
    }

    MENISCUS_FORMULA friend unsigned true_lanes(const Mask& mask) { return bits_of(mask.values); }
  };

#define MENISCUS_ARITHMETIC(sign)                                               \
  MENISCUS_FORMULA friend Lanes operator sign(const Lanes& a, const Lanes& b) { \
    if constexpr (simd::is_split<Registers>) {                                  \
      return of([](auto x, auto y) { return x sign y; }, a, b);                 \
    } else {                                                                    \
      return of(a.values sign b.values);                                        \
    }                                                                           \
  }
  MENISCUS_ARITHMETIC(+)
  MENISCUS_ARITHMETIC(-)
  MENISCUS_ARITHMETIC(*)
  MENISCUS_ARITHMETIC(/)
#undef MENISCUS_ARITHMETIC

  MENISCUS_FORMULA Lanes& operator+=(const Lanes& other) { return *this = *this + other; }
  MENISCUS_FORMULA Lanes& operator-=(const Lanes& other) { return *this = *this - other; }
  MENISCUS_FORMULA Lanes operator-() const {
    return of([](auto x) { return -x; }, *this);
  }

  MENISCUS_FORMULA friend Mask operator<(const Lanes& a, const Lanes& b) {
    return {simd::each([](auto x, auto y) { return x < y; }, a.values, b.values)};
  }
  MENISCUS_FORMULA friend Mask operator<=(const Lanes& a, const Lanes& b) {
    return {simd::each([](auto x, auto y) { return x <= y; }, a.values, b.values)};
  }
  MENISCUS_FORMULA friend Mask operator>(const Lanes& a, const Lanes& b) { return b < a; }
  MENISCUS_FORMULA friend Mask operator>=(const Lanes& a, const Lanes& b) { return b <= a; }

  MENISCUS_FORMULA friend Lanes select(bool condition, const Lanes& a, const Lanes& b) {
    return of([condition](auto x, auto y) { return condition ? x : y; }, a, b);
  }
  MENISCUS_FORMULA friend Lanes min(const Lanes& a, const Lanes& b) {
    return of([](auto x, auto y) { return simd::lesser(x, y); }, a, b);
  }
  MENISCUS_FORMULA friend Lanes max(const Lanes& a, const Lanes& b) {
    return of([](auto x, auto y) { return simd::greater(x, y); }, a, b);
  }
  MENISCUS_FORMULA friend Lanes clamp(const Lanes& a, const Lanes& lowest, const Lanes& highest) {
    return min(max(a, lowest), highest);
  }
  MENISCUS_FORMULA friend Lanes clip(const Lanes& a) { return clamp(a, 0, 1); }
  MENISCUS_FORMULA friend Lanes root(const Lanes& a) {
    return of([](auto x) { return simd::square_root(x); }, a);
  }

  MENISCUS_FORMULA friend Lanes magnitude(const Lanes& a) { return of(typename FloatingPoint<T>::Magnitude{}, a); }
  MENISCUS_FORMULA friend Lanes larger_magnitude(const Lanes& a, const Lanes& b) {
    return of(typename FloatingPoint<T>::LargerMagnitude{}, a, b);
  }

  // The C library's takes vectors only under fast-math, which a header cannot ask for. For positive, normal x = 2^e m
  // with m in [√½, √2):  ln x = e ln 2 + 2 Σ z^(2k+1)/(2k+1),  z = (m − 1)/(m + 1)
  MENISCUS_FORMULA friend Lanes logarithm(const Lanes& x) {
    const Lanes exponent = of(typename FloatingPoint<T>::Exponent{}, x);
    const Lanes mantissa = of(typename FloatingPoint<T>::Mantissa{}, x);
    const Lanes z = (mantissa - 1) / (mantissa + 1);
    constexpr int last = sizeof(T) == 4 ? 4 : 8;
    Lanes series = 2.0 / (2 * last + 1);
    MENISCUS_UNROLL
    for (int k = last - 1; k >= 0; --k) series = series * (z * z) + 2.0 / (2 * k + 1);
    constexpr double ln_2 = 0.6931471805599453;
    return exponent * ln_2 + z * series;
  }

  template <class R>
  MENISCUS_FORMULA static R spread(T value) {
    if constexpr (simd::is_split<R>) {
      return {spread<decltype(R::low)>(value), spread<decltype(R::low)>(value)};
    } else {
      return value - R{};
    }
  }

  template <class R>
  MENISCUS_FORMULA static R load_as(const T* place) {
    if constexpr (simd::is_split<R>) {
      return {load_as<decltype(R::low)>(place), load_as<decltype(R::low)>(place + sizeof(R) / sizeof(T) / 2)};
    } else {
      return *reinterpret_cast<const R*>(place);
    }
  }

  template <class R>
  MENISCUS_FORMULA static void store_from(const R& registers, T* place, unsigned bits) {
    if constexpr (simd::is_split<R>) {
      constexpr int half = sizeof(R) / sizeof(T) / 2;
      store_from(registers.low, place, bits);
      store_from(registers.high, place + half, bits >> half);
    } else {
      simd::store_lanes(place, registers, bits);
    }
  }

  template <class R>
  MENISCUS_FORMULA static R zero_others(const R& registers, unsigned bits) {
    if constexpr (simd::is_split<R>) {
      return {zero_others(registers.low, bits), zero_others(registers.high, bits >> sizeof(R) / sizeof(T) / 2)};
    } else {
      return simd::blend_by_bits<T>(bits, registers, R{}, std::make_index_sequence<sizeof(R) / 4>{});
    }
  }

  template <class R>
  MENISCUS_FORMULA static unsigned bits_of(const R& mask) {
    if constexpr (simd::is_split<R>) {
      return bits_of(mask.low) | bits_of(mask.high) << sizeof(R) / sizeof(T) / 2;
    } else {
      return simd::true_lanes(mask);
    }
  }
};

MENISCUS_FORMULA double logarithm(double x) { return std::log(x); }

// In the precision of the type To.
template <class To, class From>
MENISCUS_FORMULA To converted(const From& value) {
  if constexpr (std::is_same_v<To, From> || !std::is_class_v<From> || !std::is_class_v<To>) {
    return value;
  } else if constexpr (sizeof(To) > sizeof(From)) {
    return To::of(simd::widened(value.values));
  } else {
    return To::of(simd::narrowed(value.values));
  }
}

template <class R>
inline constexpr bool is_single = false;
template <int N>
inline constexpr bool is_single<Lanes<float, N>> = true;

// Keeps a quotient or a logarithm finite, and its square is still a normal number.
template <class R>
inline constexpr double tiny_in = is_single<R> ? 1e-18 : tiny;

template <int K, class R>
MENISCUS_FORMULA auto register_number(const R& registers) {
  if constexpr (simd::is_split<R>) {
    constexpr int half = sizeof(R) / simd::register_bytes / 2;
    return register_number<K % half>(K < half ? registers.low : registers.high);
  } else {
    return registers;
  }
}

template <class T, class Source, int First, class Both, std::size_t... K>
MENISCUS_FORMULA auto permuted_register(const Both& both, std::index_sequence<K...> /*lanes*/) {
  constexpr int width = sizeof...(K), low = Source::of(First) / width, high = Source::of(First + width - 1) / width;
  return simd::shuffled<T, ((Source::of(First + K) / width == low ? 0 : width) + Source::of(First + K) % width)...>(
      register_number<low>(both), register_number<high>(both));
}

// Lane k of the result R is lane Source::of(k) of `both`. A register may draw on those of its first and last lanes.
template <class T, class Source, class R, int First = 0, class Both>
MENISCUS_FORMULA R permuted(const Both& both) {
  constexpr int count = sizeof(R) / sizeof(T);
  if constexpr (simd::is_split<R>) {
    using Half = decltype(R::low);
    return {permuted<T, Source, Half, First>(both), permuted<T, Source, Half, First + count / 2>(both)};
  } else {
    return permuted_register<T, Source, First>(both, std::make_index_sequence<count>{});
  }
}

}  // namespace meniscus::detail
