"""The benchmark's problems, and a reference sample of each from its true function."""

from dataclasses import dataclass
from functools import cache, cached_property, partial
from pathlib import Path

import numpy as np
from scipy.cluster.vq import kmeans2
from scipy.spatial.distance import cdist
from scipy.special import logsumexp, ndtri
from scipy.stats import qmc

from benchmarks.accuracy.beam_reference import corrected_sample
from benchmarks.accuracy.engineering import HELD_OUT, TUNED, normal
from benchmarks.accuracy.solvers import SOLVERS
from limen import Planner, Study
from limen_simulators.beam import peak_deflection
from limen_syntax.expression import parse

BENCHMARKS = Path(__file__).parents[1]
RESULTS = BENCHMARKS / "results"
EXAMPLES = BENCHMARKS.parent / "examples"
PUBLIC = {path.stem: path for path in sorted(BENCHMARKS.glob("problems/public/*.json"))}
OWN = {path.stem: path for path in sorted(BENCHMARKS.glob("problems/own/*.json"))}
BEAMS = {"beam": EXAMPLES / "clamped-beam.yaml", "paper-beam": EXAMPLES / "paper/beam.yaml"}
MODELS = TUNED | SOLVERS | HELD_OUT
TWINS = {f"{name}-twin": name for name in PUBLIC}

# Exact for rp54, rp107 and rackwitz-40; the others from 2²⁴ weighted Sobol points, to 0.2%.
KNOWN = {
    "branin": 0.2569,
    "four-branch": 0.002223,
    "four-branch-rare": 1.046e-05,
    "oscillator": 0.02861,
    "truss": 0.001519,
    "rp14": 0.0007735,
    "rp25": 4.152e-05,
    "rp28": 1.453e-07,
    "rp35": 0.003479,
    "rp53": 0.03132,
    "rp54": 0.0009906,
    "rp107": 2.867e-07,
    "rp111": 8.027e-07,
    "rackwitz-40": 1.9814e-3,
}
# A solver is too slow for a sample. Ignition's is from `benchmarks.accuracy.solvers`.
KNOWN |= {"seepage": 2.701e-3, "ignition": 2.793e-4} | {t: KNOWN[name] for t, name in TWINS.items()}
REFERENCE_POINTS, TRUTH_REPLICATES = 2**16, 32
BEAM_DESIGN_POINT = [1.18, -0.47, -0.01, -2.65, 0.0, 0.2]
# The study whose surrogate a beam's reference corrects. No trial has its seed.
BEAM_GUESS = {"stop": {"tolerance": 0, "max_evaluations": 200}, "seed": 1000}


@dataclass(frozen=True)
class Reference:
    """True signs at weighted points. None of Limen's own sampling is used to make it."""

    x: np.ndarray
    weights: np.ndarray
    failing: np.ndarray
    probability: float
    error: float  # the standard error of a probability that was sampled here

    def misclassified(self, margins):
        """The mass with the wrong sign, over Pf."""
        return float(self.weights @ ((margins < 0) != self.failing) / self.probability)


@dataclass(frozen=True)
class Problem:
    name: str
    study: Study

    @cached_property
    def space(self):
        return self.study.input_space()

    @cached_property
    def _expressions(self):
        outputs = self.study.simulator.outputs
        return {name: parse(text, self.study.inputs) for name, text in outputs.items()}

    def columns(self, x):
        return dict(zip(self.space.names, np.transpose(x), strict=True))

    def outputs(self, values):
        """The true outputs, for numbers or for arrays."""
        simulator = self.study.simulator
        if simulator.kind == "expression":
            return {name: each.evaluate(values) for name, each in self._expressions.items()}
        solve = np.vectorize(peak_deflection, otypes=[float], excluded=["duration"])
        return {"deflection": solve(**values, duration=simulator.duration)}

    def simulate(self, point):
        return {name: float(value) for name, value in self.outputs(point).items()}

    def margin(self, u):
        values = self.columns(self.space.to_physical(u))
        values |= self.outputs(values)
        failure = self.study.failure_criterion()
        return failure.combine([each.margin(values) for each in failure.limit_states])

    @property
    def probability(self):
        return KNOWN.get(self.name) or self.reference.probability

    @cached_property
    def reference(self):
        path = RESULTS / "references" / f"{self.name}.npz"
        if not path.exists():
            path.parent.mkdir(parents=True, exist_ok=True)
            np.savez(path.with_suffix(".part.npz"), **vars(self.measure()))
            path.with_suffix(".part.npz").rename(path)
        with np.load(path) as saved:
            probability = KNOWN.get(self.name, float(saved["probability"]))
            arrays = saved["x"], saved["weights"], saved["failing"]
            return Reference(*arrays, probability, float(saved["error"]))

    def measure(self, replicates=TRUTH_REPLICATES):
        rng = np.random.default_rng(0)
        if self.name in BEAMS:
            return self._measure_beam(rng)
        (centres, widths), estimates = self._proposal(rng), []
        for _ in range(replicates):
            u, weights = importance_sample(centres, widths, REFERENCE_POINTS, rng)
            failing = self.margin(u) < 0
            estimates.append(weights @ failing)
        figures = float(np.mean(estimates)), float(np.std(estimates) / np.sqrt(replicates))
        return Reference(self.space.to_physical(u), weights, failing, *figures)

    def _measure_beam(self, rng):
        given = self.study.model_dump(include={"inputs", "simulator", "failure"})
        planner = Planner(Study(**given, **BEAM_GUESS))
        while points := planner.ask():
            planner.tell(points, [self.simulate(point) for point in points])

        def guess(u):
            return planner.margins(self.columns(self.space.to_physical(u)))

        sample = partial(importance_sample, np.array([BEAM_DESIGN_POINT]), np.ones(1), rng=rng)
        u, *rest = corrected_sample(self.margin, guess, sample, rng)
        return Reference(self.space.to_physical(u), *rest)

    def _proposal(self, rng):
        """Unit normals on clusters of failing points, and a quarter centred ones."""
        failing = _subset_simulation(self.margin, self.space.dimension, rng)
        centres = kmeans2(failing, 24, minit="points", rng=rng)[0]
        widths = np.concatenate([np.ones(24), np.tile([1.0, 1.5, 2.0, 2.5], 2)])
        return np.vstack([centres, np.zeros((8, self.space.dimension))]), widths


class Engineering(Problem):
    def outputs(self, values):
        model = MODELS[self.name]
        return {model.failure.split()[0]: model.response(**self.space.constants | values)}


class Twin(Problem):
    """A public problem in disguise, with the same Pf.

    Its inputs are normal, and the simulator transforms them. Its margin has a positive factor.
    """

    def outputs(self, values):
        original = load(TWINS[self.name])
        u = np.column_stack([values[name] for name in original.space.names])
        across = u @ (-1.0) ** np.arange(u.shape[1]) / np.sqrt(u.shape[1])
        margins = original.margin(u) * np.exp(0.2 * across + 0.2 * np.sin(u[:, 0]))
        return {"g": margins.reshape(np.shape(values[original.space.names[0]]))}


def _subset_simulation(margin, dimension, rng, size=20_000):
    u = rng.standard_normal((size, dimension))
    margins, level = margin(u), np.inf
    while level > 0:
        level = max(np.quantile(margins, 0.25), 0.0)
        kept = rng.choice(np.flatnonzero(margins <= level), size)
        u, margins = u[kept], margins[kept]
        for _ in range(12):
            moved = np.sqrt(1 - 0.3**2) * u + 0.3 * rng.standard_normal(u.shape)
            values = margin(moved)
            inside = values <= level
            u[inside], margins[inside] = moved[inside], values[inside]
    return u


def importance_sample(centres, widths, size, rng):
    dimension, owner = centres.shape[1], np.arange(size) * len(centres) // size
    normals = ndtri(qmc.Sobol(dimension, rng=rng).random(size) + 2.0**-31)
    u = centres[owner] + widths[owner, None] * normals
    logs = -0.5 * cdist(u, centres, "sqeuclidean") / widths**2 - dimension * np.log(widths)
    log_proposal = logsumexp(logs, axis=1) - np.log(len(centres))
    return u, np.exp(-0.5 * (u**2).sum(axis=1) - log_proposal) / size


@cache
def load(name):
    if model := MODELS.get(name):
        return Engineering(name, Study(inputs=model.inputs, failure=model.failure))
    if name in TWINS:
        inputs = dict.fromkeys(load(TWINS[name]).space.names, normal(0, 1))
        return Twin(name, Study(inputs=inputs, failure="g < 0"))
    others = {
        "four-branch-system": EXAMPLES / "four-branch-system.yaml",
        "rackwitz-40": BENCHMARKS / "problems/rackwitz-40.yaml",
    }
    return Problem(name, Study.load((PUBLIC | OWN | BEAMS | others)[name]))
