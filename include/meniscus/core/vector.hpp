// Small vectors that work in kernels.
#pragma once

#include <meniscus/core/portability.hpp>
#include <ostream>

namespace meniscus {
namespace detail {

template <class T, int N>
struct Array {
  T entries[N];

  MENISCUS_FORMULA constexpr T& operator[](int k) { return entries[k]; }
  MENISCUS_FORMULA constexpr const T& operator[](int k) const { return entries[k]; }
  T* begin() { return entries; }
  T* end() { return entries + N; }
  const T* begin() const { return entries; }
  const T* end() const { return entries + N; }
};

template <int N, class T>
MENISCUS_FORMULA Array<T, N> filled(T value) {
  Array<T, N> result{};
  for (int k = 0; k < N; ++k) result[k] = value;
  return result;
}

template <class T, int N>
MENISCUS_FORMULA Array<T, N> operator+(Array<T, N> a, const Array<T, N>& b) {
  for (int k = 0; k < N; ++k) a[k] = a[k] + b[k];
  return a;
}

template <class T, int N>
MENISCUS_FORMULA Array<T, N> operator-(Array<T, N> a, const Array<T, N>& b) {
  for (int k = 0; k < N; ++k) a[k] -= b[k];
  return a;
}

template <int N>
MENISCUS_FORMULA Array<double, N> operator*(double factor, Array<double, N> a) {
  MENISCUS_UNROLL
  for (int k = 0; k < N; ++k) a[k] *= factor;
  return a;
}

template <int N>
MENISCUS_FORMULA double dot(const Array<double, N>& a, const Array<double, N>& b) {
  double sum = 0;
  MENISCUS_UNROLL
  for (int k = 0; k < N; ++k) sum += a[k] * b[k];
  return sum;
}

template <int N>
MENISCUS_FORMULA double norm(const Array<double, N>& a) {
  return std::sqrt(dot(a, a));
}

// With one division, which costs as much as ten multiplications.
MENISCUS_FORMULA Array<double, 2> reciprocals(const Array<double, 2>& a) {
  const double inverse = 1 / (a[0] * a[1]);
  return {a[1] * inverse, a[0] * inverse};
}

template <class T, int N>
MENISCUS_FORMULA Array<T, N> moved(Array<T, N> a, int axis, T distance) {
  a[axis] += distance;
  return a;
}

template <class T, int N>
std::ostream& operator<<(std::ostream& stream, const Array<T, N>& a) {
  for (int k = 0; k < N; ++k) stream << (k == 0 ? "(" : ", ") << a[k];
  return stream << ')';
}

using Index = std::int64_t;

struct Interval {
  double low, high;
};

}  // namespace detail

template <int D>
using Vector = detail::Array<double, D>;

// A cell's number along each axis, or a count of cells.
template <int D>
using Cell = detail::Array<int, D>;

}  // namespace meniscus
