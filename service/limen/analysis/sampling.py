"""A large weighted sample of the inputs, for answers that need more points than a round."""

import numpy as np

from limen.estimation.mixture import NormalSequence
from limen.estimation.system import SystemSurrogate
from limen.numerics.arrays import Array

# Numbers in the sample: 32 MB, and 262,144 points at up to 16 inputs.
MOST_NUMBERS, MOST_POINTS, LEAST_POINTS = 2**22, 2**18, 2**14


def large_sample(
    system: SystemSurrogate, rng: np.random.Generator, shrink: int = 1
) -> tuple[Array, Array]:
    """u (n, d) and weights (n,) that sum to about one."""
    dimension = system.event.dimension
    size = min(2 ** int(np.log2(MOST_NUMBERS / dimension)), MOST_POINTS) // shrink
    normals = NormalSequence(dimension, max(size, LEAST_POINTS), rng).draw()
    return system.sample.proposal.sample(normals)
