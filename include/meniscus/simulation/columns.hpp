// The columns of diagnostics.csv and drops.csv.
#pragma once

#include <meniscus/diagnostics/drops.hpp>
#include <meniscus/diagnostics/samples.hpp>
#include <meniscus/diagnostics/totals.hpp>
#include <meniscus/io/cases/case_parts.hpp>
#include <meniscus/io/results/csv.hpp>

namespace meniscus::detail {

template <int D>
void add_vector(Row& row, const std::string& name, const Vector<D>& values) {
  for (int d = 0; d < D; ++d) row.emplace_back(name + "_" + axis_names[d], values[d]);
}

template <int D>
std::vector<Row> drop_rows(double time, const std::vector<Drop<D>>& drops) {
  std::vector<Row> rows;
  for (const Drop<D>& drop : drops) {
    Row row{{"time", time}, {"id", rows.size()}, {"volume", drop.volume}};
    add_vector(row, "centroid", drop.centroid);
    add_vector(row, "velocity", drop.velocity);
    rows.push_back(row);
  }
  return rows;
}

template <int D>
Row measure(const Flow<D>& flow, const Json& probes) {
  const auto& state = Access::state(flow);
  const Extremes range = extremes(flow);
  Row row{{"time", flow.time()},
          {"step", flow.statistics().steps},
          {"substeps", flow.statistics().substeps},
          {"capillary_multiple", state.history.capillary_multiple},
          {"step_error", state.history.step_error},
          {"kinetic_energy", kinetic_energy(flow)},
          {"interface_area", interface_area(flow)},
          {"max_speed", range.speed},
          {"phi_min", range.lowest_phi},
          {"phi_max", range.highest_phi}};

  const auto totals = fluid_totals(flow);
  for (int k = 0; k < 2; ++k) {
    const std::string& name = state.fluids[k].name;
    row.emplace_back(name + "_volume", totals[k].volume);
    row.emplace_back(name + "_saturation", totals[k].volume / (totals[0].volume + totals[1].volume));
    add_vector(row, name + "_centroid", totals[k].centroid);
    add_vector(row, name + "_velocity", totals[k].velocity);
    row.emplace_back(name + "_pressure", totals[k].pressure);
  }

  for (int number = 0; number < 2 * D; ++number) {
    if (!state.block.sides[number].is_open()) continue;
    const auto side = static_cast<Side>(number);
    const SideTotals at_side = side_totals(flow, side);
    row.emplace_back(side_name(number) + "_pressure", at_side.pressure);
    row.emplace_back(side_name(number) + "_flow", at_side.flow);
    for (int k = 0; k < 2; ++k) {
      row.emplace_back(text(side_name(number), "_", state.fluids[k].name, "_volume"),
                       entered_volume(flow, side, state.fluids[k]));
    }
  }

  for (const auto& item : probes.items()) {
    const Sample<D> sample = probe(flow, to_array<D>(item.value()));
    row.emplace_back(item.key() + "_pressure", sample.pressure);
    row.emplace_back(item.key() + "_phi", sample.phi);
    add_vector(row, item.key() + "_velocity", sample.velocity);
  }
  if (state.open_sides.exist()) row.emplace_back("compression", state.history.volumes.compression);
  return row;
}

template <int D>
void add_columns_of_parts(Row& row, const Flow<D>& flow, const CaseParts<D>& parts, const Json& probes) {
  const FluidPair& fluids = Access::state(flow).fluids;
  for (std::size_t n = 0; n < parts.scalars.size(); ++n) {
    const Scalar<D>& scalar = parts.scalars[n];
    const std::string& name = parts.names[n];
    row.emplace_back(name + "_amount", integral(flow, scalar.field()));
    for (int k = 0; k < 2; ++k)
      row.emplace_back(text(fluids[k].name, "_", name, "_amount"), scalar.amount_in(fluids[k]));
    for (int number = 0; number < 2 * D; ++number) {
      const auto side = static_cast<Side>(number);
      if (scalar.crosses(side))
        row.emplace_back(text(side_name(number), "_", name, "_flow"), scalar.flow_through(side));
    }
    for (const auto& item : probes.items())
      row.emplace_back(text(item.key(), "_", name), probe(flow, scalar.field(), to_array<D>(item.value())));
  }
  for (const Surfactant<D>& surfactant : parts.surfactants) {
    const double covered = integral(flow, surfactant.field());
    row.emplace_back("covered_area", covered);
    row.emplace_back("coverage", covered / (interface_area(flow) + tiny));
  }
}

}  // namespace meniscus::detail
