// Reads a case file into its standard form.
#pragma once

#include <array>
#include <meniscus/io/cases/case_grid.hpp>
#include <meniscus/io/cases/case_schema.hpp>
#include <meniscus/io/cases/conform.hpp>
#include <meniscus/io/files.hpp>

namespace meniscus::detail {

// Without its byte-order mark.
inline std::string checked_utf8(const std::string& bytes) {
  const bool is_utf8 = Json(bytes).dump(-1, ' ', false, Json::error_handler_t::ignore) ==
                       Json(bytes).dump(-1, ' ', false, Json::error_handler_t::replace);
  require(is_utf8 && bytes.find('\0') == std::string::npos, "the text is not in UTF-8. Save it in that encoding.");
  constexpr std::string_view mark = "\xEF\xBB\xBF";
  return bytes.substr(bytes.rfind(mark, 0) == 0 ? mark.size() : 0);
}

// The member `key` of `parent`, which is made if it is missing.
inline Json& descend(Json& parent, const std::string& key, const std::string& path) {
  if (parent.is_array()) {
    const double position = parse_number(key).value_or(-1);
    require(position >= 0 && position <= static_cast<double>(parent.size()) && position == std::floor(position), path,
            " is a list of ", parent.size(), " entries, counted from 0, so it has no entry ", key);
    return parent[static_cast<std::size_t>(position)];
  }
  // A scheme or a side that was given by its name alone.
  if (parent.is_string() && folded(path) == "scheme") parent = {{"base", parent}};
  if (parent.is_string() && folded(path).rfind("boundaries.", 0) == 0) parent = {{"type", parent}};
  if (parent.is_null()) parent = Json::object();
  require(parent.is_object(), path, " is a single value, so it has no key ", key);
  return parent[match(key, keys_of(parent)).value_or(key)];
}

// `setting` is KEY=VALUE: a dotted path, and JSON or bare text.
inline void apply_setting(Json& description, const std::string& setting) {
  const std::size_t equals = setting.find('=');
  try {
    require(equals != std::string::npos && equals > 0, "write KEY=VALUE, for example time.end=0.01");
    require(std::count(setting.begin(), setting.begin() + static_cast<std::ptrdiff_t>(equals), '.') < deepest_nesting,
            "the key is nested too deeply");
    Json* target = &description;
    std::string path;
    std::istringstream keys(setting.substr(0, equals));
    for (std::string key; std::getline(keys, key, '.'); path = child_path(path, key))
      target = &descend(*target, key, path);
    const std::string value = checked_utf8(setting.substr(equals + 1));
    const bool is_json = Json::accept(value) || value.find_first_of("[{") == 0;
    *target = is_json ? parse_json(value) : Json(value);
  } catch (const InputError& error) {
    throw InputError(text("--set ", setting.substr(0, 80), ": ", error.what()));
  }
}

inline void check_name(const std::string& name, const std::string& path) {
  const bool has_control = std::any_of(name.begin(), name.end(), [](unsigned char letter) { return letter < ' '; });
  require(!name.empty() && name.size() <= longest_name && !has_control, path, ": a name has 1 to ", longest_name,
          " bytes, on one line, but this one has ", name.size(), has_control ? " and a control character" : "");
}

inline std::string known_name(const char* kind, const std::string& name, const Words& names, const std::string& path) {
  const std::optional<std::string> known = match(name, names);
  if (!known) {
    throw InputError(text(path, ": there is no ", kind, " \"", name.substr(0, 80), "\". ",
                          names.empty() ? "The case has none." : suggestion(name, names)));
  }
  return *known;
}

inline std::string fluid_name(const std::string& name, const Words& names, const std::string& path) {
  return known_name("fluid", name, names, path);
}

// Spells each mention of a fluid as its name is spelt.
inline void resolve_fluids(Json& value, const Words& names, const std::string& path) {
  if (!value.is_structured()) return;
  for (const auto& item : value.items()) {
    const std::string where = child_path(path, item.key());
    if (item.key() == "fluid" || item.key() == "fill" || where == "output.drops") {
      item.value() = fluid_name(item.value(), names, where);
    } else if (item.key() == "contact_angle") {
      require(item.value().size() == 1, where, " must name one fluid, like {\"", names[1], "\": 60}");
      item.value() = {{fluid_name(item.value().begin().key(), names, where), item.value().front()}};
    } else if (path.rfind("scalars.", 0) == 0 && item.value().is_object() && item.key() != "dissolves") {
      Json by_fluid = Json::object();
      for (const auto& entry : item.value().items()) by_fluid[fluid_name(entry.key(), names, where)] = entry.value();
      item.value() = by_fluid;
    } else if (where != "constants" && where != "output.probes" && (item.key() != "scalars" || path.empty())) {
      resolve_fluids(item.value(), names, where);
    }
  }
}

inline void check_inflow(const Json& side, const std::string& path) {
  if ((side.is_string() ? side : side["type"]) != "inflow") return;
  require(side.contains("velocity") || side.contains("flow_rate"), "the key ", path,
          ".velocity is missing. Add it, or a flow_rate.");
  require(!side.contains("velocity") || !side.contains("flow_rate"), path,
          " has both velocity and flow_rate. Keep one.");
}

// A patch must have the keys of a side of its type.
inline void check_side(const Json& side, const std::string& path, Conformer& conformer) {
  check_inflow(side, path);
  if (!side.contains("patches")) return;
  for (const auto& patch : side["patches"].items()) {
    const std::string where = text(path, ".patches.", patch.key());
    Json keys = Json::object();
    for (const schema::Key& key : schema::keys_of_a_patch()) {
      if (patch.value().contains(key.name)) keys[key.name] = patch.value()[key.name];
    }
    check_inflow(conformer.conform(keys, schema::defined("side"), where), where);
  }
}

// Spells each mention of a scalar on a side, a patch or a solid as its name is spelt.
inline void resolve_scalars(Json& owner, const Words& names, const std::string& path) {
  if (owner.contains("patches")) {
    for (const auto& patch : owner["patches"].items())
      resolve_scalars(patch.value(), names, text(path, ".patches.", patch.key()));
  }
  if (!owner.contains("scalars")) return;
  Json resolved = Json::object();
  for (const auto& item : owner["scalars"].items()) {
    require(item.value().size() == 1, path, ".scalars.", item.key(), " needs either a value or a flux");
    resolved[known_name("scalar", item.key(), names, path + ".scalars")] = item.value();
  }
  owner["scalars"] = resolved;
}

inline void check_scalars(Json& description) {
  Words names;
  for (const Json& scalar : description.value("scalars", Json::array())) {
    check_name(names.emplace_back(scalar["name"]), "scalars");
    for (const char* key : {"initial", "partition"}) {
      for (const auto& fluid : scalar[key].items()) {
        require(scalar["diffusivity"].contains(fluid.key()) || fluid.value() == 0, "scalars.", names.size() - 1, ".",
                key, " names ", fluid.key(), ", which holds none, since it has no diffusivity. Give it one.");
      }
    }
  }
  for (const char* owners : {"boundaries", "solids"}) {
    for (const auto& owner : description[owners].items())
      resolve_scalars(owner.value(), names, text(owners, ".", owner.key()));
  }
  if (!description.contains("surfactant")) return;
  Json& surfactant = description["surfactant"];
  require(description["surface_tension"].is_number(),
          "beside a surfactant, surface_tension must be a number: that of the clean interface");
  for (const char* key : {"capacity", "adsorption", "desorption"})
    require(surfactant.contains(key) == surfactant.contains("scalar"),
            "a soluble surfactant needs all of scalar, capacity, adsorption and desorption");
  if (surfactant.contains("scalar"))
    surfactant["scalar"] = known_name("scalar", surfactant["scalar"], names, "surfactant.scalar");
}

inline bool has_further_parts(const Json& description) {
  bool has_any = description.contains("scalars") || description.contains("surfactant") ||
                 description.value("surface_tension", Json()).is_string();
  for (const Json& fluid : description.value("fluids", Json::array()))
    has_any = has_any || !fluid["viscosity"].is_number() || fluid.contains("polymer");
  return has_any;
}

// What a schema cannot say.
inline void check_across_keys(Json& description) {
  const Json& domain = description["domain"];
  const std::size_t dimension = domain["cells"].size();
  for (std::size_t d = 0; d < dimension; ++d) {
    require(domain["upper"][d] > domain["lower"][d],
            "domain.upper must lie above domain.lower along each axis, but they are ", to_text(domain["upper"]),
            " and ", to_text(domain["lower"]));
    for (const auto& probe : description["output"]["probes"].items()) {
      check_name(probe.key(), "output.probes");
      require(probe.value()[d] >= domain["lower"][d] && probe.value()[d] <= domain["upper"][d], "output.probes.",
              probe.key(), " is ", to_text(probe.value()), ", which lies outside the domain. Move it inside.");
    }
  }
  require(domain.contains("fine") || !domain.contains("growth"),
          "domain.growth says how the cells grow outside domain.fine, which is missing. Add that, or remove this.");
  cells_along_axes(description);  // refuses a grid that cannot be made
  for (const char* side : {"zmin", "zmax"}) {
    require(dimension == 3 || !description["boundaries"].contains(side), "boundaries.", side,
            " has no place in two dimensions. Remove it.");
  }
  require(!description["initial"].contains("velocity") || !description["initial"].contains("velocity_potential"),
          "initial has both velocity and velocity_potential. Keep one.");
  const double snapshots = description["time"]["end"].get<double>() / description["output"].value("interval", HUGE_VAL);
  require(snapshots <= most_snapshots, "output.interval asks for ", rounded(snapshots), " snapshots, and the limit is ",
          most_snapshots);

  const Words names{description["fluids"][0]["name"], description["fluids"][1]["name"]};
  for (const std::string& name : names) check_name(name, "fluids");
  require(names[0] != names[1], "fluids: both have the name \"", names[0], "\". Rename one.");
  resolve_fluids(description, names, "");
  check_scalars(description);
  if (!description.contains("gravity")) description["gravity"] = std::vector<double>(dimension);
  if (!description.contains("contact_angle")) description["contact_angle"] = {{names[1], 90.0}};
}

// An experiment's keys are checked against each other once it has its domain.
inline Json standard_form(const Json& given) {
  static const std::array schemas{schema::case_of(false), schema::case_of(true)};
  const std::optional<std::string> key = given.is_object() ? match("experiment", keys_of(given)) : std::nullopt;
  const bool is_experiment = key && !given[*key].is_null();
  const Json& schema = schemas[is_experiment ? 1 : 0];
  Conformer conformer(schema["definitions"]);
  Json description = conformer.conform(given, schema, "");
  for (const auto& side : description["boundaries"].items())
    check_side(side.value(), "boundaries." + side.key(), conformer);
  if (!is_experiment) check_across_keys(description);
  return description;
}

inline Json parse_case(const std::string& bytes, const Words& settings = {}) {
  Json description = parse_json(checked_utf8(bytes));
  for (const std::string& setting : settings) apply_setting(description, setting);
  return standard_form(description);
}

inline Json read_case(const fs::path& path, const Words& settings = {}) {
  const std::uintmax_t size = size_of_input(path);
  require(size <= largest_case_bytes, path.string(), " has ", size, " bytes, and the limit for a case file is ",
          largest_case_bytes);
  require(size > 0, path.string(), " is empty. Start from a file in examples/cases.");
  const std::string bytes = read_file(path);
  try {
    return parse_case(bytes, settings);
  } catch (const InputError& error) {
    throw InputError(text(path.string(), ": ", error.what()));
  }
}

}  // namespace meniscus::detail
