"""The work on one section, given what its neighbours say."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from harness.estimators.joint.confidence import Odds, alternatives, count_odds, worth_in_regions
from harness.estimators.joint.model.covariance import Covariance, Weights
from harness.estimators.joint.model.terms import build_terms
from harness.estimators.joint.model.windows import Window
from harness.estimators.joint.search.moves import Move, renamed
from harness.estimators.joint.search.optima import FIT_ITERATIONS, Optimum, Search
from harness.estimators.joint.sections.blocks import Block, hear
from harness.estimators.joint.sections.parts import Part, informed
from harness.estimators.joint.strays import find_strays
from harness.problem import Floats, Ints

Task = Literal["whole", "first look", "revisit", "refit"]


@dataclass(frozen=True)
class Settings:
    """The estimator's switches, and two facts of the problem."""

    unmetered_terms: bool = True
    model_error_terms: bool = True
    region_moves: bool = True
    fit_weights: bool = True
    seed: int = 0
    balanced: bool = True  # the power of the source and of the meters can name the phases


@dataclass(frozen=True)
class News:
    """From the rest of the feeder, for each window."""

    messages: Mapping[int, Sequence[Block]]  # by neighbour
    heads: Sequence[Floats]  # the source's power, less what the other sections draw


@dataclass(frozen=True)
class Verdict:
    """What a full search concluded of an assignment."""

    odds: Odds
    better_fit: Ints  # for the part's meters, as from find_strays
    weights: list[tuple[str, float]]


@dataclass(frozen=True)
class State:
    """A section's answer so far."""

    assignment: Ints
    weights: Sequence[Weights] = ()
    nats_per_cost: Floats | None = None
    blocks: Mapping[bytes, Sequence[Block]] | None = None  # under the assignment, and renamed
    verdict: Verdict | None = None


def blind(part: Part, settings: Settings) -> list[Block]:
    """A section's blocks with its power spread evenly, and none of its voltages seen."""
    blocks = []
    for window, links in zip(part.windows, part.links, strict=True):
        terms = build_terms(window, part.sizes, settings.unmetered_terms, False)
        covariance, count = Covariance(window, terms), window.branches
        weights = covariance.first_weights(misplaced=10.0)
        rows = np.r_[3 * count + window.channels, _sent(window)]
        mean = np.mean([window.predicted(rows, np.full(count, each)) for each in range(3)], axis=0)
        spreads = covariance.own(weights), covariance.noise(weights)[count:]
        blocks.append(_block(window, links, rows, mean, window.observed[count:], *spreads))
    return blocks


def solve(task: Task, part: Part, news: News, state: State, settings: Settings) -> State:
    """Search a section or, where it has no branch or the task is "refit", only fit its weights."""
    pairs = [_covariance(part, news, k, settings) for k in range(len(part.windows))]
    covariances: Sequence[Covariance] = [covariance for _, covariance in pairs]
    weights: Sequence[Weights] = [c.first_weights() for c in covariances]
    if state.weights:
        weights = [c.resumed(w) for c, w in zip(covariances, state.weights, strict=True)]
    if task == "refit" or not len(part.branches):
        iterations = 2 * FIT_ITERATIONS * settings.fit_weights
        weights = [
            c.fit(w, state.assignment, iterations) if len(w.rows) else w
            for c, w in zip(covariances, weights, strict=True)
        ]
    else:
        search = Search(
            covariances,
            part.relabellings[:5],
            part.prior,
            part.regions,
            settings.region_moves,
            settings.fit_weights,
            settings.model_error_terms,
            settings.seed,
            worth_in_regions(part.coverage, settings.balanced),
        )
        if task == "revisit":
            optima, covariances = search.revisit(state.assignment, weights)
        else:
            optima, covariances = search.run() if task == "whole" else search.first_look()
        best, weights = optima[0], optima[0].weights
        state = State(best.assignment, nats_per_cost=best.nats_per_cost)
        if task == "first look":
            # What blind neighbours leave unknown hides model error, so no weight may yet shrink.
            weights = [c.at_least_first(w) for c, w in zip(covariances, weights, strict=True)]
        else:
            verdict = _verdict(part, optima, covariances[0], pairs[0][0], settings, task == "whole")
            state = replace(state, verdict=verdict)
    return replace(
        state,
        weights=[c.lasting(w) for c, w in zip(covariances, weights, strict=True)],
        blocks=_blocks(part, covariances, weights, state.assignment) if news.messages else None,
    )


def _covariance(part: Part, news: News, k: int, settings: Settings) -> tuple[Window, Covariance]:
    """The k-th window before it is compressed, and its covariance."""
    window, links, unknown = part.windows[k], part.links[k], None
    if news.messages:
        heard = hear(links, {neighbour: each[k] for neighbour, each in news.messages.items()})
        own_rows = len(window.per_signal)
        window = informed(window, heard, np.flatnonzero(links == part.parent), news.heads[k])
        unknown = heard.spread(window.per_signal, own_rows)
    short = window.compressed()
    terms = build_terms(short, part.sizes, settings.unmetered_terms, settings.model_error_terms)
    return window, Covariance(short, replace(terms, heard=unknown))


def _verdict(
    part: Part,
    optima: Sequence[Optimum],
    longest: Covariance,
    window: Window,
    settings: Settings,
    whole: bool,
) -> Verdict:
    answer, weights = optima[0].assignment, optima[0].weights[0]
    namings = renamed(part.relabellings[: 5 * whole], answer)
    renamings = [Move.between(answer, other) for other in namings]
    better_fit = part.meters
    if len(part.meters):
        fitted = replace(longest.likelihood(weights), window=window)
        better_fit = find_strays(fitted, part.branch_of_meter, part.lifted_voltage_pu, answer)
    return Verdict(
        count_odds(alternatives(optima), part.coverage, settings.balanced, renamings),
        better_fit,
        list(zip(longest.names, weights.terms.tolist(), strict=True)),
    )


def _blocks(
    part: Part, covariances: Sequence[Covariance], weights: Sequence[Weights], assignment: Ints
) -> dict[bytes, list[Block]]:
    options = {x.tobytes(): x for x in [assignment, *renamed(part.relabellings, assignment)]}
    blocks: dict[bytes, list[Block]] = {key: [] for key in options}
    for window, links, covariance, own in zip(
        part.windows, part.links, covariances, weights, strict=True
    ):
        spreads = covariance.own(own), covariance.noise(own)[: len(window.observed)]
        for key, option in options.items():
            rows = np.r_[window.rows(option), _sent(window)]
            mean = window.predicted(rows, option)
            blocks[key].append(_block(window, links, rows, mean, window.observed, *spreads))
    return blocks


def _sent(window: Window) -> Ints:
    count, width = window.per_signal.shape
    return np.arange(count - width, count)


def _block(
    window: Window,
    links: Ints,
    rows: Ints,
    mean: Floats,
    observed: Floats,
    shared: Floats,
    noise: Floats,
) -> Block:
    """``rows`` are those of ``observed``, then the signals sent."""
    seen, covariance = np.arange(len(observed)), shared[rows].take(rows, axis=1)
    mean[seen] -= observed
    covariance[seen, seen] += noise
    return Block(mean, window.per_signal[rows], covariance, links).condensed()
