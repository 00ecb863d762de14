// Links the map, the table and the evidence.

const map = new FeederMap({
  onChoose: (meter) => chooseMeter(meter),
  onMove: () => $("in-view").checked && table.turnTo(0),
});
const table = new MeterTable({
  onChoose: (meter, zoom) => chooseMeter(meter, zoom),
  onFilter: (matching) => map.highlight(matching),
  inView: (meter) => map.inView(meter),
});
const frame = map.exists && ((members) => map.frame(members));

function mark(members, zoom) {
  table.choose(members);
  map.choose(members, zoom);
}

function chooseMeter(meter, zoom = false) {
  mark([meter], zoom);
  return showMeter(meter, frame);
}

function chooseLateral(meter) {
  const members = byBranch.get(meter.branch);
  mark(members, true);
  return showLateral(members, frame);
}

function followClick(event) {
  const target = event.target.closest("[data-row], [data-lateral], [data-status]");
  if (!target) return;
  event.preventDefault();
  const { row, lateral, status } = target.dataset;
  const fromOutside = !$("explorer").contains(target);
  if (status) table.showStatus(status);
  else if (lateral) chooseLateral(meters[lateral]);
  else chooseMeter(meters[row], fromOutside);
  // By way of the address, so that the browser's Back returns to the list.
  if (fromOutside) {
    if (location.hash === "#meters") $("meters").scrollIntoView();
    else location.hash = "meters";
  } else if ($("verdict").getBoundingClientRect().top < 0) $("verdict").scrollIntoView();
}

async function start() {
  $("explorer").hidden = false;
  table.turnTo(0);
  await unpackTraces();
  // The largest job, or else the first meter that needs attention.
  const { lateral, row } = document.querySelector(".job a")?.dataset ?? {};
  map.chosen = lateral ? byBranch.get(meters[lateral].branch) : [meters[row] ?? table.rows[0]];
  table.chosen = new Set(map.chosen);
  table.turnTo(0);
  await Promise.all([map.open(), lateral ? showLateral(map.chosen, frame) : showMeter(map.chosen[0], frame)]);
  document.addEventListener("click", followClick);
  document.body.dataset.ready = "";
}

addEventListener("beforeprint", () => document.querySelectorAll("details").forEach((part) => (part.open = true)));
start();
