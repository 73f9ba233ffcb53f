// A logarithm that vectorises. The C library's does so only under fast-math, which a header cannot ask for.
#pragma once

#include <meniscus/core/portability.hpp>

namespace meniscus::detail {

// For positive, normal x = 2^e m with m in [√½, √2):  ln x = e ln 2 + 2 Σ z^(2k+1)/(2k+1),  z = (m − 1)/(m + 1)
MENISCUS_FORMULA double logarithm(double x) {
  constexpr std::uint64_t one = 0x3ff0000000000000;
  constexpr std::uint64_t root_of_half = 0x3fe6a09e667f3bcd;
  constexpr std::uint64_t two_to_52 = 0x4330000000000000;
  constexpr double ln_2 = 0.6931471805599453;

  const auto bits = bit_cast<std::uint64_t>(x);
  const std::uint64_t biased_exponent = (bits + (one - root_of_half)) >> 52;
  const auto mantissa = bit_cast<double>(bits + one - (biased_exponent << 52));
  // Most processors have no vector conversion from 64-bit integers.
  const double exponent = bit_cast<double>(two_to_52 | biased_exponent) - (0x1p52 + 1023);

  const double z = (mantissa - 1) / (mantissa + 1);
  double series = 2.0 / 17;
  MENISCUS_UNROLL
  for (int k = 7; k >= 0; --k) series = series * (z * z) + 2.0 / (2 * k + 1);
  return exponent * ln_2 + z * series;
}

}  // namespace meniscus::detail
