// MINRES (Paige and Saunders 1975), for a symmetric system that need not be definite. hypre has no such method.
#pragma once

#include <functional>
#include <meniscus/core/communicator.hpp>
#include <meniscus/loops/list_loops.hpp>
#include <utility>

namespace meniscus::detail {

template <class Space>
double inner_product(const Communicator& world, const Span<double> a, const Span<double> b) {
  return world.sum(
      sum_below<Space>("meniscus::krylov", static_cast<int>(a.size), KOKKOS_LAMBDA(int n) { return a[n] * b[n]; }));
}

template <class Space>
class MinimalResidual {
 public:
  using Operator = std::function<void(Span<double>, Span<double>)>;

  // `precondition` applies a symmetric, positive definite M⁻¹. `residual` is that of the first guess, and is used up.
  MinimalResidual(const Communicator& world, Operator multiply, Operator precondition, const Field<Space>& residual)
      : world_(world), multiply_(std::move(multiply)), precondition_(std::move(precondition)), v_(residual) {
    for (Field<Space>* values : {&old_v_, &z_, &product_, &w_, &old_w_}) *values = {label, v_.size()};
    precondition_(v_.span(), z_.span());
    residual_ = length_ = std::sqrt(max(inner_product<Space>(world_, z_.span(), v_.span()), 0.0));
  }

  // r·M⁻¹r
  double squared_residual() const { return square(residual_); }

  void improve(const Span<double> x) {
    if (length_ == 0) return;
    // Lanczos:  v⁺ = A z/γ − (δ/γ) v − (γ/γ⁻) v⁻,  z = M⁻¹v,  γ² = z·v,  δ = z·Az/γ²
    const Span<double> v = v_.span(), next_v = old_v_.span(), z = z_.span(), product = product_.span();
    multiply_(z, product);
    const double delta = inner_product<Space>(world_, product, z) / square(length_);
    const double inverse = 1 / length_, of_last = delta / length_, of_older = length_ / old_length_;
    launch<Space>(
        label, x.size,
        KOKKOS_LAMBDA(Index n) { next_v[n] = inverse * product[n] - of_last * v[n] - of_older * next_v[n]; });
    const Span<double> next_z = product;
    precondition_(next_v, next_z);
    const double next_length = std::sqrt(max(inner_product<Space>(world_, next_z, next_v), 0.0));

    // Givens rotations keep the tridiagonal matrix triangular; these are the entries of its new column.
    const double unrotated = cosine_ * delta - old_cosine_ * sine_ * length_;
    const double diagonal = std::hypot(unrotated, next_length);
    const double above = sine_ * delta + old_cosine_ * cosine_ * length_, topmost = old_sine_ * length_;
    old_cosine_ = std::exchange(cosine_, unrotated / diagonal);
    old_sine_ = std::exchange(sine_, next_length / diagonal);
    const double step = cosine_ * residual_, scale = 1 / diagonal;
    const Span<double> w = w_.span(), next_w = old_w_.span();
    launch<Space>(
        label, x.size, KOKKOS_LAMBDA(Index n) {
          next_w[n] = scale * (inverse * z[n] - topmost * next_w[n] - above * w[n]);
          x[n] += step * next_w[n];
        });
    std::swap(v_, old_v_);
    std::swap(w_, old_w_);
    std::swap(z_, product_);
    residual_ *= -sine_;
    old_length_ = std::exchange(length_, next_length);
  }

 private:
  static constexpr const char* label = "meniscus::krylov";

  const Communicator& world_;
  Operator multiply_, precondition_;
  Field<Space> v_, old_v_, z_, product_, w_, old_w_;
  double length_ = 0, old_length_ = 1, residual_ = 0;
  double cosine_ = 1, old_cosine_ = 1, sine_ = 0, old_sine_ = 0;
};

}  // namespace meniscus::detail
