"""Independent random streams, derived from one seed and named parts."""

import hashlib

import numpy as np


def stream(seed: int, *parts: object) -> np.random.Generator:
    """The same generator for the same seed and parts, in every process."""
    digest = hashlib.sha256("/".join(str(part) for part in (seed, *parts)).encode()).digest()
    return np.random.default_rng(int.from_bytes(digest[:16], "little"))
