"""Low-voltage networks from a linear model of their own, in a few milliseconds."""

import numpy as np
from scipy.signal import lfilter

from harness.problem import Meters, Problem, Records, Source

PHASORS = np.exp(-2j * np.pi / 3 * np.arange(3))
SAMPLES = 3  # of the voltage in each interval


def _sag(positive, zero):
    """(3, 3) per unit for each kVA, from the sequence impedances in ohms."""
    ohms = positive * np.eye(3) + (zero - positive) / 3
    return ohms * np.outer(PHASORS.conj(), PHASORS) * 1e3 / 230**2


def streets(
    seed=1000,
    *,
    transformers=1,
    ways=3,
    homes=12,  # on each way
    steps=336,
    minutes=60,
    swing=0.004,
    own_swing=0.0,  # of each transformer, as from a tap changer
    means=0.0,  # share of the meters that report the interval's mean
    three_voltages=0.0,
    noise=4e-4,
    gaps=0.0,
    records=None,  # share that is right
    source=False,  # the first transformer's voltages
    power=False,
):
    """A problem, with its transformers and same_meter; and the true candidates."""
    rng, fine = np.random.default_rng(seed), steps * SAMPLES

    def wander(size, *shape):
        series = lfilter([1], [1, -0.9], rng.normal(size=(fine, *shape)), axis=0)
        return size * series / np.sqrt(SAMPLES)

    shape = transformers, ways, homes
    day = 1 + 0.5 * np.sin(2 * np.pi * np.arange(fine) * minutes / SAMPLES / 1440)
    triple = rng.random(shape) < three_voltages
    phase = rng.choice(3, size=shape, p=rng.dirichlet([15, 15, 15]))
    on = triple[..., None] | (phase[..., None] == np.arange(3))
    kw = rng.lognormal(-0.8, 0.6, (*shape, 1)) * np.exp(wander(0.6, *shape, 3) - 0.3)
    kw = kw * np.where(triple[..., None], 0.5, on) * day[:, None, None, None, None]
    kw += triple[..., None] * 0.7 * (wander(1, *shape, 1) > 1.3)  # a three-phase heat pump
    kva = kw * (1 - 0.3j)

    onward = kva[:, :, :, ::-1].cumsum(axis=3)[:, :, :, ::-1]
    km = rng.uniform(0.005, 0.04, (*shape, 1)) * 15 / max(homes, 15)
    cable = (km * (onward @ _sag(0.21 + 0.08j, 0.8 + 0.3j).T).real).cumsum(axis=3)
    fed = kva.sum(axis=(2, 3))
    upstream = (fed.sum(axis=1) @ _sag(0.001 + 0.002j, 0).T).real[:, None]
    board = 1 + wander(swing, 1, 1) + wander(own_swing, transformers, 1) - upstream
    board = board - (fed @ _sag(0.005 + 0.017j, 0.005 + 0.017j).T).real
    volts = board[:, :, None, None] - cable - 3e-4 * kw

    transformer, *_, truth = np.nonzero(on)
    home = np.nonzero(on.reshape(-1, 3))[0]
    volts, kw = (x[:, on].reshape(steps, SAMPLES, -1) for x in (volts, kw))
    averages = (rng.random(on.size // 3) < means)[home]
    voltage = np.where(averages, volts.mean(axis=1), volts[:, 0])
    voltage += noise * rng.normal(size=voltage.shape)
    voltage[(rng.random((steps, on.size // 3)) < gaps)[:, home]] = np.nan
    p_kw = kw.mean(axis=1) if power else None
    none = np.zeros(len(truth), dtype=bool)
    meters = Meters(voltage, p_kw, 0.3 * p_kw if power else None, none, none, home)
    head = Source.absent(steps)
    if source:
        head.voltage_pu[:, :3] = board[::SAMPLES, 0] + noise / 2 * rng.normal(size=(steps, 3))
    recorded = None
    if records is not None:
        wrong = (rng.random(len(truth)) > records) * rng.integers(1, 3, len(truth))
        recorded = Records((truth + wrong) % 3, 0.8)
    return Problem(meters, head, None, recorded, minutes, transformers=transformer), truth
