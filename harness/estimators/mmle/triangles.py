"""Projection onto many triangles at once."""

from dataclasses import dataclass, fields

import numpy as np

from harness.problem import Bools, Floats

_TINY = 1e-300
# Thinner than this, a triangle is treated as its three edges.
_FLAT = 1e-12


@dataclass(frozen=True)
class Triangles:
    """S × M triangles in d dimensions: origin + α·first + β·second, with α, β ≥ 0, α + β ≤ 1."""

    origin: Floats  # (S, d, M)
    first: Floats
    second: Floats
    g11: Floats  # (S, M) the edges' inner products
    g12: Floats
    g22: Floats
    g33: Floats  # the squared length of the third edge
    inverse_area: Floats  # 1 / (g11·g22 − g12²); 0 for a flat triangle

    @classmethod
    def through(cls, corners: Floats) -> "Triangles":
        """From corners of shape (S, d, M, 3)."""
        origin = np.ascontiguousarray(corners[..., 0])
        first, second = corners[..., 1] - origin, corners[..., 2] - origin
        g11, g12, g22 = _dot(first, first), _dot(first, second), _dot(second, second)
        area = g11 * g22 - g12**2
        inverse = (area > _FLAT * g11 * g22) / np.maximum(area, _TINY)
        g33 = _dot(second - first, second - first)
        return cls(origin, first, second, g11 + _TINY, g12, g22 + _TINY, g33 + _TINY, inverse)

    def subset(self, keep: Bools) -> "Triangles":
        return Triangles(*(getattr(self, field.name)[keep] for field in fields(self)))

    def point(self, alpha: Floats, beta: Floats) -> Floats:
        return self.origin + alpha[:, None] * self.first + beta[:, None] * self.second

    def nearest(self, points: Floats) -> tuple[Floats, Floats]:
        """α and β of the nearest point of each triangle."""
        offset = points - self.origin
        r1, r2 = _dot(offset, self.first), _dot(offset, self.second)
        r3 = r2 - r1 + self.g11 - self.g12
        # The nearest point of each edge, and how much nearer it is than the origin, squared.
        t1, t2, t3 = (
            np.minimum(np.maximum(r, 0), g) / g
            for r, g in ((r1, self.g11), (r2, self.g22), (r3, self.g33))
        )
        gain1 = t1 * (2 * r1 - t1 * self.g11)
        gain2 = t2 * (2 * r2 - t2 * self.g22)
        gain3 = t3 * (2 * r3 - t3 * self.g33) + 2 * r1 - self.g11
        alpha = (self.g22 * r1 - self.g12 * r2) * self.inverse_area
        beta = (self.g11 * r2 - self.g12 * r1) * self.inverse_area
        inside = (alpha > 0) & (beta > 0) & (alpha + beta < 1)
        # Products with masks, since np.where is slow on unpredictable conditions.
        on3 = (gain3 > np.maximum(gain1, gain2)) & ~inside
        on2 = (gain2 > gain1) & ~(inside | on3)
        on1 = ~(inside | on3 | on2)
        return alpha * inside + t1 * on1 + (1 - t3) * on3, beta * inside + t2 * on2 + t3 * on3


def _dot(left: Floats, right: Floats) -> Floats:
    return np.einsum("sdm,sdm->sm", left, right)
