// A map's view, its controls, and the reading of a position.

const MAX_ZOOM = 2000, WIDEST_VIEW_KM = 30000, KEY_STEP_PX = 50;

/** Which part of the plane is on the screen. `zoom` is 1 when the subject just fits. */
class View {
  constructor(data) {
    const [left, bottom, right, top] = data.view;
    this.home = [(left + right) / 2, (bottom + top) / 2];
    this.spans = [right - left, top - bottom];
    this.data = data;
    this.reset();
  }
  reset() {
    this.centre = this.home;
    this.zoom = 1;
  }
  resize(width, height) {
    const fits = [(0.84 * width) / this.spans[0], (0.84 * height) / this.spans[1]];
    Object.assign(this, { width, height, fits: this.data.trueScale ? fits.map(() => Math.min(...fits)) : fits });
  }
  get scaleX() { return this.fits[0] * this.zoom; }
  get scaleY() { return this.fits[1] * this.zoom; }
  toScreen(x, y) {
    return [this.width / 2 + (x - this.centre[0]) * this.scaleX, this.height / 2 - (y - this.centre[1]) * this.scaleY];
  }
  toPlane(x, y) {
    return [this.centre[0] + (x - this.width / 2) / this.scaleX, this.centre[1] - (y - this.height / 2) / this.scaleY];
  }
  shows(x, y) { return x >= 0 && x <= this.width && y >= 0 && y <= this.height; }
  pan(right, down) { this.centre = this.toPlane(this.width / 2 - right, this.height / 2 - down); }
  /** The point at (x, y) on the screen stays there. */
  zoomBy(factor, x = this.width / 2, y = this.height / 2) {
    const minZoom = this.data.origin ? Math.min(0.5, this.width / WIDEST_VIEW_KM / this.fits[0]) : 0.01;
    const kept = this.toPlane(x, y);
    this.zoom = Math.max(minZoom, Math.min(MAX_ZOOM, this.zoom * factor));
    const [movedX, movedY] = this.toScreen(...kept);
    this.pan(x - movedX, y - movedY);
  }
}

class MapPanel {
  constructor(section) {
    this.section = section;
    this.data = JSON.parse(section.querySelector("script").textContent);
    this.plane = this.data.origin && equalAreaPlane(...this.data.origin);
    this.view = new View(this.data);
    this.svg = section.querySelector(".sheet > svg");
    this.svg.style.background = this.plane ? BEYOND : "white";
    this.cursor = null;
    section.classList.add("ready");
    section.nextElementSibling.open = false;
    this.drawShapes();
    this.listenToPointers();
    this.listenToControls();
    this.draw();
    new ResizeObserver(() => this.draw()).observe(this.svg);
  }

  /** Browsers draw in single precision, so paths count from the subject's middle, in thousandths of its size. */
  drawShapes() {
    const { home, spans } = this.view;
    this.units = (this.data.trueScale ? spans.map(() => Math.max(...spans)) : spans).map((span) => span / 1000);
    const place = (x, y) => [+((x - home[0]) / this.units[0]).toFixed(4), +((home[1] - y) / this.units[1]).toFixed(4)];
    this.shapes = addSvg(this.svg, "g");
    this.grid = addSvg(this.svg, "g", { class: "grid" });
    this.marks = addSvg(this.svg, "g");
    drawGround(this.shapes, this.data.ground, place);
    for (const layer of this.data.layers) {
      layer.group = addSvg(this.shapes, "g", { "data-layer": layer.name });
      drawLayer(layer.group, layer, place);
      const label = this.section.querySelector("fieldset").appendChild(document.createElement("label"));
      const box = Object.assign(document.createElement("input"), { type: "checkbox", checked: layer.shown });
      box.addEventListener("change", () => {
        layer.shown = box.checked;
        this.draw();
      });
      label.append(box);
      drawKey(label, layer);
      label.append(layer.name);
    }
  }

  draw() {
    const { view, data } = this, { width, height } = this.svg.getBoundingClientRect();
    if (!width || !height) return;
    view.resize(width, height);
    const scales = [view.scaleX * this.units[0], view.scaleY * this.units[1]];
    this.shapes.setAttribute("transform", "translate(" + view.toScreen(...view.home) + ") scale(" + scales + ")");
    for (const layer of data.layers) layer.group.style.display = layer.shown ? "" : "none";
    this.grid.replaceChildren();
    this.marks.replaceChildren();
    if (this.plane) {
      drawGraticule(this.grid, view, this.plane);
      const unit = data.scaleUnit, length = roundStep(130 / view.scaleX / unit.km), bar = this.section.querySelector(".scale");
      const [count, name] = unit.name === "km" && length < 1 ? [1000 * length, "m"] : [length, unit.name];
      bar.style.width = length * unit.km * view.scaleX + "px";
      bar.textContent = numberText(count, count) + " " + name;
    } else drawAxes(this.grid, view, data.axes);
    drawLabels(this.marks, view, data.layers.filter((layer) => layer.shown));
    if (this.cursor) {
      const arms = "m-12,0h8m8,0h8m-12,-12v8m0,8v8";
      addSvg(this.marks, "path", { class: "cursor", d: "M" + view.toScreen(...this.cursor) + arms });
    }
  }

  /** A zone or area that is switched off still holds the point. */
  read(x, y) {
    const { view, data } = this, lines = [];
    if (this.plane) {
      const found = this.plane.toDegrees(x, y), decimals = Math.max(4, decimalsOf(1 / view.scaleX / 111));
      lines.push(found ? angleText(found[0], "NS", decimals) + " " + angleText(found[1], "EW", decimals) : "Off the Earth");
    } else lines.push(data.axes[0] + " " + numberText(x, 1 / view.scaleX) + "; " + data.axes[1] + " " + numberText(y, 1 / view.scaleY));
    const around = data.layers.filter((layer) => layer.role && holds(layer.rings, x, y)).sort((a, b) => a.area - b.area);
    const zone = around.find((layer) => layer.role === "zone");
    const others = around.filter((layer) => layer.role === "area" || (layer.role === "contour" && layer.shown));
    const said = others.length ? ["Within: " + others.map((layer) => layer.name).join("; ")] : [];
    if (data.layers.some((layer) => layer.role === "zone")) said.unshift(zone ? "Smallest zone here: " + zone.name : "Outside every zone");
    this.section.querySelector(".readout").textContent = [...lines, said.join(". ")].join("\n");
  }

  mark(point) {
    this.cursor = point;
    this.draw();
    this.read(...point);
  }

  listenToPointers() {
    const { svg, view } = this, pressed = new Map();
    let travel = 0;
    const placeOf = (event) => {
      const { left, top } = svg.getBoundingClientRect();
      return [event.clientX - left, event.clientY - top];
    };
    svg.addEventListener("pointerdown", (event) => {
      if (event.button) return;
      travel = pressed.size ? Infinity : 0;
      pressed.set(event.pointerId, placeOf(event));
      svg.setPointerCapture(event.pointerId);
    });
    svg.addEventListener("pointermove", (event) => {
      const now = placeOf(event), before = pressed.get(event.pointerId);
      if (before) {
        const other = [...pressed].find(([id]) => id !== event.pointerId)?.[1];
        const gap = (point) => Math.hypot(point[0] - other[0], point[1] - other[1]) || 1;
        view.pan((now[0] - before[0]) / pressed.size, (now[1] - before[1]) / pressed.size);
        if (other) view.zoomBy(gap(now) / gap(before), (now[0] + other[0]) / 2, (now[1] + other[1]) / 2);
        travel += Math.hypot(now[0] - before[0], now[1] - before[1]);
        pressed.set(event.pointerId, now);
        this.draw();
      }
      this.read(...view.toPlane(...now));
    });
    svg.addEventListener("pointerup", (event) => {
      if (pressed.delete(event.pointerId) && travel < 6) this.mark(view.toPlane(...placeOf(event)));
    });
    svg.addEventListener("pointercancel", (event) => pressed.delete(event.pointerId));
    const zoomAt = (event, factor) => {
      event.preventDefault();
      view.zoomBy(factor, ...placeOf(event));
      this.draw();
    };
    svg.addEventListener("dblclick", (event) => zoomAt(event, 2));
    svg.addEventListener("wheel", (event) => zoomAt(event, 2 ** (-event.deltaY / (event.deltaMode ? 8 : 250))), { passive: false });
  }

  listenToControls() {
    const { section, view } = this;
    const zoom = (factor) => (factor ? view.zoomBy(factor) : view.reset());
    for (const button of section.querySelectorAll(".zoom button")) {
      button.addEventListener("click", () => {
        zoom(+button.dataset.zoom);
        this.draw();
      });
    }
    this.svg.addEventListener("keydown", (event) => {
      const way = { ArrowLeft: [1, 0], ArrowRight: [-1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1] }[event.key];
      const factor = { "+": 2, "=": 2, "-": 0.5, 0: 0, Home: 0 }[event.key];
      if (event.ctrlKey || event.metaKey || event.altKey || (!way && factor === undefined)) return;
      event.preventDefault();
      if (way) view.pan(...way.map((sign) => sign * (event.shiftKey ? 5 : KEY_STEP_PX)));
      else zoom(factor);
      this.mark(view.centre);
    });
    section.querySelector("form")?.addEventListener("submit", (event) => {
      event.preventDefault();
      const position = readPosition(event.target.querySelector("input").value);
      const point = position && this.plane.toPlane(...position);
      if (!point?.every(isFinite)) {
        section.querySelector(".readout").textContent = "Give the latitude and then the longitude, as in 20.72, -52.73 or 20-43.2N 052-43.8W.";
        return;
      }
      if (!view.shows(...view.toScreen(...point))) {
        view.reset();
        view.centre = point.map((value, axis) => (value + view.home[axis]) / 2);
        view.zoomBy(Math.min(1, ...point.map((value, axis) => view.spans[axis] / (view.spans[axis] + Math.abs(value - view.home[axis])))));
      }
      this.mark(point);
    });
  }
}

for (const section of document.querySelectorAll(".map")) new MapPanel(section);
