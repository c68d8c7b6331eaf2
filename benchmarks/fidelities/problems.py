"""Problems with cheaper levels, some of which mislead, and a generator of more."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from benchmarks.accuracy import engineering, solvers
from benchmarks.accuracy.engineering import normal
from benchmarks.accuracy.problems import MODELS, importance_sample
from limen import Study


@dataclass(frozen=True)
class Levelled:
    """`levels` has each level's cost and its function, which gives the output of `failure`."""

    inputs: dict
    failure: str
    full: Callable
    levels: dict[str, tuple[float, Callable]]
    probability: float

    def study(self, seed, with_levels=True, **fields):
        # The planner runs no simulator, so a constant that no function reads marks each level.
        levels = {
            name: {"inputs": {"level": number}, "cost": cost}
            for number, (name, (cost, _)) in enumerate(self.levels.items(), 1)
        }
        inputs, levels = self.inputs | {"level": 0}, levels if with_levels else {}
        return Study(inputs=inputs, failure=self.failure, fidelities=levels, seed=seed, **fields)

    def simulate(self, point):
        function = self.levels.get(point.get("fidelity"), (1, self.full))[1]
        return {self.failure.split()[0]: float(function(**{n: point[n] for n in self.inputs}))}


def multimodal(a, b, wave=np.sin):
    return 2 + wave(2.5 * a) - (a**2 + 4) * (b - 1) / 20


def curved(a, b):
    return 3 + 0.1 * (a - b) ** 2 - abs(a + b) / np.sqrt(2)


def four_branch(a, b):
    return min(curved(a, b), 6 / np.sqrt(2) - abs(a - b))


def of_model(name, probability, cheap):
    model = MODELS[name]
    return Levelled(
        model.inputs, model.failure, model.response, {"cheap": (0.02, cheap)}, probability
    )


SHIFTED, STANDARD = {"a": normal(1.5, 1), "b": normal(2.5, 1)}, dict.fromkeys("ab", normal(0, 1))
PROBLEMS = {
    "multimodal": Levelled(
        SHIFTED,
        "g < 0",
        multimodal,
        {
            "fair": (0.01, lambda a, b: multimodal(a, b) - np.sin(5 * (a + b / 2) / 22 + 1.25)),
            "poor": (0.001, lambda a, b: multimodal(a, b) - 3 * np.sin(5 * (a + b + 7) / 11)),
        },
        3.132e-2,
    ),
    "seepage": of_model("seepage", 2.701e-3, lambda **x: solvers.seepage(**x | {"cells": 2})),
    "ishigami": of_model("ishigami", 7.992e-3, partial(engineering.ishigami, a=6, b=0.08)),
    "morris": of_model("morris", 7.792e-4, partial(engineering.morris, order=2)),
    "blind-to-a-mode": Levelled(
        STANDARD, "g < 0", four_branch, {"cheap": (0.01, curved)}, 4.457e-3
    ),
    "out-of-phase": Levelled(
        SHIFTED, "g < 0", multimodal, {"cheap": (0.01, partial(multimodal, wave=np.cos))}, 3.132e-2
    ),
}
MISLEADING = ("lacks a mode", "unrelated", "reversed")
KINDS = (*["biased", "scaled", "smoothed"] * 2, *MISLEADING)


def generated(seed):
    """A wavy margin in 2 to 4 normal inputs, its kind of level, and a target near its true Pf."""
    rng, kind = np.random.default_rng([seed, 29]), KINDS[seed % len(KINDS)]
    count = int(rng.integers(2, 5))
    names, directions = [f"x{index}" for index in range(count)], rng.normal(size=(4, count))
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    index, bend, wave, error = rng.uniform([2.3, -0.05, 0.1, 0.2], [3.0, 0.05, 0.4, 0.8])
    lag = rng.uniform(0, 0.4) if kind == "lacks a mode" else np.inf

    def margins(**x):
        first, second, third, other = directions @ np.array([x[name] for name in names])
        smooth = index - first + bend * second**2
        own = smooth + wave * np.sin(1.5 * third)
        cheap = {
            "biased": own + error * (1 + 0.3 * other),
            "scaled": (1 + error) * own + 0.1 * np.sin(other),
            "smoothed": smooth,
            "lacks a mode": own,
            "unrelated": index - other + wave * np.cos(2 * second),
            "reversed": 2 * index - own + 0.3 * other,
        }
        return np.minimum(own, index + lag - other), cheap[kind]

    # As many plain draws would be out by 1%, which is more than a study's error.
    u, weights = importance_sample(index * directions[[0, 3]], np.full(2, 1.2), 2**20, rng)
    truth = float(weights @ (margins(**dict(zip(names, u.T, strict=True)))[0] < 0))
    level = 10 ** rng.uniform(-2, -1), lambda **x: margins(**x)[1]
    inputs = dict.fromkeys(names, normal(0, 1))
    problem = Levelled(inputs, "g < 0", lambda **x: margins(**x)[0], {"cheap": level}, truth)
    return problem, kind, truth * rng.uniform(1.5, 3) ** rng.choice([-1, 1])
