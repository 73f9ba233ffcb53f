// Makes the flow that a case describes.
#pragma once

#include <meniscus/flow/flow.hpp>
#include <meniscus/io/cases/case_grid.hpp>
#include <meniscus/io/cases/case_scheme.hpp>
#include <meniscus/io/cases/case_shapes.hpp>
#include <meniscus/io/cases/formula.hpp>
#include <meniscus/io/images/image_file.hpp>
#include <meniscus/stepping/viscous_control.hpp>

namespace meniscus::detail {

// Gives a stepper the keys under `time`.
template <class Stepper>
void read_steps(const Json& time, Stepper& stepper) {
  if (time["capillary_multiple"].is_number()) stepper.set_capillary_multiple(time["capillary_multiple"]);
  if (time.contains("max_step")) stepper.set_max_step(time["max_step"]);
  if constexpr (Stepper::subcycles) {
    stepper.set_tolerance(time["tolerance"]);
    stepper.set_inertia(time["inertia"] == "auto" ? Inertia::automatic : Inertia::physical);
  }
}

// Does not communicate, so it may fail on one rank alone.
template <int D>
class CaseFlow {
 public:
  // `images` must have read all of the case's.
  CaseFlow(const Json& description, const CaseImages& images, MPI_Comm communicator)
      : case_(description),
        shapes_{FormulaNames(case_), images, read_grid<D>(case_["domain"], communicator)},
        flow((may_adapt(case_) ? shapes_.grid.adaptive() : shapes_.grid).balanced().set_up_in_threads(), fluid(0),
             fluid(1)) {
    if (case_["surface_tension"].is_number()) flow.set_surface_tension(case_["surface_tension"]);
    flow.set_scheme(read_scheme(case_["scheme"]));
    under_key("gravity", [&] { flow.set_gravity(to_array<D>(case_["gravity"])); });
    const Json gradient = case_.value("pressure_gradient", Json());
    if (gradient.is_string()) flow.set_hydrostatic_gradient();
    if (gradient.is_array()) under_key("pressure_gradient", [&] { flow.set_pressure_gradient(to_array<D>(gradient)); });
    flow.set_contact_angle(contact_angle({{"contact_angle", case_["contact_angle"]}}, ""));
    flow.set_slip_length(case_.value("slip_length", 0.0));
    const Json& sides = case_["boundaries"];
    for (int side = 0; side < 2 * D; ++side) {
      const std::string key = sides.contains(side_name(side)) ? side_name(side) : "default";
      const bool is_axis = side == 0 && flow.grid().is_axisymmetric() && flow.grid().lower()[0] == 0;
      if (is_axis && key == "default") continue;
      read_side(static_cast<Side>(side), sides[key], "boundaries." + key);
    }
    for (const auto& item : case_["solids"].items()) {
      const std::string path = "solids." + item.key();
      const ContactAngle angle = contact_angle(item.value(), path);
      note_wall({}, item.value(), path, /*is_shape=*/true);
      if (!shapes_.add_scan(item.value(), path, angle))
        flow.add_solid(mirrored(shapes_.read(item.value(), path)), angle);
    }
    for (const ScannedSolid<D>& scan : shapes_.scans) flow.add_solid(mirrored(scan.shape()), mirrored(scan.angle()));
    if (const Json box = case_.value("finest_box", Json()); !box.is_null())
      flow.keep_finest(Box<D>{to_array<D>(box["lower"]), to_array<D>(box["upper"])});
    read_initial_state(case_["initial"]);
    shapes_.scans = {};
  }

  const Json& description() const { return case_; }
  const Json& facts() const { return shapes_.facts; }
  const Words& warnings() const { return shapes_.warnings; }

  Fluid fluid(int k) const {
    return {case_["fluids"][k]["name"], case_["fluids"][k]["density"],
            typical_viscosity(case_["fluids"][k]["viscosity"])};
  }

  const FormulaNames& names() const { return shapes_.names; }

  Fluid fluid_named(const std::string& name) const { return fluid(fluid(0).name == name ? 0 : 1); }

  SideValue side_value(const Json& given, const std::string& path) const {
    if (given.is_number()) return given.get<double>();
    if (given.is_object()) return under_key(path, [&] { return SideValue::table(given["times"], given["values"]); });
    const Formula formula(given, shapes_.names, path, /*may_use_time=*/true);
    return {formula, formula.uses_position, formula.uses_time,
            [formula](const Vector<3>& x, const Interval& times) { return formula.bounds(x, 0, times); }};
  }

 private:
  // A power law has none at rest. It is then that under a weak capillary stress, or at a unit strain over the run.
  double typical_viscosity(const Json& given) const {
    if (given.is_number()) return given;
    if (given["model"] == "carreau") return given["zero_shear"];
    constexpr double cells_in_a_radius = 100;
    const double consistency = given["consistency"], index = given["index"];
    const double sigma = case_["surface_tension"].is_number() ? case_["surface_tension"].template get<double>() : 0;
    const double stress = sigma / (cells_in_a_radius * smallest(shapes_.grid.spacing()));
    const double rate =
        sigma > 0 ? std::pow(stress / consistency, 1 / index) : 1 / case_["time"]["end"].template get<double>();
    return consistency * std::pow(rate, index - 1);
  }

  // One without scalars still hides those under it.
  void note_wall(std::optional<Side> side, const Json& given, const std::string& path, bool is_shape) {
    const bool may_hide =
        is_shape && std::any_of(walls.begin(), walls.end(), [&](const Wall& wall) { return wall.side == side; });
    if (!given.contains("scalars") && !may_hide) return;
    walls.push_back({side, is_shape ? std::optional(shapes_.read(given, path)) : std::nullopt,
                     given.value("scalars", Json::object()), path});
  }

  // An experiment may have doubled the domain, whose upper half is then the mirror image of the lower.
  auto into_sample() const {
    const int axis = case_["mirrored_axis"];
    const double lower = shapes_.grid.lower()[axis], length = shapes_.grid.upper()[axis] - lower;
    const double inset = 0.25 * shapes_.grid.spacing()[axis];  // a shape may end just at the sample's end
    return [=](auto x) {
      const double way = wrapped(x[axis], lower, length) - lower;
      x[axis] = lower + clamp(min(way, length - way), inset, length / 2 - inset);
      return x;
    };
  }

  Shape<D> mirrored(Shape<D> shape) const {  // NOLINT(misc-no-recursion): as deep as the shapes are nested
    if (!case_.contains("mirrored_axis")) return shape;
    for (Shape<D>& part : shape.parts) part = mirrored(part);
    if (shape.parts.empty()) shape.level = shape.level.after(into_sample());
    return shape;
  }

  ContactAngle mirrored(ContactAngle angle) const {
    if (case_.contains("mirrored_axis") && angle.by_position)
      angle.by_position = [at = angle.by_position, map = into_sample()](const Vector<3>& x) { return at(map(x)); };
    return angle;
  }

  std::function<double(const Vector<3>&)> degrees(const Json& given, const std::string& path) const {
    if (given.is_number()) return [value = given.get<double>()](const Vector<3>& /*x*/) { return value; };
    return Formula(given, shapes_.names, path);
  }

  // `owner` is the case, a solid or a wall. What it does not say comes from the case.
  ContactAngle contact_angle(const Json& owner, const std::string& path) const {
    const bool is_own = owner.contains("contact_angle");
    const auto entry = (is_own ? owner : case_)["contact_angle"].begin();
    const Fluid through = fluid_named(entry.key());
    const Json& given = entry.value();
    const double slip_length = owner.value("slip_length", 0.0);
    if (given.is_number() && slip_length == 0) return {through, given};
    const std::string where = child_path(is_own ? path : "", "contact_angle." + entry.key());
    const auto advancing =
        given.is_object() ? degrees(given["advancing"], where + ".advancing") : degrees(given, where);
    const auto receding = given.is_object() ? degrees(given["receding"], where + ".receding") : advancing;
    return mirrored(ContactAngle{
        through, 90, [=](const Vector<3>& x) { return Wettability{advancing(x), receding(x), slip_length}; }});
  }

  Boundary moving_boundary(const Json& side, const std::string& path) const {
    const Json given = side.value("velocity", Json::array());
    const bool is_wall = side["type"] == "no_slip";
    const Fluid fluid = is_wall ? Fluid{} : fluid_named(side["fluid"]);
    if (side.contains("flow_rate")) return FlowRate{side_value(side["flow_rate"], path + ".flow_rate"), fluid};
    if (std::all_of(given.begin(), given.end(), [](const Json& entry) { return entry.is_number(); }))
      return is_wall ? Boundary(NoSlip{to_array<3>(given), contact_angle(side, path)})
                     : Inflow{to_array<3>(given), fluid};
    Array<SideValue, 3> velocity;
    for (int d = 0; d < D; ++d) velocity[d] = side_value(given[d], text(path, ".velocity.", d));
    return is_wall ? Boundary(MovingWall{velocity, contact_angle(side, path)}) : VaryingInflow{velocity, fluid};
  }

  Boundary boundary(const Json& side, const std::string& path) const {
    if (side["type"] == "slip") return Slip{};
    if (side["type"] == "periodic") return Periodic{};
    if (side["type"] == "no_slip" || side["type"] == "inflow") return moving_boundary(side, path);
    if (!side.contains("pressure")) return Outflow{};
    const auto fluid = side.contains("fluid") ? std::optional(fluid_named(side["fluid"])) : std::nullopt;
    if (!side["pressure"].is_number()) return VaryingPressure{side_value(side["pressure"], path + ".pressure"), fluid};
    return fluid ? Boundary(Reservoir{side["pressure"], *fluid}) : Outflow{side["pressure"]};
  }

  void read_side(Side side, const Json& given, const std::string& path) {
    under_key(path,
              [&] { flow.set_boundary(side, boundary(given.is_string() ? Json{{"type", given}} : given, path)); });
    note_wall(side, given, path, /*is_shape=*/false);
    if (!given.contains("patches")) return;
    for (const auto& patch : given["patches"].items()) {
      const std::string where = text(path, ".patches.", patch.key());
      under_key(where,
                [&] { flow.add_patch(side, shapes_.read(patch.value(), where), boundary(patch.value(), where)); });
      note_wall(side, patch.value(), where, /*is_shape=*/true);
    }
  }

  void read_initial_state(const Json& initial) {
    flow.fill(fluid_named(initial["fill"]));
    for (const auto& item : initial["regions"].items()) {
      regions.push_back(shapes_.read(item.value(), "initial.regions." + item.key()));
      flow.place(fluid_named(item.value()["fluid"]), regions.back());
    }
    if (initial.contains("velocity_potential")) {
      flow.set_velocity_potential(Formula(initial["velocity_potential"], shapes_.names, "initial.velocity_potential"));
    }
    if (!initial.contains("velocity")) return;
    std::vector<Formula> components;
    for (const auto& item : initial["velocity"].items())
      components.emplace_back(item.value(), shapes_.names, "initial.velocity." + item.key());
    flow.set_velocity([components](const Vector<D>& x) {
      Vector<D> velocity{};
      for (int d = 0; d < D; ++d) velocity[d] = components[d](x);
      return velocity;
    });
  }

  Json case_;
  ShapeReader<D> shapes_;

 public:
  // A side, a patch or a solid, in a case with scalars.
  struct Wall {
    std::optional<Side> side;
    std::optional<Shape<D>> shape;
    Json scalars;
    std::string path;
  };
  std::vector<Wall> walls;

  Flow<D> flow;
  std::vector<Shape<D>> regions;
};

}  // namespace meniscus::detail
