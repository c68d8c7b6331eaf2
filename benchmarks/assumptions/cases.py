"""Ordinary studies whose answer rests on something that a surrogate cannot see."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.stats import norm

from benchmarks.assumptions import solvers
from benchmarks.scatter.problems import PROBLEMS
from limen import Study

NORMAL = {"distribution": "normal", "mean": 0, "std": 1}


@dataclass(frozen=True)
class Case:
    """`simulate` takes a point and a generator, which stands for a simulator's own randomness."""

    truth: float
    fields: dict
    simulate: Callable
    target: float | None = None
    observe: Callable | None = None

    def study(self, seed, **fields):
        earlier = {"observations": self.observe(seed)} if self.observe else {}
        return Study(**{"failure": "g < 0", "seed": seed} | self.fields | earlier | fields)

    def simulator(self, seed):
        rng = np.random.default_rng(seed)
        return lambda point: self.simulate(point, rng)


def outages(label):
    values = [label(number) for number in range(41)]
    out = {"distribution": "discrete", "values": values, "probabilities": [0.92] + [0.002] * 40}
    return Case(
        0.998 * norm.sf(3.5) + 0.002 * norm.cdf(3),
        {"inputs": {"x": NORMAL, "out": out}},
        lambda p, _: 3.5 - p["x"] - (6.5 if p["out"] == label(29) else 0),
        target=1e-3,
    )


def field(points, length, **law):
    return law | {
        "field": {"points": points, "covariance": "squared-exponential", "length": length}
    }


def uneven_mean():
    """Its length-weighted mean is three standard deviations low."""
    x = np.concatenate([np.linspace(0, 1, 191), np.linspace(2, 10, 9)])
    weights = np.gradient(x) * np.where((x == 0) | (x == 10), 0.5, 1) / 10
    std = 5 * np.sqrt(weights @ np.exp(-(np.subtract.outer(x, x) ** 2) / 8) @ weights)
    inputs = {"soil": field(x.tolist(), 2, distribution="normal", mean=30, std=5)}
    return Case(norm.sf(3), {"inputs": inputs}, lambda p, _: weights @ p["soil"] - 30 + 3 * std)


def first_value(**settings):
    soil = field(np.linspace(0, 10, 41).tolist(), 3, distribution="lognormal", mean=30, cov=0.2)
    soil["field"] |= settings
    return Case(3.357e-4, {"inputs": {"soil": soil}}, lambda p, _: p["soil"][0] - 15)


def coarse_seepage(seed):
    space = Study(**solvers.SEEPAGE).input_space()
    u = 1.5 * np.random.default_rng(seed).standard_normal((44, space.dimension))
    return [p | solvers.seepage(**p, cells=2) for p in space.points(space.to_physical(u))]


PAIR = {"inputs": {"x": NORMAL, "y": NORMAL}}
# With scatter, a study needs hundreds of runs.
LONG = {"design": {"batch_size": 20}}
SHIFT = PROBLEMS["shift"]
CASES = {
    "40 outages, as numbers": outages(int),
    "40 outages, as words": outages("L{}".format),
    "grid": Case(2.906e-3, solvers.GRID, lambda p, _: solvers.worst_of_grid(**p)),
    "queue": Case(
        SHIFT.truth, {"inputs": SHIFT.inputs} | LONG, lambda p, rng: SHIFT.margin(rng, **p), 1e-3
    ),
    "skewed scatter": Case(
        3.37e-3,
        {"inputs": {"x": NORMAL}} | LONG,
        lambda p, rng: 4.7 - p["x"] - 0.7 * rng.exponential(),
        target=1.5e-3,
    ),
    "a field's first value": first_value(),
    "the same, in four modes": first_value(modes=4),
    "a field on an uneven mesh": uneven_mean(),
    "printed to one decimal": Case(
        norm.sf(2.75),
        PAIR | {"failure": "g < 1"},
        lambda p, _: round(1.5 + 0.16 * p["x"] + 0.12 * p["y"], 1),
    ),
    "a count": Case(
        norm.sf(3),
        PAIR | {"failure": "g >= 3"},
        lambda p, _: max(0.0, float(np.floor(0.8 * p["x"] + 0.6 * p["y"]))),
    ),
    "observations on a coarse mesh": Case(
        2.701e-3,
        solvers.SEEPAGE,
        lambda p, _: solvers.seepage(**p, cells=16),
        observe=coarse_seepage,
    ),
}
