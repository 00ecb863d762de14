// Why a meter or a lateral has its answer.

const OPENING_STEPS = 110; // as many as the eye can follow
const MOST_COMPANIONS = 6;
const margins = meters.map((meter) => meter.margin).filter((margin) => margin !== null).sort((a, b) => a - b);
const twoDecimals = (r) => (Number.isNaN(r) ? "–" : r.toFixed(2).replace("-", "−"));
const note = (...children) => el("p", { className: "note" }, ...children);

function showMeter(meter, frame, voltage = meter.voltages[0]) {
  const lateralSize = meter.lateral ? byBranch.get(meter.branch).length : 0;
  const channels = meter.voltages.length < 2 ? [] : meter.voltages.map((other) => el("button", {
    type: "button", ariaPressed: String(other === voltage), onclick: () => showMeter(meter, frame, other),
  }, `L${other.channel} on ${other.phase || "?"}`));
  $("verdict").replaceChildren(
    el("h3", {}, `Meter ${meter.meter_id}`),
    el("p", {}, meter.phase ? [meter.status === "uncertain" ? "Best guess " : "Found on ", chip(meter.phase)] : "No phase found",
      meter.recorded_phase ? [", recorded on ", chip(meter.recorded_phase)] : ", none recorded",
      ": ", el("b", {}, meter.status), ". ", strength(meter)),
    ...remarks(meter).map((text) => el("p", {}, text)),
    note(
      meter.bus && `Bus ${meter.bus}. `,
      meter.lateral && [lateralSize > 1 ? "See the evidence of its whole lateral, " : "Lateral ", link(`${meter.lateral} (${counted(lateralSize, "meter")})`, "lateral", meter), ". "],
      frame && voltage && el("button", { type: "button", onclick: () => frame([meter]) }, "Zoom to it"),
      channels,
    ),
  );
  const trace = hasTraces && voltage && traceOf(voltage);
  $("context").replaceChildren(...companions(meter, trace).filter(Boolean));
  return plotEvidence(trace, voltage, "this meter");
}

function showLateral(members, frame) {
  const phase = commonest(members.map((meter) => meter.phase).filter(Boolean));
  const recorded = commonest(members.map((meter) => meter.recorded_phase).filter(Boolean));
  const answered = members.filter((meter) => meter.voltages.length && !meter.flagList.includes("off_feeder"));
  const trace = hasTraces && answered.length > 0 && traceOf(...answered.map((meter) => meter.voltages[0]));
  const typical = members.find((meter) => meter.phase === phase && meter.status !== "uncertain");
  const statuses = [...groupBy(members, (meter) => meter.status)].map(([status, group]) => `${whole(group.length)} ${status}`);
  $("verdict").replaceChildren(
    el("h3", {}, `Lateral ${members[0].lateral}`),
    el("p", {}, phase ? [typical ? "Found on " : "Best guess ", chip(phase)] : "No phase found",
      recorded && [", recorded on ", chip(recorded)], `. Meters: ${statuses.join(", ")}. `, typical && strength(typical)),
    el("p", {}, trace && trace.change !== null && `It changed phase at about ${timeText(trace.start + trace.change)}.`),
    note(frame && el("button", { type: "button", onclick: () => frame(members) }, "Zoom to it")),
  );
  const parts = [];
  if (trace) {
    const names = candidatesOf(trace.members[0]), found = commonest(trace.members.map((voltage) => voltage.phase));
    const rows = trace.members.map(({ row, index }) =>
      ({ meter: meters[row], fits: agreements({ ...trace, own: unpackRow(index) }) }));
    const lead = ({ fits }) => fits[names.indexOf(found)] - Math.max(...fits.filter((_, k) => names[k] !== found)) || 0;
    parts.push(
      el("h4", {}, `Taken one by one, ${whole(rows.filter((row) => lead(row) > 0).length)} of ${whole(rows.length)} follow ${found} best`),
      note(rows.length > MOST_COMPANIONS && "These follow it least:"),
      smallTable(["Meter", ...names.map((name) => `r with ${name}`)], 1,
        rows.sort((a, b) => lead(a) - lead(b)).slice(0, MOST_COMPANIONS).map(({ meter, fits }) =>
          [link(meter.meter_id, "row", meter), ...fits.map(twoDecimals)])),
    );
  }
  $("context").replaceChildren(...parts);
  return plotEvidence(trace, answered[0]?.voltages[0], trace && `the mean of ${counted(trace.members.length, "meter")}`);
}

function strength({ confidence, margin, runner_up }) {
  const parts = !confidence ? [] : [`Confidence ${confidenceText(confidence)}.`];
  if (margin !== null && runner_up) {
    const median = marginText(margins[margins.length >> 1]);
    parts.push(`The runner-up is ${runner_up}, by a margin of ${marginText(margin)} (feeder's median: ${median}).`);
  }
  return parts.join(" ");
}

function remarks(meter) {
  const offset = meter.clock_offset_minutes;
  const obvious = /^(recorded on \w+, but it fits \w+|no phase is recorded)(; |$)/;
  const reason = meter.reason.replace(obvious, "");
  return [
    reason && `${reason.replace(/^(?!corrections\.)./, (first) => first.toUpperCase())}.`,
    offset && `Its clock is ${Math.abs(offset)} minutes ${offset > 0 ? "ahead" : "behind"}, which is corrected below.`,
  ].filter(Boolean);
}

/** The others on its transformer; for a suspect, also on the recorded and the likely ones. */
function companions(meter, trace) {
  const names = new Set([meter.transformer, meter.recorded_transformer, ...meter.likely].filter(Boolean));
  return [...names].flatMap((name) => {
    const others = (byTransformer.get(name) ?? []).filter((other) => other !== meter);
    const role = names.size === 1 ? "" : name === meter.recorded_transformer ? " (recorded)" : name === meter.transformer ? " (found)" : " (likely)";
    const heading = el("h4", {}, `Transformer ${name}${role}: ${others.length ? counted(others.length, "other meter") : "no other meter"}`);
    const rows = others.map((other) => {
      const index = other.voltages[0]?.index;
      return { other, r: trace && data.traces.start[index] === trace.start ? agreement(trace.own, unpackRow(index)) : NaN };
    });
    rows.sort((a, b) => (b.r || -1) - (a.r || -1));
    return [heading, rows.length > MOST_COMPANIONS && note("Those most like it:"), rows.length && smallTable(
      ["Meter", "Found", "Recorded", "r with this meter"], 3,
      rows.slice(0, MOST_COMPANIONS).map(({ other, r }) =>
        [link(other.meter_id, "row", other), chip(other.phase), other.recorded_phase, twoDecimals(r)]),
    )];
  });
}

function smallTable(header, firstNumeric, rows) {
  const line = (tag, cells) => el("tr", {}, cells.map((cell, k) => el(tag, { className: k < firstNumeric ? "" : "n" }, cell)));
  return el("div", { className: "scroll" }, el("table", {}, el("thead", {}, line("th", header)), el("tbody", {}, rows.map((row) => line("td", row)))));
}

/** The voltage over each candidate's in turn, and below them how the agreement builds up. */
function plotEvidence(trace, voltage, subject) {
  $("plot").hidden = !trace;
  if (!trace) {
    const why = data.traces ? "This browser is too old to unpack the voltages." : "This run has no voltages to compare.";
    if (voltage) $("context").prepend(note(why));
    return;
  }
  const { start, change, own, expected } = trace, names = candidatesOf(voltage), steps = own.length;
  const x = Array.from(own, (_, t) => timeText(start + t));
  const last = Math.min(steps, Math.max(OPENING_STEPS, change === null ? own.findLastIndex(Number.isFinite) + 1 : change + OPENING_STEPS / 2));
  const first = Math.max(0, last - OPENING_STEPS);
  const line = (y, yaxis, color, width, xaxis = "x") => ({ type: "scatter", mode: "lines", x, y, xaxis, yaxis, line: { color, width }, hoverinfo: "skip" });
  const title = (text, y) => ({ text, x: 0, y, xref: "paper", yref: "paper", xanchor: "left", yanchor: "bottom", showarrow: false });
  const grid = { gridcolor: "#eef1f4", zeroline: false, fixedrange: true, tickfont: { size: 10 } };
  const dates = { ...grid, type: "date", nticks: 6 };
  const shown = [own, ...expected].map((series) => centred(series, change));
  const sizes = shown.flat().filter(Number.isFinite).map(Math.abs).sort((a, b) => a - b);
  const height = 1.1 * sizes[Math.floor(0.995 * sizes.length)] || 1;
  const tick = Number((0.7 * height).toPrecision(1));
  const ticks = { tickvals: [-tick, 0, tick], ticktext: [`−${tick}%`, "0", `${tick}%`] };
  const traces = [];
  const layout = {
    height: 440, margin: { l: 42, r: 6, t: 20, b: 32 }, font: FONT, showlegend: false, dragmode: "pan",
    xaxis: { ...dates, anchor: "y3", fixedrange: false, range: [x[first], x[last - 1]], minallowed: x[0], maxallowed: x[steps - 1] },
    xaxis2: { ...dates, anchor: "y4", range: [x[0], x[steps - 1]] },
    // Never so magnified that a weak agreement looks strong.
    yaxis4: { ...grid, anchor: "x2", domain: [0, 0.17], nticks: 4, zeroline: true, zerolinecolor: colour("none"),
      autorangeoptions: { include: [-0.25, 0.5] } },
    annotations: [title("How r builds up: it climbs while the voltage follows a phase", 0.17)],
    shapes: change === null ? [] : [["x", 0.32, 1], ["x2", 0, 0.17]].map(([xref, y0, y1]) => ({
      type: "line", xref, yref: "paper", x0: x[change], x1: x[change], y0, y1, line: { color: FONT.color, width: 1, dash: "dot" },
    })),
  };
  names.forEach((name, k) => {
    const axis = ["", "2", "3"][k], top = 1 - 0.245 * k, series = expected[k];
    const r = (from, to) => twoDecimals(agreement(own, series, from, to));
    const fit = change === null ? r() : `${r(0, change)} before, ${r(change)} after`;
    const finding = series.some(Number.isFinite) ? ` and ${subject}: <b>r = ${fit}</b>` : ": no other meter nearby is on it";
    layout[`yaxis${axis}`] = { ...grid, domain: [top - 0.19, top], range: [-height, height], ...ticks };
    layout.annotations.push(title(`<b><span style="color:${colour(name)}">Phase ${name}</span></b>${finding}`, top));
    traces.push(
      line(shown[k + 1], `y${axis}`, colour(name), 2.5),
      line(shown[0], `y${axis}`, FONT.color, 1),
      line(runningAgreement(own, series), "y4", colour(name), 1.5, "x2"),
    );
  });
  $("context").prepend(note(
    "Black: the voltage as read, less the swing that all phases share and the drop from its own load. " +
    "Colour: the mean of the other meters on each phase nearby. r is the correlation of their steps; " +
    `noise alone gives up to about ±${twoDecimals(Math.min(byChance(own), 1))}. Drag the curves to move in time.`));
  return Plotly.newPlot($("plot"), traces, layout, { displayModeBar: false, responsive: true, showTips: false, doubleClick: "reset+autosize" });
}
