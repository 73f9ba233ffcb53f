// The sides of the domain, and what can be imposed on them.
#pragma once

#include <limits>
#include <meniscus/core/errors.hpp>
#include <meniscus/core/vector.hpp>
#include <meniscus/fluids/fluid.hpp>
#include <optional>
#include <string>

namespace meniscus {

enum class Side : std::uint8_t { xmin, xmax, ymin, ymax, zmin, zmax };

// A plane of symmetry.
struct Slip {};

struct NoSlip {
  Vector<3> velocity{};
  std::optional<ContactAngle> contact_angle{};
};

struct Periodic {};

struct Inflow {
  Vector<3> velocity{};
  Fluid fluid;
};

namespace detail {
// Stands for a pressure that was not given, and reads as zero.
inline constexpr double unstated_pressure = std::numeric_limits<double>::min();
}  // namespace detail

// Backflow brings in the fluid that fills most of the cell at the side. Without a pressure, the side has that of fluid
// at rest, with zero at the top.
struct Outflow {
  double pressure = detail::unstated_pressure;
};

struct Reservoir {
  double pressure = 0;
  Fluid fluid;
};

namespace detail {

// Sides are numbered 2 * axis + end, where end is 0 below and 1 above.
inline std::string side_name(int side) { return text("xyz"[side / 2], side % 2 == 0 ? "min" : "max"); }

// Any of the above.
struct Boundary {
  enum class Kind : std::uint8_t { slip, no_slip, periodic, inflow, outflow, reservoir };

  Kind kind = Kind::slip;
  Vector<3> velocity{};
  double pressure = 0;
  bool states_pressure = false;
  Fluid fluid;
  std::optional<ContactAngle> contact_angle;

  Boundary() = default;
  Boundary(Slip /*slip*/) {}
  Boundary(const NoSlip& wall) : kind(Kind::no_slip), velocity(wall.velocity), contact_angle(wall.contact_angle) {}
  Boundary(Periodic /*periodic*/) : kind(Kind::periodic) {}
  Boundary(const Inflow& inflow) : kind(Kind::inflow), velocity(inflow.velocity), fluid(inflow.fluid) {}
  Boundary(const Outflow& outflow) : kind(Kind::outflow), states_pressure(outflow.pressure != unstated_pressure) {
    if (states_pressure) pressure = outflow.pressure;
  }
  Boundary(const Reservoir& tank)
      : kind(Kind::reservoir), pressure(tank.pressure), states_pressure(true), fluid(tank.fluid) {}

  bool is_periodic() const { return kind == Kind::periodic; }
  bool fixes_pressure() const { return kind == Kind::outflow || kind == Kind::reservoir; }
  bool is_open() const { return fixes_pressure() || kind == Kind::inflow; }
  bool names_fluid() const { return kind == Kind::inflow || kind == Kind::reservoir; }
};

template <int D>
using Boundaries = Array<Boundary, 2 * D>;

}  // namespace detail
}  // namespace meniscus
