"""A monotone transform of the margin that keeps its sign."""

from dataclasses import dataclass

import numpy as np

from limen.numerics.arrays import Array

# sinh overflows near 710; nothing this far from the boundary needs to be told apart.
LARGEST_ANGLE = 40.0


@dataclass(frozen=True)
class Warp:
    """w(y) = h · (asinh((y − centre) / width) + asinh(centre / width)), h = √(width² + centre²).

    So w(0) = 0 and w′(0) = 1. A large width gives the identity; a small one tames heavy tails,
    and with the centre outside the data it gives the logarithm.
    """

    centre: float = 0.0
    width: float = 1e6

    @property
    def _height(self) -> float:
        return float(np.hypot(self.width, self.centre))

    @property
    def _offset(self) -> float:
        return float(np.arcsinh(self.centre / self.width))

    def __call__(self, y: Array) -> Array:
        return self._height * (np.arcsinh((y - self.centre) / self.width) + self._offset)

    def slope(self, y: Array) -> Array:
        return self._height / np.hypot(self.width, y - self.centre)

    def inverse(self, warped: Array) -> Array:
        angle = np.clip(warped / self._height - self._offset, -LARGEST_ANGLE, LARGEST_ANGLE)
        return self.centre + self.width * np.sinh(angle)
