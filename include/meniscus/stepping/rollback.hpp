// The way back to the start of a step.
#pragma once

#include <meniscus/flow/refresh.hpp>

namespace meniscus::detail {

template <int D, class Space>
class Rollback {
 public:
  explicit Rollback(State<D, Space>& state) : state_(state), history_(state.history) {
    for (const RegisteredField<D, Space>& field : state.fields) {
      if (field.evolution == Evolution::none) continue;
      copies_.push_back({field.values, state.scratch.borrow("backup of " + field.name)});
      copies_.back().values.field.assign(*field.values);
    }
  }

  Rollback(const Rollback&) = delete;
  Rollback& operator=(const Rollback&) = delete;

  // In reverse, so that each piece of scratch keeps its role from step to step.
  ~Rollback() {
    while (!copies_.empty()) copies_.pop_back();
  }

  double start_time() const { return history_.time; }

  MENISCUS_SET_UP void restore_all_but(const Field<Space>* kept) const {
    for (const Copy& copy : copies_) {
      if (copy.original != kept) copy.original->assign(copy.values.field);
    }
    state_.history = history_;
    state_.open_sides.forget();
    refresh(state_);
  }

  void restore() const { restore_all_but(nullptr); }

  // Kernels multiply stale values by zero, so none that is not finite may stay behind.
  MENISCUS_SET_UP void restore_after_failure() const {
    state_.scratch.clear();
    state_.tiles.forget_scratch();
    state_.interface.clear();
    state_.surface_tension.curvature().clear();
    restore();
  }

 private:
  struct Copy {
    const Field<Space>* original;
    Borrowed<Space> values;
  };

  State<D, Space>& state_;
  History history_;
  std::vector<Copy> copies_;
};

}  // namespace meniscus::detail
