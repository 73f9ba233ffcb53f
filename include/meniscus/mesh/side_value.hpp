// A velocity, pressure or flow rate on a side, which may vary with the position and the time.
#pragma once

#include <functional>
#include <memory>
#include <meniscus/mesh/time_table.hpp>

namespace meniscus {
namespace detail {

// The lowest and the highest value at a position, between two times. They may be too wide, but never too narrow.
using BoundsInTime = std::function<Interval(const Vector<3>&, const Interval&)>;

}  // namespace detail

// A number, a function of (position, time) or of the time alone, or a table. In two dimensions z is zero.
class SideValue {
 public:
  SideValue(double value = 0) : function_([value](const Vector<3>& /*x*/, double /*t*/) { return value; }) {}

  template <class Function, std::enable_if_t<std::is_invocable_r_v<double, Function, Vector<3>, double> &&
                                                 !std::is_same_v<Function, SideValue>,
                                             int> = 0>
  SideValue(Function function, bool varies_in_space = true, bool varies_in_time = true,
            detail::BoundsInTime bounds = {})
      : function_(std::move(function)),
        bounds_(std::move(bounds)),
        varies_in_space_(varies_in_space),
        varies_in_time_(varies_in_time) {}

  template <class Function, std::enable_if_t<std::is_invocable_r_v<double, Function, double>, int> = 0>
  SideValue(const Function& function)
      : SideValue([function](const Vector<3>& /*x*/, double t) { return function(t); }, /*varies_in_space=*/false) {}

  // Linear between the times, and constant before the first and after the last. A time that is repeated is a jump.
  static SideValue table(const std::vector<double>& times, const std::vector<double>& values) {
    const auto whole = std::make_shared<const detail::TimeTable>(times, values);
    SideValue result([whole](double t) { return (*whole)(t); });
    result.table_ = whole;
    result.outline_ = std::make_shared<const detail::TimeTable>(whole->outline());
    return result;
  }

  double operator()(const Vector<3>& position, double time) const { return function_(position, time); }
  bool varies_in_space() const { return varies_in_space_; }
  bool varies_in_time() const { return varies_in_time_; }

  // The rest serves the steppers. They follow the outline, which is the value without a table's noise.
  double outline(const Vector<3>& position, double time) const {
    return outline_ ? (*outline_)(time) : function_(position, time);
  }

  double mean_noise(const detail::Interval& times) const {
    return table_ ? table_->mean(times.low, times.high) - outline_->mean(times.low, times.high) : 0;
  }

  // Where the outline of a table bends. Null for any other value.
  const std::vector<double>* kinks() const { return outline_ ? &outline_->times() : nullptr; }

  detail::Interval bounds(const Vector<3>& position, const detail::Interval& times) const {
    return bounds_ ? bounds_(position, times) : detail::Interval{-detail::infinity, detail::infinity};
  }

 private:
  std::function<double(const Vector<3>&, double)> function_;
  detail::BoundsInTime bounds_;
  bool varies_in_space_ = false, varies_in_time_ = false;
  std::shared_ptr<const detail::TimeTable> table_, outline_;
};

}  // namespace meniscus
