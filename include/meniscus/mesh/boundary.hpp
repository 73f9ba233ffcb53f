// The sides of the domain, and what can be imposed on them.
#pragma once

#include <limits>
#include <memory>
#include <meniscus/core/errors.hpp>
#include <meniscus/core/vector.hpp>
#include <meniscus/fluids/fluid.hpp>
#include <meniscus/mesh/face_condition.hpp>
#include <meniscus/mesh/side_value.hpp>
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

// The next four may vary along the side and in time.
struct MovingWall {
  detail::Array<SideValue, 3> velocity;
  std::optional<ContactAngle> contact_angle{};
};

struct VaryingInflow {
  detail::Array<SideValue, 3> velocity;
  Fluid fluid;
};

// Volume per time, inward, spread evenly over the open area.
struct FlowRate {
  SideValue rate;
  Fluid fluid;
};

// A reservoir of that fluid, or without one an outflow.
struct VaryingPressure {
  SideValue pressure;
  std::optional<Fluid> fluid{};
};

namespace detail {

// Sides are numbered 2 * axis + end, where end is 0 below and 1 above.
inline std::string side_name(int side) { return text("xyz"[side / 2], side % 2 == 0 ? "min" : "max"); }

// Any of the above. A side that has patches, or that varies, lists its parts and is itself a summary of them.
struct Boundary : FaceCondition {
  bool states_pressure = false;
  Fluid fluid;
  std::optional<ContactAngle> contact_angle;
  WettingAt wetting;  // from that angle, or from the flow's; empty where the side acts as a mirror

  // The velocity's components, the pressure, or the flow rate, unless they are plain numbers.
  std::vector<SideValue> values;
  bool has_flow_rate = false;
  std::function<double(const Vector<3>&)> inside;  // of a patch

  std::shared_ptr<const std::vector<Boundary>> parts;  // later over earlier
  const FaceCondition* faces = nullptr;                // in the kernels' memory
  double pressure_spread = 0;

  Boundary() = default;
  Boundary(Slip /*slip*/) {}
  Boundary(const NoSlip& wall) : FaceCondition{Kind::no_slip, wall.velocity}, contact_angle(wall.contact_angle) {}
  Boundary(Periodic /*periodic*/) : FaceCondition{Kind::periodic} {}
  Boundary(const Inflow& inflow) : FaceCondition{Kind::inflow, inflow.velocity}, fluid(inflow.fluid) {}
  Boundary(const Outflow& outflow)
      : FaceCondition{Kind::outflow}, states_pressure(outflow.pressure != unstated_pressure) {
    if (states_pressure) pressure = outflow.pressure;
  }
  Boundary(const Reservoir& tank)
      : FaceCondition{Kind::reservoir, {}, tank.pressure}, states_pressure(true), fluid(tank.fluid) {}
  Boundary(const MovingWall& wall) : Boundary(NoSlip{{}, wall.contact_angle}) {
    values.assign(wall.velocity.begin(), wall.velocity.end());
  }
  Boundary(const VaryingInflow& inflow) : Boundary(Inflow{{}, inflow.fluid}) {
    values.assign(inflow.velocity.begin(), inflow.velocity.end());
  }
  Boundary(const FlowRate& inflow) : Boundary(Inflow{{}, inflow.fluid}) {
    require(!inflow.rate.varies_in_space(), "a flow rate may depend on the time, but not on the position");
    values = {inflow.rate};
    has_flow_rate = true;
  }
  Boundary(const VaryingPressure& outlet)
      : Boundary(outlet.fluid ? Boundary(Reservoir{0, *outlet.fluid}) : Boundary(Outflow{0})) {
    values = {outlet.pressure};
  }

  // The summary is of the most open kind among them.
  static Boundary of_parts(std::vector<Boundary> parts) {
    if (parts.size() == 1 && parts[0].values.empty()) return parts[0];
    for (std::size_t n = 0; n < parts.size(); ++n) parts[n].part = static_cast<int>(n);
    Boundary side =
        *std::max_element(parts.begin(), parts.end(), [](const auto& a, const auto& b) { return a.kind < b.kind; });
    side.parts = std::make_shared<const std::vector<Boundary>>(parts);
    side.states_pressure = side.has_part(std::mem_fn(&Boundary::states_pressure));
    return side;
  }

  template <class Holds>
  bool has_part(const Holds& holds) const {
    return parts ? std::any_of(parts->begin(), parts->end(), holds) : holds(*this);
  }

  const Boundary& part_at(const Vector<3>& x) const {
    if (!parts) return *this;
    return *std::find_if(parts->rbegin(), parts->rend() - 1,
                         [&](const Boundary& patch) { return patch.inside(x) >= 0; });
  }

  bool is_periodic() const { return kind == Kind::periodic; }
  bool is_plain_outflow() const { return kind == Kind::outflow && !parts; }
  bool has_wall() const {
    return has_part([](const Boundary& part) { return part.kind == Kind::no_slip; });
  }
  bool is_wetted() const {
    return has_part([](const Boundary& part) { return static_cast<bool>(part.wetting); });
  }
  bool is_all_outlet() const {
    return !has_part([](const Boundary& part) { return !part.fixes_pressure(); });
  }
};

template <int D>
int checked_side(Side side, const Boundary& boundary) {
  const auto number = static_cast<int>(side);
  const std::string name = side_name(number);
  require(number < 2 * D, "a grid of two dimensions has no side ", name);
  require(boundary.kind != Boundary::Kind::no_slip || boundary.velocity[number / 2] == 0, "the wall ", name,
          " can only move along itself; use an inflow to let fluid through");
  require(std::isfinite(norm(boundary.velocity) + boundary.pressure), "the velocity and pressure at ", name,
          " must be finite");
  return number;
}

template <int D>
using Boundaries = Array<Boundary, 2 * D>;

}  // namespace detail
}  // namespace meniscus
