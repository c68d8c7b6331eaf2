"""The published surrogate: a trend and the kernel α exp(−‖x − x′‖² / β), with no calibration."""

import numpy as np

from limen.models.coordinates import Coordinates
from limen.models.gp.gaussian_process import GaussianProcess
from limen.models.gp.kernels import Kernel
from limen.models.gp.selection import normalised, supported_degree, typical_size
from limen.models.surrogate import SingleProcess
from limen.numerics.arrays import Array
from limen.probability.points import Points

# The published kernel has no nugget. This much keeps it factorisable, and changes no figure.
JITTER = 1e-8
# The fitted length scale is the likeliest of these, in standard deviations of the inputs.
LENGTH_SCALES = np.geomspace(0.1, 100.0, 31)


class Isotropic(SingleProcess):
    """Given α and β act on physical units. Fitted ones act on inputs scaled to unit spread."""

    description = "isotropic squared-exponential, as published"

    def __init__(
        self,
        coordinates: Coordinates,
        runs: Points,
        margins: Array,
        trend: str,
        alpha: float | None,
        beta: float | None,
    ) -> None:
        self.runs, self.scale, self._coordinates = runs, typical_size(margins), coordinates
        x, y = self.features(runs), normalised(margins, self.scale)
        degree, noise = supported_degree(trend, *x.shape), np.full(len(y), JITTER)

        def process(length_scales: Array, variance: float | None = None) -> GaussianProcess:
            kernel = Kernel("squared-exponential", length_scales)
            return GaussianProcess(kernel, x, y, noise, degree, variance)

        if alpha is None or beta is None:
            self.process = min((process(np.full(x.shape[1], s)) for s in LENGTH_SCALES), key=_cost)
        else:
            self.process = process(np.sqrt(beta / 2) / coordinates.spreads, alpha / self.scale**2)
        self.noise_std = float(np.sqrt(JITTER * self.process.variance))

    def features(self, points: Points) -> Array:
        return self._coordinates("physical", points)


def _cost(process: GaussianProcess) -> float:
    solution = process.solution
    return solution.freedom * np.log(solution.variance) + solution.log_determinant
