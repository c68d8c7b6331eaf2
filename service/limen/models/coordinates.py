"""The coordinates in which a margin may be smooth."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from limen.numerics.arrays import TINY, Array, Mask
from limen.probability import InputSpace
from limen.probability.discrete import Discrete
from limen.probability.points import Points
from limen.probability.tails import LogUniform

# In u: where an input's sign and scale are read, and where two systems are compared.
PROBES = np.array([-4.0, -1.0, 0.0, 1.0, 4.0])


@dataclass(frozen=True)
class Coordinates:
    """`standard` is u. `physical` and `logarithmic` are x and ln |x|, centred and scaled.
    `mixed` has the logarithm of just those inputs that span decades evenly, as a design may.

    With `physical_only`, u is not offered: it cannot place a value outside an input's support.

    Each system is also offered without the columns in `parameters`, under its name and ` input`.
    A design variable that sets an input's mean is seldom read by the simulator itself. It is nearly
    collinear with that input, so length scales alone would need many runs to find this out.

    And each is offered under its name and ` label` with the whole numbers in the columns `labels`
    as words are: a column of 0 or 1 for every value but the likeliest.
    """

    space: InputSpace
    physical_only: bool = False
    parameters: tuple[int, ...] = ()
    labels: tuple[int, ...] = ()
    sizes: tuple[int, ...] = ()
    """Columns that have a logarithm though they start at zero, as a design's range may."""

    @cached_property
    def _quantiles(self) -> Array:
        """A discrete input's would coincide, so it has even steps of its spread instead."""
        quantiles = np.column_stack([m.from_standard(PROBES) for m in self.space.marginals])
        steps = quantiles[2] + np.outer(PROBES, self.space.spreads)
        return np.where(self.space.stepped, steps, quantiles)

    @cached_property
    def _bounded(self) -> Mask:
        """u stretches the ends of these inputs without limit or has steps, unlike a margin."""
        bounded = [np.isfinite(marginal.support).all() for marginal in self.space.marginals]
        return self.space.stepped | bounded

    @cached_property
    def _one_signed(self) -> Mask:
        low, high = self._quantiles[[0, -1]]
        # A uniform distribution from zero is positive, yet its logarithm would be all edge.
        is_clear = np.minimum(abs(low), abs(high)) > 1e-2 * abs(self._quantiles[2])
        # One that spans decades is clear too, if its logarithm has tails no longer than a normal's.
        logs = np.log(np.abs(self._quantiles) + TINY)
        is_clear |= np.abs(logs - logs[2]).max(axis=0) < 2.5 * np.abs(logs[3] - logs[1])
        is_clear[list(self.sizes)] = True
        ends = np.column_stack([m.from_standard(PROBES[[0, -1]]) for m in self.space.marginals])
        return (low * high > 0) & is_clear & (ends.prod(axis=0) > 0)

    @property
    def spreads(self) -> Array:
        """The physical size of one unit of `physical`, for each input."""
        return 0.5 * (self._quantiles[3] - self._quantiles[1])

    @cached_property
    def names(self) -> list[str]:
        """The distinct systems on offer."""
        probe = Points.from_standard(self.space, np.outer(PROBES, np.ones(self.space.dimension)))
        kept: list[str] = []
        systems = ["physical", "logarithmic", "mixed"]
        for name in systems if self.physical_only else ["standard", *systems]:
            features = self(name, probe)
            # Within a twentieth of a σ, a second fit would only repeat the first.
            if not any(np.allclose(features, self(other, probe), atol=0.05) for other in kept):
                kept.append(name)
        kept += [f"{name} input" for name in kept if self.parameters]
        return kept + [f"{name} label" for name in kept if self.labels]

    def __call__(self, name: str, points: Points) -> Array:
        if name.endswith(" label"):
            others = np.delete(self(name.removesuffix(" label"), points), self.labels, axis=1)
            return np.hstack([others, *(self._indicators(each, points) for each in self.labels)])
        if name.endswith(" input"):
            features = self(name.removesuffix(" input"), points)
            features[:, self.parameters] = 0.0
            return features
        if name == "standard":
            if not self._bounded.any():
                return points.u
            return np.where(self._bounded, self("physical", points), points.u)
        if name == "mixed":
            is_log = [isinstance(each, LogUniform) for each in self.space.marginals]
            return np.where(is_log, self("logarithmic", points), self("physical", points))
        values, quantiles = points.x, self._quantiles
        if name == "logarithmic":
            values, quantiles = self._logarithm(values), self._logarithm(quantiles)
        return (values - quantiles[2]) / (0.5 * (quantiles[3] - quantiles[1]))

    def _indicators(self, column: int, points: Points) -> Array:
        marginal = self.space.marginals[column]
        assert isinstance(marginal, Discrete)
        others = np.delete(marginal.atoms, marginal.probabilities.argmax())
        # A word's column has a spread of a quarter.
        return 4.0 * (points.x[:, [column]] == others)

    def _logarithm(self, x: Array) -> Array:
        # asinh is the logarithm far from zero, and stays finite if a far tail crosses it.
        unit = np.where(self._one_signed, 0.5 * np.abs(self._quantiles[[0, -1]]).min(axis=0), 1.0)
        return np.where(self._one_signed, np.arcsinh(x / unit), x)
