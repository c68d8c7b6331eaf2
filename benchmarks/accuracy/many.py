"""Problems with up to 150 inputs, and a sphere, with closed forms or quadratures for truth."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.optimize import fixed_point
from scipy.stats import chi2, gamma, norm

from benchmarks.accuracy.problems import KNOWN
from benchmarks.accuracy.trials import to_its_stop
from limen import Study

BUDGET = 400
NORMAL = {"distribution": "normal", "mean": 0, "std": 1}
LOGNORMAL = {"distribution": "lognormal", "mean": 1, "std": 0.2}
EXPONENTIAL = {"distribution": "exponential", "mean": 1}
CELLS, MODES, CORRELATION_LENGTH = 512, 150, 0.01


@dataclass(frozen=True)
class Case:
    """`margin` takes the inputs as one array."""

    truth: float
    distribution: dict
    inputs: int
    margin: Callable

    def study(self, seed=0):
        return Study(
            inputs={f"x{index}": self.distribution for index in range(self.inputs)},
            simulator={"kind": "registered", "name": "many"},
            failure="g < 0",
            stop={"max_evaluations": BUDGET},
            seed=seed,
        )

    def simulate(self, point):
        return {"g": float(self.margin(np.array(list(point.values()))))}


def rackwitz(x):
    return x.shape[-1] + 0.6 * np.sqrt(x.shape[-1]) - x.sum(axis=-1)


def sparse(x):
    return 3 - x[[61, 7, 93, 30, 48]] @ [0.7, 0.5, 0.4, 0.3, 0.1]


def quadratic(x):
    """From Papaioannou, Betz, Zwirglmaier and Straub (2015)."""
    return 4 + 1.25 * (x[0] - x[1]) ** 2 - x.sum() / 10


@cache
def _field():
    """The cells' centres, and the leading modes of the logarithm of the conductivity."""
    s = (np.arange(CELLS) + 0.5) / CELLS
    rate, turns = 1 / CORRELATION_LENGTH, np.pi * np.arange(1, MODES + 1)
    w = fixed_point(lambda w: turns - 2 * np.arctan(w / rate), turns)
    modes = np.cos(np.outer(s, w) - np.arctan(rate / w))
    values = 2 * rate / (w**2 + rate**2)
    return s, modes * np.sqrt(2 * values / (1 + values))


def diffusion(x):
    """A rod whose conductivity is a lognormal field of mean 1 and standard deviation 0.1."""
    (s, modes), variance = _field(), np.log(1.01)
    return 0.535 - np.exp(variance / 2 - np.sqrt(variance) * x @ modes.T) @ (1 - s) / CELLS


CASES = {
    "rackwitz-40": Case(KNOWN["rackwitz-40"], LOGNORMAL, 40, rackwitz),
    "rackwitz-100": Case(1.7349e-3, LOGNORMAL, 100, rackwitz),
    "sparse": Case(norm.sf(3), NORMAL, 100, sparse),
    "quadratic": Case(6.621e-6, NORMAL, 100, quadratic),
    "diffusion": Case(1.578e-4, NORMAL, MODES, diffusion),
    "sphere": Case(chi2.sf(28, 8), NORMAL, 8, lambda x: 28 - x @ x),
    # The inputs' medians sum to 41.6, which fails.
    "failing-median": Case(gamma.cdf(42, 60), EXPONENTIAL, 60, lambda x: x.sum() - 42),
}


def trial(name, seed):
    case = CASES[name]
    return to_its_stop(case, case.study(seed), case.truth)
