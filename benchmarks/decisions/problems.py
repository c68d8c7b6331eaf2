"""Design problems from the literature, with optima recomputed on their true functions."""

import numpy as np
from scipy.special import ndtri
from scipy.stats import qmc

from limen import Study
from limen_syntax.expression import parse


def law(family, mean, **spread):
    return {"distribution": family, "mean": mean, **spread}


def problem(variables, inputs, margins, cost, index, **fields):
    """Each margin fails below zero, and has the same target."""
    outputs = {f"g{number}": text for number, text in enumerate(margins, 1)}
    target = {"reliability_index": index}
    return {
        "design_variables": {n: {"lower": a, "upper": b} for n, (a, b) in variables.items()},
        "inputs": inputs,
        "simulator": {"kind": "expression", "outputs": outputs},
        "limit_states": {name: {"failure": f"{name} < 0", "target": target} for name in outputs},
        "minimize": cost,
        **fields,
    }


def about(std, **means):
    return {name: law("normal", mean, std=std) for name, mean in means.items()}


_WEIGHT = "(9.81 * rho * w2 * t * L / 1e4)"
_REDUCER = {
    "a": (2.6, 3.6),
    "b": (0.7, 0.8),
    "c": (17, 28),
    "d": (7.3, 8.3),
    "e": (7.3, 8.3),
    "f": (2.9, 3.9),
    "g": (5, 5.5),
}
_RATIOS = [
    "27 / (a * b^2 * c)",
    "397.5 / (a * b^2 * c^2)",
    "1.93 * d^3 / (b * c * f^4)",
    "1.93 * e^3 / (b * c * g^4)",
    "sqrt((745 * d / (b * c))^2 + 16.9e6) / (110 * f^3)",
    "sqrt((745 * e / (b * c))^2 + 157.5e6) / (85 * g^3)",
    "b * c / 40",
    "5 * b / a",
    "a / (12 * b)",
    "(1.5 * f + 1.9) / d",
    "(1.1 * g + 1.9) / e",
]
DESIGNS = {
    "youn-choi": problem(
        {"d1": (0, 10), "d2": (0, 10)},
        about(0.3, a="d1", b="d2"),
        [
            "a^2 * b / 20 - 1",
            "(a + b - 5)^2 / 30 + (a - b - 12)^2 / 120 - 1",
            "80 / (a^2 + 8 * b + 5) - 1",
        ],
        "d1 + d2",
        3,
    ),
    "lee-jung": problem(
        {"d1": (0, 3.7), "d2": (0, 4)},
        about(0.1, a="d1", b="d2"),
        ["-a * sin(4 * a) - 1.1 * b * sin(2 * b)", "a + b - 3"],
        "(d1 - 3.7)^2 + (d2 - 4)^2",
        2,
    ),
    "column-buckling": problem(
        {"b": (150, 350), "h": (150, 350)},
        {
            "k": law("lognormal", 0.6, std=0.06),
            "E": law("lognormal", 1e4, std=500),
            "L": law("lognormal", 3000, std=30),
        },
        ["k * pi^2 * E * b * h^3 / (12 * L^2) - 1.4622e6"],
        "b * h",
        1.645,
        constraints=["b >= h"],
    ),
    "short-column": problem(
        {"b": (5, 15), "h": (15, 25)},
        {
            "P": law("normal", 500, std=100),
            "M": law("normal", 2000, std=400),
            "Y": law("lognormal", 5, std=0.5),
        },
        ["1 - 4 * M / (b * h^2 * Y) - (P / (b * h * Y))^2"],
        "b * h",
        2.5,
        correlations=[{"between": ["P", "M"], "pearson": 0.5}],
    ),
    "bracket": problem(
        dict.fromkeys(("d1", "d2", "d3"), (5, 30)),
        {
            **{n: law("normal", d, cov=0.05) for n, d in (("w1", "d1"), ("w2", "d2"), ("t", "d3"))},
            "P": law("gumbel", 100e3, std=15e3),
            "E": law("gumbel", 200e9, std=16e9),
            "fy": law("lognormal", 225e6, std=18e6),
            "rho": law("weibull", 7860, std=786),
            "L": law("normal", 5, std=0.25),
        },
        [
            f"fy - 6e6 * (P * L / 3 + {_WEIGHT} * L / 18) / (w2 * t^2)",
            "pi^2 * E * t * w1^3 / 1e8 / (12 * (2 * L / (3 * sin(pi / 3)))^2)"
            f" - 2 * (1.5 * P + 0.75 * {_WEIGHT})",
        ],
        "3.93 * d3 * (4 * sqrt(3) * d1 / 9 + d2)",
        2,
    ),
    "speed-reducer": problem(
        {name.upper(): bounds for name, bounds in _REDUCER.items()},
        about(0.005, **{name: name.upper() for name in _REDUCER}),
        [f"1 - {ratio}" for ratio in _RATIOS],
        "0.7854 * A * B^2 * (3.3333 * C^2 + 14.9334 * C - 43.0934) - 1.508 * A * (F^2 + G^2)"
        " + 7.477 * (F^3 + G^3) + 0.7854 * (D * F^2 + E * G^2)",
        3,
    ),
}
LEAST_COSTS = {
    "youn-choi": 6.729,
    "lee-jung": 1.326,
    "column-buckling": 56860,
    "short-column": 216.2,
    "bracket": 1391,
    "speed-reducer": 3038.6,
}

BEAM = {
    "design_variables": {"p": {"lower": 1e4, "upper": 4e4}},
    "inputs": {
        "L": law("lognormal", 5, std=0.05),
        "b": law("lognormal", 0.15, std=0.0075),
        "h": law("lognormal", 0.3, std=0.015),
        "E": law("lognormal", 3e10, std=4.5e9),
    },
    "simulator": {"kind": "expression", "outputs": {"sag": "5 * p * L^4 / (32 * E * b * h^3)"}},
    "failure": "sag > 0.02",
}


def beam_fragility():
    """The median load and the dispersion: the deflection is a product of lognormals."""
    mean, variance = np.log(5 / 32 / 0.02), 0.0
    for name, power in {"L": 4, "b": -1, "h": -3, "E": -1}.items():
        fields = BEAM["inputs"][name]
        own = np.log1p((fields["std"] / fields["mean"]) ** 2)
        mean += power * (np.log(fields["mean"]) - own / 2)
        variance += power**2 * own
    return np.exp(-mean), np.sqrt(variance)


def true_indices(study: Study, design, size=2**20):
    """Of each output, by plain Sobol sampling of the true function: to about 0.005 at 3."""
    space = study.input_space_at(design)
    u = ndtri(qmc.Sobol(space.dimension, rng=0).random(size) + 2.0**-31)
    values = dict(space.for_formulas(space.to_physical(u)))
    outputs = study.simulator.outputs
    return {n: -ndtri(np.mean(parse(text).evaluate(values) < 0)) for n, text in outputs.items()}
