// The table of all meters, with its search and filters.

const PAGE_ROWS = 12;
const SEARCHED = ["meter_id", "transformer", "recorded_transformer", "lateral", "bus"];
const largestMargin = meters.reduce((most, meter) => Math.max(most, meter.margin ?? 0), 1);
const marginBar = ({ margin }) => margin !== null && el("div", {
  className: "bar", style: `width: ${(3.5 * Math.log1p(Math.max(margin, 0))) / Math.log1p(largestMargin)}rem`,
});
const COLUMNS = [
  { key: "meter_id", label: "Meter", cell: (meter) => link(meter.meter_id, "row", meter) },
  { key: "phase", label: "Found", cell: (meter) => [chip(meter.phase), meter.phase_order && ` ${meter.phase_order}`] },
  { key: "recorded_phase", label: "Recorded" },
  { key: "status", label: "Status" },
  { key: "confidence", label: "Confidence", numeric: true, cell: (meter) => confidenceText(meter.confidence) },
  { key: "margin", label: "Margin", numeric: true, cell: (meter) => [marginText(meter.margin), marginBar(meter)] },
  { key: "flags", label: "Flags" },
  { key: "transformer", label: "Transformer" },
  { key: "lateral", label: "Lateral" },
].filter(({ key }) => meters.some((meter) => meter[key] !== "" && meter[key] !== null));
const FILTERS = {
  "filter-status": { any: "Any status", values: STATUSES, of: (meter) => [meter.status] },
  "filter-phase": { any: "Any phase", values: PHASES, of: (meter) => [meter.phase] },
  "filter-flag": { any: "Any flags", values: Object.keys(FLAGS), labels: FLAGS, of: (meter) => meter.flagList },
};

class MeterTable {
  constructor({ onChoose, onFilter, inView }) {
    this.handlers = { onChoose, onFilter, inView };
    this.texts = meters.map((meter) => SEARCHED.map((key) => meter[key]).join("\n").toLowerCase());
    // What needs attention comes first, until the user sorts.
    this.sorted = [...meters].sort((a, b) => STATUSES.indexOf(b.status) - STATUSES.indexOf(a.status));
    this.matching = this.sorted;
    this.chosen = new Set();
    this.page = 0;
    for (const [id, { any, values, labels, of }] of Object.entries(FILTERS)) {
      const counts = groupBy(meters.flatMap(of), (value) => value);
      const present = values.filter((value) => counts.has(value));
      $(id).append(option("", any), ...present.map((value) =>
        option(value, `${labels?.[value] ?? value} (${whole(counts.get(value).length)})`)));
      $(id).hidden = !present.length;
      $(id).onchange = () => this.filter();
    }
    $("margin-note").hidden = !COLUMNS.some(({ key }) => key === "margin");
    $("search").oninput = () => this.filter();
    $("search").addEventListener("keydown", ({ key }) => {
      if (key === "Enter" && this.rows.length) onChoose(this.rows[0], true);
    });
    $("in-view").onchange = () => this.turnTo(0);
    $("previous").onclick = () => this.turnTo(this.page - 1);
    $("next").onclick = () => this.turnTo(this.page + 1);
    $("table").tHead.append(el("tr", {}, COLUMNS.map((column) => {
      const heading = el("th", { className: column.numeric ? "n" : "" });
      heading.append(el("button", { type: "button", onclick: () => this.sort(column, heading) }, column.label));
      return heading;
    })));
  }

  /** Clear the search and the filters, but for this status. */
  showStatus(status) {
    for (const id of ["search", ...Object.keys(FILTERS)]) $(id).value = "";
    $("filter-status").value = status;
    this.filter();
  }

  filter() {
    const sought = $("search").value.trim().toLowerCase();
    const tests = Object.entries(FILTERS).map(([id, { of }]) => [$(id).value, of]).filter(([value]) => value);
    const found = this.sorted.filter((meter) =>
      this.texts[meter.index].includes(sought) && tests.every(([value, of]) => of(meter).includes(value)));
    const exact = groupBy(found, (meter) => meter.meter_id.toLowerCase() === sought);
    this.matching = [...(exact.get(true) ?? []), ...(exact.get(false) ?? [])];
    this.turnTo(0);
    this.handlers.onFilter(this.matching);
  }

  sort({ key, numeric }, heading) {
    const sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
    for (const other of heading.parentNode.children) other.removeAttribute("aria-sort");
    heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
    const compare = numeric ? (a, b) => a - b : new Intl.Collator("en", { numeric: true }).compare;
    const empty = (meter) => meter[key] === "" || meter[key] === null;
    this.sorted.sort((a, b) => empty(a) - empty(b) || sign * compare(a[key], b[key]));
    this.filter();
  }

  /** Mark these meters, and turn to the page of the first. */
  choose(chosen) {
    this.chosen = new Set(chosen);
    const position = this.rows.indexOf(chosen[0]);
    this.turnTo(position < 0 ? this.page : Math.floor(position / PAGE_ROWS));
  }

  turnTo(page) {
    this.rows = $("in-view").checked ? this.matching.filter(this.handlers.inView) : this.matching;
    this.page = page;
    const first = page * PAGE_ROWS, shown = this.rows.slice(first, first + PAGE_ROWS);
    $("shown").textContent = shown.length
      ? `${whole(first + 1)} to ${whole(first + shown.length)} of ${counted(this.rows.length, "meter")}`
      : "No meter matches.";
    $("previous").disabled = page === 0;
    $("next").disabled = first + PAGE_ROWS >= this.rows.length;
    $("table").tBodies[0].replaceChildren(...shown.map((meter) => {
      const row = el("tr", { className: this.chosen.has(meter) ? "chosen" : "" }, COLUMNS.map(({ key, numeric, cell }) =>
        el("td", { className: numeric ? "n" : "", title: numeric ? "" : meter[key] }, cell ? cell(meter) : meter[key])));
      row.dataset.row = meter.index;
      return row;
    }));
  }
}
