"""Real solvers for the suite of engineering models. Ignition needs Cantera.

python -m benchmarks.accuracy.solvers works out ignition's true Pf.
"""

import runpy
from functools import cache
from itertools import product
from pathlib import Path

import numpy as np
from numpy.polynomial.hermite_e import hermegauss
from scipy.optimize import brentq
from scipy.special import ndtr

from benchmarks.accuracy.engineering import Model, normal, of_logs


@cache
def _seepage():
    return runpy.run_path(Path(__file__).parents[2] / "examples/seepage/seepage.py")["simulate"]


def seepage(**inputs):
    return _seepage()(**inputs)["gradient"]


@cache
def _hydrogen():
    import cantera

    return cantera, cantera.Solution("h2o2.yaml", transport_model=None)


def ignition(temperature, pressure, richness, branching):
    """The temperature of hydrogen in air after 10 ms. It is flat, runs away, and is flat again."""
    cantera, gas = _hydrogen()
    gas.set_multiplier(branching, gas.reaction_equations().index("H + O2 <=> O + OH"))
    gas.set_equivalence_ratio(richness, "H2", "O2:1,N2:3.76")
    gas.TP = temperature, pressure * 1e5
    reactor = cantera.IdealGasConstPressureReactor(gas, clone=False)
    network = cantera.ReactorNet([reactor])
    network.rtol = 1e-7
    network.advance(0.01)
    return reactor.T


SOLVERS = {
    "seepage": Model(
        {
            "head": {"distribution": "gumbel", "location": 4, "scale": 0.5},
            "upper": of_logs(0, 0.4),
            "lower": of_logs(0, 0.4),
            "anisotropy": of_logs(1, 0.3),
            "cells": 16,
        },
        seepage,
        "gradient > 0.5",
    ),
    "ignition": Model(
        {
            "temperature": normal(885, 15),
            "pressure": of_logs(0, 0.1),
            "richness": of_logs(-0.5, 0.15),
            "branching": of_logs(0, 0.1),
        },
        ignition,
        "final > 1200",
    ),
}


def ignition_probability(order):
    """The chance of a temperature above the critical one, by quadrature over the other inputs."""
    nodes, weights = hermegauss(order)
    total = 0.0
    for (a, b, c), shares in zip(product(nodes, repeat=3), product(weights, repeat=3), strict=True):
        others = np.exp([0.1 * a, 0.15 * b - 0.5, 0.1 * c])
        critical = brentq(lambda t, x=others: ignition(t, *x) - 1200, 850, 1050, xtol=1e-3)
        total += np.prod(shares) * ndtr((885 - critical) / 15)
    return total / weights.sum() ** 3


if __name__ == "__main__":
    print(*(f"{ignition_probability(order):.4e} at order {order}" for order in (5, 7)), sep="\n")
