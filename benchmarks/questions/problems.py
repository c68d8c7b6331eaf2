"""Problems with evidence, responses, copulas and a hazard. Each has its reference."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from benchmarks.scatter.problems import lognormal, normal


class Problem(NamedTuple):
    fields: dict
    simulate: Callable
    truth: float


def median(value, log_std):
    return {"distribution": "lognormal", "log_mean": float(np.log(value)), "log_std": log_std}


def gumbel(mean, std):
    return {"distribution": "gumbel", "mean": mean, "std": std}


def sums(point):
    x = np.array([point[f"x{index}"] for index in range(1, 9)])
    pairs = {f"s{index}": x[index] + x[index + 1] for index in range(3)}
    return pairs | {"g": x @ [2, 3, 6, 4, -1, -2, -4, -4]}


def bending(point):
    return {"M": 250 * point["fy"] * point["b"] * point["h"] ** 2 * point["theta"]}


def crack(point):
    rate = 5e5 * point["C"] * (1.12 * point["S"] * np.sqrt(np.pi)) ** 3
    sizes = (min(40, max(1e-9, point["a0"] ** -0.5 - rate * year) ** -2) for year in (20, 50))
    return dict(zip(("a20", "a50"), sizes, strict=True))


# The first two are Straub's (2011). What is measured is an output wherever it could be one.
EVIDENCE = {
    "a measured strength": Problem(
        {
            "inputs": {"R": {"distribution": "weibull", "shape": 3, "scale": 10}},
            "failure": "g < 0",
            "given": [{"measured": "strength", "value": 6, "std": 1}],
        },
        lambda point: {"g": point["R"] - 2, "strength": point["R"]},
        3.538e-6,
    ),
    "three measured sums": Problem(
        {
            "inputs": {f"x{index}": normal(10, 2) for index in range(1, 9)},
            "failure": "g < 0",
            "given": [{"measured": f"s{index}", "value": 20, "std": 1} for index in range(3)],
        },
        sums,
        1.071e-3,
    ),
    "a proof load": Problem(
        {
            "inputs": {
                "fy": lognormal(300, 30),
                "b": lognormal(0.1, 0.005),
                "h": lognormal(0.2, 0.01),
                "theta": lognormal(1, 0.15),
                "load": gumbel(130, 20),
            },
            "failure": "M < load",
            "given": ["M > 230"],
        },
        bending,
        8.424e-5,
    ),
    "no crack found": Problem(
        {
            "inputs": {
                "a0": median(0.15, 0.5),
                "C": median(2e-13, 0.4),
                "S": median(26, 0.15),
                "d": median(1, 0.5),
            },
            "failure": "a50 > 20",
            "given": ["a20 < d"],
        },
        crack,
        1.91e-2,
    ),
}

PRODUCTS = Problem(
    {
        "inputs": {
            "XR": lognormal(1, 0.1),
            "R": lognormal(100, 20),
            "XS": lognormal(1, 0.2),
            "S": lognormal(40, 10),
        },
        "failure": "g < 0",
        "costs": {"failure": 1e8, "repair": 1e6},
    },
    lambda point: point["XR"] * point["R"] - point["XS"] * point["S"],
    7.358e-3,
)
# For each input: the first-order index, the total, and the value of information.
PRODUCT_INDICES = {
    "XR": (0.0046, 0.395, 131e3),
    "R": (0.0315, 0.721, 349e3),
    "XS": (0.0315, 0.721, 349e3),
    "S": (0.0703, 0.840, 454e3),
}


def four_branch(point):
    a, b = point["a"], point["b"]
    return min(3 + 0.1 * (a - b) ** 2 - abs(a + b) / 2**0.5, 6 / 2**0.5 - abs(a - b))


FOUR_BRANCH_QUANTILES = {1e-3: -0.5296, 1e-6: -2.677, 1e-9: -4.397}


def ishigami(point):
    return np.sin(point["x1"]) * (1 + 0.1 * point["x3"] ** 4) + 7 * np.sin(point["x2"]) ** 2


ISHIGAMI_INPUTS = {
    f"x{index}": {"distribution": "uniform", "lower": -np.pi, "upper": np.pi} for index in (1, 2, 3)
}
# The mean, the standard deviation, the first-order indices and the totals.
ISHIGAMI = np.array([3.5, 3.7208, 0.3139, 0.4424, 0, 0.5576, 0.4424, 0.2437])

FLOOD = {"inputs": {"surge": gumbel(2, 0.4), "waves": gumbel(1.5, 0.5)}, "failure": "g < 0"}
COPULAS = {"gaussian": 2.334e-4, "gumbel": 4.824e-4, "clayton": 1.225e-5, "student-t": 3.832e-4}


def flood(point):
    return 7.5 - point["surge"] - 0.8 * point["waves"]


def pair(family, kendall=0.5, between=("surge", "waves"), **others):
    freedom = {"degrees_of_freedom": 4} if family == "student-t" else {}
    return {"between": list(between), "family": family, "kendall": kendall, **freedom, **others}


# A capacity with the median 0.6 and the dispersion 0.4, under the hazard 1e-4 x⁻³.
RATE = Problem(
    {
        "inputs": {"strength": median(0.6, 0.32), "response": median(1, 0.24)},
        "design_variables": {"pga": {"lower": 0.05, "upper": 4}},
        "failure": "g < 0",
        "hazard": {"variable": "pga", "rates": [[x, 1e-4 * x**-3] for x in (0.01, 0.3, 10)]},
    },
    lambda point: point["strength"] - point["pga"] * point["response"],
    1e-4 * 0.6**-3 * np.exp(3**2 * 0.4**2 / 2),
)
