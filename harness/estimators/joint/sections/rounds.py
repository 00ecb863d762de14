"""Searching all sections: each by itself, then all named together, until they agree."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from harness.estimators.joint.confidence import DOUBTFUL, Odds, count_odds
from harness.estimators.joint.sections.naming import Tour
from harness.estimators.joint.sections.parts import Part
from harness.estimators.joint.sections.solving import News, Settings, State, Task, blind, solve
from harness.problem import Ints
from harness.progress import stage
from harness.workers import in_parallel

_MOST_ROUNDS = 6
_MOST_TOURS = 4
_MOST_TURNS = 8
_SETTLED = 0.002  # the share of the branches that a last round may still change


@dataclass(frozen=True)
class Solution:
    states: Sequence[State]  # each with a verdict, unless it has no branch
    odds: list[tuple[Ints, Odds]]  # of the alternatives that span sections


def solve_feeder(parts: Sequence[Part], settings: Settings, cores: int) -> Solution:
    states = [State(np.zeros(len(part.branches), dtype=int)) for part in parts]
    if len(parts) == 1:
        stage("Finding the phases")
        return Solution([solve("whole", parts[0], News({}, ()), states[0], settings)], [])

    def work(task: Task, numbers: Sequence[int], tour: Tour, text: str) -> None:
        jobs = ((task, parts[k], tour.news(k), states[k], settings) for k in numbers)
        results = in_parallel(solve, jobs, cores if len(numbers) > cores else 1)
        stage(text, 0, len(numbers))
        for done, state in enumerate(results):
            states[numbers[done]] = state
            stage(text, done + 1, len(numbers))

    def named() -> Tour:
        stage("Naming the sections together")
        for _ in range(_MOST_TOURS * settings.region_moves):
            tour = Tour(parts, states, "rename")
            moved = _changed([state.assignment for state in states], tour.assignments)
            if not any(moved):
                return tour
            for k in np.flatnonzero(moved):
                states[k] = replace(states[k], assignment=tour.assignments[k], verdict=None)
        return Tour(parts, states, "weigh")

    for k, part in enumerate(parts):
        stage("Preparing the sections", k, len(parts))
        blocks = {states[k].assignment.tobytes(): blind(part, settings)}
        states[k] = replace(states[k], blocks=blocks)
    work("first look", range(len(parts)), Tour(parts, states, "inform"), "Grouping each section")

    count, stirred = sum(len(part.branches) for part in parts), True
    for round_number in range(_MOST_ROUNDS):
        # What the source's readings leave unexplained is known only once all sections have spoken.
        work("refit", [0], Tour(parts, states, "inform"), "Fitting the substation")
        tour = named()
        due = [k for k, state in enumerate(states) if _due(state, stirred)]
        if not any(len(parts[k].branches) for k in due):
            break
        before = [state.assignment for state in states]
        # Unsettled sections that all move at once each make up for the others' errors, for ever.
        turns = min(len(due), _MOST_TURNS) if round_number else 1
        for turn in range(turns):
            tour = Tour(parts, states, "inform") if turn else tour
            text = f"Refining each section, round {round_number + 1}"
            work("revisit", due[::-1][turn::turns][::-1], tour, text)
        stirred = sum(_changed(before, [state.assignment for state in states])) > _SETTLED * count
    else:
        tour = Tour(parts, states, "weigh")

    coverage = np.empty(count)
    for part in parts:
        coverage[part.branches] = part.coverage
    spanning = list(tour.alternatives()) if settings.region_moves else []
    renamings = [move for (move, _), whole in spanning if whole]
    odds = count_odds((each for each, _ in spanning), coverage, settings.balanced, renamings)
    return Solution(states, [(np.arange(count), odds)])


def _changed(before: Sequence[Ints], after: Sequence[Ints]) -> list[int]:
    return [int((old != new).sum()) for old, new in zip(before, after, strict=True)]


def _due(state: State, stirred: bool) -> bool:
    """Whether a section has no verdict, or one that the others' changes could sway."""
    return state.verdict is None or (stirred and state.verdict.odds.against.max() > DOUBTFUL / 100)
