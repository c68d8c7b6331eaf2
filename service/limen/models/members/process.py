"""Kriging of many members on one factorisation, in the form in which they are modelled."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from limen.models.coordinates import Coordinates
from limen.models.gp.gaussian_process import GaussianProcess
from limen.models.gp.likelihood import Hyperparameters
from limen.models.gp.selection import normalised
from limen.numerics.arrays import Array, Indices
from limen.probability.points import Points
from limen.problem.threshold import Threshold


@dataclass(frozen=True)
class Form:
    """What is modelled of each member: its margin, or its response to a `threshold`'s exact limit.

    Margins here are times the `sense`, so that the least always decides.
    """

    sense: int
    threshold: Threshold | None = None

    @property
    def name(self) -> str:
        if self.threshold is None:
            return "margin"
        return "log response" if self.threshold.is_log else "response"

    def values(self, margins: Array, points: Points) -> Array:
        """From margins (points, members)."""
        if (own := self.threshold) is None:
            return margins
        sign = self.sense * own.sign
        return sign * own.transform(_limits(own, points) + sign * margins)

    def margins(self, values: Array, points: Points) -> Array:
        """From values (points, members)."""
        if (own := self.threshold) is None:
            return values
        sign = self.sense * own.sign
        return sign * (own.inverse(sign * values) - _limits(own, points))

    def log_slopes(self, values: Array) -> Array:
        """ln of d value / d margin."""
        if (own := self.threshold) is None or not own.is_log:
            return np.zeros_like(values)
        return -np.log(own.inverse(self.sense * own.sign * values))


@dataclass(frozen=True, eq=False)
class SharedProcess:
    """The members' Gaussian processes. They differ only in their values and their variances.

    Args:
        coordinates: The systems on offer.
        system: The one in use.
        theta: The hyperparameters.
        degree: Of the trend.
        form: What is modelled.
        scale: Its typical size.
        runs: The runs' points.
        table: Their margins (runs, columns).
    """

    coordinates: Coordinates
    system: str
    theta: Hyperparameters
    degree: int
    form: Form
    scale: float
    runs: Points
    table: Array

    @cached_property
    def extremes(self) -> Array:
        """Each run's least margin, on the scale. Runs far from the boundary may be noisier."""
        return distances_from_the_boundary(self.form, self.table, self.runs, self.scale)

    @cached_property
    def process(self) -> GaussianProcess:
        """Of variance 1."""
        x, y = self.features(self.runs), self.extremes
        return GaussianProcess(self.theta.kernel, x, y, self.theta.noise(y), self.degree, 1.0)

    def features(self, points: Points) -> Array:
        return self.coordinates(self.system, points)

    def warped(self, margins: Array, points: Points) -> Array:
        """The processes' values at margins (points, members)."""
        return self.theta.warp(normalised(self.form.values(margins, points), self.scale))

    def limits(self, points: Points) -> Array:
        """(points, 1): the processes' value at which a member fails."""
        zeros = np.zeros((len(points), 1))
        return zeros if self.form.threshold is None else self.warped(zeros, points)

    def margins(self, levels: Array, points: Points) -> Array:
        """From the processes' values less their limits, (points,)."""
        values = self.scale * self.theta.warp.inverse(levels[:, None] + self.limits(points))
        return self.form.margins(values, points)[:, 0]

    def values(self, columns: Indices) -> Array:
        """(runs, columns): the values that those processes are fitted to."""
        return self.warped(self.table[:, columns], self.runs)


def distances_from_the_boundary(form: Form, table: Array, runs: Points, scale: float) -> Array:
    ends = form.values(np.column_stack([table.min(axis=1), np.zeros(len(table))]), runs)
    return normalised(ends[:, 0] - ends[:, 1], scale)


def _limits(threshold: Threshold, points: Points) -> Array:
    return np.nan_to_num(threshold.limits(points), posinf=1e150, neginf=-1e150)[:, None]
