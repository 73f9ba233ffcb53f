// The part of the report's script that zooms, follows a body, and shows the fields around the interface.
#pragma once

namespace meniscus::detail {

inline constexpr const char* report_views = R"script(
// Returns a call that shows a frame. A view's centre is in shares of the picture, from its top left.
function startZoom() {
  const [picture, zoom, follow] = ["frame", "zoom", "follow"].map(byId);
  const { lower, upper, axisymmetric } = shownDomain();
  const shareOf = ([x, y]) => [axisymmetric ? 0.5 : (x - lower[0]) / (upper[0] - lower[0]), (upper[1] - y) / (upper[1] - lower[1])];
  const row = (time) => times.reduce((best, t, n) => (Math.abs(t - time) < Math.abs(times[best] - time) ? n : best), 0);
  const bodiesAt = (time) => drops.length ? drops.filter((drop) => drop[0] === time).map((drop) => shareOf(drop.slice(3)))
    : [shareOf(axes.map((axis) => column(`${minorFluid()}_centroid_${axis}`)[row(time)]))];
  const canFollow = axes.length === 2 && !setup.experiment;
  let [centre, time] = [[0.5, 0.5], 0];
  const move = () => {
    const distance = ([x, y]) => Math.hypot(x - centre[0], y - centre[1]);
    if (follow.checked) centre = bodiesAt(time).sort((a, b) => distance(a) - distance(b))[0] ?? centre;
    const factor = 2 ** Number(zoom.value);
    const [x, y] = centre.map((share) => 100 * (0.5 - Math.min(Math.max(share, 0.5 / factor), 1 - 0.5 / factor)));
    picture.style.transform = `scale(${factor}) translate(${x}%, ${y}%)`;
  };
  follow.closest("label").hidden = !canFollow;
  zoom.oninput = follow.onchange = move;
  picture.onclick = (event) => {
    const box = picture.getBoundingClientRect();
    centre = [(event.clientX - box.left) / box.width, (event.clientY - box.top) / box.height];
    zoom.value = Math.max(Number(zoom.value), 1);
    move();
  };
  return (frame) => { time = frame.time; move(); };
}

function shadeOf(share) {
  const stops = [[255, 252, 235], [250, 200, 95], [226, 105, 70], [140, 45, 115], [35, 20, 75]];
  const place = Math.min(Math.max(share, 0), 0.9999) * (stops.length - 1);
  return stops[Math.floor(place)].map((from, k) => from + (place % 1) * (stops[Math.floor(place) + 1][k] - from));
}

// The first layer of a close-up is the heavy fluid's fraction, which gives the others their outline.
function paintField(canvas, { width, height, data }, { fields, lower, upper }, layer) {
  const [rows, solid, detail] = [height / fields.length, 64, Math.ceil(300 / width)];
  const isMirrored = setup.domain.axisymmetric && lower[0] === 0;
  const sample = (k, x, y) => data[4 * ((k * rows + Math.min(Math.max(y, 0), rows - 1)) * width + Math.min(Math.max(x, 0), width - 1))];
  const valueAt = (k, x, y) => {
    const [left, top] = [Math.floor(x - 0.5), Math.floor(y - 0.5)];
    let [sum, weights] = [0, 0];
    for (const [i, j] of [[left, top], [left + 1, top], [left, top + 1], [left + 1, top + 1]]) {
      const weight = (sample(k, i, j) === solid ? 0 : 1) * (1 - Math.abs(x - 0.5 - i)) * (1 - Math.abs(y - 0.5 - j));
      [sum, weights] = [sum + weight * sample(k, i, j), weights + weight];
    }
    return weights < 0.5 ? NaN : sum / weights / (solid - 1);
  };
  const isHeavy = (x, y) => Math.sign(fields[0].low + valueAt(0, x, y) * (fields[0].high - fields[0].low) - 0.5);
  const image = new ImageData(detail * width * (isMirrored ? 2 : 1), detail * rows);
  for (let n = 0; n < image.width * image.height; n++) {
    const [x, y] = [Math.abs((n % image.width) + 0.5 - (isMirrored ? image.width / 2 : 0)) / detail, (Math.floor(n / image.width) + 0.5) / detail];
    const [value, step] = [valueAt(layer, x, y), 0.8 / detail];
    const isOutline = isHeavy(x - step, y) * isHeavy(x + step, y) < 0 || isHeavy(x, y - step) * isHeavy(x, y + step) < 0;
    image.data.set([...(Number.isNaN(value) ? [150, 138, 122] : isOutline ? [36, 112, 190] : shadeOf(value)), 255], 4 * n);
  }
  [canvas.width, canvas.height] = [image.width, image.height];
  const ratio = ((isMirrored ? 2 : 1) * (upper[0] - lower[0])) / (upper[1] - lower[1]);
  Object.assign(canvas.style, { aspectRatio: ratio, width: `min(100%, ${280 * ratio}px)` });
  canvas.getContext("2d").putImageData(image, 0, 0);
}

// Returns a call that shows a frame.
function startFields() {
  const names = frames.findLast((frame) => frame.closeUp)?.closeUp.fields.slice(1).map(({ name }) => name) ?? [];
  const bar = `linear-gradient(to right, ${[0, 0.25, 0.5, 0.75, 1].map((share) => `rgb(${shadeOf(share).map(Math.round)})`)})`;
  const cards = names.map((name) => {
    const card = add(byId("fields"), "div", { class: "card" });
    add(card, "h2", {}, name.replaceAll("_", " "));
    const [canvas, key] = [add(card, "canvas", { role: "img", "aria-label": name }), add(card, "p", { class: "scale" })];
    return { canvas, low: add(key, "span"), bar: add(key, "i", { style: `background:${bar}` }), high: add(key, "span") };
  });
  let shown;
  return async ({ closeUp }) => {
    shown = closeUp;
    byId("fields").hidden = byId("window").hidden = !closeUp;
    const pixels = closeUp && (await decodePicture(closeUp.png)).pixels;
    if (!closeUp || shown !== closeUp) return;
    cards.forEach(({ canvas, low, high }, k) => {
      paintField(canvas, pixels, closeUp, k + 1);
      [low.textContent, high.textContent] = [closeUp.fields[k + 1].low, closeUp.fields[k + 1].high].map((value) => format(value ?? 0));
    });
    byId("window").textContent = `The fields are shown around the interface: ${
      closeUp.axes.map((d, k) => `${axes[d]} from ${format(closeUp.lower[k])} to ${format(closeUp.upper[k])}`).join(", ")}.`;
  };
}
)script";

}  // namespace meniscus::detail
