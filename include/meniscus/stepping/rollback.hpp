// The way back to the start of a step.
#pragma once

#include <meniscus/flow/refresh.hpp>

namespace meniscus::detail {

template <int D, class Space>
class Rollback {
 public:
  explicit Rollback(State<D, Space>& state) : state_(state), history_(state.history) {
    for_each_field([&](std::size_t n, const Field<Space>& field) { state_.backups.save(state_.tiles, n, field); });
  }

  double start_time() const { return history_.time; }

  MENISCUS_SET_UP void restore_all_but(const Field<Space>* kept) const {
    copy_back_all_but(kept);
    refresh(state_);
  }

  void restore() const { restore_all_but(nullptr); }

  // Kernels multiply stale values by zero, so none that is not finite may stay behind. It does not communicate, since
  // the other ranks may not have failed. The flow's next use refreshes it.
  MENISCUS_SET_UP void restore_after_failure() const {
    state_.scratch.clear();
    state_.tiles.forget_scratch();
    state_.viscous_filter.forget();
    state_.interface.clear();
    state_.surface_tension.curvature().clear();
    state_.surface_tension.wall_potential().clear();
    copy_back_all_but(nullptr);
  }

 private:
  void copy_back_all_but(const Field<Space>* kept) const {
    for_each_field([&](std::size_t n, const Field<Space>& field) {
      if (&field != kept) state_.backups.restore(state_.tiles, n, field);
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
