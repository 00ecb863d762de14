"""The OpenDSS script that puts a model's loads on the phases and transformers that were found."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from harness.grid.linear.layout import Layout
from harness.grid.loading.user_model import load_user_model
from harness.grid.opendss.engine import Engine
from harness.grid.patch.drafting import Change, Draft, Drafter, differing
from harness.grid.patch.proof import Fault, observe, prove
from harness.grid.patch.rephasing import describe, pinned_branches
from harness.grid.patch.sifting import sift
from harness.wording import counted

__all__ = ["Patch", "describe", "is_patch", "make_patch", "proven_patch"]

_HEADER = (
    "Phase corrections by phaseid. Run them after the model, and then solve:",
    "    Redirect <the model's master file>",
    "    Redirect corrections.dss",
)
_NOTHING = "There is nothing confident to change."
_UNPROVABLE = "OpenDSS cannot solve the model even with all loads off, so nothing can be proven"
_UNSOLVED = (
    "Even without corrections.dss, the model's power flow does not converge or its controls do not "
    "settle. So the corrections were proven only with all loads off."
)
# Trials times the model's loads. A trial takes about half a millisecond a load, so the search for
# a change that fails ends within a minute, or on the largest models after two whole halvings.
_MOST_LOADS_TRIED = 100_000
_LEAST_TRIALS = 24


@dataclass(frozen=True)
class Patch:
    script: str
    refused: Mapping[int, str]  # by branch: why its change is not in the script
    displaced: Mapping[int, int]  # by branch without an answer: where its conductor went
    notes: tuple[str, ...]
    moved: Mapping[str, str] = field(default_factory=dict)  # by load: its new transformer
    unmoved: Mapping[str, str] = field(default_factory=dict)  # by load: why its move is refused
    caveats: tuple[str, ...] = ()  # what the user must see, however many notes there are


def make_patch(
    engine: Engine,
    layout: Layout,
    answers: Mapping[int, int],
    moves: Mapping[str, str] | None = None,
    phases: Mapping[str, int] | None = None,
) -> Patch:
    """The script for the confident candidates of some branches, given by their index. Unproven.

    ``engine`` holds the model and is left as it is. Give the answers that agree with the model
    too, since they pin the phases of a two-phase section.

    ``moves`` gives loads their true service transformers, as in ``{"load.h1": "t7"}``. Such a load
    takes the phase of its new lateral. ``phases`` gives its candidate for where that lateral has
    no answer, or the transformer has three phases; a load that was a branch by itself needs none.
    """
    if not moves and not differing(layout, answers):
        return _empty(layout, answers)
    return _written(Drafter(engine, layout, answers, moves or {}, phases or {}).draft({}))


def proven_patch(
    master: Path,
    layout: Layout,
    answers: Mapping[int, int],
    moves: Mapping[str, str] | None = None,
    phases: Mapping[str, int] | None = None,
    engine: Engine | None = None,
) -> Patch:
    """As ``make_patch``, less each change with which the model fails ``prove``.

    An ``engine`` that holds the model just as it was loaded saves loading it once.
    Unless there is nothing to change, this empties the thread's engine.
    """
    if not moves and not differing(layout, answers):
        return _empty(layout, answers)
    if engine is None:
        engine = load_user_model(master).engine
    drafter = Drafter(engine, layout, answers, moves or {}, phases or {})
    loads = {name for load in layout.circuit.loads for name in load.names}
    before = observe(engine, loads)
    if before.unloaded is None:
        return _written(drafter.draft(dict.fromkeys(drafter.changes(), _UNPROVABLE)))
    tried: list[Draft] = []

    def faults_without(left_out: Mapping[Change, str]) -> list[Fault]:
        tried[:] = [draft := drafter.draft(left_out)]
        return prove(master, draft.commands, before, draft.directions) if draft.commands else []

    most_trials = max(_MOST_LOADS_TRIED // len(loads), _LEAST_TRIALS)
    failed = sift(drafter.changes(), faults_without, most_trials)
    draft = drafter.draft(failed) if failed else tried[0]
    return _written(draft, [_UNSOLVED] if draft.commands and before.loaded is None else [])


def is_patch(path: Path) -> bool:
    """Whether this file is a script of ``make_patch``."""
    return path.is_file() and path.read_bytes().startswith(f"! {_HEADER[0]}".encode())


def _empty(layout: Layout, answers: Mapping[int, int]) -> Patch:
    return Patch(_script([_NOTHING], []), pinned_branches(layout, answers), {}, ())


def _written(draft: Draft, caveats: Sequence[str] = ()) -> Patch:
    made, plan, origins = draft.moves, draft.rephased, draft.origins.items()
    undone = plan.undone | {
        f"the move of {name} to another transformer": why for name, why in made.refused.items()
    }
    notes = [
        *(
            f"Not applied: {x}, since {why}. Correct the model by hand."
            for x, why in undone.items()
        ),
        *plan.notes,
    ]
    remarks = [*made.remarks, *plan.done, *notes, *caveats] or [_NOTHING]
    if undone:
        first, why = next(iter(undone.items()))
        caveats = [
            f"corrections.dss leaves out {counted(len(undone), 'change')}"
            + (", which its comments list. The first is" if len(undone) > 1 else ":")
            + f" {first}, since {why}.",
            *caveats,
        ]
    return Patch(
        _script(remarks, draft.commands),
        refused={old: plan.refused[new] for old, new in origins if new in plan.refused},
        displaced={old: plan.displaced[new] for old, new in origins if new in plan.displaced},
        notes=tuple(notes),
        moved=made.transformers,
        unmoved=made.refused,
        caveats=tuple(caveats),
    )


def _script(remarks: list[str], commands: list[str]) -> str:
    # A line break within a name would end its comment.
    comments = [
        "! " + "".join(c if c.isprintable() else " " for c in remark)
        for remark in (*_HEADER, "", *remarks)
    ]
    return "\n".join([*map(str.rstrip, comments), "", *commands]).rstrip("\n") + "\n"
