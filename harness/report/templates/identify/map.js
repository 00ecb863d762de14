// The map. It is SVG throughout, so it needs no WebGL.

const SYMBOLS = {
  A: ["circle", "●"], B: ["square", "■"], C: ["triangle-up", "▲"],
  AB: ["diamond", "◆"], BC: ["triangle-down", "▼"], CA: ["star", "★"],
  confirmed: ["circle", "●"], changed: ["diamond", "◆"], new: ["square", "■"],
  uncertain: ["triangle-up", "▲"], excluded: ["x", "✖"], "": ["x", "✖"],
};
// Where each phase lies in the view by fit, in degrees.
const BEARINGS = { A: 90, AB: 30, B: -30, BC: -90, C: 210, CA: 150 };
const MOST_LABELS = 50;
const CROWD = 2000;
const AXIS = { visible: false };

function feederView() {
  const { toScale, meters: places, lines, substation, metresPerUnit } = data.map;
  const missing = places.filter((place) => !place).length;
  const caption = toScale
    ? "Meters that share a position are fanned out around it."
    : "The model has too few coordinates for a map, so it is drawn as a tree, not to scale.";
  return {
    places, lines, toScale, metresPerUnit,
    marks: substation ? [{ at: substation, text: "Substation", symbol: "square-open-dot", ink: "excluded" }] : [],
    caption: caption + (missing ? ` Not drawn, for lack of a place: ${counted(missing, "meter")}.` : ""),
  };
}

function fitView() {
  const towards = (phase, length) => [Math.cos, Math.sin].map((f) => length * f((BEARINGS[phase] * Math.PI) / 180));
  const places = meters.map(({ voltages: [voltage] }) => {
    if (!voltage) return null;
    const pulls = agreements(traceOf(voltage)).map((r, k) => towards(candidatesOf(voltage)[k], r || 0));
    return [0, 1].map((axis) => pulls.reduce((sum, pull) => sum + pull[axis], 0));
  });
  const reach = 1.1 * places.reduce((most, place) => Math.max(most, place ? Math.hypot(...place) : 0), 0.1);
  const phases = [...new Set(voltages.flatMap(candidatesOf))];
  return {
    places, toScale: true,
    lines: phases.map((phase) => [[0, 0], towards(phase, reach), -1]),
    marks: phases.map((phase) => ({ at: towards(phase, reach), text: `Follows ${phase}`, symbol: "circle-open", ink: phase })),
    caption: "Each meter lies towards the phase that its voltage follows, and near the centre if it " +
      "follows none. Colour by recorded phase to see the records that stand out.",
  };
}

class FeederMap {
  constructor({ onChoose, onMove }) {
    this.makers = {};
    if (data.map) this.makers[data.map.toScale ? "Map" : "One-line diagram"] = feederView;
    if (hasTraces) this.makers["Fit to each phase"] = fitView;
    this.views = {};
    this.plot = $("map");
    this.matching = meters;
    this.chosen = [];
    this.handlers = { onChoose, onMove };
    $("map-view").append(...Object.keys(this.makers).map((name) => option(name, name)));
    $("map-panel").hidden = $("in-view-label").hidden = !this.exists;
    $("map-view").onchange = () => this.open();
    $("map-colour").onchange = () => this.draw();
    $("zoom-in").onclick = () => this.zoom(0.5);
    $("zoom-out").onclick = () => this.zoom(2);
    $("zoom-all").onclick = () => this.moveTo(this.extent);
  }

  get exists() {
    return Object.keys(this.makers).length > 0;
  }

  get ranges() {
    return [this.plot.layout.xaxis.range, this.plot.layout.yaxis.range];
  }

  async open() {
    if (!this.exists) return;
    const name = $("map-view").value;
    const view = (this.view = this.views[name] ??= this.makers[name]());
    this.extent = bounds([...view.places, ...view.lines.flatMap((line) => line.slice(0, 2))], 0.06);
    $("map-caption").textContent = `${view.caption} Drag to pan, scroll to zoom, and click a meter.`;
    await Plotly.newPlot(this.plot, ...this.figure(this.extent), {
      displayModeBar: false, scrollZoom: true, responsive: true, doubleClick: false, showTips: false,
    });
    this.plot.on("plotly_click", ({ points }) => this.handlers.onChoose(meters[points[0].customdata]));
    this.plot.on("plotly_hover", ({ points, event }) => this.showTip(meters[points[0].customdata], event));
    this.plot.on("plotly_unhover", () => ($("tip").hidden = true));
    this.plot.on("plotly_relayout", () => this.moved());
    this.moved();
  }

  draw(ranges) {
    if (this.view && this.plot.clientWidth) return Plotly.react(this.plot, ...this.figure(ranges ?? this.ranges));
  }

  async moveTo(ranges) {
    await this.draw(ranges);
    this.moved(true);
  }

  moved(drawn = false) {
    if (!drawn && this.drawnFor !== String([this.ranges, this.plot.clientWidth])) this.draw();
    this.drawScale();
    this.handlers.onMove();
  }

  zoom(factor) {
    return this.moveTo(this.ranges.map(([low, high]) => around((low + high) / 2, factor * (high - low))));
  }

  /** Fade all but these meters. */
  highlight(matching) {
    this.matching = matching;
    clearTimeout(this.redraw);
    if (meters.length <= CROWD) this.draw();
    else this.redraw = setTimeout(() => this.draw(), 300); // not between two keys
  }

  /** Mark these meters, and bring them into view if they are outside it or `zoom` is set. */
  choose(chosen, zoom) {
    this.chosen = chosen;
    const placed = this.placed(chosen);
    if (!placed.length || (!zoom && placed.every((meter) => this.inView(meter)))) this.draw();
    else this.frame(placed);
  }

  /** Zoom to these meters and their surroundings. */
  frame(members) {
    const places = this.placed(members).map((meter) => this.view.places[meter.index]);
    if (!places.length) return;
    const share = Math.min(1, Math.sqrt(20 / meters.length));
    this.moveTo(bounds(places, 0.15).map(([low, high], axis) => {
      const [first, last] = this.extent[axis];
      return around((low + high) / 2, Math.max(places.length > 1 ? high - low : 0, share * (last - first)));
    }));
  }

  placed(members) {
    return this.view ? members.filter((meter) => this.view.places[meter.index]) : [];
  }

  inView(meter, ranges = this.ranges, slack = 0) {
    const place = this.view.places[meter.index];
    return Boolean(place) && ranges.every(([low, high], axis) =>
      Math.abs(place[axis] - (low + high) / 2) <= (high - low) * (0.5 + slack));
  }

  /** Plotly's data and layout. Only meters in or near the view are drawn, which keeps a town fast. */
  figure(wanted) {
    const ranges = this.view.toScale ? this.undistorted(wanted) : wanted;
    this.drawnFor = String([ranges, this.plot.clientWidth]);
    const key = $("map-colour").value;
    const near = meters.filter((meter) => this.inView(meter, ranges, 1));
    const visible = near.filter((meter) => this.inView(meter, ranges));
    const size = Math.max(3.5, Math.min(10, 115 / Math.sqrt(visible.length + 1)));
    const matching = new Set(this.matching);
    const outlined = (meter) => key !== "status" && meter.status === "changed";
    const groups = groupBy(near.filter((meter) => matching.has(meter)), (meter) => `${meter[key]} ${outlined(meter)}`);
    const present = new Set(meters.map((meter) => meter[key]));
    const names = ["", ...(key === "status" ? STATUSES : PHASES)].filter((name) => present.has(name));
    $("legend").replaceChildren(...names.map((name) =>
      el("span", {}, el("span", { style: `color: ${colour(name)}` }, SYMBOLS[name][1]), ` ${name || "none"}`)));
    if (meters.some(outlined)) $("legend").append(el("span", {}, "○ changed"));
    const faded = near.filter((meter) => !matching.has(meter));
    const labelled = visible.filter((meter) => matching.has(meter));
    const traces = [
      this.points(this.thinned(faded, ranges), { color: colour("faded"), size }),
      this.halos(size),
      // Changed meters come last, so that nothing hides them.
      ...[false, true].flatMap((changed) => names.map((name) => this.points(this.thinned(groups.get(`${name} ${changed}`) ?? [], ranges), {
        color: colour(name), symbol: SYMBOLS[name][0], line: { color: FONT.color, width: changed ? Math.max(size / 7, 0.7) : 0 },
        size: Math.max(size, matching.size < 100 ? 9 : 0) + (changed ? 2 : 0),
      }))),
      this.ring(),
      this.labels(labelled.length <= MOST_LABELS && (visible.length <= MOST_LABELS || labelled.length < 4) ? labelled : []),
      this.marks(),
    ];
    const layout = {
      margin: { l: 0, r: 0, t: 0, b: 0 }, font: FONT, showlegend: false, dragmode: "pan", hovermode: "closest",
      xaxis: { ...AXIS, range: [...ranges[0]] },
      yaxis: { ...AXIS, range: [...ranges[1]] },
      shapes: this.wires(key),
    };
    return [traces, layout];
  }

  /** These ranges, with one widened so that both have the same scale. */
  undistorted(ranges) {
    const pixels = [this.plot.clientWidth, this.plot.clientHeight];
    const perPixel = Math.max(...ranges.map(([low, high], axis) => (high - low) / pixels[axis]));
    return ranges.map(([low, high], axis) => around((low + high) / 2, perPixel * pixels[axis]));
  }

  /** In a crowd, one of the meters on each spot. The others would lie hidden beneath it. */
  thinned(members, ranges) {
    if (members.length <= CROWD / 4) return members;
    const sides = [this.plot.clientWidth, this.plot.clientHeight].map((pixels, axis) => (3 * (ranges[axis][1] - ranges[axis][0])) / pixels);
    const spot = (meter) => String(this.view.places[meter.index].map((x, axis) => Math.round(x / sides[axis])));
    return [...groupBy(members, spot).values()].map(([first]) => first);
  }

  points(members, marker) {
    const { places } = this.view;
    return {
      type: "scatter", mode: "markers", hoverinfo: "none", marker,
      x: members.map((meter) => places[meter.index][0]),
      y: members.map((meter) => places[meter.index][1]),
      customdata: members.map((meter) => meter.index),
    };
  }

  halos(size) {
    return { ...this.points(this.placed(this.chosen), { color: colour("halo"), size: size + 11 }), hoverinfo: "skip" };
  }

  /** A single halo would be lost in a crowd. */
  ring() {
    const marker = { symbol: "circle-open", color: FONT.color, size: 22, line: { width: 2 } };
    return { ...this.points(this.chosen.length === 1 ? this.placed(this.chosen) : [], marker), hoverinfo: "skip" };
  }

  labels(members) {
    return {
      ...this.points(members, { size: 10, opacity: 0 }), mode: "markers+text", hoverinfo: "skip",
      text: members.map((meter) => plainLabel(meter.meter_id)), textposition: "top right", textfont: { size: 10 },
    };
  }

  marks() {
    const { marks } = this.view;
    const inks = marks.map((mark) => colour(mark.ink));
    return {
      type: "scatter", mode: "markers+text", hoverinfo: "skip", textposition: "top center",
      x: marks.map((mark) => mark.at[0]), y: marks.map((mark) => mark.at[1]),
      text: marks.map((mark) => `<b>${mark.text}</b>`), textfont: { color: inks },
      marker: { symbol: marks.map((mark) => mark.symbol), size: 14, color: inks, line: { width: 2 } },
    };
  }

  /** One path for each colour: a lateral has that of most of its meters. */
  wires(key) {
    this.view.wires ??= {};
    if (!this.view.wires[key]) {
      const inks = new Map([...byBranch].map(([branch, members]) => [branch, commonest(members.map((meter) => meter[key]))]));
      inks.set(-1, "wire");
      this.view.wires[key] = [...groupBy(this.view.lines, (line) => inks.get(line[2]) || "none")].map(([ink, lines]) => ({
        type: "path", layer: "below", path: lines.map(([from, to]) => `M${from}L${to}`).join(""),
        line: { color: colour(ink), width: 1 }, opacity: 0.65,
      }));
    }
    return this.view.wires[key];
  }

  drawScale() {
    const bar = $("scale-bar");
    bar.hidden = !this.view.metresPerUnit;
    if (bar.hidden) return;
    const [low, high] = this.ranges[0];
    const metresPerPixel = ((high - low) * this.view.metresPerUnit) / this.plot.clientWidth;
    const decade = 10 ** Math.floor(Math.log10(150 * metresPerPixel));
    const metres = decade * [5, 2, 1].find((step) => step * decade <= 150 * metresPerPixel);
    bar.style.width = `${metres / metresPerPixel}px`;
    bar.textContent = metres >= 1000 ? `${metres / 1000} km` : `${metres} m`;
  }

  showTip(meter, event) {
    const tip = $("tip"), box = this.plot.getBoundingClientRect();
    tip.textContent = [
      meter.meter_id,
      `${meter.status}: found ${meter.phase || "none"}, recorded ${meter.recorded_phase || "none"}`,
      meter.transformer && `transformer ${meter.transformer}`,
    ].filter(Boolean).join("\n");
    tip.hidden = false;
    tip.style.left = `${Math.min(event.clientX - box.left + 12, box.width - tip.offsetWidth)}px`;
    tip.style.top = `${event.clientY - box.top + 14}px`;
  }
}

const around = (centre, width) => [centre - width / 2, centre + width / 2];

/** The ranges of x and y that hold these points, with a share of room on each side. */
function bounds(points, room) {
  return [0, 1].map((axis) => {
    let low = Infinity, high = -Infinity;
    for (const point of points) if (point) [low, high] = [Math.min(low, point[axis]), Math.max(high, point[axis])];
    return low > high ? [-1, 1] : around((low + high) / 2, (high - low || 1) * (1 + 2 * room));
  });
}
