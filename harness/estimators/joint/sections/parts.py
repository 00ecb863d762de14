"""A problem cut into the parts that its sections need."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from harness.estimators.joint.model.terms import Sizes
from harness.estimators.joint.model.windows import Stretch, Window, drawn_rows, make_windows
from harness.estimators.joint.search.moves import relabellings
from harness.estimators.joint.search.prior import Prior, make_prior
from harness.estimators.joint.sections.blocks import Heard
from harness.problem import Floats, Ints, Network, Problem, Section

_BY_ROW = (
    *("per_kw", "per_kvar", "unmetered_per_kw", "unmetered_per_kvar"),
    *("source_drift", "source_unbalance", "control_steps"),
)


@dataclass(frozen=True)
class Part:
    """All that is needed to search one section. It can be sent to another process."""

    parent: int
    branches: Ints  # (m,) of the network
    windows: Sequence[Window]  # without any word from the neighbours
    links: Sequence[Ints]  # for each window
    sizes: Sizes
    prior: Prior
    # (n, m, 3): the five other namings; then, on a feeder with both kinds of meter, those five
    # for each kind alone
    relabellings: Ints
    regions: Sequence[Ints]
    coverage: Floats  # (m,) the share of each branch's voltages that were read
    meters: Ints  # of the problem, that share a lateral here
    branch_of_meter: Ints
    lifted_voltage_pu: Floats


def make_parts(
    problem: Problem, network: Network, stretches: Sequence[Stretch], use_power: bool
) -> Iterator[Part]:
    branches, branch_of = network.branches, network.branch_of_meter
    topologies = [model.sections for model in network.models]
    to_source = [_to_source(sections) for sections in topologies]
    prior, across = make_prior(problem, network), branches.line_to_line
    namings = relabellings(network.models[0].reference, across)
    if across.any() and not across.all():
        alone = (np.where(kind[:, None], namings, np.arange(3)) for kind in (across, ~across))
        namings = np.vstack([namings, *alone])
    steps = np.any([stretch.steps for stretch in stretches], axis=0)
    shares_lateral = np.bincount(branch_of)[branch_of] > 1
    for number, sections in enumerate(zip(*topologies, strict=True)):
        own = sections[0].branches
        voltage = branches.voltage_pu[:, own]
        power: Floats = np.full((*voltage.shape, 2), np.nan)
        if use_power and branches.p_kw is not None and branches.q_kvar is not None:
            power = np.stack([branches.p_kw[:, own], branches.q_kvar[:, own]], axis=-1)
        regions = [np.flatnonzero(across[own]), np.flatnonzero(~across[own])]
        if network.region_of_branch is not None:
            numbers = network.region_of_branch[own]
            regions += [np.flatnonzero(numbers == each) for each in np.unique(numbers)]
        meters = np.flatnonzero(shares_lateral & np.isin(branch_of, own))
        yield Part(
            parent=sections[0].parent,
            branches=own,
            windows=make_windows(
                voltage, power, stretches, sections, [each[number] for each in to_source]
            ),
            links=[sections[stretch.topology].links for stretch in stretches],
            sizes=Sizes(
                network.noise_share[own],
                network.lateral_variance[own],
                network.rating_kw[own],
                network.unmetered_rating_kw[sections[0].unmetered],
            ),
            prior=prior.only(own),
            relabellings=namings[:, own],
            regions=regions,
            coverage=1 - np.isnan(voltage[steps]).mean(axis=0),
            meters=meters,
            branch_of_meter=np.searchsorted(own, branch_of[meters]),
            lifted_voltage_pu=network.lifted_voltage_pu[:, meters],
        )


def informed(window: Window, heard: Heard, from_parent: Ints, head: Floats) -> Window:
    """The window with a further observed row for each that was heard from the neighbours."""
    count, width = len(window.per_signal), heard.per_sent.shape[1]

    def extended(rows: Floats) -> Floats:
        return np.concatenate([rows, heard.per_sent @ rows[count - width :]])

    added = count + np.arange(len(heard.mean))
    upstream = added[heard.per_sent[:, from_parent].any(axis=1)]
    arrays: dict[str, Any] = {name: extended(getattr(window.model, name)) for name in _BY_ROW}
    return replace(
        window,
        observed=np.vstack([window.observed, -heard.mean]),
        channels=np.r_[window.channels, added - 3 * window.branches],
        model=replace(window.model, **arrays),
        upstream=np.r_[window.upstream, upstream],
        head=head,
        signals=heard.signals,
        per_signal=extended(window.per_signal),
    )


def _to_source(sections: Sequence[Section]) -> list[Floats]:
    """For each section, the response of the source's six powers to the rows that it draws."""
    responses: list[Floats] = [np.eye(6)]
    for number, section in enumerate(sections[1:], 1):
        parent = sections[section.parent]
        onward = parent.per_signal[drawn_rows(parent)][:, parent.links == number]
        responses.append(responses[section.parent] @ onward)
    return responses
