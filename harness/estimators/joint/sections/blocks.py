"""What the readings of one side of a cut say to the other: Gaussian elimination of likelihoods.

The likelihood of a whole feeder is that of each section's readings given the signals that it
receives. Joining two blocks eliminates the signals between them, at a cost that does not depend on
how many meters each stands for.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from harness.estimators.joint.model.likelihood import whitener
from harness.problem import Bools, Floats, Ints


@dataclass(frozen=True)
class Block:
    """Rows that equal ``mean + response @ received + noise``, in one window.

    The first ``seen`` rows are known to be zero. The other L are the signals that it sends, none
    of which depends on the reply to it. A *message* is a block with one neighbour.
    """

    mean: Floats  # (seen + L, T)
    response: Floats  # (seen + L, L)
    covariance: Floats  # (seen + L, seen + L) of the noise
    links: Ints  # (L,) as in Section
    cost: float = 0.0  # of the readings that say nothing of what it receives

    @property
    def seen(self) -> int:
        return len(self.mean) - len(self.links)

    def condensed(self) -> "Block":
        """The same likelihood, with no more rows seen than there are signals."""
        seen, width = self.seen, len(self.links)
        if seen <= width:
            return self
        root, logdet = whitener(self.covariance[:seen, :seen])
        stacked = np.hstack([self.response[:seen], self.covariance[:seen, seen:], self.mean[:seen]])
        white = root @ stacked
        basis = np.linalg.qr(white[:, :width])[0]
        kept = basis.T @ white
        # The rest does not depend on what is received, so it only tells of this side's noise.
        rest = white[:, width:] - basis @ kept[:, width:]
        explained, misfit = rest[:, :width].T @ rest, rest[:, width:]
        crossed = kept[:, width : 2 * width]
        unexplained = self.covariance[seen:, seen:] - explained[:, :width]
        covariance = np.eye(2 * width)
        covariance[:width, width:], covariance[width:, :width] = crossed, crossed.T
        covariance[width:, width:] = unexplained
        return Block(
            mean=np.vstack([kept[:, 2 * width :], self.mean[seen:] - explained[:, width:]]),
            response=np.vstack([kept[:, :width], self.response[seen:]]),
            covariance=covariance,
            links=self.links,
            cost=self.cost + logdet + float(np.einsum("ij,ij", misfit, misfit)),
        )

    def joined(self, messages: Mapping[int, "Block"]) -> "Block":
        """This block and all that is beyond some of its neighbours, as one."""
        return self._with(messages).condensed() if messages else self

    def lenient_cost(self, messages: Mapping[int, "Block"]) -> float:
        """The cost of the whole feeder, given a message from every neighbour.

        The weights were fitted to one naming, and model error repeats. So where the sides disagree
        by more than they should, the covariance is taken to be as large as they need.
        """
        whole = self._with(messages)
        if not whole.seen:
            return whole.cost
        root, logdet = whitener(whole.covariance)
        white = root @ whole.mean
        misfits = np.linalg.eigvalsh(white @ white.T)
        lenient = np.minimum(misfits, 1) + np.log(np.maximum(misfits, 1))
        return whole.cost + logdet + float(lenient.sum())

    def _with(self, messages: Mapping[int, "Block"]) -> "Block":
        heard, seen = hear(self.links, messages), self.seen
        still_open = ~heard.replied

        def rows(values: Floats) -> Floats:
            sent = values[seen:]
            return np.vstack([heard.per_sent @ sent, values[:seen], sent[still_open]])

        response = rows(self.response)
        mean = rows(self.mean) + response @ heard.signals
        mean[: len(heard.mean)] += heard.mean
        covariance = rows(rows(self.covariance).T) + heard.spread(response, 0)
        cost = self.cost + sum(message.cost for message in messages.values())
        links = self.links[still_open]
        return Block(mean, response[:, still_open], covariance, links, cost)


@dataclass(frozen=True)
class Heard:
    """Several messages side by side: k rows that are known to be zero, and L signals."""

    mean: Floats  # (k, T)
    per_sent: Floats  # (k, L) their response to the signals that the listener sends
    signals: Floats  # (L, T) the mean of those that it receives
    covariance: Floats  # (k + L, k + L) of the noise in both
    replied: Bools  # (L,) whether a signal is among those of the messages

    def spread(self, per_signal: Floats, first: int) -> Floats:
        """Their noise's covariance in some rows, of which the k are those from ``first`` on."""
        own = np.eye(len(per_signal), len(self.mean), -first)
        response = np.hstack([own, per_signal])
        return response @ self.covariance @ response.T


def hear(links: Ints, messages: Mapping[int, Block]) -> Heard:
    count = sum(message.seen for message in messages.values())
    mean = np.zeros((count + len(links), next(iter(messages.values())).mean.shape[1]))
    per_sent, covariance = np.zeros((count, len(links))), np.zeros((len(mean), len(mean)))
    replied, first = np.zeros(len(links), dtype=bool), 0
    for neighbour, message in messages.items():
        signals, seen = np.flatnonzero(links == neighbour), message.seen
        rows = np.concatenate([np.arange(first, first + seen), count + signals])
        mean[rows], covariance[rows[:, None], rows] = message.mean, message.covariance
        per_sent[first : first + seen, signals] = message.response[:seen]
        replied[signals], first = True, first + seen
    return Heard(mean[:count], per_sent, mean[count:], covariance, replied)


def outward(
    blocks: Sequence[Block], replies: Mapping[int, Sequence[Block]], waiting: Sequence[int]
) -> Iterator[tuple[int, Sequence[Block]]]:
    """The messages to each waiting neighbour in turn, from the replies of all the others.

    There is a block for each window. A reply that is changed between two turns counts from then on.
    """
    if len(waiting) < 2:
        yield from ((neighbour, blocks) for neighbour in waiting)
        return
    halves = waiting[: len(waiting) // 2], waiting[len(waiting) // 2 :]
    for these, those in (halves, halves[::-1]):
        yield from outward(joined(blocks, {k: replies[k] for k in those}), replies, these)


def joined(blocks: Sequence[Block], messages: Mapping[int, Sequence[Block]]) -> list[Block]:
    """``Block.joined`` in each window."""
    return [
        block.joined({neighbour: each[window] for neighbour, each in messages.items()})
        for window, block in enumerate(blocks)
    ]
