// What a map is drawn from: ground, layers and grid. Shapes come as flat lists x, y, x, y, ...

const SEA = "#eef5fb", LAND = "#dde3d3", COAST = "#66735c", RIVER = "#7fa9cc", BEYOND = "#e6e8ea";
const GRID_GAP_PX = 110, MILESTONE_GAP_PX = 110;

function addSvg(parent, name, attributes = {}, text = "") {
  const element = document.createElementNS("http://www.w3.org/2000/svg", name);
  for (const [key, value] of Object.entries(attributes)) element.setAttribute(key, value);
  element.textContent = text;
  return parent.appendChild(element);
}

const pairsOf = (flat) => Array.from({ length: flat.length / 2 }, (_, place) => [flat[2 * place], flat[2 * place + 1]]);

/** `place` takes a point to the units of the path. */
const pathOf = (lists, place, end = "") =>
  lists.filter((flat) => flat.length).map((flat) => "M" + pairsOf(flat).map((point) => place(...point)).join(" ") + end).join("");

/** The largest of 1, 2 and 5 times a power of ten that is no larger. */
function roundStep(value) {
  const power = 10 ** Math.floor(Math.log10(value));
  return power * ([5, 2].find((step) => step * power <= value) ?? 1);
}

const decimalsOf = (step) => Math.max(0, Math.min(20, Math.ceil(-Math.log10(step) - 1e-9)));
const numberText = (value, step) =>
  step < 1e-6 || step > 1e8 ? String(+value.toPrecision(8)) : value.toLocaleString("en", { maximumFractionDigits: decimalsOf(step) });

function multiplesOf(step, low, high) {
  const first = Math.ceil(low / step);
  return Array.from({ length: Math.min(60, Math.floor(high / step) - first + 1) }, (_, place) => (first + place) * step + 0);
}

/** By the even-odd rule, which leaves out holes. */
function holds(rings, x, y) {
  let inside = false;
  for (const ring of rings) {
    for (let i = 0, j = ring.length - 2; i < ring.length; j = i, i += 2) {
      const crosses = ring[i + 1] > y !== ring[j + 1] > y;
      if (crosses && x < ring[i] + ((ring[j] - ring[i]) * (y - ring[i + 1])) / (ring[j + 1] - ring[i + 1])) inside = !inside;
    }
  }
  return inside;
}

function drawGround(group, sheets, place) {
  for (const { bounds: [left, bottom, right, top], land, countries, states, rivers } of sheets) {
    addSvg(group, "path", { d: pathOf([[left, bottom, right, bottom, right, top, left, top]], place, "Z"), fill: SEA });
    addSvg(group, "path", { d: pathOf(land, place, "Z"), fill: LAND });
    // A shore is not drawn where the square cuts the land.
    const within = ([x, y]) => x > left && x < right && y > bottom && y < top;
    const shore = land.map(pairsOf).flatMap((ring) =>
      ring.map((point, index) => (index && (within(point) || within(ring[index - 1])) ? "L" : "M") + place(...point)));
    addSvg(group, "path", { d: shore.join(""), fill: "none", stroke: COAST, "stroke-width": 0.8 });
    for (const [lines, stroke, width] of [[countries, COAST, 0.7], [states, COAST, 0.35], [rivers, RIVER, 0.8]]) {
      addSvg(group, "path", { d: pathOf(lines, place), fill: "none", stroke, "stroke-width": width });
    }
  }
}

function drawLayer(group, { style, rings, lines, dots }, place) {
  const line = {
    fill: "none",
    stroke: style.colour,
    "stroke-opacity": style.opacity,
    "stroke-width": style.width,
    "stroke-dasharray": style.dashes.join(" ") || "none",
  };
  addSvg(group, "path", { d: pathOf(rings, place, "Z"), ...line, fill: style.fill ?? "none", "fill-opacity": style.fillOpacity });
  addSvg(group, "path", { d: pathOf(lines, place), ...line });
  for (const { size, points } of dots) {
    // A stroke of no length with round ends is a dot that keeps its size at any zoom.
    const d = pairsOf(points).map((point) => "M" + place(...point) + "h0").join("");
    const drawDots = (stroke, width) => addSvg(group, "path", { d, stroke, "stroke-width": width, opacity: style.opacity });
    if (style.fill) drawDots(style.colour, size + 2 * style.width);
    drawDots(style.fill ?? style.colour, size);
  }
}

function drawKey(parent, layer) {
  const size = layer.dots.at(-1)?.size;
  const sample = {
    rings: layer.rings.length ? [[2, 2, 22, 2, 22, 14, 2, 14]] : [],
    lines: layer.lines.length && !layer.rings.length ? [[2, 8, 22, 8]] : [],
    dots: size ? [{ size, points: size < 4 ? [5, 5, 12, 11, 19, 6] : [12, 8] }] : [],
  };
  drawLayer(addSvg(parent, "svg", { width: 24, height: 16, "aria-hidden": true }), { ...layer, ...sample }, (x, y) => [x, y]);
}

function drawAxes(group, view, names) {
  const [left, top] = view.toPlane(0, 0), [right, bottom] = view.toPlane(view.width, view.height);
  const [stepX, stepY] = [view.scaleX, view.scaleY].map((scale) => roundStep((1.6 * GRID_GAP_PX) / scale));
  for (const value of multiplesOf(stepX, left, right)) {
    const [x] = view.toScreen(value, 0);
    addSvg(group, "path", { d: "M" + x + ",0V" + view.height });
    if (x > 40) addSvg(group, "text", { x, y: view.height - 5, "text-anchor": "middle" }, numberText(value, stepX));
  }
  for (const value of multiplesOf(stepY, bottom, top)) {
    const [, y] = view.toScreen(0, value);
    addSvg(group, "path", { d: "M0," + y + "H" + view.width });
    if (y > 34 && y < view.height - 20) addSvg(group, "text", { x: 4, y: y - 3 }, numberText(value, stepY));
  }
  addSvg(group, "text", { x: view.width - 6, y: view.height - 22, "text-anchor": "end" }, names[0] + " →");
  addSvg(group, "text", { x: 4, y: 15 }, "↑ " + names[1]);
}

function drawGraticule(group, view, plane) {
  const fractions = Array.from({ length: 9 }, (_, place) => place / 8);
  const seen = fractions.flatMap((u) => fractions.map((v) => plane.toDegrees(...view.toPlane(u * view.width, v * view.height)))).filter(Boolean);
  if (!seen.length) return;
  const middle = seen[seen.length >> 1][1];
  const latitudes = seen.map(([latitude]) => latitude);
  let longitudes = seen.map(([, longitude]) => middle + wrapDegrees(longitude - middle));
  for (const pole of [-90, 90].filter((pole) => view.shows(...view.toScreen(...plane.toPlane(pole, 0))))) {
    latitudes.push(pole);
    longitudes = [-180, 180];
  }
  const [south, north, west, east] = [latitudes, longitudes].flatMap((all) => [Math.min(...all), Math.max(...all)]);
  const trace = (from, to, position) =>
    Array.from({ length: 101 }, (_, place) => view.toScreen(...plane.toPlane(...position(from + (to - from) * (place / 98 - 0.01)))))
      .filter(([x, y]) => isFinite(x + y));
  const draw = (points, text, edgeward) => {
    if (!points.length) return;
    addSvg(group, "path", { d: "M" + points.join(" ") });
    const [x, y] = points.filter((point) => view.shows(...point)).sort(edgeward)[0] ?? [];
    if (x !== undefined) addSvg(group, "text", { x: x + 3, y: y - 3 }, text);
  };
  const stepOver = (span, pixels) => Math.min(30, roundStep((1.8 * GRID_GAP_PX * span) / pixels));
  const stepNorth = stepOver(north - south, view.height), stepEast = stepOver(east - west, view.width);
  for (const latitude of multiplesOf(stepNorth, Math.max(south, -89.999), Math.min(north, 89.999))) {
    draw(trace(west, east, (longitude) => [latitude, longitude]), angleText(latitude, "NS", decimalsOf(stepNorth)), (a, b) => a[0] - b[0]);
  }
  for (const longitude of multiplesOf(stepEast, west, east - 1e-9)) {
    const points = trace(south, north, (latitude) => [Math.max(-90, Math.min(90, latitude)), longitude]);
    draw(points, angleText(wrapDegrees(longitude), "EW", decimalsOf(stepEast)), (a, b) => b[1] - a[1]);
  }
}

/** Puts a dot on a few of the milestones in view, well apart, and returns those. */
function markMilestones(group, view, layer) {
  const marked = [];
  let last = null;
  for (const milestone of layer.milestones) {
    const [x, y] = view.toScreen(...milestone.slice(1));
    if (!view.shows(x, y)) continue;
    last ??= [x, y];
    if (Math.hypot(x - last[0], y - last[1]) < MILESTONE_GAP_PX) continue;
    last = [x, y];
    marked.push(milestone);
    addSvg(group, "circle", { cx: x, cy: y, r: 3, fill: layer.style.colour });
  }
  return marked;
}

/** Each name above its point, unless it would cover one of a higher layer, or an earlier one of its own. */
function drawLabels(group, view, layers) {
  const taken = [];
  const milestones = layers.flatMap((layer) => markMilestones(group, view, layer));
  for (const [text, ...point] of [...[...layers].reverse().flatMap((layer) => layer.labels), ...milestones]) {
    const [x, y] = view.toScreen(...point), half = 3.6 * text.length;
    const covers = (other) => Math.abs(other.x - x) < other.half + half && Math.abs(other.y - y) < 14;
    if (!view.shows(x, y) || taken.some(covers)) continue;
    taken.push({ x, y, half });
    addSvg(group, "text", { x, y: y - 9, "text-anchor": "middle" }, text);
  }
}
