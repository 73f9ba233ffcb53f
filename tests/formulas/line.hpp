// Values along a line of cells, on which a formula can be tried alone.
#pragma once

#include "../test.hpp"

// The first row of a row of bricks, which follow each other without a directory.
template <class T>
struct LineOf {
  static constexpr int middle = 40;
  static constexpr detail::Addresses addresses{};
  std::vector<T> values = std::vector<T>(4 * (2 * middle + 4));

  // value(k) is that of cell middle + k.
  template <class Value>
  explicit LineOf(const Value& value) {
    for (int k = -middle; k <= middle; ++k) values[addresses(detail::Index{middle + k})] = value(k);
  }

  template <class Precision, detail::Store store>
  operator detail::Values<Precision, store>() const {
    return {const_cast<T*>(values.data()), addresses};
  }
};

using Line = LineOf<double>;

// Whole cells of the size h along that line.
struct LineMetric : detail::Metric<2> {
  std::deque<LineOf<float>> lines;

  explicit LineMetric(double h) : detail::Metric<2>{{}, {}, {1 / h, 1 / h}, 1 / h, false, false} {
    tables.for_each([&](float if_whole, const float*& table) {
      table = lines.emplace_back([&](int /*k*/) { return if_whole; }).values.data();
    });
  }
};

// From the errors at a spacing and at half of it.
template <class ErrorAt>
double order_of(const ErrorAt& error_at, double spacing) {
  return std::log2(std::abs(error_at(spacing) / error_at(spacing / 2)));
}

inline double logistic(double x) { return 1 / (1 + std::exp(-x)); }
