// The script that draws the report from its data.
#pragma once

namespace meniscus::detail {

inline constexpr const char* report_script = R"script("use strict";
// Users' text reaches the page only as text nodes.
const { summary, rows, frames, drops } = JSON.parse(document.getElementById("data").textContent);
const setup = summary.case;
const fineBox = summary.finest_cells ? undefined : setup.domain.fine; // of a graded grid
const axes = ["x", "y", "z"].slice(0, setup.domain.cells.length);
const [light, heavy] = setup.experiment?.type === "permeability" ? [{ name: "slower" }, { name: "faster than the mean" }]
  : setup.experiment?.type === "diffusivity" ? [{ name: "low concentration" }, { name: "high" }] : [...setup.fluids].sort(
  (a, b) => summary.heavier_fluid ? (a.name === summary.heavier_fluid ? 1 : -1) : a.density - b.density || a.viscosity - b.viscosity || (a.name < b.name ? -1 : 1));
const colours = ["#2470be", "#d9622b", "#2e8b57", "#8155b5", "#b8860b", "#666"];
const byId = (id) => document.getElementById(id);
const column = (name) => rows.map((row) => row[summary.columns.indexOf(name)]);
const times = column("time");
const now = times.at(-1) ?? 0;
const cursors = [];

function add(parent, tag, attributes = {}, content = "") {
  const isSvg = tag === "svg" || parent instanceof SVGElement;
  const element = isSvg ? document.createElementNS("http://www.w3.org/2000/svg", tag) : document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(content);
  return parent.appendChild(element);
}

function format(value, digits = 3) {
  const size = Math.abs(value);
  if (Number.isInteger(value) && size < 1e9) return String(value);
  const rounded = Number(value.toPrecision(digits));
  return size < 1e-3 || size >= 1e5 ? rounded.toExponential().replace("e+", "e") : String(rounded);
}

function addLegend(parent, entries) {
  for (const [label, colour] of entries) {
    const item = add(parent, "span");
    add(item, "i", { style: `background:${colour}` });
    item.append(label);
  }
}

// A linear scale with round ticks, from values to pixels.
function scale(values, from, to, roundEnds) {
  let low = values.reduce((a, b) => Math.min(a, b), Infinity);
  let high = values.reduce((a, b) => Math.max(a, b), -Infinity);
  const size = Math.max(Math.abs(low), Math.abs(high)) || 1;
  if (high - low < 1e-4 * size) [low, high] = [low - 1e-3 * size, high + 1e-3 * size];
  const power = 10 ** Math.floor(Math.log10((high - low) / 5));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= (high - low) / 5);
  if (roundEnds) [low, high] = [Math.floor(low / step + 1e-6) * step, Math.ceil(high / step - 1e-6) * step];
  const place = (value) => from + ((to - from) * (value - low)) / (high - low);
  place.ticks = [];
  for (let n = Math.ceil(low / step - 1e-6); n <= high / step + 1e-6; n++) place.ticks.push(n * step);
  return place;
}

function spanOf(values) {
  return values.reduce((a, b) => Math.max(a, b), -Infinity) - values.reduce((a, b) => Math.min(a, b), Infinity);
}

// What is constant is left out. `series` holds [label, values], or for a curve of points [label, values, abscissas, which points are in doubt].
function plot(title, quantity, series, [abscissa, xs] = ["time", times], place = "plots") {
  if (!series.some(([, values, own]) => own || spanOf(values) > 1e-3 * Math.abs(values.at(-1)))) return;
  const card = add(byId(place), "div", { class: "card" });
  add(card, "h2", {}, title);
  const svg = add(card, "svg", { viewBox: "0 0 340 220", role: "img", "aria-label": title });
  const x = scale(series.flatMap(([, , own]) => own ?? xs), 68, 324, Boolean(series[0][2]));
  const y = scale(series.flatMap(([, values]) => values), 182, 10, true);
  for (const tick of y.ticks) {
    add(svg, "line", { x1: 68, x2: 324, y1: y(tick), y2: y(tick), stroke: "#e6eaee" });
    add(svg, "text", { x: 63, y: y(tick) + 4, "text-anchor": "end" }, format(tick, 6));
  }
  for (const tick of x.ticks) {
    add(svg, "line", { x1: x(tick), x2: x(tick), y1: 182, y2: 186, stroke: "#8b96a1" });
    add(svg, "text", { x: x(tick), y: 198, "text-anchor": "middle" }, format(tick, 6));
  }
  add(svg, "path", { d: "M68 10V182H324", fill: "none", stroke: "#8b96a1" });
  add(svg, "text", { x: 196, y: 215, "text-anchor": "middle" }, abscissa);
  add(svg, "text", { transform: "translate(10 96) rotate(-90)", "text-anchor": "middle" }, quantity);
  series.forEach(([, values, own, doubts], k) => {
    const places = values.map((value, n) => [x((own ?? xs)[n]).toFixed(1), y(value).toFixed(1)]);
    const d = places.map((place, n) => (n && !doubts?.[n] && !doubts?.[n - 1] ? "L" : "M") + place).join("");
    if (doubts) places.forEach(([cx, cy], n) => add(svg, "circle", { cx, cy, r: 3, stroke: colours[k], fill: doubts[n] ? "#fff" : colours[k] }));
    add(svg, "path", { d, fill: "none", stroke: colours[k % 6], "stroke-width": 1.6, "stroke-linejoin": "round" });
  });
  if (series.length > 1) addLegend(add(card, "p", { class: "legend" }), series.map(([label], k) => [label, colours[k % 6]]));
  if (xs !== times) return;
  const cursor = add(svg, "line", { y1: 10, y2: 182, stroke: "#1d2733", "stroke-dasharray": "2 3" });
  cursors.push((time) => ["x1", "x2"].forEach((end) => cursor.setAttribute(end, x(time))));
}

function minorFluid() {
  return (column(`${light.name}_saturation`)[0] < 0.5 ? light : heavy).name;
}

// What the case is about comes first.
function drawPlots() {
  const named = (labels, name) => labels.filter((label) => summary.columns.includes(name(label))).map((label) => [label, column(name(label))]);
  const single = (title, name, place) => plot(title, name.replace("_", " "), named([name], String), undefined, place);
  const allSides = axes.flatMap((axis) => [`${axis}min`, `${axis}max`]);
  const sides = allSides.filter((side) => summary.columns.includes(`${side}_flow`));
  const [minor, probes] = [minorFluid(), Object.keys(setup.output.probes)];
  const saturation = column(`${minor}_saturation`);
  const isFlood = setup.solids.length > 0 && sides.length > 1;
  const grows = setup.scalars?.some((scalar) => scalar.dissolves);
  if (grows) plot(`Volume of ${minor}`, "volume", [["", column(`${minor}_volume`)]]);
  const isDisplaced = !grows && spanOf(saturation) > 0.01 * Math.max(...saturation);
  if (isFlood || isDisplaced) plot("Pressure at the open sides", "pressure", named(sides, (side) => `${side}_pressure`));
  if (isDisplaced) {
    plot(`Saturation of ${minor}`, "saturation", [[minor, saturation]]);
    const [first, last] = [sides[0], sides.at(-1)].map((side) => column(`${side}_pressure`));
    if (isFlood) {
      plot("Pressure drop against saturation", `${sides[0]} minus ${sides.at(-1)}`,
        [["", first.map((pressure, n) => pressure - last[n])]], [`saturation of ${minor}`, saturation]);
    }
  }
  const cell = (d) => (setup.domain.upper[d] - setup.domain.lower[d]) / (summary.finest_cells ?? setup.domain.cells)[d];
  const moving = axes.filter((axis, d) => !(setup.domain.axisymmetric && d === 0) && spanOf(column(`${minor}_centroid_${axis}`)) > cell(d));
  plot(`Speed of ${minor}`, "mean velocity", named(moving, (axis) => `${minor}_velocity_${axis}`));
  plot(`Path of ${minor}`, "centroid", named(moving, (axis) => `${minor}_centroid_${axis}`));
  for (const { name } of setup.scalars ?? []) {
    plot(`Amount of ${name}`, "amount", named([light.name, heavy.name], (fluid) => `${fluid}_${name}_amount`));
    plot(`Flow of ${name} into the domain`, "amount per time", named(allSides, (side) => `${side}_${name}_flow`));
    plot(`${name} at the probes`, name, named(probes, (probe) => `${probe}_${name}`));
  }
  single("Coverage", "coverage");
  plot("Velocity at the probes", "velocity", probes.flatMap((probe) => axes.map((axis) => [`${probe}, ${axis}`, column(`${probe}_velocity_${axis}`)])));
  plot("Pressure at the probes", "pressure", named(probes, (probe) => `${probe}_pressure`));
  single("Interface area", "interface_area");
  single("Kinetic energy", "kinetic_energy");
  if (setup.surface_tension && saturation.some(Boolean) && !sides.length && !moving.length) {
    const outside = column(`${light.name}_pressure`);
    plot(`Pressure of ${heavy.name} above ${light.name}`, "pressure jump",
      [["", column(`${heavy.name}_pressure`).map((pressure, n) => pressure - outside[n])]]);
  }
  single("Largest speed", "max_speed", "solver");
  single("Energy from nowhere", "energy_gain", "solver");
  single("Step over the capillary limit", "capillary_multiple", "solver");
  single("Error estimate of each step", "step_error", "solver");
}

function table(title, entries, place = "tables") {
  if (!entries.length) return;
  const card = add(byId(place), "div", { class: "card" });
  add(card, "h2", {}, title);
  const body = add(card, "table");
  for (const [name, value] of entries) {
    const row = add(body, "tr");
    add(row, "td", {}, name[0].toUpperCase() + name.slice(1));
    add(row, "td", {}, typeof value === "number" ? format(value) : value);
  }
}

// A drop has formed once a body that was not there at the start moves on with its volume.
function formedDrops(moments) {
  const tracks = [];
  let open = [];
  moments.forEach((bodies, n) => {
    const next = [];
    for (const [time, , volume, ...rest] of bodies) {
      const [place, velocity] = [rest.slice(0, axes.length), rest.slice(axes.length)];
      const size = volume ** (axes.length === 3 || setup.domain.axisymmetric ? 1 / 3 : 1 / 2);
      const miss = (t) => Math.hypot(...place.map((x, d) => x - t.place[d] - ((t.velocity[d] + velocity[d]) * (time - t.time)) / 2));
      const fits = open.filter((t) => !next.includes(t) && Math.abs(t.volume / volume - 1) < 0.01 && miss(t) < size);
      const track = fits.sort((a, b) => miss(a) - miss(b))[0] ?? tracks[tracks.push({ born: time, isNew: n > 0, start: place, volume }) - 1];
      track.hasMoved ||= Math.hypot(...place.map((x, d) => x - track.start[d])) > size / 4;
      next.push(Object.assign(track, { time, place, velocity }));
    }
    open = next;
  });
  return tracks.filter((track) => track.isNew && track.hasMoved);
}

function drawDrops() {
  const dropTimes = [...new Set([...frames.map((frame) => frame.time), ...drops.map(([time]) => time)])].sort((a, b) => a - b);
  const moments = dropTimes.map((time) => drops.filter((drop) => drop[0] === time));
  const name = setup.output.drops;
  if (moments.length > 1) plot(`Bodies of ${name}`, "count", [["", moments.map((bodies) => bodies.length)]], ["time", dropTimes]);
  const formed = formedDrops(moments);
  const largest = formed.reduce((most, drop) => Math.max(most, drop.volume), 0);
  const main = formed.filter((drop) => drop.volume > largest / 10);
  const mean = main.reduce((sum, drop) => sum + drop.volume, 0) / main.length;
  const span = main.length ? main.at(-1).born - main[0].born : 0;
  const rows = [["Bodies at the end", moments.at(-1).length], ["Drops that formed", main.length]];
  if (main.length) {
    const isFlat = axes.length === 2 && !setup.domain.axisymmetric;
    rows.push(["Satellites, under a tenth of the largest", formed.length - main.length], ["Mean volume", mean],
      ["Diameter of that volume", isFlat ? Math.sqrt((4 * mean) / Math.PI) : Math.cbrt((6 * mean) / Math.PI)],
      ["Least volume", Math.min(...main.map((drop) => drop.volume))], ["Largest volume", largest]);
  }
  if (span > 0) rows.push(["Drops per time", (main.length - 1) / span]);
  table(`Drops of ${name}`, rows);
}

function drawTables() {
  const { total, substeps, poisson, output } = summary.seconds;
  const share = (seconds) => `${format(seconds)} s (${Math.round((100 * seconds) / total)}%)`;
  table("Dimensionless numbers, of the heavier fluid", Object.entries(summary.dimensionless_numbers));
  table("Pore space", Object.entries(summary.pore_space));
  if (!summary.substeps && setup.experiment) return table("Time", [["Set-up", share(summary.seconds.setup)], ["Output", share(output)], ["Total", `${format(total)} s`]], "solver");
  table("Where the time went", [
    ["Substeps", share(substeps)], ["Pressure solves", share(poisson)], ["Output", share(output)],
    ["Set-up and step control", share(Math.max(total - substeps - poisson - output, 0))], ["Total", `${format(total)} s`]], "solver");
  table("Work", [
    ["Steps", summary.steps], ["Substeps", summary.substeps], ["Rejected steps", summary.rejected_steps],
    ["Iterations per pressure solve", summary.poisson_iterations / Math.max(summary.poisson_solves, 1)],
    ...(summary.added_inertia?.largest_factor > 1 ? [["Inertia raised, at most by the factor", summary.added_inertia.largest_factor]] : []),
    ...(summary.largest_haste > 1 ? [["Slow growth sped up, at most by the factor", summary.largest_haste]] : []),
    ...Object.entries(summary.step_limits).map(([name, limit]) => [`${name} limit at the start`, limit])], "solver");
}

// In a picture, each coarser level has one less of blue. This shades them.
async function withLevels(png) {
  const { canvas, pixels } = await decodePicture(png);
  const plainBlue = new Map([[238 * 256 + 244, 250], [36 * 256 + 112, 190]]);
  for (let n = 0; n < pixels.data.length; n += 4) {
    const level = plainBlue.get(pixels.data[n] * 256 + pixels.data[n + 1]) - pixels.data[n + 2];
    for (let k = 0; k < 3 && level > 0; k++) pixels.data[n + k] *= 0.86 ** level;
  }
  canvas.getContext("2d").putImageData(pixels, 0, 0);
  return canvas.toDataURL();
}

function startPlayer() {
  if (!frames.length) return byId("player").remove();
  const seek = byId("seek");
  const levels = byId("levels");
  levels.closest("p").hidden = !(summary.mean_cells < summary.cells);
  levels.onchange = () => show(Number(seek.value));
  const [showSurfaces, showZoom, showFields] = [startSurfaces(), startZoom(), startFields()];
  const show = (n) => {
    seek.value = n;
    if (levels.checked) withLevels(frames[n].png).then((source) => { if (levels.checked && Number(seek.value) === n) byId("frame").src = source; });
    else byId("frame").src = `data:image/png;base64,${frames[n].png}`;
    byId("clock").textContent = setup.experiment ? describeMoment(times.indexOf(frames[n].time), n) : `t = ${format(frames[n].time)}`;
    showSurfaces(frames[n].volume);
    showZoom(frames[n]);
    showFields(frames[n]);
    cursors.forEach((move) => move(frames[n].time));
  };
  let timer = 0;
  const play = (on) => {
    clearInterval(timer);
    timer = on ? setInterval(() => show((Number(seek.value) + 1) % frames.length), 80) : 0;
    byId("play").textContent = on ? "Pause" : "Play";
  };
  seek.max = frames.length - 1;
  seek.oninput = () => { play(false); show(Number(seek.value)); };
  byId("play").onclick = () => play(!timer);
  const { lower, upper, axisymmetric } = shownDomain();
  document.querySelector("main").classList.toggle("wide", axes.length === 3 || upper[0] - lower[0] > 1.4 * (upper[1] - lower[1]));
  addLegend(byId("key"), [[heavy.name, "#2470be"], [light.name, "#eef4fa"], ...(setup.solids.length ? [["solid", "#968a7a"]] : [])]);
  byId("caption").textContent =
    (axes.length === 3 ? "Slices x–y, x–z and y–z; the second axis points up. " : axisymmetric ? "Mirrored about the axis. " : "") +
    axes.map((axis, d) => `${axis} from ${format(lower[d])} to ${format(upper[d])}`).join(", ") + "." +
    (fineBox ? ` The fine box has ${axes.map((axis, d) => `${axis} from ${format(fineBox.lower[d])} to ${format(fineBox.upper[d])}`).join(", ")}.` : "");
  show(frames.length - 1);
}

function start() {
  document.title = byId("title").textContent = setup.title || "Meniscus run";
  byId("status").textContent = byId("status").className = summary.status === "running" ? "unfinished" : summary.status;
  const figure = summary.results?.permeability ?? summary.results?.relative_diffusivity;
  const found = figure === undefined ? "" : `: ${format(figure)}`;
  const grid = `${(summary.finest_cells ?? setup.domain.cells).join(" × ")} cells`;
  byId("overview").textContent = setup.experiment ? `${setup.experiment.type.replace("_", " ")} along ${setup.experiment.axis}${found} · ${grid}` :
    `t = ${format(now)} of ${format(setup.time.end)} · ${grid}` +
    (fineBox ? ` in the fine box, ${summary.cells} in all · ` : summary.mean_cells < summary.cells ? `, ${summary.mean_cells} in use on average · ` : " · ") +
    `${setup.time.stepper.replace("_", " ")} stepper`;
  if (summary.error) add(byId("warnings"), "p", { class: "error" }, `Error: ${summary.error}`);
  for (const warning of summary.warnings) add(byId("warnings"), "p", {}, `Warning: ${warning}`);
  byId("case").textContent = JSON.stringify(setup, null, 2);
  byId("footer").textContent = `Meniscus ${summary.version} · ${summary.backend} · threads: ${summary.threads} · ranks: ${summary.ranks}. ` +
    "All quantities are in the units of the case.";
  if (setup.experiment) drawExperiment();
  else if (rows.length > 1) drawPlots();
  if (drops.length) drawDrops();
  drawTables();
  startPlayer();
}
)script";

}  // namespace meniscus::detail
