"""Designs as points z of the unit cube, with one axis for each design variable."""

from collections.abc import Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.special import ndtri
from scipy.stats import qmc

from limen.numerics.arrays import Array, Mask
from limen.probability.marginal import EDGE
from limen.probability.points import Points
from limen.study.design_variables import parse_constraints, parse_cost
from limen.study.distribution import Law
from limen_syntax.expression import Expression

if TYPE_CHECKING:
    from limen.study.study import Study

# Finds designs under constraints that leave about a thousandth of the cube.
_SAMPLE_SIZE = 2**13


class DesignSpace:
    """A discrete variable's values divide its axis evenly."""

    def __init__(self, study: "Study") -> None:
        self.study, self.variables = study, study.design_variables
        self.space = study.input_space()
        self.random = self.space.spans[next(iter(self.variables))].start
        """The number of random columns. Those of the design variables follow them."""
        self.is_continuous = np.array([not each.values for each in self.variables.values()])
        middle = self.space.constants | self.design(np.full(len(self.variables), 0.5))
        self.constraints = parse_constraints(study.constraints, middle)

    @cached_property
    def cost(self) -> Expression:
        return parse_cost(self.study.minimize or "0", self.study.arguments)

    @cached_property
    def parameters(self) -> list[str]:
        """The design variables that set a parameter of some input's distribution."""
        laws = [each for each in self.study.inputs.values() if isinstance(each, Law)]
        used = {name for law in laws for each in law.formulas().values() for name in each.names}
        return [name for name in self.variables if name in used]

    def design(self, z: Array) -> dict[str, Any]:
        pairs = zip(self.variables.items(), z.tolist(), strict=True)
        return {name: variable.at(share) for (name, variable), share in pairs}

    def shares(self, design: Mapping[str, Any]) -> Array:
        return np.array([each.share_of(design[name]) for name, each in self.variables.items()])

    def values(self, z: Array) -> dict[str, Any]:
        """Of designs z (m, variables) and the constants, as a formula takes them."""
        values: dict[str, Any] = dict(self.space.constants)
        for (name, each), shares in zip(self.variables.items(), z.T, strict=True):
            if each.values:
                values[name] = np.array(each.choices)[_cell(shares, len(each.values))]
            else:
                values[name] = (1 - shares) * each.lower + shares * each.upper
        return values

    def excesses(self, z: Array) -> Array:
        """(constraints, m): below zero where a constraint holds."""
        values = self.values(z)
        rows = [np.broadcast_to(each.margin(values), len(z)) for each in self.constraints]
        return np.nan_to_num(np.array(rows).reshape(-1, len(z)), nan=np.inf)

    def is_allowed(self, z: Array) -> Mask:
        return np.asarray((self.excesses(z) < 0).all(axis=0))

    def allowed_sample(self, rng: np.random.Generator) -> Array:
        """Distinct designs that meet the constraints. Any first few of them are spread evenly."""
        z = qmc.Sobol(len(self.variables), rng=rng).random(_SAMPLE_SIZE)
        for axis, each in enumerate(self.variables.values()):
            if each.values:
                z[:, axis] = (_cell(z[:, axis], len(each.values)) + 0.5) / len(each.values)
        z = z[np.sort(np.unique(z, axis=0, return_index=True)[1])]
        return z[self.is_allowed(z)]

    def locate(self, z: Array, u: Array) -> Points:
        """The points where designs z (m, variables) meet standard normals u (m, random)."""
        columns = [
            ndtri(shares).clip(-EDGE, EDGE)[:, None]
            if table is None
            else table[_cell(shares, len(table))]
            for shares, table in zip(z.T, self._standard_choices, strict=True)
        ]
        return Points(u, self.space.to_physical(np.hstack([u, *columns])))

    @cached_property
    def _standard_choices(self) -> list[Array | None]:
        tables: list[Array | None] = []
        for name, variable in self.variables.items():
            each = self.space.inputs[name]
            columns = zip(each.marginals, each.encode_all(variable.choices).T, strict=True)
            table = np.array([marginal.to_standard(x) for marginal, x in columns]).T
            tables.append(table if variable.values else None)
        return tables


def _cell(shares: Array, count: int) -> Any:
    return np.minimum((shares * count).astype(int), count - 1)
