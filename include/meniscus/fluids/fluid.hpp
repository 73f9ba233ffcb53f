// A fluid, and how it wets a wall.
#pragma once

#include <functional>
#include <meniscus/core/vector.hpp>
#include <string>

namespace meniscus {

struct Fluid {
  std::string name;
  double density = 0;
  double viscosity = 0;  // dynamic
};

// At one place on a wall, in degrees. A contact line stays where it is while its angle lies between the two.
struct Wettability {
  double advancing = 90, receding = advancing;
  double slip_length = 0;  // zero for that of the flow, if it has one
};

// Measured through `fluid`.
struct ContactAngle {
  Fluid fluid;
  double degrees = 90;
  std::function<Wettability(const Vector<3>&)> by_position{};  // replaces the degrees; in two dimensions z is zero
};

inline ContactAngle hysteresis(const Fluid& fluid, double advancing, double receding) {
  return {fluid, advancing, [=](const Vector<3>& /*position*/) { return Wettability{advancing, receding}; }};
}

namespace detail {

// At a place on a wall, as measured through `fluid`.
inline Wettability wettability_through(const Fluid& fluid, const ContactAngle& angle, const Vector<3>& x) {
  const Wettability given = angle.by_position ? angle.by_position(x) : Wettability{angle.degrees};
  return angle.fluid.name == fluid.name ? given
                                        : Wettability{180 - given.receding, 180 - given.advancing, given.slip_length};
}

// The same as cosines, through the heavy fluid.
struct Wetting {
  double advancing = 0, receding = 0, slip_length = 0;
  double middle() const { return 0.5 * (advancing + receding); }
};
using WettingAt = std::function<Wetting(const Vector<3>&)>;

}  // namespace detail
}  // namespace meniscus
