// The keys of a case file, as a JSON Schema. The reader follows it, and `meniscus schema` prints it.
#pragma once

#include <meniscus/io/images/sample_type.hpp>
#include <meniscus/io/json_text.hpp>
#include <meniscus/passes/scheme.hpp>

namespace meniscus::detail::schema {

struct Key {
  const char* name;
  Json schema;
  const char* description;
  Json absent = "required";  // the default; null if there is none
};

inline Json typed(const char* type, Json more = Json::object()) {
  more["type"] = type;
  return more;
}

inline Json number() { return typed("number"); }
inline Json positive() { return typed("number", {{"exclusiveMinimum", 0}}); }
inline Json not_negative() { return typed("number", {{"minimum", 0}}); }
inline Json count(int least = 1) { return typed("integer", {{"minimum", least}, {"maximum", 100000000}}); }
inline Json flag() { return typed("boolean"); }
inline Json free_text() { return typed("string"); }
inline Json keyword(const std::vector<std::string>& words) { return typed("string", {{"enum", words}}); }
inline Json any_of(const std::vector<Json>& choices) { return {{"anyOf", choices}}; }
inline Json list(const Json& item) { return typed("array", {{"items", item}}); }
inline Json per_axis(const Json& item) { return typed("array", {{"items", item}, {"minItems", 2}, {"maxItems", 3}}); }
inline Json defined(const std::string& name) { return {{"$ref", "#/definitions/" + name}}; }
inline Json by_name(const Json& value) { return typed("object", {{"additionalProperties", value}}); }
inline Json formula() { return any_of({number(), free_text()}); }
inline Json angle() { return by_name(defined("angle")); }

inline Json object(const std::vector<Key>& keys) {
  Json result = typed("object", {{"additionalProperties", false}, {"required", Json::array()}});
  for (const Key& key : keys) {
    Json& property = result["properties"][key.name] = key.schema;
    property["description"] = key.description;
    if (key.absent == "required") {
      result["required"].push_back(key.name);
    } else if (!key.absent.is_null()) {
      property["default"] = key.absent;
    }
  }
  return result;
}

// One of several kinds of object, which its first key tells apart.
inline Json kind(const char* tag, const char* name, std::vector<Key> keys) {
  keys.insert(keys.begin(), {tag, keyword({name}), "the kind"});
  return object(keys);
}

// A patch has a type of its own.
inline std::vector<Key> image_keys(bool is_patch) {
  Json several = list(number());
  several["minItems"] = 1;
  const Json values = any_of({number(), several});
  std::vector<Key> keys{
      {"file", free_text(), "a scan, or a folder of slices, relative to the case file"},
      {"voxel", any_of({positive(), per_axis(positive())}),
       "the edge of a voxel along x, or along each axis, unless the file states it", nullptr},
      {"pore", values, "the values that are open", nullptr},
      {"label", values, "in place of pore: the values that are the inside", nullptr},
      {"lower", per_axis(number()), "the image's lower corner; the domain's by default", nullptr},
      {"size", per_axis(count()), "voxels along each axis; a raw file needs it", nullptr},
      {"crop",
       object(
           {{"lower", per_axis(count(0)), "the first voxel"}, {"upper", per_axis(count()), "the one past the last"}}),
       "the part to keep", nullptr},
      {"bits", typed("integer", {{"enum", {8, 16}}}), "per voxel of a raw file; 8 by default", nullptr},
      {"endian", keyword({"little", "big"}), "the order of a raw file's bytes; little by default", nullptr}};
  if (!is_patch)
    keys.push_back({"type", keyword(sample_type_names()), "of a raw file's values, in place of bits", nullptr});
  return keys;
}

inline Json shape(const std::vector<Key>& extra, bool is_patch = false) {
  const auto one = [&](const char* name, std::vector<Key> keys) {
    keys.insert(keys.end(), extra.begin(), extra.end());
    keys.push_back({"invert", flag(), "take all that lies outside the shape", nullptr});
    return kind("shape", name, keys);
  };
  const Key center{"center", per_axis(number()), "the centre"};
  const Key radius{"radius", positive(), "the radius"};
  Json several = list(defined("shape"));
  several["minItems"] = 1;
  const Key shapes{"shapes", several, "the shapes that it is made of"};
  return any_of({
      one("sphere", {center, radius}),
      one("ellipsoid", {center, {"radii", per_axis(positive()), "the radius along each axis"}}),
      one("box",
          {{"lower", per_axis(number()), "the lower corner"}, {"upper", per_axis(number()), "the upper corner"}}),
      one("formula", {{"inside", formula(), "a formula that is positive inside"}}),
      one("image", image_keys(is_patch)),
      one("cylinder", {{"from", per_axis(number()), "the centre of one end"},
                       {"to", per_axis(number()), "the centre of the other"},
                       radius}),
      one("mesh", {{"file", free_text(), "a closed STL file, text or binary, relative to the case file"},
                   {"scale", positive(), "the length of the file's unit", 1}}),
      one("union", {shapes}),
      one("intersection", {shapes}),
  });
}

inline Json angle_value() {
  const Json degrees = typed("number", {{"minimum", 0}, {"maximum", 180}});
  const Json one = any_of({degrees, free_text()});
  return any_of({degrees, free_text(),
                 object({{"advancing", one, "the angle at which the fluid gains ground"},
                         {"receding", one, "the angle at which it loses ground"}})});
}

inline Key slip_length() {
  return {"slip_length", positive(), "Navier's slip length, with which contact lines move on any grid", nullptr};
}

inline Json side_value() {
  return any_of({number(), free_text(),
                 object({{"times", list(number()), "rising times"}, {"values", list(number()), "the value at each"}})});
}

inline Key scalars_on_wall() {
  const Json condition =
      object({{"value", defined("side_value"), "the scalar's potential there", nullptr},
              {"flux", defined("side_value"), "what enters for each area and time, in place of a value", nullptr}});
  return {"scalars", by_name(condition), "by the scalars' names; nothing crosses by default", nullptr};
}

inline Json side() {
  const Key fluid{"fluid", free_text(), "the name of the fluid that enters"};
  const Key patches{"patches", list(defined("patch")), "shapes that replace the side inside them", nullptr};
  const Json value = defined("side_value");
  const Key scalars = scalars_on_wall();
  return any_of({
      keyword({"slip", "no_slip", "periodic", "inflow", "outflow", "reservoir"}),
      kind("type", "slip", {scalars, patches}),
      kind("type", "no_slip",
           {{"velocity", per_axis(value), "the wall's velocity, along itself", nullptr},
            {"contact_angle", angle(), "this wall's own angle", nullptr},
            slip_length(),
            scalars,
            patches}),
      kind("type", "periodic", {}),
      kind("type", "inflow",
           {{"velocity", per_axis(value), "the velocity at the side", nullptr},
            {"flow_rate", value, "volume per time, inward, in place of a velocity", nullptr},
            fluid,
            scalars,
            patches}),
      kind("type", "outflow",
           {{"pressure", value, "the pressure on the side; without it, that of fluid at rest", nullptr},
            scalars,
            patches}),
      kind("type", "reservoir", {{"pressure", value, "the pressure at the side"}, fluid, scalars, patches}),
  });
}

// Which of these a patch needs depends on its type, as for a side.
inline std::vector<Key> keys_of_a_patch() {
  const char* const as_for_side = "as for a side of this type";
  return {{"type", keyword({"slip", "no_slip", "inflow", "outflow", "reservoir"}), "the kind of side"},
          {"velocity", per_axis(defined("side_value")), as_for_side, nullptr},
          {"flow_rate", defined("side_value"), as_for_side, nullptr},
          {"pressure", defined("side_value"), as_for_side, nullptr},
          {"fluid", free_text(), as_for_side, nullptr},
          {"contact_angle", angle(), as_for_side, nullptr},
          slip_length(),
          scalars_on_wall()};
}

inline Json boundaries(const char* usual) {
  std::vector<Key> sides{
      {"default", defined("side"), "for the sides that are not named: slip, or in an experiment no_slip", usual}};
  for (const char* name : {"xmin", "xmax", "ymin", "ymax", "zmin", "zmax"})
    sides.push_back({name, defined("side"), "this side", nullptr});
  return object(sides);
}

// A whole number is written without a decimal point.
inline Json plain_number(double value) { return value == std::floor(value) ? Json(std::lround(value)) : Json(value); }

inline Json as_in_case(bool value) { return value; }
inline Json as_in_case(int value) { return value; }
inline Json as_in_case(double value) { return plain_number(value); }
inline Json as_in_case(PoissonMethod method) { return method_names[static_cast<int>(method)]; }

// A setting's default depends on the base, so the schema gives one for each.
inline Json scheme() {
  const Json names = keyword({"default", "published"});
  std::vector<Key> keys{{"base", names, "the scheme to start from", "default"}};
  visit_settings([&](const Setting& setting, auto member) {
    using Type = std::decay_t<decltype(Scheme{}.*member)>;
    Json schema = std::is_same_v<Type, bool> ? flag() : keyword({method_names.begin(), method_names.end()});
    if (std::is_same_v<Type, int> || std::is_same_v<Type, double>) {
      schema = typed(std::is_same_v<Type, int> ? "integer" : "number",
                     {{"minimum", plain_number(setting.lowest)}, {"maximum", plain_number(setting.highest)}});
    }
    schema["defaults"] = {{"default", as_in_case(Scheme{}.*member)},
                          {"published", as_in_case(Scheme::published().*member)}};
    keys.push_back({setting.name, schema, setting.meaning, nullptr});
  });
  return any_of({names, object(keys)});
}

inline Json experiment() {
  const Key axis{"axis", keyword({"x", "y", "z"}), "the direction of the flow"};
  Json saturations = list(typed("number", {{"minimum", 0}, {"maximum", 1}}));
  saturations["minItems"] = 1;
  return any_of({
      kind("type", "permeability", {axis}),
      kind("type", "diffusivity", {axis}),
      kind("type", "capillary_pressure",
           {axis,
            {"invader", free_text(), "the name of the fluid that is pressed in"},
            {"max_pressure", positive(), "the highest capillary pressure"},
            {"cycle", flag(), "then lower the pressure, and let the other fluid back in", false},
            {"diffusivity", flag(), "also find each fluid's relative diffusivity at each state", nullptr}}),
      kind("type", "relative_permeability",
           {axis,
            {"capillary_number", positive(),
             "the permeability times the gradient of pressure, over the surface tension"},
            {"saturations", saturations, "one for each point of the curve"},
            {"fluid", free_text(), "the name of the fluid whose saturations they are; the first by default", nullptr}}),
  });
}

inline Json domain() {
  return object(
      {{"lower", per_axis(number()), "the lower corner"},
       {"upper", per_axis(number()), "the upper corner"},
       {"cells", per_axis(count()), "the finest cells along each axis; with a fine box, those inside it"},
       {"adaptive", flag(),
        "cells are wider where the flow allows it; true by default, but for the published scheme, and on a GPU that is "
        "faster without",
        nullptr},
       {"fine",
        object({{"lower", per_axis(number()), "the lower corner"}, {"upper", per_axis(number()), "the upper corner"}}),
        "a box of equal cells, from which the others grow towards the sides", nullptr},
       {"growth", typed("number", {{"minimum", 1}, {"maximum", plain_number(largest_growth)}}),
        "the most by which a cell outside the fine box is wider than its neighbour; 1.1 by default", nullptr},
       {"depth", positive(), "in two dimensions, the gap between two lids", nullptr},
       {"axisymmetric", flag(), "x is the radius and y the axis", false}});
}

inline Json fluids() {
  const Key index{"index", positive(), "below 1 the fluid thins under shear"};
  const Json viscosity = any_of(
      {not_negative(),
       kind("model", "carreau",
            {{"zero_shear", positive(), "the viscosity at rest"},
             {"infinite_shear", not_negative(), "the viscosity under fast shear"},
             {"time", not_negative(), "the inverse of the rate of shear at which it starts to change"},
             index}),
       kind("model", "power_law", {{"consistency", positive(), "the viscosity at a unit rate of shear"}, index})});
  const Json polymer = object(
      {{"viscosity", positive(), "what the polymers add to the viscosity at rest"},
       {"relaxation_time", positive(), "the time in which they relax"},
       {"extensibility", typed("number", {{"exclusiveMinimum", 3}}), "L² of FENE-P; Oldroyd-B without it", nullptr}});
  Json both = list(object({{"name", free_text(), "the fluid's name"},
                           {"density", positive(), "mass per volume"},
                           {"viscosity", viscosity, "the dynamic viscosity, or its law"},
                           {"polymer", polymer, "makes the fluid elastic", nullptr}}));
  both["minItems"] = both["maxItems"] = 2;
  return both;
}

inline Json scalar() {
  return object({{"name", free_text(), "letters, digits and underscores"},
                 {"diffusivity", by_name(not_negative()), "by the names of the fluids that hold it"},
                 {"initial", by_name(formula()), "its concentration in each fluid; 0 by default", Json::object()},
                 {"partition", by_name(positive()),
                  "how many times as concentrated a fluid is at equilibrium; 1 by default", Json::object()},
                 {"dissolves",
                  object({{"fluid", free_text(), "the name of the fluid that it is"},
                          {"saturation", not_negative(), "its mass per volume at the interface"}}),
                  "lets that fluid's bodies grow and dissolve", nullptr}});
}

inline Json surfactant() {
  return object(
      {{"coverage", formula(), "the covered share of the interface at the start"},
       {"elasticity", not_negative(), "E in Langmuir's σ = σ₀ (1 + E ln(1 − coverage))"},
       {"diffusivity", not_negative(), "along the interface", 0},
       {"scalar", free_text(), "the name of the scalar as which it dissolves", nullptr},
       {"capacity", positive(), "the amount of that scalar on a covered unit of area", nullptr},
       {"adsorption", not_negative(), "the rate at which a clean interface is covered, over the scalar", nullptr},
       {"desorption", not_negative(), "the rate at which a covered interface is freed", nullptr}});
}

// An experiment supplies some of the keys that any other case needs.
inline Json case_of(bool is_experiment) {
  const Json empty = Json::object();
  const Json needed = is_experiment ? Json() : Json("required");
  Json result = object({
      {"$schema", free_text(), "for editors; not read", nullptr},
      {"format", typed("integer", {{"enum", {1}}}), "the version of the case format", 1},
      {"title", free_text(), "free text", ""},
      {"domain", domain(), "the box and its grid", needed},
      {"fluids", fluids(), "the two fluids; phi is the fraction of the second", needed},
      {"surface_tension", any_of({not_negative(), free_text()}), "force per length; may be 0, or a formula", needed},
      {"scalars", list(scalar()), "dissolved substances and heat", nullptr},
      {"surfactant", surfactant(), "on all interfaces", nullptr},
      {"gravity", per_axis(number()), "the acceleration; none by default", nullptr},
      {"pressure_gradient", any_of({per_axis(number()), keyword({"hydrostatic"})}),
       "a mean gradient, or the one that bears the mean weight along periodic axes", nullptr},
      {"contact_angle", angle(), "degrees, through the named fluid; 90 by default", nullptr},
      slip_length(),
      {"boundaries", boundaries(is_experiment ? "no_slip" : "slip"), "the sides", empty},
      {"solids",
       list(shape({{"contact_angle", angle(), "this solid's own angle", nullptr}, slip_length(), scalars_on_wall()})),
       "the solids", Json::array()},
      {"constants", by_name(number()), "names for formulas", empty},
      {"initial",
       object({{"fill", free_text(), "the name of the fluid that fills the domain"},
               {"regions", list(shape({{"fluid", free_text(), "the name of the fluid inside"}})), "later over earlier",
                Json::array()},
               {"velocity", per_axis(formula()), "a number or formula for each axis", nullptr},
               {"velocity_potential", formula(), "a formula whose gradient is the velocity", nullptr}}),
       "the state at time 0", needed},
      {"time",
       object({{"end", positive(), "the time at which the run ends", needed},
               {"stepper", keyword({"subcycling", "standard", "weakly_compressible"}), "the method", "subcycling"},
               {"capillary_multiple", any_of({positive(), keyword({"auto"})}), "the step over the capillary limit",
                "auto"},
               {"tolerance", typed("number", {{"exclusiveMinimum", 0}, {"exclusiveMaximum", 1}}),
                "the error that automatic steps aim for", default_step_tolerance},
               {"max_step", positive(), "the longest step", nullptr},
               {"inertia", keyword({"auto", "physical"}),
                "whether a viscous flow may be given more, where that hardly changes it", "auto"}}),
       "the steps", is_experiment ? empty : needed},
      {"experiment", experiment(), "a measurement on the solids, which supplies its own sides, start and end", nullptr},
      {"scheme", scheme(), "the numerical settings", "default"},
      {"output",
       object({{"interval", positive(), "time between snapshots", nullptr},
               {"grid", keyword({"uniform", "levels"}),
                "the grid of the snapshots; uniform by default, where that would fit in memory", nullptr},
               {"probes", by_name(per_axis(number())), "points to record, by name", empty},
               {"drops", free_text(), "the name of the fluid whose bodies drops.csv lists", nullptr},
               {"checkpoint_seconds", not_negative(), "wall-clock time between checkpoints", 600},
               {"pictures", typed("integer", {{"minimum", 1}, {"maximum", 2000}}), "how many frames the report shows",
                60}}),
       "what is written", empty},
  });
  result["definitions"] = {{"angle", angle_value()},
                           {"shape", shape({})},
                           {"side", side()},
                           {"side_value", side_value()},
                           {"patch", shape(keys_of_a_patch(), /*is_patch=*/true)}};
  result["$schema"] = "http://json-schema.org/draft-07/schema#";
  result["title"] = "Meniscus case, format 1";
  return result;
}

// For editors.
inline Json whole_case() {
  Json result = case_of(/*is_experiment=*/false);
  result["if"] = {{"required", {"experiment"}}};
  result["else"] = {{"required", result["required"]}, {"properties", {{"time", {{"required", {"end"}}}}}}};
  result["required"] = result["properties"]["time"]["required"] = Json::array();
  return result;
}

}  // namespace meniscus::detail::schema
