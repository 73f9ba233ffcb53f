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
  MENISCUS_UNROLL
  for (int k = 0; k < N; ++k) a[k] = a[k] + b[k];
  return a;
}

template <class T, int N>
MENISCUS_FORMULA Array<T, N> operator-(Array<T, N> a, const Array<T, N>& b) {
  MENISCUS_UNROLL
  for (int k = 0; k < N; ++k) a[k] -= b[k];
  return a;
}

template <class T, int N>
MENISCUS_FORMULA Array<T, N> operator*(std::common_type_t<T> factor, Array<T, N> a) {
  MENISCUS_UNROLL
  for (int k = 0; k < N; ++k) a[k] = a[k] * factor;
  return a;
}

template <class T, int N>
MENISCUS_FORMULA T dot(const Array<T, N>& a, const Array<T, N>& b) {
  T sum = a[0] * b[0];
  MENISCUS_UNROLL
  for (int k = 1; k < N; ++k) sum += a[k] * b[k];
  return sum;
}

template <class T, int N>
MENISCUS_FORMULA T norm(const Array<T, N>& a) {
  return root(dot(a, a));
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

namespace detail {

// In two dimensions z is zero.
template <int D>
Vector<3> in_space(const Vector<D>& x) {
  return {x[0], x[1], D == 3 ? x[D - 1] : 0};
}

// Points that lie on no lattice, and fill a box evenly.
template <int D>
Vector<D> scattered_point(int number, const Vector<D>& lower, const Vector<D>& upper) {
  Vector<D> x = lower;
  for (int d = 0; d < D; ++d)
    x[d] += std::fmod(number * std::sqrt(2.0 + d * (d + 1) / 2.0), 1.0) * (upper[d] - lower[d]);
  return x;
}

}  // namespace detail

// A cell's number along each axis, or a count of cells.
template <int D>
using Cell = detail::Array<int, D>;

}  // namespace meniscus
