"""Each meter's loads as one load, connected as its readings show."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from harness.grid.linear.layout import Layout, with_loads
from harness.grid.linear.topology import PHASE_NODES
from harness.grid.linear.transformers import ServiceTransformers
from harness.grid.opendss.circuit import Load
from harness.identification.matching.names import LoadNames, split_suffix
from harness.readings import MeterRecord
from harness.wording import examples, tally

_ROOT_THREE = 3**0.5
# Halfway from √3 to 2, the ratio of a split-phase service to its leg.
_RATIO_TOLERANCE = 0.07
_SAME_BASE = 0.2
_NEARLY_ALL = 0.9
# Head-ends often report every voltage on this base, which is also 208 V over √3.
_NORMALISED_V = 120.0


@dataclass(frozen=True)
class Metered:
    """What a meter's readings and records say of its connection."""

    record: MeterRecord
    levels_v: tuple[float, ...]  # the median of each of its voltages; none if it has none
    three_phase: bool = False  # its voltages are those of a three-phase meter


@dataclass
class Customers:
    layout: Layout  # in which each meter has one load
    loads: dict[str, str] = field(default_factory=dict)  # by meter, the name of that load
    reasons: dict[str, str] = field(default_factory=dict)  # why a meter has none
    conflicts: dict[str, str] = field(default_factory=dict)
    # Meters of three-phase loads that read the other kind of voltage: True for line to line.
    line_to_line: dict[str, bool] = field(default_factory=dict)
    legs: set[str] = field(default_factory=set)  # meters with a voltage for each of two phases
    notes: list[str] = field(default_factory=list)


def find_customers(
    meters: Mapping[str, Metered], layout: Layout, transformers: ServiceTransformers
) -> Customers:
    return _Finder(meters, layout, transformers).customers()


def join(loads: Sequence[Load]) -> Load:
    """One load for several, under the first one's name. Its kind follows from all their nodes."""
    if len(loads) == 1:
        return loads[0]
    widest = max(loads, key=lambda load: (load.three_phase, len(_phase_nodes([load]))))
    nodes = _phase_nodes(load for load in loads if load.bus == widest.bus)
    whole = replace(
        widest,
        name=loads[0].name,
        rating_kw=sum(x.rating_kw for x in loads if x.name.startswith("load.")) or widest.rating_kw,
        parts=tuple(loads),
    )
    if widest.three_phase or nodes == _phase_nodes([widest]):
        return whole
    if len(nodes) == 2:
        return replace(whole, nodes=nodes, phases=1, delta=True)
    return _as_three_phase(whole)


def _phase_nodes(loads: Iterable[Load]) -> tuple[int, ...]:
    return tuple(sorted({node for load in loads for node in load.nodes if node in PHASE_NODES}))


def _as_three_phase(load: Load) -> Load:
    if len(_phase_nodes([load])) > 1 and load.phases == 1:
        return replace(load, nodes=PHASE_NODES, phases=3, delta=True)
    return replace(load, nodes=(*PHASE_NODES, load.nodes[-1]), phases=3, delta=False)


class _Finder:
    def __init__(
        self, meters: Mapping[str, Metered], layout: Layout, transformers: ServiceTransformers
    ) -> None:
        self._meters, self._layout = meters, layout
        self._names = LoadNames(layout.circuit.loads)
        self._named = self._names.resolve({name: meter.record for name, meter in meters.items()})
        self._taken = {load.name for loads in self._named.loads.values() for load in loads}
        self._branch = {load.name: branch for branch in layout.branches for load in branch.loads}
        # Behind a lateral's own transformer, every voltage follows the same phase.
        self._stepped = {
            load
            for load, name in transformers.of_load.items()
            if transformers.by_name[name].branch is not None
        }
        self._found = Customers(layout, reasons=dict(self._named.reasons))
        self._adopting: list[str] = []
        self._reconnected: list[str] = []
        self._export_base_v = np.nan

    def customers(self) -> Customers:
        found, groups = self._found, self._groups()
        self._export_base_v = self._common_base(groups)
        loads = {load.name: load for load in self._layout.circuit.loads}
        changed = False
        for parts, ids in groups.items():
            whole = self._connected(join(self._with_siblings(parts, ids)), ids)
            found.loads |= dict.fromkeys(ids, whole.name)
            if whole is not loads[whole.name]:
                changed = True
                for name in whole.names[1:]:
                    del loads[name]
                loads[whole.name] = whole
        if changed:
            found.layout = with_loads(self._layout, list(loads.values()))
        found.notes = [text.format(tally(ids)) for text, ids in self._findings() if ids]
        return found

    def _groups(self) -> dict[tuple[Load, ...], list[str]]:
        """The meters of each set of loads that can be one customer's."""
        groups: dict[tuple[Load, ...], list[str]] = defaultdict(list)
        for meter, loads in self._named.loads.items():
            live = [load for load in loads if load.name in self._branch] or loads[:1]
            in_order = sorted(live, key=lambda x: (not x.name.startswith("load."), x.name))
            groups[tuple(in_order)].append(meter)
        uses: dict[str, int] = defaultdict(int)
        for load in (load for loads in groups for load in loads):
            uses[load.name] += 1
        for loads in [loads for loads in groups if len(loads) > 1]:
            names = examples([load.name for load in loads])
            if any(uses[load.name] > 1 for load in loads):
                reason = f"--meters gives another meter only some of its loads, {names}"
            elif (
                len({x.bus for x in loads}) > 1
                and len({id(self._branch[x.name]) for x in loads}) > 1
            ):
                reason = f"its loads, {names}, are neither at one bus nor on one lateral"
            else:
                continue
            self._found.reasons |= dict.fromkeys(groups.pop(loads), reason)
        return groups

    def _base_v(self, load: Load) -> float:
        first, second = (self._layout.model_volts.get(node, 0j) for node in load.port)
        return abs(first - second)

    def _common_base(self, groups: Mapping[tuple[Load, ...], list[str]]) -> float:
        """The level to which the export scales all its voltages, if it does."""
        read = [
            (level, level / base_v)
            for loads, ids in groups.items()
            if loads[0].name in self._branch and (base_v := self._base_v(join(loads)))
            for meter in ids
            for level in self._meters[meter].levels_v
        ]
        scaled = [v for v, x in read if abs(x - 1) > _SAME_BASE and not power_of_root_three(x)]
        if not scaled:
            return np.nan
        base_v = float(np.median(scaled))
        share = np.mean([abs(level / base_v - 1) < _RATIO_TOLERANCE for level, _ in read])
        return base_v if share > _NEARLY_ALL else np.nan

    def _reads(self, meter: str, load: Load) -> int:
        """1 if it reads √3 times the load's voltage, -1 if that over √3, and otherwise 0."""
        levels, base_v = self._meters[meter].levels_v, self._base_v(load)
        if not levels or not base_v or load.name in self._stepped:
            return 0
        if abs(levels[0] / self._export_base_v - 1) < _RATIO_TOLERANCE:
            return 0
        return power_of_root_three(levels[0] / base_v)

    def _with_siblings(self, loads: tuple[Load, ...], ids: list[str]) -> tuple[Load, ...]:
        """With the rest of a customer of which the meter names one part."""
        load, meter = loads[0], ids[0]
        others = [x for x in self._names.siblings(load) if x.name not in self._taken]
        if len(loads) > 1 or not others or any(x.name not in self._branch for x in (load, *others)):
            return loads
        stem, suffix = split_suffix(load.name)
        own, together = len(_phase_nodes([load])), len(_phase_nodes([load, *others]))
        if together == own:
            is_pair = suffix.lstrip("_-")[0] == "m" and len(others) == 1
            belong = is_pair or stem == f"load.{meter.lower()}"
        else:
            reads_across = together == 2 and self._reads(meter, load) > 0
            belong = reads_across or together == len(self._meters[meter].levels_v)
        rivals = any(x.name in self._taken for x in self._names.siblings(load))
        if rivals or not belong:
            return loads
        self._adopting += ids
        return (load, *others)

    def _connected(self, load: Load, ids: list[str]) -> Load:
        """The load on the conductors that its meters read."""
        if load.name not in self._branch or load.name in self._stepped:
            return load
        reads = {m: self._reads(m, load) for m in ids if self._meters[m].levels_v}
        voltages = max(len(self._meters[meter].levels_v) for meter in ids)
        across = {node for _, node in load.port} <= set(PHASE_NODES)
        if not load.three_phase and any(self._meters[meter].three_phase for meter in ids):
            self._reconnected += ids
            load = _as_three_phase(self._at_tap(load))
        if load.three_phase:
            self._found.line_to_line |= {m: reads[m] > 0 for m in reads if reads[m]}
            return load
        if across and voltages == 2:
            ratios = {m: self._meters[m].levels_v[0] / self._base_v(load) for m in reads}
            self._found.legs |= {m for m in reads if power_of_root_three(ratios[m]) < 0}
        odd = [meter for meter in reads if reads[meter] == (-1 if across else 1)]
        if not odd or voltages > 1:
            return load
        meter = self._meters[odd[0]]
        kind = meter.record.kind or {1: "single", 2: "two"}.get(
            len(meter.record.recorded_phase or "")
        )
        may_be_scaled = across and abs(meter.levels_v[0] / _NORMALISED_V - 1) < _RATIO_TOLERANCE
        if may_be_scaled and kind == "two":
            return load
        mismatch = (
            f"it reads {meter.levels_v[0]:.0f} V, as from phase to "
            f"{'neutral' if across else 'phase'}, but the model has {self._base_v(load):.0f} V "
            f"across {load.name}"
        )
        if len(odd) < len(reads) or (may_be_scaled and kind != "single"):
            advice = "check its load, or give its kind, in --meters"
            self._found.conflicts |= dict.fromkeys(odd, f"{mismatch}; {advice}")
            return load
        self._reconnected += odd
        first = _phase_nodes([load])[0]
        nodes = (first, 0 if across else first % 3 + 1)
        return replace(self._at_tap(load), nodes=nodes, phases=1, delta=not across, pinned=mismatch)

    def _at_tap(self, load: Load) -> Load:
        """Where the conductors are that its service line lacks in the model."""
        return replace(load, bus=self._branch[load.name].tap, parts=load.parts or (load,))

    def _findings(self) -> list[tuple[str, list[str]]]:
        return [
            (
                "The ids of {} match the model's loads but for a suffix, such as _1 or m2.",
                [meter for meter in self._named.by_suffix if meter in self._found.loads],
            ),
            (
                "For {}, loads at the same bus that have no meter, and whose names differ only by "
                "a suffix, were taken to be the same customer's.",
                self._adopting,
            ),
            (
                "The voltages of {} show another connection than the load has in the model. "
                "phases.csv follows the voltages, and corrections.dss leaves these loads.",
                self._reconnected,
            ),
        ]


def power_of_root_three(ratio: float) -> int:
    """1 if the ratio is about √3, -1 if it is about 1/√3, and otherwise 0."""
    return next((k for k in (1, -1) if abs(ratio / _ROOT_THREE**k - 1) < _RATIO_TOLERANCE), 0)
