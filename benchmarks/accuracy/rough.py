"""Random problems whose margin is not smooth where it matters, in 2 to 8 inputs, with known truth.

Inputs are a mix of normal, lognormal and Gumbel. Each mode is a plane in the physical inputs or
in standard space, and half of them are curved besides.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from benchmarks.accuracy.problems import importance_sample
from benchmarks.accuracy.trials import to_its_stop
from limen import Study

# The models were developed on the seeds below this.
FIRST_SEED = 1000
TRUTH_POINTS = 2**18
INPUTS = (
    {"distribution": "normal", "mean": 10, "std": 1.5},
    {"distribution": "lognormal", "mean": 10, "cov": 0.15},
    {"distribution": "gumbel", "mean": 10, "cov": 0.2},
)
UNIFORM = {"distribution": "uniform", "lower": 0, "upper": 1}


@dataclass(frozen=True)
class Rough:
    """`output` maps u (n, d) to g, which is NaN where the solver gives no value."""

    study: Study
    output: Callable

    def simulate(self, point):
        space = self.study.input_space()
        g = float(self.output(space.to_standard([[point[name] for name in space.names]]))[0])
        return None if np.isnan(g) else {"g": g}


class Modes:
    """Draws smooth margins of slope about one, and keeps the points where they fail."""

    def __init__(self, space, rng):
        self.space, self.rng, self.centres = space, rng, []
        self.beta = rng.uniform(2.5, 4.0)

    def direction(self, inputs=None):
        """A unit vector in which about a third of the inputs take no part."""
        count = inputs or self.space.dimension
        used = self.rng.random(count) < 0.7
        used[self.rng.integers(count)] = True
        vector = np.zeros(self.space.dimension)
        vector[:count] = used * self.rng.standard_normal(count)
        return vector / np.linalg.norm(vector)

    def draw(self, beta, direction=None):
        direction = self.direction() if direction is None else direction
        centre, across = beta * direction, self.direction()
        across -= (across @ direction) * direction
        curvature = self.rng.uniform(-0.04, 0.1) * (self.rng.random() < 0.5)
        features = self.space.to_physical if self.rng.random() < 0.5 else np.asarray
        at_centre = features(centre[None])[0]
        slopes = (features(centre[None] + 1e-4)[0] - at_centre) / 1e-4
        self.centres.append(centre)
        return lambda u: (
            (at_centre - features(u)) / slopes @ direction + curvature * (u @ across) ** 2
        )


def collapse(modes):
    """No value beyond a boundary: where the margin itself falls to some level, or elsewhere."""
    if modes.rng.random() < 0.5:
        margin, level = modes.draw(modes.beta), modes.rng.uniform(0.0, 1.5)
        return lambda u: np.where(margin(u) < 0, np.nan, margin(u) + level)
    margin, edge = modes.draw(modes.beta + modes.rng.uniform(0.0, 1.5)), modes.draw(modes.beta)
    return lambda u: np.where(edge(u) < 0, np.nan, margin(u))


def pass_or_fail(modes):
    margin = modes.draw(modes.beta)
    return lambda u: np.sign(margin(u))


def stand_in(modes):
    """A huge or infinite value far on the safe side, or on the failing side."""
    margin, huge = modes.draw(modes.beta), modes.rng.choice([1e20, 1e30, np.inf])
    level = modes.rng.uniform(1.0, 3.0) if modes.rng.random() < 0.5 else modes.rng.uniform(-1, 0.3)
    if level >= 1:
        return lambda u: np.where(margin(u) > level, huge, np.expm1(margin(u)))
    return lambda u: np.where(margin(u) < level, -huge, margin(u))


def jump(modes):
    """Beyond a plane, a weaker mode takes over."""
    direction = modes.direction()
    weaker = direction + 0.5 * modes.direction()
    strong = modes.draw(modes.beta + modes.rng.uniform(0.5, 2.0), direction)
    weak = modes.draw(modes.beta - 0.5, weaker / np.linalg.norm(weaker))
    normal, offset = modes.direction(), modes.rng.uniform(0.0, 1.5)
    normal *= np.sign(normal @ weaker) or 1.0
    modes.centres.append(modes.centres[-1] + max(offset - modes.centres[-1] @ normal, 0) * normal)
    return lambda u: np.where(u @ normal > offset, weak(u), strong(u))


def worst_of_n(modes):
    count = modes.rng.integers(2, 7)
    margins = [modes.draw(modes.beta + modes.rng.uniform(0.0, 0.5)) for _ in range(count)]
    return lambda u: np.min([margin(u) for margin in margins], axis=0)


def rare_switch(modes):
    """An extra load acts in the last 3% to 0.1% of the last input, which is uniform."""
    last = modes.space.dimension - 1
    margin = modes.draw(modes.beta + 0.5, modes.direction(last))
    edge, side = modes.rng.uniform(1.9, 3.1), modes.rng.choice([-1, 1])
    load, slopes = modes.rng.uniform(2.0, 4.0), 0.5 * modes.direction(last)
    towards = modes.centres[-1] * max(1 - load / (modes.beta + 0.5), 0.0)
    modes.centres.append(towards + side * edge * np.eye(last + 1)[last])
    return lambda u: (
        margin(u * (np.arange(last + 1) < last))
        - ((side * u[:, last] > edge) * (load + u @ slopes))
    )


def series_parallel(modes):
    """Two or three members in series. The first has a second load path, and both must fail."""
    direction = modes.direction()
    paths = [direction + 0.7 * modes.direction() for _ in range(2)]
    paths = [modes.draw(modes.beta - 0.5, each / np.linalg.norm(each)) for each in paths]
    modes.centres.append(modes.beta * direction)
    stiffness, count = modes.rng.uniform(0.3, 3.0), modes.rng.integers(1, 3)
    others = [modes.draw(modes.beta + modes.rng.uniform(0.0, 0.5)) for _ in range(count)]
    return lambda u: np.min(
        [np.maximum(paths[0](u), stiffness * paths[1](u)), *(each(u) for each in others)], axis=0
    )


KINDS = {
    kind.__name__.replace("_", "-"): kind
    for kind in (collapse, pass_or_fail, stand_in, jump, worst_of_n, rare_switch, series_parallel)
}


def generate(kind, seed):
    """A problem and its true Pf, sampled about the modes' known places."""
    rng, dimension = np.random.default_rng([list(KINDS).index(kind), seed]), 2 + seed % 7
    inputs = {f"x{index}": INPUTS[rng.integers(len(INPUTS))] for index in range(dimension)}
    if kind == "rare-switch":
        inputs[f"x{dimension - 1}"] = UNIFORM
    study = Study(
        inputs=inputs,
        simulator={"kind": "registered", "name": kind},
        failure="g < 0",
        no_value="failure",
        seed=seed,
    )
    modes = Modes(study.input_space(), rng)
    output = KINDS[kind](modes)
    centres = np.array([*modes.centres, *np.zeros((2, dimension))])
    widths = np.append(np.ones(len(modes.centres)), [1.0, 1.6])
    u, weights = importance_sample(centres, widths, TRUTH_POINTS, rng)
    return Rough(study, output), float(weights @ ~(output(u) >= 0))


def trial(kind, seed):
    problem, truth = generate(kind, seed)
    return to_its_stop(problem, problem.study, truth)
