// Turns the case of an experiment into that of the flow on which it works.
#pragma once

#include <meniscus/io/cases/case_file.hpp>
#include <meniscus/io/cases/case_images.hpp>

namespace meniscus::detail {

inline int axis_of(const Json& experiment) { return experiment["axis"].get<std::string>()[0] - 'x'; }

// A cell for each voxel of the first image among the solids.
inline Json domain_of_scan(const Json& solids, CaseImages& images) {
  const auto scan =
      std::find_if(solids.begin(), solids.end(), [](const Json& solid) { return solid["shape"] == "image"; });
  require(scan != solids.end(),
          "the key domain is missing. An experiment takes it from an image among the solids, and there is none.");
  std::size_t dimension = scan->value("voxel", Json()).is_array() ? (*scan)["voxel"].size() : 0;
  for (const Json& list : {scan->value("lower", Json()), scan->value("size", Json()),
                           scan->value("crop", Json::object()).value("lower", Json())})
    dimension = max(dimension, list.size());
  const Image& image = images.read(*scan, text("solids.", scan - solids.begin()), dimension);
  if (dimension == 0) dimension = image.size[2] == 1 ? 2 : 3;
  const Vector<3> voxel = voxel_of(image, image_source<3>(*scan, images.folder, {}));
  Json domain{{"lower", scan->value("lower", Json(std::vector<double>(dimension)))}};
  for (std::size_t d = 0; d < dimension; ++d) {
    domain["upper"].push_back(domain["lower"][d].get<double>() +
                              voxel[static_cast<int>(d)] * image.size[static_cast<int>(d)]);
    domain["cells"].push_back(image.size[static_cast<int>(d)]);
  }
  domain["axisymmetric"] = false;
  return domain;
}

inline void check_experiment(const Json& given) {
  const Json& experiment = given["experiment"];
  const Json& domain = given["domain"];
  const std::string type = experiment["type"];
  for (const char* key : {"initial", "gravity", "pressure_gradient"})
    require(!given.contains(key), key,
            " has no place beside an experiment, which starts and drives the fluids itself. Remove it.");
  require(!has_further_parts(given) || !has_fluids(experiment), "the experiment ", type,
          " is for Newtonian fluids with one surface tension, and has no scalars or surfactant");
  require(axis_of(experiment) < static_cast<int>(domain["cells"].size()),
          "experiment.axis is z, but the domain has two dimensions");
  require(!domain.contains("fine"), "an experiment needs a grid of equal cells. Remove domain.fine.");
  require(domain["axisymmetric"] == false || experiment["axis"] == "y",
          "experiment.axis must be y, the axis of an axisymmetric domain");
  require(type == "relative_permeability" || !given["time"].contains("end"), "the experiment ", type,
          " ends by itself. Remove time.end.");
  require(!given["output"].contains("drops") || has_fluids(experiment), "a ", type,
          " has no drops. Remove output.drops.");
  if (!has_fluids(experiment)) return;
  for (const char* key : {"fluids", "surface_tension"})
    require(given.contains(key), "the key ", key, " is missing. The experiment ", type, " needs it.");
  require(given["surface_tension"] > 0, "the experiment ", type, " needs a surface_tension above zero");
  for (const Json& fluid : given["fluids"])
    require(type == "capillary_pressure" || fluid["viscosity"] > 0,
            "a relative permeability needs a viscosity above zero in both fluids");
}

// Says whether the case's own sides are periodic along the axis.
inline bool check_sides_of_experiment(const Json& given) {
  const Json& sides = given["boundaries"];
  const int axis = axis_of(given["experiment"]);
  bool is_periodic = given["experiment"]["type"] != "capillary_pressure";
  for (int side = 0; side < 2 * static_cast<int>(given["domain"]["cells"].size()); ++side) {
    const std::string key = sides.contains(side_name(side)) ? side_name(side) : "default";
    const Json& type = sides[key].is_string() ? sides[key] : sides[key]["type"];
    const bool is_closed = type == "slip" || type == "no_slip" || type == "periodic";
    require(is_closed && !sides[key].contains("velocity") && !sides[key].contains("patches"), "boundaries.", key,
            ": an experiment supplies its own open sides. The others may be slip, periodic, or no_slip walls at rest.");
    if (side / 2 != axis) continue;
    is_periodic = is_periodic && type == "periodic";
    require(key == "default" || is_periodic, "boundaries.", key,
            " lies across experiment.axis, so the experiment supplies it. Remove it.");
  }
  return is_periodic;
}

// It has no end in time, and keeps `experiment`, with the case's time.end as its `longest_time`.
inline Json flow_of_experiment(const Json& given) {
  check_experiment(given);
  const bool is_periodic = check_sides_of_experiment(given);
  Json experiment = given["experiment"];
  const int axis = axis_of(experiment);
  const bool is_mirrored = !is_periodic && experiment["type"] == "relative_permeability";

  Json flow = given;
  flow.erase("experiment");
  flow.emplace("fluids", Json{{{"name", "fluid"}, {"density", 1}, {"viscosity", 1}},
                              {{"name", "none"}, {"density", 1}, {"viscosity", 1}}});
  flow.emplace("surface_tension", 0);
  if (!given.contains("fluids")) {
    flow.erase("contact_angle");
    for (const char* owners : {"solids", "boundaries"}) {
      for (Json& owner : flow[owners]) {
        if (owner.is_object()) owner.erase("contact_angle");
      }
    }
  }
  const Words names{flow["fluids"][0]["name"], flow["fluids"][1]["name"]};
  if (experiment["type"] == "relative_permeability") experiment.emplace("fluid", names[0]);
  for (const char* key : {"invader", "fluid"}) {
    if (experiment.contains(key)) experiment[key] = fluid_name(experiment[key], names, text("experiment.", key));
  }
  if (given["time"].contains("end")) experiment["longest_time"] = given["time"]["end"];
  flow["initial"] = {{"fill", names[experiment.value("invader", "") == names[0] ? 1 : 0]}};
  flow["time"]["end"] = flow["output"].value("interval", 1.0);
  for (const int side : {2 * axis, 2 * axis + 1})
    flow["boundaries"][side_name(side)] = is_periodic || is_mirrored ? "periodic" : "slip";
  if (is_mirrored) {
    Json& domain = flow["domain"];
    domain["upper"][axis] = 2 * domain["upper"][axis].get<double>() - domain["lower"][axis].get<double>();
    domain["cells"][axis] = 2 * domain["cells"][axis].get<int>();
  }
  flow = standard_form(flow);
  flow["time"]["end"] = std::numeric_limits<double>::max();
  flow["experiment"] = experiment;
  if (is_mirrored) flow["mirrored_axis"] = axis;
  return flow;
}

}  // namespace meniscus::detail
