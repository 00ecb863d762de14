"""The OpenDSS script that puts a model's loads on the phases and transformers that were found."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from harness.grid.linear.layout import Layout, with_loads
from harness.grid.opendss.engine import Engine
from harness.grid.patch.moves import Moves, move_loads
from harness.grid.patch.rephasing import describe, rephase
from harness.grid.patch.wiring import Wiring

__all__ = ["Patch", "describe", "is_patch", "make_patch"]

_HEADER = (
    "Phase corrections by phaseid. Run them after the model, and then solve:",
    "    Redirect <the model's master file>",
    "    Redirect corrections.dss",
)
_NOTHING = "There is nothing confident to change."


@dataclass(frozen=True)
class Patch:
    script: str
    refused: Mapping[int, str]  # by branch: why its change is not in the script
    displaced: Mapping[int, int]  # by branch without an answer: where its conductor went
    notes: tuple[str, ...]
    moved: Mapping[str, str] = field(default_factory=dict)  # by load: its new transformer
    unmoved: Mapping[str, str] = field(default_factory=dict)  # by load: why its move is refused


def make_patch(
    engine: Engine,
    layout: Layout,
    answers: Mapping[int, int],
    moves: Mapping[str, str] | None = None,
    phases: Mapping[str, int] | None = None,
) -> Patch:
    """The script for the confident candidates of some branches, given by their index.

    ``engine`` holds the model and is left as it is. Give the answers that agree with the model
    too, since they pin the phases of a two-phase section.

    ``moves`` gives loads their true service transformers, as in ``{"load.h1": "t7"}``. Such a load
    takes the phase of its new lateral. ``phases`` gives its candidate for where that lateral has
    no answer, or the transformer has three phases; a load that was a branch by itself needs none.
    """
    answers = {b: found for b, found in answers.items() if not layout.branches[b].three_phase}
    branches = layout.branches
    if not moves and all(
        branches[b].recorded == found and not branches[b].loads[0].pinned
        for b, found in answers.items()
    ):
        return Patch(_script([_NOTHING], []), {}, {}, ())
    wiring = Wiring(engine, layout.circuit)
    alone = {branches[b].loads[0].name: x for b, x in answers.items() if not branches[b].elements}
    phases = {**alone, **(phases or {})}
    made = move_loads(layout, wiring, moves, phases) if moves else Moves()
    origins = {b: b for b in range(len(branches))}
    if made.loads:
        layout, answers, origins = _after_moves(layout, answers, made, phases)
    plan = rephase(layout, wiring, answers)
    notes = [
        *plan.notes,
        *(
            f"Not applied: the move of {name} to another transformer, since {reason}. "
            "Correct the model by hand."
            for name, reason in made.refused.items()
        ),
    ]
    commands = wiring.commands()
    remarks = [*made.remarks, *plan.done, *notes] if commands else [_NOTHING, *notes]
    return Patch(
        _script(remarks, commands),
        refused={old: plan.refused[new] for old, new in origins.items() if new in plan.refused},
        displaced={
            old: plan.displaced[new] for old, new in origins.items() if new in plan.displaced
        },
        notes=tuple(notes),
        moved=made.transformers,
        unmoved=made.refused,
    )


def is_patch(path: Path) -> bool:
    """Whether this file is a script of ``make_patch``."""
    return path.is_file() and path.read_bytes().startswith(f"! {_HEADER[0]}".encode())


def _after_moves(
    layout: Layout, answers: Mapping[int, int], made: Moves, phases: Mapping[str, int]
) -> tuple[Layout, dict[int, int], dict[int, int]]:
    """The layout with the loads moved, its answers, and its index for each old branch left."""
    after = with_loads(layout, [made.loads.get(load.name, load) for load in layout.circuit.loads])
    index = {load.name: b for b, branch in enumerate(after.branches) for load in branch.loads}
    found = {
        index[name]: phases[name]
        for name in made.loads
        if name in phases and name in index and name not in made.on_one_unit
    }
    origins = {}
    for b, branch in enumerate(layout.branches):
        for name in (x.name for x in branch.loads if x.name in index and x.name not in made.loads):
            origins[b] = index[name]
            if b in answers:
                found[index[name]] = answers[b]
    return after, {b: x for b, x in found.items() if not after.branches[b].three_phase}, origins


def _script(remarks: list[str], commands: list[str]) -> str:
    # A line break within a name would end its comment.
    comments = [
        "! " + "".join(c if c.isprintable() else " " for c in remark)
        for remark in (*_HEADER, "", *remarks)
    ]
    return "\n".join([*map(str.rstrip, comments), "", *commands]).rstrip("\n") + "\n"
