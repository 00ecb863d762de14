"""Meters that are recorded in the wrong three-phase low-voltage network."""

import numpy as np
from scipy.special import expit

from harness.analysis.connections.phases.profiles import Profiles, Rows
from harness.analysis.connections.series import TINY, dots, members, spreads, without
from harness.analysis.connections.transformers.placement import Placement
from harness.analysis.connections.transformers.sites import Sites
from harness.problem import UNKNOWN, Bools, Floats, Ints

_WRONG_RECORDS = 0.01
_SHORTLIST = 1024  # profiles
# Neighbouring networks share the medium voltage, so another must fit far better than its own.
_LEAST_RATIO = 1.4
_SUSPECT = 0.95


def place_in_networks(
    meters: Rows,
    profiles: Profiles,
    usable: Bools,
    sites: Sites,
    same_meter: Ints | None,
    placement: Placement,
) -> Ints:
    """Fill in the placement of these meters. Gives each one's network, as found.

    A meter is elsewhere if another network's profile explains what its own cannot, and its own
    adds little to that.
    """
    found = meters.network.copy()
    offered = np.flatnonzero(profiles.network != UNKNOWN)
    networks = np.unique(profiles.network[offered])
    if len(networks) < 2:
        return found
    prior = np.log(_WRONG_RECORDS / (3 * (len(networks) - 1)))
    for network in networks:
        columns = np.flatnonzero(usable & (meters.network == network))
        rows, inside = meters[columns], profiles.network[offered] == network
        outside = offered[~inside]
        if len(outside) > _SHORTLIST:
            offsets = sites.positions[profiles.network[outside]] - sites.positions[network]
            outside = outside[np.argsort(dots(offsets, offsets), kind="stable")[:_SHORTLIST]]
        values = rows.values / spreads(rows.values, rows.read)
        own = _best_at_home(values, rows, profiles, offered[inside])
        match = values @ profiles.shapes[outside].T
        best = outside[match.argmax(axis=1)]
        other = profiles.shapes[best]
        abroad, at_home = (
            _sigmas(values, rows.read, other, own),
            _sigmas(values, rows.read, own, other),
        )
        lead = (abroad**2 - (_LEAST_RATIO * at_home) ** 2) / 2
        # The runner-up among the other networks takes its part of the chance.
        match[profiles.network[best, None] == profiles.network[outside]] = -np.inf
        second = outside[match.argmax(axis=1)]
        runner_up = profiles.shapes[second]
        margin = _sigmas(values, rows.read, other, runner_up) ** 2
        margin -= _sigmas(values, rows.read, runner_up, other) ** 2
        named = np.where(len(networks) > 2, expit(margin / 2), 1.0)
        for k, chance in enumerate(expit(prior + lead)):
            chances = {int(profiles.network[second[k]]): chance * (1 - named[k])}
            chances[int(profiles.network[best[k]])] = chance * named[k]
            placement.chances[columns[k]] = chances | {int(network): 1 - chance}
            if chance > _SUSPECT:
                placement.suspect[columns[k]], found[columns[k]] = True, profiles.network[best[k]]
    placement.accompanied[found != meters.network] = True
    if same_meter is not None:
        _join_voltages(same_meter, usable, placement, found)
    return found


def _join_voltages(same_meter: Ints, usable: Bools, placement: Placement, found: Ints) -> None:
    """The voltages of one meter go where most of them fit."""
    meter = np.unique(same_meter, return_inverse=True)[1]
    for columns in members(np.where(usable, meter, UNKNOWN)):
        if len(columns) > 1 and placement.suspect[columns].any():
            usual = int(np.bincount(found[columns] + 1).argmax()) - 1
            witness = max(columns, key=lambda k: placement.chances[k].get(usual, 0))
            placement.suspect[columns], found[columns] = placement.suspect[witness], usual
            for column in columns:
                placement.chances[column] = placement.chances[witness]


def _best_at_home(values: Floats, rows: Rows, profiles: Profiles, offered: Ints) -> Floats:
    home, without_itself = profiles.at_home(rows)
    match = values @ profiles.shapes[offered].T
    match = np.where(home[:, None] == offered, dots(values, without_itself)[:, None], match)
    best = offered[match.argmax(axis=1)]
    return np.where((best == home)[:, None], without_itself, profiles.shapes[best])


def _sigmas(values: Floats, read: Bools, reference: Floats, given: Floats) -> Floats:
    """How surely each row follows a reference beyond what ``given`` explains; at least 0."""
    values, reference = without(values, read, given), without(reference * read, read, given)
    errors = without(values, read, reference) * reference
    # Successive changes share a reading, which this allows for.
    variance = dots(errors, errors) + 2 * dots(errors[:, 1:], errors[:, :-1]).clip(0)
    return (dots(values, reference) / np.sqrt(variance + TINY)).clip(0).astype(float)
