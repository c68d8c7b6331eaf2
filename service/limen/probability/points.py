"""Points seen both ways: in standard normal space and in physical units."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from limen.numerics.arrays import Array, Indices, Mask
from limen.probability.space import InputSpace


@dataclass(frozen=True)
class Points:
    u: Array  # (n, d)
    x: Array  # (n, d)

    def __len__(self) -> int:
        return len(self.u)

    def __getitem__(self, which: Indices | Mask | slice) -> "Points":
        return Points(self.u[which], self.x[which])

    def __add__(self, other: "Points") -> "Points":
        return Points(np.vstack([self.u, other.u]), np.vstack([self.x, other.x]))

    @classmethod
    def from_standard(cls, space: InputSpace, u: Array) -> "Points":
        return cls(u, space.to_physical(u))

    @classmethod
    def from_physical(cls, space: InputSpace, x: Array) -> "Points":
        return cls(space.to_standard(x), x)

    @classmethod
    def from_mappings(cls, space: InputSpace, points: Iterable[Mapping[str, Any]]) -> "Points":
        rows = [space.row(point) for point in points]
        return cls.from_physical(space, np.array(rows, dtype=float).reshape(-1, len(space.centre)))

    def as_mappings(self, space: InputSpace) -> list[dict[str, Any]]:
        return space.points(self.x)
