// The way back to the start of a step.
#pragma once

#include <meniscus/flow/refresh.hpp>

namespace meniscus::detail {

template <int D, class Space>
class Rollback {
 public:
  explicit Rollback(State<D, Space>& state) : state_(state), history_(state.history) { keep_fields(); }

  // Call it again if the cells change at the start of the step.
  void keep_fields() const {
    for_each_field([&](std::size_t n, const BrickField<Space>& field) { state_.backup(n).assign(field); });
  }

  double start_time() const { return history_.time; }

  MENISCUS_SET_UP void restore_all_but(const BrickField<Space>* kept) const {
    copy_back_all_but(kept);
    refresh(state_);
  }

  void restore() const { restore_all_but(nullptr); }

  // It does not communicate, since the other ranks may not have failed. The flow's next use refreshes it.
  MENISCUS_SET_UP void restore_after_failure() const {
    state_.forget_stale_values();
    copy_back_all_but(nullptr);
  }

 private:
  void copy_back_all_but(const BrickField<Space>* kept) const {
    for_each_field([&](std::size_t n, const BrickField<Space>& field) {
      if (&field != kept) field.assign(state_.backup(n));
    });
    state_.history = history_;
    state_.open_sides.forget();
    state_.is_stale = true;
  }

  template <class Visit>
  void for_each_field(const Visit& visit) const {
    std::size_t number = 0;
    for (const RegisteredField<D, Space>& field : state_.fields) visit(number++, *field.values);
  }

  State<D, Space>& state_;
  History history_;
};

}  // namespace meniscus::detail
