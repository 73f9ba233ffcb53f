// A velocity, pressure or flow rate on a side, which may vary with the position and the time.
#pragma once

#include <algorithm>
#include <functional>
#include <meniscus/core/errors.hpp>
#include <meniscus/core/vector.hpp>
#include <vector>

namespace meniscus {

// A number, a function of (position, time) or of the time alone, or a table. In two dimensions z is zero.
class SideValue {
 public:
  SideValue(double value = 0) : function_([value](const Vector<3>& /*x*/, double /*t*/) { return value; }) {}

  template <class Function, std::enable_if_t<std::is_invocable_r_v<double, Function, Vector<3>, double> &&
                                                 !std::is_same_v<Function, SideValue>,
                                             int> = 0>
  SideValue(Function function, bool varies_in_space = true, bool varies_in_time = true)
      : function_(std::move(function)), varies_in_space_(varies_in_space), varies_in_time_(varies_in_time) {}

  template <class Function, std::enable_if_t<std::is_invocable_r_v<double, Function, double>, int> = 0>
  SideValue(const Function& function)
      : SideValue([function](const Vector<3>& /*x*/, double t) { return function(t); }, /*varies_in_space=*/false) {}

  // Linear between the times, and constant before the first and after the last. A time that is repeated is a jump.
  static SideValue table(const std::vector<double>& times, const std::vector<double>& values) {
    detail::require(!times.empty() && times.size() == values.size(), "a table needs a value for each time, but has ",
                    times.size(), " times and ", values.size(), " values");
    const auto fall = std::is_sorted_until(times.begin(), times.end());
    if (fall != times.end())
      throw InputError(detail::text("a table's times must rise, but ", *fall, " follows ", fall[-1]));
    SideValue result([times, values](double t) {
      const std::size_t n = std::upper_bound(times.begin(), times.end(), t) - times.begin();
      if (n == 0 || n == times.size()) return n == 0 ? values.front() : values.back();
      return values[n - 1] + (values[n] - values[n - 1]) * (t - times[n - 1]) / (times[n] - times[n - 1]);
    });
    result.kinks_ = times;
    return result;
  }

  double operator()(const Vector<3>& position, double time) const { return function_(position, time); }
  bool varies_in_space() const { return varies_in_space_; }
  bool varies_in_time() const { return varies_in_time_; }
  const std::vector<double>& kinks() const { return kinks_; }

 private:
  std::function<double(const Vector<3>&, double)> function_;
  bool varies_in_space_ = false, varies_in_time_ = false;
  std::vector<double> kinks_;
};

}  // namespace meniscus
