"""Simulators with scatter. Failure is g < 0, and each reference is good to 1% unless it says so."""

import runpy
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.signal import cont2discrete, lfilter

from benchmarks.accuracy.problems import EXAMPLES
from limen import Study


def normal(mean=0, std=1):
    return {"distribution": "normal", "mean": mean, "std": std}


def lognormal(mean, std):
    return {"distribution": "lognormal", "mean": mean, "std": std}


def _lognormal_draw(rng, mean, std):
    spread = np.sqrt(np.log1p((std / mean) ** 2))
    return mean * np.exp(spread * rng.standard_normal() - spread**2 / 2)


def r_minus_s(rng, R, S):
    """Pires, Moustapha, Marelli and Sudret (arXiv 2412.13731)."""
    return R / _lognormal_draw(rng, 1, 0.028) - S * _lognormal_draw(rng, 1, 0.096)


def four_branch(rng, a, b):
    bend, along, across = 3 + 0.1 * (a - b) ** 2, (a + b) / 2**0.5, abs(a - b)
    return min(bend - abs(along), 6 / 2**0.5 - across) + 0.3 * rng.standard_normal()


def shift(rng, arrivals, service):
    if not _SHIFT:
        _SHIFT.append(runpy.run_path(str(EXAMPLES / "service-desk" / "shift.py"))["simulate"])
    return 10 - _SHIFT[0](arrivals, service, rng)["wait"]


def peak_sway(noise, omega, zeta, S):
    """Of a linear oscillator from rest, under white noise that is held over steps of 0.02 s."""
    above, below, _ = cont2discrete(([1], [1, 2 * zeta * omega, omega**2]), 0.02, "zoh")
    return np.sqrt(2 * np.pi * S / 0.02) * np.abs(lfilter(above[0, 1:], below, noise)).max(axis=-1)


def true_capacities(count):
    """The S at which each of 10 × count random oscillators and motions fails. Sway grows as √S."""
    rng = np.random.default_rng(0)
    own = (
        (_lognormal_draw(rng, 2 * np.pi, 0.2 * np.pi), _lognormal_draw(rng, 0.05, 0.015))
        for _ in range(count)
    )
    return np.ravel([peak_sway(rng.standard_normal((10, 500)), *x, 1.0) ** -2 for x in own])


def oscillator(rng, omega, zeta, S):
    return 1 - float(peak_sway(rng.standard_normal(500), omega, zeta, S))


class Problem(NamedTuple):
    """`counting` is the 95% half-width of 400 runs from the best possible sampling density."""

    inputs: dict
    margin: Callable
    truth: float
    counting: float

    def study(self, seed, **fields):
        given = {"failure": "g < 0", "scatter": "real", "stop": {"max_evaluations": 400}}
        return Study(**{"inputs": self.inputs, "seed": seed} | given | fields)

    def simulator(self, seed):
        """A run with no seed of its own draws from one stream."""
        stream = np.random.default_rng([seed, 1])

        def simulate(point):
            own = np.random.default_rng(point["run_seed"]) if "run_seed" in point else stream
            return {"g": self.margin(own, **{name: point[name] for name in self.inputs})}

        return simulate


_SHIFT = []
TWO = {"a": normal(), "b": normal()}
PROBLEMS = {
    "R − S": Problem({"R": lognormal(5, 0.8), "S": lognormal(2, 0.6)}, r_minus_s, 3.154e-3, 0.19),
    "skewed": Problem(
        {"a": normal()}, lambda rng, a: 4.7 - a - 0.7 * rng.exponential(), 3.37e-3, 1.31
    ),
    "uneven": Problem(
        TWO, lambda rng, a, b: 3.8 - a - 0.1 * np.exp(b) * rng.standard_normal(), 3.714e-4, 0.39
    ),
    "four-branch": Problem(TWO, four_branch, 6.041e-3, 0.17),
    "shift": Problem(
        {
            "arrivals": {"distribution": "lognormal", "log_mean": -0.5, "log_std": 0.1},
            "service": {"distribution": "lognormal", "log_mean": 0, "log_std": 0.07},
        },
        shift,
        1.59e-3,  # to 4%
        0.72,
    ),
    "oscillator": Problem(
        {
            "omega": lognormal(2 * np.pi, 0.2 * np.pi),
            "zeta": lognormal(0.05, 0.015),
            "S": lognormal(0.3, 0.15),
        },
        oscillator,
        7.23e-3,
        0.37,
    ),
}
MEAN_FOUR_BRANCH = 4.457e-3
