// The part of the report's script that draws a 3D run's surfaces. It casts rays itself, so it needs no WebGL.
#pragma once

namespace meniscus::detail {

inline constexpr const char* report_surfaces = R"script(
async function decodePicture(png) {
  const image = new Image();
  image.src = `data:image/png;base64,${png}`;
  await new Promise((resolve) => { image.onload = resolve; });
  const canvas = Object.assign(document.createElement("canvas"), { width: image.width, height: image.height });
  canvas.getContext("2d").drawImage(image, 0, 0);
  return { canvas, pixels: canvas.getContext("2d").getImageData(0, 0, image.width, image.height) };
}

// See draw_volume() for the picture's layout. The fields get a layer of zeros all round, which closes their surfaces.
async function decodeVolume(png) {
  const image = (await decodePicture(png)).pixels;
  const pixels = image.data;
  let rowsPerLayer = 0;
  while (pixels[4 * image.width * rowsPerLayer + 2] < 128) rowsPerLayer++;
  const size = [image.width, rowsPerLayer, image.height / (rowsPerLayer + 1)];
  const fields = [0, 1, 2].map(() => new Float32Array((size[0] + 2) * (size[1] + 2) * (size[2] + 2)));
  for (let z = 0; z < size[2]; z++) for (let y = 0; y < size[1]; y++) for (let x = 0; x < size[0]; x++) {
    const from = 4 * (x + size[0] * (y + (size[1] + 1) * z));
    const to = x + 1 + (size[0] + 2) * (y + 1 + (size[1] + 2) * (z + 1));
    const [heavyShare, solid] = [pixels[from] / 255, pixels[from + 1] / 255];
    [fields[0][to], fields[1][to], fields[2][to]] = [(1 - heavyShare) * (1 - solid), heavyShare * (1 - solid), solid];
  }
  return { size, fields };
}

// Trilinear, at a place in voxels from the box's lower corner.
function sampler([nx, ny], field) {
  const [row, layer] = [nx + 2, (nx + 2) * (ny + 2)];
  const along = (i, share) => field[i] + share * (field[i + 1] - field[i]);
  return (x, y, z) => {
    const a = (x + 0.5) | 0, b = (y + 0.5) | 0, c = (z + 0.5) | 0, i = a + row * b + layer * c;
    const u = x + 0.5 - a, v = y + 0.5 - b, w = z + 0.5 - c;
    return (1 - w) * ((1 - v) * along(i, u) + v * along(i + row, u)) + w * ((1 - v) * along(i + layer, u) + v * along(i + layer + row, u));
  };
}

function castRays(canvas, { size, fields }, view, coarseness) {
  const { lower, upper } = fineBox ?? shownDomain();
  const lengths = upper.map((end, d) => end - lower[d]);
  [canvas.width, canvas.height] = [Math.round(720 / coarseness), Math.round(480 / coarseness)];
  // z points up, unless gravity lies along another axis.
  const top = (setup.gravity ?? []).findIndex(Boolean) < 0 ? 2 : setup.gravity.findIndex(Boolean);
  const turned = (vector) => vector.map((_, d) => vector[(d + 5 - top) % 3]);
  const [ct, st, cp, sp] = [Math.cos(view.turn), Math.sin(view.turn), Math.cos(view.pitch), Math.sin(view.pitch)];
  const [right, up, ahead] = [[ct, st, 0], [-st * sp, ct * sp, cp], [-st * cp, ct * cp, -sp]].map(turned);
  const reach = (direction) => direction.reduce((sum, part, d) => sum + Math.abs(part) * lengths[d], 0);
  const pixel = 1.04 * Math.max(reach(right) / canvas.width, reach(up) / canvas.height);
  const perLength = size.map((count, d) => count / lengths[d]);
  const stride = 0.6 / Math.max(...perLength);
  const [dx, dy, dz] = ahead.map((part, d) => part * stride * perLength[d] || 1e-9);
  const cutAxis = (top + 2) % 3;
  const starts = size.map((count, d) => (d === cutAxis ? view.cut * count : 0));
  const layers = [[view.fluid, view.fluid ? [52, 128, 208] : [236, 142, 62], 1], [2, [176, 164, 146], view.opacity]]
    .filter(([, , opacity]) => opacity > 0).map(([field, colour, opacity]) => ({ at: sampler(size, fields[field]), colour, opacity }));
  const lamp = ahead.map((part, d) => 0.75 * part - 0.55 * up[d] + 0.35 * right[d]);
  const brightness = (at, place) => {
    const slope = place.map((_, d) => perLength[d] * [1, -1].reduce((sum, sign) =>
      sum + sign * at(...place.map((x, e) => Math.min(Math.max(x + (e === d ? 0.8 * sign : 0), 0), size[e] - 1e-3))), 0));
    return slope.reduce((sum, part, d) => sum + part * lamp[d], 0) / (Math.hypot(...slope) || 1);
  };
  const picture = new ImageData(canvas.width, canvas.height);
  for (let row = 0, n = 0; row < canvas.height; row++) for (let col = 0; col < canvas.width; col++, n += 4) {
    const origin = size.map((count, d) => count / 2 + pixel * perLength[d] * ((col - canvas.width / 2) * right[d] + (canvas.height / 2 - row) * up[d]));
    const ends = [dx, dy, dz].map((step, d) => [(starts[d] + 0.3 - origin[d]) / step, (size[d] - 0.3 - origin[d]) / step].sort((a, b) => a - b));
    const [first, last] = [Math.max(...ends.map(([enters]) => enters)), Math.min(...ends.map(([, leaves]) => leaves))];
    if (first >= last) continue;
    const hits = [];
    let limit = last;
    for (const { at, colour, opacity } of layers) {
      let t = first, before = 0, value = 0;
      for (; t < limit && (value = at(origin[0] + t * dx, origin[1] + t * dy, origin[2] + t * dz)) <= 0.5; t++) before = value;
      if (t >= limit) continue;
      const isCut = t === first;
      limit = isCut ? t : t - (value - 0.5) / (value - before);
      const light = isCut ? Math.abs(lamp[ends.findIndex(([enters]) => enters === first)]) : brightness(at, [dx, dy, dz].map((step, d) => origin[d] + limit * step));
      hits.push([colour, opacity, (0.5 + 0.6 * Math.max(light, -0.2)) * (1 - (0.5 * (limit - first) * stride) / reach(ahead))]);
    }
    const blend = (k) => hits.reduce((behind, [colour, opacity, shade]) => behind + opacity * (shade * colour[k] - behind), [238, 242, 246][k]);
    picture.data.set([blend(0), blend(1), blend(2), 255], n);
  }
  canvas.getContext("2d").putImageData(picture, 0, 0);
}

// Returns a function that shows a frame's volume.
function startSurfaces() {
  if (!frames.at(-1).volume) return () => byId("surfaces")?.remove();
  const canvas = byId("canvas");
  const saturations = column(`${heavy.name}_saturation`);
  const invader = setup.experiment?.invader?.toLowerCase();
  const showsLight = invader ? invader === light.name.toLowerCase() : saturations[0] > 0.5;
  const view = { turn: 0.6, pitch: 0.45, fluid: showsLight ? 0 : 1, opacity: 0.25, cut: 0 };
  let volume, timer, wanted;
  // A coarse picture follows the pointer, and a fine one comes once it rests.
  const redraw = () => {
    if (!volume) return;
    clearTimeout(timer);
    castRays(canvas, volume, view, 4);
    timer = setTimeout(() => castRays(canvas, volume, view, 1), 200);
  };
  [light, heavy].forEach(({ name }, k) => add(byId("fluid"), "option", { value: k }, name));
  for (const key of ["fluid", "opacity", "cut"]) {
    byId(key).value = view[key];
    byId(key).oninput = () => { view[key] = Number(byId(key).value); redraw(); };
  }
  if (!setup.solids.length) byId("opacity").parentNode.remove();
  canvas.onpointermove = (event) => {
    if (!event.buttons) return;
    view.turn -= event.movementX / 150;
    view.pitch = Math.min(Math.max(view.pitch + event.movementY / 150, -1.5), 1.5);
    redraw();
  };
  return async (png) => {
    byId("surfaces").hidden = !(wanted = png);
    const decoded = png && (await decodeVolume(png));
    if (wanted !== png) return;
    volume = decoded;
    redraw();
  };
}
)script";

}  // namespace meniscus::detail
