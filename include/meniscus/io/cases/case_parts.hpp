// The further parts that a case describes, as one. It does nothing for a case that has none.
#pragma once

#include <meniscus/io/cases/case_flow.hpp>
#include <meniscus/physics/polymer.hpp>
#include <meniscus/physics/shear_thinning.hpp>
#include <meniscus/physics/surfactant.hpp>
#include <meniscus/physics/varying_tension.hpp>

namespace meniscus::detail {

template <int D>
class CaseParts {
  using Space = Kokkos::DefaultExecutionSpace;

 public:
  MENISCUS_SET_UP explicit CaseParts(CaseFlow<D>& built) {
    const Json& given = built.description();
    if (given.contains("experiment")) return;
    for (const Json& scalar : given.value("scalars", Json::array())) {
      const std::string path = text("scalars.", scalars.size());
      under_key(path, [&] { add_scalar(built, scalar, path); });
    }
    if (given.contains("surfactant")) under_key("surfactant", [&] { add_surfactant(built, given["surfactant"]); });
    if (given["surface_tension"].is_string()) add_tension(built, given["surface_tension"]);
    for (int k = 0; k < 2; ++k)
      under_key(text("fluids.", k), [&] { add_rheology(built.flow, built.fluid(k), given["fluids"][k]); });
  }

  void transport(const SubstepTile<D, Space>& tile, const BeforeTransport<D>& now,
                 const ExactTileOutputs<D>& volume_flux, const NextFields<D>& next) const {
    for (const auto& part : scalars) part.transport(tile, now, volume_flux, next);
    for (const auto& part : surfactants) part.transport(tile, now, volume_flux, next);
    for (const auto& part : polymers_) part.transport(tile, now, volume_flux, next);
  }

  void update(const FieldUpdate<D, Space>& fields) const {
    for (const auto& part : scalars) part.update(fields);
    for (const auto& part : surfactants) part.update(fields);
    for (const auto& part : tensions_) part.update(fields);
    for (const auto& part : thinnings_) part.update(fields);
    for (const auto& part : polymers_) part.update(fields);
  }

  void add_force(const KickSum<D, Space>& faces, const AfterTransport<D>& now) const {
    for (const auto& part : polymers_) part.add_force(faces, now);
  }

  double step_limit(const Flow<D>& flow) const {
    double limit = infinity;
    for (const auto& part : scalars) limit = min(limit, part.step_limit(flow));
    for (const auto& part : surfactants) limit = min(limit, part.step_limit(flow));
    for (const auto& part : polymers_) limit = min(limit, part.step_limit(flow));
    return limit;
  }

  bool allows_haste() const { return polymers_.empty(); }

  // The budget of energy knows nothing of what these store or bring.
  bool exchange_energy(const State<D, Space>& state) const {
    return !polymers_.empty() || state.properties.surface_tension || state.properties.volume_source;
  }

  Words names;  // of the scalars
  std::vector<Scalar<D>> scalars;
  std::vector<Surfactant<D>> surfactants;

 private:
  const Scalar<D>& scalar_named(const std::string& name) const {
    return scalars[std::find(names.begin(), names.end(), name) - names.begin()];
  }

  void add_scalar(CaseFlow<D>& built, const Json& given, const std::string& path) {
    std::vector<InFluid<D>> fluids;
    for (const auto& item : given["diffusivity"].items()) {
      const Formula initial(given["initial"].value(item.key(), Json(0)), built.names(),
                            text(path, ".initial.", item.key()));
      fluids.push_back(
          {built.fluid_named(item.key()), item.value(), initial, given["partition"].value(item.key(), 1.0)});
    }
    std::optional<Dissolves> dissolves;
    if (given.contains("dissolves"))
      dissolves = Dissolves{built.fluid_named(given["dissolves"]["fluid"]), given["dissolves"]["saturation"]};
    const std::string& name = names.emplace_back(given["name"]);
    Scalar<D>& scalar = scalars.emplace_back(built.flow, name, fluids, dissolves);
    for (const auto& wall : built.walls) {
      if (!wall.shape && !wall.scalars.contains(name)) continue;
      const Json own = wall.scalars.value(name, Json{{"flux", 0}});
      const ScalarCondition condition{built.side_value(own.front(), text(wall.path, ".scalars.", name)),
                                      own.contains("value")};
      !wall.side   ? scalar.set_on_solid(*wall.shape, condition)
      : wall.shape ? scalar.add_patch(*wall.side, *wall.shape, condition)
                   : scalar.set_boundary(*wall.side, condition);
    }
  }

  void add_surfactant(CaseFlow<D>& built, const Json& given) {
    const SurfactantProperties<D> properties{Formula(given["coverage"], built.names(), "surfactant.coverage"),
                                             given["elasticity"], given["diffusivity"]};
    if (given.contains("scalar")) {
      surfactants.emplace_back(built.flow, properties, scalar_named(given["scalar"]),
                               Sorption{given["capacity"], given["adsorption"], given["desorption"]});
    } else {
      surfactants.emplace_back(built.flow, properties);
    }
  }

  void add_tension(CaseFlow<D>& built, const Json& given) {
    FormulaNames known = built.names();
    known.scalars = names;
    const Formula formula(given, known, "surface_tension", /*may_use_time=*/true);
    std::vector<CellField> fields;
    for (const std::string& name : formula.used_scalars) fields.push_back(scalar_named(name).potential());
    tensions_.emplace_back(built.flow, formula, fields, formula.uses_time);
  }

  void add_rheology(Flow<D>& flow, const Fluid& fluid, const Json& given) {
    const Json& law = given["viscosity"];
    if (law.is_object() && law["model"] == "carreau")
      thinnings_.emplace_back(flow, fluid,
                              Carreau{law["zero_shear"], law["infinite_shear"], law["time"], law["index"]});
    if (law.is_object() && law["model"] == "power_law")
      thinnings_.emplace_back(flow, fluid, PowerLaw{law["consistency"], law["index"]});
    if (!given.contains("polymer")) return;
    const Json& polymer = given["polymer"];
    polymers_.emplace_back(
        flow, fluid,
        PolymerProperties{polymer["viscosity"], polymer["relaxation_time"], polymer.value("extensibility", infinity)});
  }

  std::vector<VaryingSurfaceTension<D>> tensions_;
  std::vector<ShearThinning<D>> thinnings_;
  std::vector<Polymer<D>> polymers_;
};

}  // namespace meniscus::detail
