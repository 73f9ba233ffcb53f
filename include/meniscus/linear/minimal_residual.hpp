// MINRES (Paige and Saunders 1975), for a symmetric system that need not be definite. hypre has no such method.
#pragma once

#include <functional>
#include <meniscus/core/communicator.hpp>
#include <numeric>
#include <utility>

namespace meniscus::detail {

inline double inner_product(const Communicator& world, const std::vector<double>& a, const std::vector<double>& b) {
  return world.sum(std::inner_product(a.begin(), a.end(), b.begin(), 0.0));
}

class MinimalResidual {
 public:
  using Values = std::vector<double>;
  using Operator = std::function<void(const Values&, Values&)>;

  // `precondition` applies a symmetric, positive definite M⁻¹. `residual` is that of the first guess.
  MinimalResidual(const Communicator& world, Operator multiply, Operator precondition, Values residual)
      : world_(world), multiply_(std::move(multiply)), precondition_(std::move(precondition)), v_(std::move(residual)) {
    for (Values* values : {&old_v_, &z_, &product_, &w_, &old_w_}) values->resize(v_.size());
    precondition_(v_, z_);
    residual_ = length_ = std::sqrt(max(inner_product(world_, z_, v_), 0.0));
  }

  // r·M⁻¹r
  double squared_residual() const { return square(residual_); }

  void improve(Values& x) {
    if (length_ == 0) return;
    // Lanczos:  v⁺ = A z/γ − (δ/γ) v − (γ/γ⁻) v⁻,  z = M⁻¹v,  γ² = z·v,  δ = z·Az/γ²
    multiply_(z_, product_);
    const double delta = inner_product(world_, product_, z_) / square(length_);
    const double inverse = 1 / length_, of_last = delta / length_, of_older = length_ / old_length_;
    for (std::size_t n = 0; n < x.size(); ++n)
      old_v_[n] = inverse * product_[n] - of_last * v_[n] - of_older * old_v_[n];
    v_.swap(old_v_);
    Values& next_z = product_;
    precondition_(v_, next_z);
    const double next_length = std::sqrt(max(inner_product(world_, next_z, v_), 0.0));

    // Givens rotations keep the tridiagonal matrix triangular; these are the entries of its new column.
    const double unrotated = cosine_ * delta - old_cosine_ * sine_ * length_;
    const double diagonal = std::hypot(unrotated, next_length);
    const double above = sine_ * delta + old_cosine_ * cosine_ * length_, topmost = old_sine_ * length_;
    old_cosine_ = std::exchange(cosine_, unrotated / diagonal);
    old_sine_ = std::exchange(sine_, next_length / diagonal);
    const double step = cosine_ * residual_, scale = 1 / diagonal;
    for (std::size_t n = 0; n < x.size(); ++n) {
      old_w_[n] = scale * (inverse * z_[n] - topmost * old_w_[n] - above * w_[n]);
      x[n] += step * old_w_[n];
    }
    w_.swap(old_w_);
    z_.swap(next_z);
    residual_ *= -sine_;
    old_length_ = std::exchange(length_, next_length);
  }

 private:
  const Communicator& world_;
  Operator multiply_, precondition_;
  Values v_, old_v_, z_, product_, w_, old_w_;
  double length_ = 0, old_length_ = 1, residual_ = 0;
  double cosine_ = 1, old_cosine_ = 1, sine_ = 0, old_sine_ = 0;
};

}  // namespace meniscus::detail
