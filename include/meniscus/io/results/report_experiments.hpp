// The part of the report's script that shows the experiments on rock.
#pragma once

namespace meniscus::detail {

inline constexpr const char* report_experiments = R"script(
// A relative permeability doubles a sample that is not periodic.
function shownDomain() {
  const { lower, upper, cells } = setup.domain;
  const isMirrored = setup.experiment && summary.cells > cells.reduce((a, b) => a * b);
  return { ...setup.domain, upper: upper.map((end, d) => (isMirrored && axes[d] === setup.experiment.axis ? 2 * end - lower[d] : end)) };
}

function describeMoment(row, frame) {
  const { type, fluid = setup.fluids?.[0].name } = setup.experiment;
  const name = summary.columns.find((column) => column.toLowerCase() === `${fluid}_saturation`.toLowerCase());
  if (type === "permeability" || type === "diffusivity") return "";
  if (row < 0) return `frame ${frame + 1}`;
  return type === "capillary_pressure" ? `pressure ${format(column("capillary_pressure")[row])}` : `${fluid} ${format(column(name)[row], 2)}`;
}

function drawCapillaryPressure(curve) {
  const isInvader = ({ name }) => name.toLowerCase() === setup.experiment.invader.toLowerCase();
  const [invader, defender] = [setup.fluids.find(isInvader) ?? setup.fluids[1], setup.fluids.find((fluid) => !isInvader(fluid))].map(({ name }) => name);
  const forth = curve.filter((row) => row.direction > 0);
  const branches = [[`${invader} enters`, forth], [`${defender} returns`, curve.slice(forth.length - 1)]].filter(([, part]) => part.length > 1);
  const against = (title, quantity, name) => plot(title, quantity,
    branches.map(([label, part]) => [label, part.map((row) => row[name]), part.map((row) => row[`${defender}_saturation`])]), [`saturation of ${defender}`]);
  against("Capillary pressure", "capillary pressure", "capillary_pressure");
  for (const name of [invader, defender]) against(`Trapped ${name}`, "saturation", `${name}_trapped`);
  if (setup.experiment.diffusivity) for (const name of [invader, defender]) against(`Diffusivity of ${name}`, "relative diffusivity", `${name}_relative_diffusivity`);
  against("Interface area", "area", "interface_area");
}

function drawRelativePermeability(curve) {
  const names = setup.fluids.map(({ name }) => name);
  const sorted = [...curve].sort((a, b) => a[`${names[0]}_saturation`] - b[`${names[0]}_saturation`]);
  const of = (name) => sorted.map((row) => row[name]);
  plot("Relative permeability; an open circle is in doubt", "relative permeability", names.map((name) =>
    [name, of(`${name}_last_reading`), of(`${names[0]}_saturation`), of(`${name}_relative_permeability`).map((value) => value === null)]),
    [`saturation of ${names[0]}`]);
  plot("Flow rate per whole area, point after point", "flux", names.map((name) => [name, column(`${name}_flux`)]));
  for (const name of names) {
    table(`Relative permeability of ${name}`, sorted.map((row) => [`at a saturation of ${format(row[`${name}_saturation`])}`,
      row[`${name}_relative_permeability`] ?? row[`${name}_status`].replace("_", " ")]));
  }
}

function drawExperiment() {
  const { curve = [], ...figures } = summary.results;
  table("Results", Object.entries(figures).map(([name, value]) => [name.replaceAll("_", " "), format(value, 4)]));
  if (setup.experiment.type === "capillary_pressure") drawCapillaryPressure(curve);
  if (setup.experiment.type === "relative_permeability") drawRelativePermeability(curve);
  if (setup.experiment.type === "permeability" && rows.length > 2)
    plot("The solve", "permeability", [["", column("permeability").slice(1)]], ["iterations", times.slice(1)]);
}
)script";

}  // namespace meniscus::detail
