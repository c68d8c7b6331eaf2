"""Discrete inputs value by value: outages, load cases, damage states."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from limen.numerics.arrays import Array, Indices
from limen.probability import InputSpace
from limen.probability.discrete import Discrete
from limen.probability.inputs import Choice


@dataclass(frozen=True)
class Scenarios:
    """The values of one discrete input of a `space`, with their probabilities.

    `normals` (values, columns) are the input's correlated normals in the middle of each value.
    """

    space: InputSpace
    name: str
    values: list[Any]
    probabilities: Array
    normals: Array

    @classmethod
    def of(cls, space: InputSpace, name: str) -> "Scenarios | None":
        """None unless the input is one discrete value, which depends on no other input."""
        own = space.inputs.get(name)
        if own is None or own.size or own.given or not own.columns:
            return None
        if isinstance(own, Choice):
            values, probabilities = own.values, own.probabilities
        elif isinstance(own.marginal, Discrete):
            values, probabilities = (
                own.decode(own.marginal.atoms[:, None]),
                own.marginal.probabilities,
            )
        else:
            return None
        columns = zip(own.marginals, own.encode_all(values).T, strict=True)
        normals = np.array([marginal.to_standard(x) for marginal, x in columns]).T
        return cls(space, name, values, probabilities, normals)

    @property
    def span(self) -> slice:
        return self.space.spans[self.name]

    @property
    def likeliest(self) -> int:
        return int(self.probabilities.argmax())

    @property
    def is_independent(self) -> bool:
        return np.count_nonzero(self.space.correlation[self.span]) == self.normals.shape[1]

    def with_values(self, u: Array, which: Indices | int) -> Array:
        """The points u (n, d) with this input at the values of these indices."""
        factor = self.space.factor
        z = u @ factor.T
        z[:, self.span] = self.normals[which]
        return np.linalg.solve(factor, z.T).T

    def indices(self, space: InputSpace, x: Array) -> Indices:
        """The index of this input's value in each row x of `space`, or −1 for another value."""
        known = {value: index for index, value in enumerate(self.values)}
        values = space.inputs[self.name].decode(x[:, space.spans[self.name]])
        return np.array([known.get(value, -1) for value in values], dtype=int)
