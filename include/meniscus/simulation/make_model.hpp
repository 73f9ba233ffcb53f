// Chooses the model for a case. This is where the kernels are compiled.
#pragma once

#include <meniscus/simulation/experiments/capillary_pressure.hpp>
#include <meniscus/simulation/experiments/diffusivity.hpp>
#include <meniscus/simulation/experiments/permeability.hpp>
#include <meniscus/simulation/experiments/relative_permeability.hpp>

namespace meniscus::detail {

template <int D>
std::unique_ptr<Model> make_model(const CaseInput& input, bool survey_only) {
  if (!input.description.contains("experiment")) return std::make_unique<CaseModel<D>>(input, survey_only);
  const Json& type = input.description["experiment"]["type"];
  if (type == "permeability") return std::make_unique<PermeabilityModel<D>>(input);
  if (type == "diffusivity") return std::make_unique<DiffusivityModel<D>>(input);
  if (type == "capillary_pressure") return std::make_unique<CapillaryPressureModel<D>>(input);
  return std::make_unique<RelativePermeabilityModel<D>>(input);
}

template <int D>
bool plans_levels(const CaseInput& input) {
  return planned_leaves(CaseFlow<D>(input.description, *input.images, input.communicator)).has_value();
}

}  // namespace meniscus::detail
