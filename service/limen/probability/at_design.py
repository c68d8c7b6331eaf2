"""The inputs of one design, as a surrogate over inputs and design variables takes them."""

from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from limen.probability.marginal import Array
from limen.probability.space import InputSpace


class SpaceAtDesign(InputSpace):
    """u has the random inputs' columns alone. In x they are followed by the design's."""

    def __init__(self, own: InputSpace, joint: InputSpace) -> None:
        """`own` has the design variables as constants, and `joint` as its last inputs."""
        super().__init__(own.inputs, own.constants, own.gaussian, own.order, own.links)
        self._joint = joint
        chosen = [each for name, each in joint.inputs.items() if name in own.constants]
        self._design = [x for each in chosen for x in each.encode(own.constants[each.name])]

    @cached_property
    def spreads(self) -> Array:
        own = [marginal.spread for marginal in self.marginals]
        return np.append(own, self._joint.spreads[self.dimension :])

    @property
    def design_spreads(self) -> dict[str, float]:
        """By the name of each of the design's columns."""
        names, spreads = self._joint.names[self.dimension :], self.spreads[self.dimension :]
        return dict(zip(names, spreads.tolist(), strict=True))

    def to_physical(self, u: ArrayLike) -> Array:
        return self._with_design(super().to_physical(u))

    def to_standard(self, x: ArrayLike) -> Array:
        return super().to_standard(np.asarray(x)[..., : self.dimension])

    def log_density(self, x: ArrayLike) -> Array:
        return super().log_density(np.asarray(x)[..., : self.dimension])

    def row(self, point: Mapping[str, Any]) -> tuple[float, ...]:
        return (*super().row(point), *self._design)

    def converter(self, other: InputSpace) -> Callable[[Array], Array]:
        convert = super().converter(other)
        return lambda x: self._with_design(convert(x))

    def _with_design(self, x: Array) -> Array:
        design = np.broadcast_to(self._design, (*x.shape[:-1], len(self._design)))
        return np.concatenate([x, design], axis=-1)
