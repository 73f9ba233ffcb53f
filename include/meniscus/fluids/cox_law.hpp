// How viscosity bends an interface near a moving contact line (Cox, J. Fluid Mech. 168, 1986):
//   G(θ at a distance r) = G(θ at the wall) + (U/σ) ln(r/λ),   G = ∫ dθ/F
#pragma once

#include <meniscus/core/field.hpp>
#include <meniscus/fluids/mixture.hpp>
#include <vector>

namespace meniscus::detail {

// 1/F, for the angle θ through a fluid of viscosity μ₁ and its supplement θ' through the other. With
// a = θ² − sin²θ and b = θ − sin θ cos θ:
//   F = 2 sin θ (μ₂² a + 2μ₁μ₂ (θθ' + sin²θ) + μ₁² a') / (μ₂ a b' + μ₁ a' b)
inline double inverse_bending(double angle, double inner, double outer) {
  const auto a = [](double theta) { return square(theta) - square(std::sin(theta)); };
  const auto b = [](double theta) { return theta - std::sin(theta) * std::cos(theta); };
  const double other = pi - angle;
  const double stresses = square(outer) * a(angle) + 2 * inner * outer * (angle * other + square(std::sin(angle))) +
                          square(inner) * a(other);
  return (outer * a(angle) * b(other) + inner * a(other) * b(angle)) / (2 * std::sin(angle) * stresses);
}

// G at equal steps of the angle through the heavy fluid, from 0 to π.
inline std::vector<double> tabulate_cox_law(const Mixture& mixture) {
  constexpr int steps = 720;
  constexpr double least_ratio = 1e-6;  // against a fluid without viscosity, G would be infinite at one end
  const double least = least_ratio * mixture.viscosity_sum();
  std::vector<double> table{0};
  for (int n = 0; n < steps; ++n) {
    const double slope =
        inverse_bending((n + 0.5) * pi / steps, max(mixture.viscosity(1), least), max(mixture.viscosity(0), least));
    table.push_back(table.back() + slope * pi / steps);
  }
  return table;
}

struct CoxLaw {
  Span<const double> table;

  MENISCUS_FORMULA double operator()(double cosine) const {
    const double place = std::acos(clamp(cosine, -1.0, 1.0)) / pi * static_cast<double>(table.size - 1);
    const Index below = min(static_cast<Index>(place), table.size - 2);
    return table[below] + (place - static_cast<double>(below)) * (table[below + 1] - table[below]);
  }
};

}  // namespace meniscus::detail
