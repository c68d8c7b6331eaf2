"""Problems whose outputs are arrays, with references that owe nothing to a surrogate."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.stats import norm, qmc

from benchmarks.assumptions.solvers import grid
from limen import Study


@dataclass(frozen=True)
class Problem:
    fields: dict
    simulate: Callable
    truth: float

    def study(self, seed, **fields):
        return Study(**self.fields | {"seed": seed} | fields)


def normal(mean, std, **more):
    return {"distribution": "normal", "mean": mean, "std": std, **more}


def lognormal(mean, std):
    return {"distribution": "lognormal", "mean": mean, "std": std}


def process(times, length, modes):
    """With the correlation exp(−(Δt / length)²)."""
    shape = {"covariance": "squared-exponential", "length": length / np.sqrt(2), "modes": modes}
    return {"points": times.tolist(), **shape}


FIFTY_YEARS, TWENTY_YEARS = np.linspace(0, 50, 101), np.linspace(0, 20, 201)
HISTORY = {"failure": "min(g) < 0", "axes": {"g": "year"}, "time": "year"}


def degrading(R, S):
    return {"g": R - 0.01 * FIFTY_YEARS - np.array(S), "year": FIFTY_YEARS}


def stress(F, b, h):
    loss = 1e-4 * TWENTY_YEARS
    return 4 * (1.25 * np.asarray(F) + 78500 * b * h * 25 / 8) / ((b - loss) * (h - loss) ** 2)


def corroding(fy, b, h, F):
    return {"g": fy - stress(F, b, h), "year": TWENTY_YEARS}


@cache
def corroding_references():
    """Pf by each instant, to about 1%: in closed form over fy, and sampled about a thin section."""
    variances, shapes = np.linalg.eigh(
        np.exp(-(np.subtract.outer(TWENTY_YEARS, TWENTY_YEARS) ** 2))
    )
    modes = (shapes[:, -35:] * np.sqrt(variances[-35:])).T
    spreads = np.sqrt(np.log1p(np.array([0.1, 0.05, 0.1]) ** 2))
    centres, shift = np.log([240e6, 0.2, 0.04]) - spreads**2 / 2, np.array([-0.7, -2.8])
    sobol, total, blocks = qmc.Sobol(37, rng=0), 0.0, 64
    for _ in range(blocks):
        u = norm.ppf(sobol.random(8192).clip(1e-12, 1 - 1e-12))
        section = u[:, :2] + shift
        b, h = np.exp(centres[1:] + spreads[1:] * section).T[:, :, None]
        peaks = np.maximum.accumulate(stress(3500 + 700 * u[:, 2:] @ modes, b, h), axis=1)
        weights = np.exp(shift @ shift / 2 - section @ shift)
        total += weights @ norm.cdf((np.log(peaks) - centres[0]) / spreads[0]) / len(u)
    return total / blocks


OUTAGES = [f"L{line}" for line in range(41) if line not in (12, 15, 33)]


def grid_members(count=128):
    """Each line's and bus's own Pf, from `count` power flows for each outage that matters."""
    u = norm.ppf(qmc.Sobol(4, rng=0).random(count))
    loads = 0.65 + 0.07 * u[:, :3] @ np.linalg.cholesky(0.6 + 0.4 * np.eye(3)).T
    winds, totals = 8 * np.sqrt(-norm.logsf(u[:, 3])), Counter()
    for line in (9, 14, 17, 18, 21, 22, 27, 29, 31, 35, 39):
        for load, wind in zip(loads, winds, strict=True):
            loading, voltage = grid(*load, wind, f"L{line}").values()
            totals.update(f"loading {each}" for each in loading.index[loading > 100])
            totals.update(f"voltage {each}" for each in voltage.index[voltage < 0.93])
    return {name: 0.002 * times / count for name, times in totals.most_common()}


PROBLEMS = {
    "worst of twelve": Problem(
        {"inputs": {f"u{i}": normal(0, 1) for i in range(12)}, "failure": "min(g) < 0"},
        lambda **u: {"g": 3.7 - np.array(list(u.values()))},
        1 - norm.cdf(3.7) ** 12,
    ),
    "degrading resistance": Problem(
        {"inputs": {"R": normal(5, 0.3), "S": normal(3, 0.5, field=process(FIFTY_YEARS, 10, 12))}}
        | HISTORY,
        degrading,
        1.582e-2,
    ),
    "corroding beam": Problem(
        {
            "inputs": {
                "fy": lognormal(240e6, 24e6),
                "b": lognormal(0.2, 0.01),
                "h": lognormal(0.04, 0.004),
                "F": normal(3500, 700, field=process(TWENTY_YEARS, 1, 35)),
            }
        }
        | HISTORY,
        corroding,
        2.612e-4,
    ),
    "grid": Problem(
        {
            "inputs": dict.fromkeys("abc", normal(0.65, 0.07))
            | {
                "wind": {"distribution": "weibull", "shape": 2, "scale": 8},
                "out": {
                    "distribution": "discrete",
                    "values": ["none", *OUTAGES],
                    "probabilities": [0.924] + [0.002] * 38,
                },
            },
            "correlations": [{"between": ["a", "b", "c"], "copula": 0.6}],
            "failure": "max(loading) > 100 or min(voltage) < 0.93",
            "stop": {"max_evaluations": 400},
        },
        grid,
        9.44e-3,
    ),
}
