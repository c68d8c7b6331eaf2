"""The design space: designs as points z of the unit cube, with one axis for each variable."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np
from scipy.special import ndtri
from scipy.stats import qmc

from limen.numerics.arrays import Array, Mask
from limen.probability import InputSpace
from limen.probability.marginal import EDGE
from limen.probability.points import Points
from limen.problem.failure import FailureCriterion
from limen.results.study_error import StudyError
from limen_syntax.expression import Expression
from limen_syntax.names import listing, suggestion

# An equality holds within this share of how much its sides differ over all designs.
EQUALITY_TOLERANCE = 1e-4


@dataclass(frozen=True)
class Axis:
    """One design variable: a range, linear or logarithmic, or choices that divide it evenly."""

    lower: float = 0.0
    upper: float = 1.0
    choices: tuple[Any, ...] = ()
    is_log: bool = False

    def values(self, shares: Array) -> Any:
        """The values so far from the first to the last."""
        if self.choices:
            return np.array(self.choices)[self.cell(shares)]
        if self.is_log:
            return self.lower ** (1 - shares) * self.upper**shares
        return (1 - shares) * self.lower + shares * self.upper

    def cell(self, shares: Array) -> Any:
        """The index of the choice at each share."""
        return np.minimum((shares * len(self.choices)).astype(int), len(self.choices) - 1)

    def at(self, share: float) -> Any:
        """One value, as JSON holds it."""
        if self.choices:
            return self.choices[int(self.cell(np.array(share)))]
        return min(max(float(self.values(np.array(share))), self.lower), self.upper)

    def share_of(self, value: Any) -> float:
        """The inverse of `at`, or ValueError for a value that the variable cannot take."""
        if self.choices:
            if isinstance(value, list) or value not in self.choices:
                raise ValueError(f"must be one of {listing(map(str, self.choices))}")
            return (self.choices.index(value) + 0.5) / len(self.choices)
        if not (isinstance(value, Real) and self.lower <= float(value) <= self.upper):
            raise ValueError(f"must be a number from {self.lower:g} to {self.upper:g}")
        if self.is_log:
            return math.log(float(value) / self.lower) / math.log(self.upper / self.lower)
        return (float(value) - self.lower) / (self.upper - self.lower)


@dataclass(frozen=True)
class DesignSpace:
    """The design variables, what a design costs, and which designs are allowed.

    Args:
        variables: Each variable's axis.
        space: The inputs, followed by the design variables as if they were random.
        constraints: By their text. An inequality holds where its margin is below zero, and an
            equality where its two sides agree.
        cost: What to minimise, if anything.
        parameters: The variables that set a parameter of some input's distribution.
    """

    variables: Mapping[str, Axis]
    space: InputSpace
    constraints: Mapping[str, FailureCriterion | tuple[Expression, Expression]]
    cost: Expression | None
    parameters: Sequence[str]

    @cached_property
    def random(self) -> int:
        """The number of random columns. Those of the design variables follow them."""
        return self.space.spans[next(iter(self.variables))].start

    @cached_property
    def is_continuous(self) -> Mask:
        return np.array([not each.choices for each in self.variables.values()])

    @cached_property
    def inequalities(self) -> dict[str, FailureCriterion]:
        return {text: c for text, c in self.constraints.items() if not isinstance(c, tuple)}

    @cached_property
    def equalities(self) -> dict[str, tuple[Expression, Expression]]:
        return {text: c for text, c in self.constraints.items() if isinstance(c, tuple)}

    def design(self, z: Array) -> dict[str, Any]:
        pairs = zip(self.variables.items(), z.tolist(), strict=True)
        return {name: axis.at(share) for (name, axis), share in pairs}

    def shares(self, design: Mapping[str, Any]) -> Array:
        return np.array([axis.share_of(design[name]) for name, axis in self.variables.items()])

    def checked(self, design: Mapping[str, Any]) -> dict[str, Any]:
        """A user's design in the study's order, or StudyError."""
        for name in design.keys() - self.variables.keys():
            hint = suggestion(name, self.variables, "they")
            raise StudyError.about(f"design.{name}", f"is not a design variable; {hint}")
        tidy = {}
        for name, axis in self.variables.items():
            if name not in design:
                raise StudyError.about(f"design.{name}", "is required")
            try:
                share = axis.share_of(design[name])
            except ValueError as error:
                raise StudyError.about(f"design.{name}", str(error)) from None
            tidy[name] = axis.at(share) if axis.choices else float(design[name])
        if not self.is_allowed(self.shares(tidy)[None])[0]:
            message = "breaks the study's constraints, where no run was made"
            raise StudyError.about("design", message)
        return tidy

    def values(self, z: Array) -> dict[str, Any]:
        """The designs z (m, variables) and the constants, as a formula takes them."""
        pairs = zip(self.variables.items(), z.T, strict=True)
        return self.space.constants | {name: axis.values(shares) for (name, axis), shares in pairs}

    def excesses(self, z: Array) -> Array:
        """(inequalities, m): below zero where one holds."""
        values = self.values(z)
        return _rows([each.margin(values) for each in self.inequalities.values()], len(z))

    def residuals(self, z: Array) -> Array:
        """(equalities, m): zero where one holds, and of order one over all designs."""
        return self._differences(z) / self._equality_scales

    def is_allowed(self, z: Array) -> Mask:
        are_equal = (np.abs(self.residuals(z)) <= EQUALITY_TOLERANCE).all(axis=0)
        return np.asarray((self.excesses(z) < 0).all(axis=0) & are_equal)

    def projected(self, z: Array) -> Array:
        """The designs z moved onto the equalities, by Gauss–Newton steps within the bounds."""
        free = np.flatnonzero(self.is_continuous)
        if not (self.equalities and len(free)):
            return z
        z = z.copy()
        for _ in range(30):
            residuals = self.residuals(z).clip(-1e6, 1e6)
            if np.abs(residuals).max() < 1e-12:
                break
            nudged = (z + 1e-7 * offset for offset in np.eye(z.shape[1])[free])
            slopes = [(self.residuals(each).clip(-1e6, 1e6) - residuals) / 1e-7 for each in nudged]
            steps = np.linalg.pinv(np.transpose(slopes)) @ residuals.T[:, :, None]
            z[:, free] = np.clip(z[:, free] - steps[:, :, 0], 0.0, 1.0)
        return z

    def allowed_sample(self, rng: np.random.Generator) -> Array:
        """Distinct designs that meet the constraints. Any first few of them are spread evenly."""
        z = self.projected(self._sample(rng))
        z = z[np.sort(np.unique(z, axis=0, return_index=True)[1])]
        return z[self.is_allowed(z)]

    def locate(self, z: Array, u: Array) -> Points:
        """The points where designs z (m, variables) meet standard normals u (m, random)."""
        columns = [
            self._standard_choices[name][axis.cell(shares)]
            if axis.choices
            else ndtri(shares).clip(-EDGE, EDGE)[:, None]
            for (name, axis), shares in zip(self.variables.items(), z.T, strict=True)
        ]
        return Points(u, self.space.to_physical(np.hstack([u, *columns])))

    def shares_at(self, points: Points) -> Array:
        """The design (m, variables) of each point."""
        z = [self.shares(point) for point in points.as_mappings(self.space)]
        return np.reshape(z, (len(points), len(self.variables)))

    def _sample(self, rng: np.random.Generator) -> Array:
        # Enough to find designs under constraints that leave a thousandth of the cube.
        z = qmc.Sobol(len(self.variables), rng=rng).random(2**13)
        for column, axis in enumerate(self.variables.values()):
            if axis.choices:
                z[:, column] = (axis.cell(z[:, column]) + 0.5) / len(axis.choices)
        return z

    def _differences(self, z: Array) -> Array:
        values, sides = self.values(z), self.equalities.values()
        return _rows([a.evaluate(values) - b.evaluate(values) for a, b in sides], len(z))

    @cached_property
    def _equality_scales(self) -> Array:
        if not self.equalities:
            return np.ones((0, 1))
        sizes = np.abs(self._differences(self._sample(np.random.default_rng(0))))
        typical = np.quantile(sizes, 0.25, axis=1, keepdims=True, method="lower")
        return np.where(np.isfinite(typical) & (typical > 0), typical, 1.0)

    @cached_property
    def _standard_choices(self) -> dict[str, Array]:
        tables = {}
        for name, axis in self.variables.items():
            each = self.space.inputs[name]
            columns = zip(each.marginals, each.encode_all(axis.choices).T, strict=True)
            tables[name] = np.array([marginal.to_standard(x) for marginal, x in columns]).T
        return tables


def _rows(values: Sequence[Array], count: int) -> Array:
    """One row for each constraint. A constraint with no value is broken."""
    rows = np.array([np.broadcast_to(each, count) for each in values]).reshape(-1, count)
    return np.nan_to_num(rows, nan=np.inf)
