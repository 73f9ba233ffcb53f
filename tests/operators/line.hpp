// Values along a line of cells, on which a formula can be tried alone.
#pragma once

#include "../test.hpp"

struct Line {
  static constexpr int middle = 40;
  Values values;

  // value(k) is that of cell middle + k.
  template <class Value>
  explicit Line(const Value& value) {
    for (int k = -middle; k <= middle; ++k) values.push_back(value(k));
  }

  operator detail::Input() const { return {values.data(), static_cast<detail::Index>(values.size())}; }
};

// From the errors at a spacing and at half of it.
template <class ErrorAt>
double order_of(const ErrorAt& error_at, double spacing) {
  return std::log2(std::abs(error_at(spacing) / error_at(spacing / 2)));
}

inline double logistic(double x) { return 1 / (1 + std::exp(-x)); }
