"""An output's mean, spread and Sobol indices, on its surrogate and on that surrogate's paths."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import stdtrit

from limen.estimation.mixture import NormalSequence
from limen.models.output import OutputModel
from limen.numerics.arrays import TINY, Array
from limen.probability import InputSpace
from limen.probability.points import Points

# Predictions in one replicate, and the fewest rows that it has however many inputs there are.
PREDICTIONS, LEAST_ROWS = 6000, 128
# A path is drawn at so many points, and carried to the others by the covariance.
ANCHORS, PATHS = 300, 100


@dataclass(frozen=True)
class Moments:
    """The figures are the mean, the standard deviation, and for the inputs `names` their
    first-order indices and then their totals. Real scatter counts in the variance."""

    model: OutputModel
    space: InputSpace
    names: tuple[str, ...]
    is_real: bool
    rng: np.random.Generator

    def sampled(self, replicates: int) -> tuple[Array, Array]:
        """The figures, and the half-widths of their sampling error."""
        surrogate, found = self.model.smooth[0], []
        for _ in range(replicates):
            points = self._design()
            found.append(self._figures(surrogate.mean(points)[None], points)[0])
        error = stdtrit(replicates - 1, 0.975) * np.std(found, axis=0, ddof=1) / np.sqrt(replicates)
        return np.mean(found, axis=0), error

    def surrogate_errors(self) -> Array:
        """How far each figure moves in 95% of the paths."""
        surrogate, points = self.model.smooth[0], self._design()
        anchors = Points.from_standard(self.space, self._normals.draw(ANCHORS)[:, ::2])
        covariance = surrogate.covariance_from(anchors)
        sizes, shapes = np.linalg.eigh(covariance(anchors))
        kept = sizes > 1e-8 * sizes[-1]
        draws = self.rng.standard_normal((PATHS // 2, kept.sum()))
        deviations = (draws / np.sqrt(sizes[kept])) @ shapes[:, kept].T @ covariance(points)
        paths = surrogate.mean(points) + np.vstack([0 * deviations[:1], deviations, -deviations])
        figures = self._figures(paths, points)
        errors = np.quantile(np.abs(figures[1:] - figures[0]), 0.95, axis=0)
        if self.is_real:
            # The scatter's variance is known to √(2 / n) of itself.
            share = self._scatter(points) / (figures[0, 1] ** 2 + TINY)
            scales = np.abs(figures[0]) * np.append([0.0, 0.5], np.ones(len(errors) - 2))
            errors = np.hypot(errors, 2 * share * np.sqrt(2 / len(surrogate.runs)) * scales)
        return errors

    @cached_property
    def _rows(self) -> int:
        return max(2 ** int(np.log2(PREDICTIONS / (len(self.names) + 2))), LEAST_ROWS)

    @cached_property
    def _normals(self) -> NormalSequence:
        return NormalSequence(2 * self.space.dimension, max(self._rows, 512), self.rng)

    def _design(self) -> Points:
        """Two samples, then the first with each input in turn taken from the second (Saltelli)."""
        u = self._normals.draw(self._rows)
        blocks = [u[:, ::2], u[:, 1::2]]
        for span in (self.space.spans[name] for name in self.names):
            blocks.append(blocks[0].copy())
            blocks[-1][:, span] = blocks[1][:, span]
        return Points.from_standard(self.space, np.vstack(blocks))

    def _scatter(self, points: Points) -> float:
        if not (self.is_real and (law := self.model.law)):
            return 0.0
        return float(np.mean((law.unit * law.spreads(law.features(points))) ** 2))

    def _figures(self, paths: Array, points: Points) -> Array:
        """(paths, figures), from the surrogate's values (paths, points)."""
        y = self.model.smooth[0].to_margin(paths, points).reshape(len(paths), -1, self._rows)
        mean = y[:, :2].mean(axis=(1, 2))
        variance = y[:, :2].var(axis=(1, 2)) + self._scatter(points) + TINY
        changes = y[:, 2:] - y[:, :1]
        first = ((y[:, 1:2] - mean[:, None, None]) * changes).mean(axis=2) / variance[:, None]
        total = (changes**2).mean(axis=2) / 2 / variance[:, None]
        return np.column_stack([mean, np.sqrt(variance), first, total])
