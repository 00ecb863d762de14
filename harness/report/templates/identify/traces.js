// The packed voltages (see evidence.py), and how well two series agree.

const GAP = -128;
const times = [data.firstSecond];
for (const seconds of data.secondsBetween) times.push(times[times.length - 1] + seconds);
const timeText = (step) => new Date(1000 * times[step]).toISOString().slice(0, 16).replace("T", " ");
const hasTraces = Boolean(data.traces) && "DecompressionStream" in window;
let levels = null;

async function unpackTraces() {
  if (!hasTraces) return;
  const text = atob(data.traces.bytes);
  const packed = new Uint8Array(text.length);
  for (let k = 0; k < text.length; k++) packed[k] = text.charCodeAt(k);
  const stream = new Response(packed).body.pipeThrough(new DecompressionStream("deflate"));
  levels = new Int8Array(await new Response(stream).arrayBuffer());
}

function unpackRow(row) {
  const { steps, scale } = data.traces;
  const values = new Float64Array(steps);
  for (let t = 0; t < steps; t++) {
    const level = levels[row * steps + t];
    values[t] = level === GAP ? NaN : level * scale[row];
  }
  return values;
}

/** A voltage and its three candidates, from the step `start`. `change` counts from there too. */
function traceOf(voltage) {
  const start = data.traces.start[voltage.index];
  const first = data.traces.expected[voltage.index];
  return {
    start,
    change: voltage.changed_step < 0 ? null : voltage.changed_step - start,
    own: unpackRow(voltage.index),
    expected: [0, 1, 2].map((candidate) => unpackRow(first + candidate)),
  };
}

/** The mean of several voltages' traces, of those that cover the same stretch. */
function meanTrace(members) {
  const all = members.map(traceOf);
  const start = commonest(all.map((trace) => trace.start));
  const traces = all.filter((trace) => trace.start === start);
  const mean = (pick) =>
    traces[0].own.map((_, t) => {
      let sum = 0, count = 0;
      for (const trace of traces) {
        const value = pick(trace)[t];
        if (!Number.isNaN(value + trace.own[t])) [sum, count] = [sum + value, count + 1];
      }
      return sum / count;
    });
  return {
    start,
    count: traces.length,
    change: commonest(traces.map((trace) => trace.change)),
    own: mean((trace) => trace.own),
    expected: [0, 1, 2].map((candidate) => mean((trace) => trace.expected[candidate])),
  };
}

/** The correlation of two series' steps from one reading to the next, or NaN with too few. */
function agreement(one, other, from = 0, to = one.length) {
  let product = 0, oneSquared = 0, otherSquared = 0, count = 0, last = -1;
  for (let t = Math.max(from, 0); t < Math.min(to, one.length); t++) {
    if (Number.isNaN(one[t] + other[t])) continue;
    if (last >= 0) {
      const a = one[t] - one[last], b = other[t] - other[last];
      product += a * b;
      oneSquared += a * a;
      otherSquared += b * b;
      count++;
    }
    last = t;
  }
  return count < 5 ? NaN : product / Math.sqrt(oneSquared * otherSquared);
}

/** With each candidate, since any change of phase. */
const agreements = (trace) => trace.expected.map((series) => agreement(trace.own, series, trace.change ?? 0));

/** About its mean, taken apart before and after a change, which shifts the level. */
function centred(series, change) {
  const parts = change === null ? [series] : [series.slice(0, change), series.slice(change)];
  return parts.flatMap((part) => {
    const present = part.filter((value) => !Number.isNaN(value));
    const mean = present.reduce((sum, value) => sum + value, 0) / present.length;
    return Array.from(part, (value) => value - mean);
  });
}
