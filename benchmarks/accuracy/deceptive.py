"""Random problems built to deceive: a plain boundary, and a second region that hides from it."""

import numpy as np

from benchmarks.accuracy.problems import Problem, importance_sample
from benchmarks.accuracy.trials import to_its_stop
from limen import Study

DIMENSIONS = (2, 2, 3, 4, 6)
# The second region lies at least 60° away from the first.
MOST_OVERLAP = 0.5
TRUTH_POINTS = 2**19
# Exploration was tuned on the seeds below this.
FIRST_SEED = 100


def _projection(direction):
    return "(" + " + ".join(f"{each:.4f}*x{i}" for i, each in enumerate(direction)) + ")"


def _disc(second, rng):
    """The centre, radius and squared distance of a disc in the first two inputs."""
    centre, radius = second * rng.uniform(2.3, 3.8), rng.uniform(0.7, 1.4)
    return centre, radius, f"((x0 - {centre[0]:.4f})^2 + (x1 - {centre[1]:.4f})^2)"


def dip(plane, beta, first, second, rng):
    """A smooth hollow, as at a resonance."""
    centre, radius, distance = _disc(second, rng)
    depth = rng.uniform(1.5, 3.0)
    height = depth * (beta - first @ centre)
    return f"{plane} - {height:.4f}*exp(-{np.log(depth) / radius**2:.4f}*{distance})", centre


def island(plane, beta, first, second, rng):
    """A second mode that shows only close to its own disc."""
    centre, radius, distance = _disc(second, rng)
    return f"min({plane}, {rng.uniform(0.5, 2.0):.4f}*({distance} - {radius**2:.4f}))", centre


def steep_mode(plane, beta, first, second, rng):
    """A second mode in units three to ten times as large, so the first masks it when safe."""
    own = beta + rng.uniform(-0.6, 0.2)
    mode = f"{rng.uniform(3, 10):.4f}*({own:.4f} - {_projection(second)})"
    return f"min({plane}, {mode})", own * second


def cliff(plane, beta, first, second, rng):
    """A second mode that gives no sign at all before it fails."""
    own = beta + rng.uniform(-0.6, 0.2)
    return f"where({_projection(second)} > {own:.4f}, -1, {plane})", own * second


KINDS = {kind.__name__.replace("_", "-"): kind for kind in (dip, island, steep_mode, cliff)}


def _directions(dimension, second_inputs, rng):
    while True:
        pair = rng.standard_normal((2, dimension))
        pair[1, second_inputs:] = 0
        first, second = pair / np.linalg.norm(pair, axis=1, keepdims=True)
        if first @ second < MOST_OVERLAP:
            return first, second


def generate(kind, seed):
    """A problem and its true Pf, sampled about the two regions' known places."""
    rng = np.random.default_rng([list(KINDS).index(kind), seed])
    dimension, beta = DIMENSIONS[seed % len(DIMENSIONS)], rng.uniform(2.8, 4.6)
    first, second = _directions(dimension, 2 if kind in ("dip", "island") else dimension, rng)
    margin, centre = KINDS[kind](f"{beta:.4f} - {_projection(first)}", beta, first, second, rng)
    study = Study(
        inputs={f"x{i}": {"distribution": "normal", "mean": 0, "std": 1} for i in range(dimension)},
        simulator={"kind": "expression", "outputs": {"g": margin}},
        failure="g < 0",
        seed=seed,
    )
    problem, centres = Problem(kind, study), np.array([beta * first, centre, centre / 2, 0 * first])
    u, weights = importance_sample(centres, np.ones(4), TRUTH_POINTS, rng)
    return problem, float(weights @ (problem.margin(u) < 0))


def trial(kind, seed):
    problem, truth = generate(kind, seed)
    return to_its_stop(problem, problem.study, truth)
