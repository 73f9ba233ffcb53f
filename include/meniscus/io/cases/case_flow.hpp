// Makes the flow that a case describes.
#pragma once

#include <meniscus/flow/flow.hpp>
#include <meniscus/io/cases/case_grid.hpp>
#include <meniscus/io/cases/case_scheme.hpp>
#include <meniscus/io/cases/formula.hpp>
#include <meniscus/io/images/image_file.hpp>

namespace meniscus::detail {

// Does not communicate, so it may fail on one rank alone.
template <int D>
class CaseFlow {
 public:
  // Images are looked for in `folder`.
  CaseFlow(const Json& description, fs::path folder, MPI_Comm communicator)
      : case_(description),
        folder_(std::move(folder)),
        flow(read_grid<D>(case_["domain"], communicator), fluid(0), fluid(1)) {
    flow.set_surface_tension(case_["surface_tension"]).set_scheme(read_scheme(case_["scheme"]));
    under_key("gravity", [&] { flow.set_gravity(to_array<D>(case_["gravity"])); });
    flow.set_contact_angle(contact_angle(case_).value());
    const Json& sides = case_["boundaries"];
    for (int side = 0; side < 2 * D; ++side) {
      const std::string key = sides.contains(side_name(side)) ? side_name(side) : "default";
      const bool is_axis = side == 0 && flow.grid().is_axisymmetric() && flow.grid().lower()[0] == 0;
      if (is_axis && key == "default") continue;
      under_key("boundaries." + key, [&] { flow.set_boundary(static_cast<Side>(side), boundary(sides[key])); });
    }
    for (const auto& item : case_["solids"].items())
      flow.add_solid(shape(item.value(), "solids." + item.key()), contact_angle(item.value()));
    read_initial_state(case_["initial"]);
  }

  Fluid fluid(int k) const {
    return {case_["fluids"][k]["name"], case_["fluids"][k]["density"], case_["fluids"][k]["viscosity"]};
  }

 private:
  Fluid fluid_named(const std::string& name) const { return fluid(fluid(0).name == name ? 0 : 1); }

  std::optional<ContactAngle> contact_angle(const Json& owner) const {
    if (!owner.contains("contact_angle")) return std::nullopt;
    return ContactAngle{fluid_named(owner["contact_angle"].begin().key()), owner["contact_angle"].front()};
  }

  Boundary boundary(const Json& given) const {
    const Json side = given.is_string() ? Json{{"type", given}} : given;
    const Vector<3> velocity = to_array<3>(side.value("velocity", Json::array()));
    if (side["type"] == "no_slip") return NoSlip{velocity, contact_angle(side)};
    if (side["type"] == "periodic") return Periodic{};
    if (side["type"] == "inflow") return Inflow{velocity, fluid_named(side["fluid"])};
    if (side["type"] == "outflow") return Outflow{side.value("pressure", Outflow{}.pressure)};
    if (side["type"] == "reservoir") return Reservoir{side["pressure"], fluid_named(side["fluid"])};
    return Slip{};
  }

  Shape<D> shape(const Json& given, const std::string& path) {
    return under_key(path, [&]() -> Shape<D> {
      const auto point = [&](const char* key) { return to_array<D>(given[key]); };
      if (given["shape"] == "sphere") return Sphere<D>{point("center"), given["radius"]};
      if (given["shape"] == "ellipsoid") return Ellipsoid<D>{point("center"), point("radii")};
      if (given["shape"] == "box") return Box<D>{point("lower"), point("upper")};
      if (given["shape"] == "formula")
        return Implicit<D>{Formula(given["inside"], case_["constants"], path + ".inside")};
      ImageFile<D> image{folder_ / given["file"].get<std::string>(), given["voxel"], given["pore"]};
      image.lower = given.contains("lower") ? point("lower") : flow.grid().lower();
      image.bits = given.value("bits", image.bits);
      if (given.contains("size")) image.size = to_array<D, int>(given["size"]);
      const Image voxels = read_voxels(image);
      for (const std::string& warning : voxels.warnings)
        warnings.push_back(text(path, ", the image ", image.file.string(), ": ", warning));
      return shape_of(voxels, image);
    });
  }

  void read_initial_state(const Json& initial) {
    flow.fill(fluid_named(initial["fill"]));
    for (const auto& item : initial["regions"].items()) {
      regions.push_back(shape(item.value(), "initial.regions." + item.key()));
      flow.place(fluid_named(item.value()["fluid"]), regions.back());
    }
    if (initial.contains("velocity_potential")) {
      flow.set_velocity_potential(
          Formula(initial["velocity_potential"], case_["constants"], "initial.velocity_potential"));
    }
    if (!initial.contains("velocity")) return;
    std::vector<Formula> components;
    for (const auto& item : initial["velocity"].items())
      components.emplace_back(item.value(), case_["constants"], "initial.velocity." + item.key());
    flow.set_velocity([components](const Vector<D>& x) {
      Vector<D> velocity{};
      for (int d = 0; d < D; ++d) velocity[d] = components[d](x);
      return velocity;
    });
  }

  Json case_;
  fs::path folder_;

 public:
  Flow<D> flow;
  std::vector<Shape<D>> regions;
  Words warnings;
};

}  // namespace meniscus::detail
