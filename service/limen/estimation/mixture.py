"""A mixture of round normal distributions in standard space, for importance sampling."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import ndtri
from scipy.stats import qmc

from limen.numerics.arrays import Array, squared_distances

# SciPy's default, which reaches 6.1 σ from a component's centre.
SOBOL_BITS = 30
BLOCK = 2048  # points whose densities fit in the processor's cache


class NormalSequence:
    """Scrambled Sobol points as standard normals. Each draw is an independent digital shift."""

    def __init__(self, dimension: int, size: int, rng: np.random.Generator) -> None:
        points = qmc.Sobol(dimension, bits=SOBOL_BITS, rng=rng).random(size)
        self._digits, self._rng = (points * 2**SOBOL_BITS).astype(np.int64), rng

    def draw(self, count: int | None = None) -> Array:
        """The first `count` points, or all."""
        shift = self._rng.integers(2**SOBOL_BITS, size=self._digits.shape[1])
        return ndtri(((self._digits[:count] ^ shift) + 0.5) / 2**SOBOL_BITS)


@dataclass(frozen=True)
class NormalMixture:
    centres: Array  # (k, d)
    widths: Array  # (k,)
    shares: Array  # (k,), in any unit

    @classmethod
    def centred(cls, dimension: int, widths: list[float]) -> "NormalMixture":
        count = len(widths)
        return cls(np.zeros((count, dimension)), np.array(widths), np.ones(count))

    def blend(self, other: "NormalMixture", share: float) -> "NormalMixture":
        """This mixture with `share` of the mass given to the other."""
        own, others = self.shares / self.shares.sum(), other.shares / other.shares.sum()
        return NormalMixture(
            np.vstack([self.centres, other.centres]),
            np.concatenate([self.widths, other.widths]),
            np.concatenate([(1 - share) * own, share * others]),
        )

    def counts(self, total: int) -> Array:
        """How many of so many points each component takes."""
        return np.diff(np.round(np.cumsum(self.shares) / self.shares.sum() * total), prepend=0)

    def sample(self, normals: Array) -> tuple[Array, Array]:
        """Points u (n, d), and weights φ(u) / (n q(u)) whose sums estimate probabilities.

        Each component takes a run of the normals, and q uses the shares actually dealt.
        """
        total, counts = len(normals), self.counts(len(normals))
        owner = np.repeat(np.arange(len(counts)), counts.astype(int))
        mirrors = self._mirrors[owner]
        turned = normals - 2 * np.einsum("ij,ij->i", normals, mirrors)[:, None] * mirrors
        u = self.centres[owner] + self.widths[owner, None] * turned
        blocks = np.array_split(u, -(-total // BLOCK))
        return u, 1 / np.concatenate([self.density_ratios(block) @ counts for block in blocks])

    @cached_property
    def _mirrors(self) -> Array:
        """Reflections that turn the first axis toward each centre, or for a centred one the mean.

        The boundary runs across that direction, and Sobol points are most even on their first axis.
        """
        # The small terms give a centred component a bearing, and move no other.
        aims = self.centres + 1e-6 * (self.shares @ self.centres) / self.shares.sum()
        aims[:, 0] += np.copysign(np.linalg.norm(aims, axis=1) + 1e-100, aims[:, 0])
        return aims / np.linalg.norm(aims, axis=1, keepdims=True)

    def density_ratios(self, u: Array) -> Array:
        """Each component's density over the standard normal's, as (n, k)."""
        exponents = squared_distances(u, self.centres) * (-0.5 / self.widths**2)
        exponents += 0.5 * np.einsum("ij,ij->i", u, u)[:, None] - u.shape[1] * np.log(self.widths)
        # Bounded, so that sums and reciprocals stay finite.
        return np.exp(np.clip(exponents, -300.0, 300.0, out=exponents), out=exponents)
