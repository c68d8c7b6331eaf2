"""Random problems that cross kinds of input, margin, scale and goal, each with its truth.

python -m benchmarks.assumptions.crossed FIRST_SEED COUNT

A problem is a response r of a few inputs, and fails where r is above a limit that its `size`
raises. The truth is by plain sampling of the inputs, drawn here with SciPy and not by Limen.
Seeds under 1000 are for development. Records are kept in benchmarks/results, so a call resumes.
"""

import json
import sys
import time
import traceback
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import stats

from benchmarks.accuracy.problems import RESULTS
from limen import Planner, Study
from tests.support.planning import finish

INPUTS = ("continuous", "list", "field", "data", "dependent")
MARGINS = ("smooth", "kinked", "collapsing", "rounded")
GOALS = ("probability", "verdict", "curve", "optimum", "what-if")
SAMPLE, MESH = 2**21, np.linspace(0, 1, 13)


def scalar_law(rng, families=("normal", "lognormal", "gumbel", "uniform")):
    """A study's distribution in a unit of its own, and the same in SciPy."""
    family, mean, cov = rng.choice(families), 10 ** rng.uniform(-4, 7), rng.uniform(0.04, 0.2)
    std, log_std = mean * cov, np.sqrt(np.log1p(cov**2))
    scale = std * np.sqrt(6) / np.pi
    frozen = {
        "normal": stats.norm(mean, std),
        "lognormal": stats.lognorm(log_std, scale=mean * np.exp(-(log_std**2) / 2)),
        "gumbel": stats.gumbel_r(mean - np.euler_gamma * scale, scale),
        "uniform": stats.uniform(mean - np.sqrt(3) * std, np.sqrt(12) * std),
    }[family]
    return {"distribution": str(family), "mean": mean, "std": std}, frozen


@dataclass
class Crossed:
    seed: int

    def __post_init__(self):
        rng = self.rng = np.random.default_rng([self.seed, 23])
        self.kinds = INPUTS[rng.integers(5)], MARGINS[rng.integers(4)], GOALS[self.seed % 5]
        self.input_kind, self.margin_kind, self.goal = self.kinds
        count = rng.integers(2, 5)
        laws = [scalar_law(rng, ("normal",)), *(scalar_law(rng) for _ in range(count - 1))]
        self.names = [f"x{index}" for index in range(count)]
        self.inputs = {name: law for name, (law, _) in zip(self.names, laws, strict=True)}
        self.frozen, self.correlations, self.copula = [each for _, each in laws], [], 0.0
        getattr(self, f"_add_{self.input_kind}")()
        terms = count + (self.input_kind == "field")
        self.slopes = rng.normal(size=(2, terms))
        self.slopes /= np.linalg.norm(self.slopes, axis=1, keepdims=True)
        self.bends, self.wave = rng.normal(0, 0.03, terms), rng.uniform(0, 0.2)
        self.lag, self.step = rng.uniform(0, 0.7), rng.choice([0.02, 0.1, 0.3, 0.5])
        self.unit, self.level = 10 ** rng.uniform(-6, 8), rng.choice([0.0, 10.0])
        self.probability = 10 ** rng.uniform(-3.3, -1.7)
        self.decades = rng.choice([0.5, 3.0])
        self.ratio = np.exp(rng.uniform(np.log(1.5), np.log(10)) * rng.choice([-1, 1]))

    def _add_continuous(self):
        pass

    def _add_list(self):
        rng, count = self.rng, self.rng.integers(3, 20)
        rare = 10 ** rng.uniform(-3.5, -1.8, count - 1)
        self.chances = np.append(1 - rare.sum(), rare)
        self.effects = np.append(0, rng.normal(0, 0.2, count - 1))
        self.effects[1 + rng.integers(count - 1)] = rng.uniform(1, 5)
        self.labels = [f"case {k}" for k in range(count)] if rng.random() < 0.5 else [*range(count)]
        own = {"values": self.labels, "probabilities": self.chances.tolist()}
        self.inputs["case"] = {"distribution": "discrete", **own}

    def _add_field(self):
        self.length, self.weights = self.rng.uniform(0.4, 1.0), self.rng.dirichlet(0.2 + 0 * MESH)
        own = {"points": MESH.tolist(), "covariance": "squared-exponential", "length": self.length}
        self.inputs["soil"] = {"distribution": "normal", "mean": 30, "std": 4, "field": own}

    def _add_data(self):
        data = self.frozen[0].rvs(self.rng.integers(8, 40), random_state=self.rng)
        self.inputs["x0"] = {"distribution": "normal", "data": data.tolist()}
        self.frozen[0] = stats.norm(*stats.norm.fit(data))

    def _add_dependent(self):
        self.copula = self.rng.uniform(-0.8, 0.8)
        self.correlations = [{"between": ["x0", "x1"], "copula": self.copula}]

    @cached_property
    def sample(self):
        rng = np.random.default_rng(self.seed)
        z = rng.standard_normal((len(self.names), SAMPLE))
        z[1] = self.copula * z[0] + np.sqrt(1 - self.copula**2) * z[1]
        tails = stats.norm.sf(z)
        drawn = {
            n: law.isf(tail) for n, law, tail in zip(self.names, self.frozen, tails, strict=True)
        }
        if self.input_kind == "list":
            drawn["effect"] = rng.choice(self.effects, SAMPLE, p=self.chances)
        if self.input_kind == "field":
            correlation = np.exp(-((np.subtract.outer(MESH, MESH) / self.length) ** 2) / 2)
            drawn["soil"] = rng.normal(
                30, 4 * np.sqrt(self.weights @ correlation @ self.weights), SAMPLE
            )
        return drawn

    def responses(self, values):
        """Of order one: the response, and a second mode."""
        s = [(values[name] - mean) / std for name, (mean, std) in self.moments.items()]
        s = np.array([*s, (values["soil"] - 30) / 4] if "soil" in values else s)
        first = self.slopes[0] @ s + self.bends @ s**2 + self.wave * np.sin(s[0] + s[1])
        return first + values.get("effect", 0.0), self.slopes[1] @ s - self.lag

    def governing(self, values):
        first, second = self.responses(values)
        return np.maximum(first, second) if self.margin_kind in ("kinked", "collapsing") else first

    @cached_property
    def outcomes(self):
        return self.governing(self.sample)

    @cached_property
    def moments(self):
        return {n: (law.mean(), law.std()) for n, law in zip(self.names, self.frozen, strict=True)}

    @cached_property
    def limit(self):
        """Of the governing response, at a size of 1."""
        return float(np.quantile(self.outcomes, 1 - self.probability))

    def raised(self, size):
        """By 2.5 from the middle of the sizes to their top."""
        return self.limit + 2.5 * np.log10(size) / (self.decades / 2)

    def truth(self, size=1.0, values=None):
        outcomes = self.governing(values) if values else self.outcomes
        return float(np.mean(outcomes > self.raised(size)))

    def simulate(self, point):
        values = dict(point)
        if "case" in point:
            values["effect"] = self.effects[self.labels.index(point["case"])]
        if "soil" in point:
            values["soil"] = self.weights @ point["soil"]
        first, second = np.array(self.responses(values)) - self.raised(point.get("size", 1.0))
        if self.margin_kind == "collapsing" and second > 0:
            return None
        excess = max(first, second) if self.margin_kind == "kinked" else first
        if self.margin_kind == "rounded":
            excess = self.step * np.ceil(excess / self.step)
        return {"y": float(self.unit * (self.level + excess))}

    def study(self):
        fields = {"failure": f"y > {self.unit * self.level}", "no_value": "failure"}
        if self.goal in ("verdict", "optimum"):
            fields["target"] = {"probability": self.target}
        if self.goal in ("curve", "optimum"):
            ends = 10 ** (self.decades * np.array([-0.5, 0.5]))
            fields["design_variables"] = {"size": {"lower": ends[0], "upper": ends[1]}}
        if self.goal == "optimum":
            fields["minimize"] = "size"
        return Study(inputs=self.inputs, correlations=self.correlations, seed=self.seed, **fields)

    @property
    def target(self):
        return self.probability * (self.ratio if self.goal == "verdict" else 1.0)

    def what_if(self):
        """The first input's mean moves by up to 30 σ, on a logarithmic scale from 0.3."""
        law = self.frozen[0]
        move = law.std() * 0.3 * 100 ** self.rng.random() * self.rng.choice([-1, 1])
        moved = {"distribution": "normal", "mean": law.mean() + move, "std": law.std()}
        return {"x0": moved}, self.truth(values=self.sample | {"x0": self.sample["x0"] + move})


def holds(estimate, truth):
    """Whether the interval meets the truth's own, of one standard error either way."""
    error = np.sqrt(max(truth * (1 - truth), 1 / SAMPLE) / SAMPLE)
    return bool(estimate.interval[0] - error <= truth <= estimate.interval[1] + error)


def trial(seed):
    """`holds` is the share of a problem's intervals that do; `error` is their largest."""
    problem, started = Crossed(seed), time.process_time()
    planner = Planner(problem.study())
    runs = len(finish(planner, problem.simulate))
    if problem.goal == "curve":
        pairs = [(each.estimate, problem.truth(each.design["size"])) for each in planner.curve]
        pairs = [(own, truth) for own, truth in pairs if 3e-4 < truth < 0.95]
    elif problem.goal == "optimum":
        best = planner.optimum or planner.nearest
        own = planner.estimate or planner.nearest.estimate
        pairs = [(own, problem.truth(best.design["size"]))]
    else:
        pairs = [(planner.estimate, problem.truth())]
    truth, record = pairs[0][1], {}
    is_safe = truth <= problem.target + 2 * np.sqrt(truth / SAMPLE)
    if problem.goal == "what-if":
        inputs, moved = problem.what_if()
        record["what-if holds"] = holds(planner.what_if(inputs=inputs).estimate, moved)
    # A curve's tolerance is in the index, so its error is too: 0.1 is twice the tolerance.
    errors = [
        abs(stats.norm.isf(own.probability) - stats.norm.isf(truth))
        if problem.goal == "curve"
        else abs(own.probability / max(truth, 1 / SAMPLE) - 1)
        for own, truth in pairs
    ]
    return record | {
        "seed": seed,
        "kinds": problem.kinds,
        "runs": runs,
        "stop": planner.stop_reason,
        "verdict": planner.verdict,
        "holds": float(np.mean([holds(*each) for each in pairs])),
        "error": float(max(errors)),
        "false met": bool(planner.verdict == "met" and not is_safe),
        "seconds": round(time.process_time() - started, 1),
    }


def row(name, records):
    converged = [each for each in records if each["stop"] == "converged"]
    cells = [
        name,
        len(records),
        f"{np.median([each['runs'] for each in records]):g}",
        f"{np.mean([each['holds'] for each in records]):.1%}",
        sum(each["stop"] != "budget" for each in records),
        sum(each["error"] > 0.1 for each in converged),
        sum(each["false met"] for each in records),
    ]
    return f"| {' | '.join(map(str, cells))} |"


def main(first, count):
    RESULTS.mkdir(exist_ok=True)
    path, seeds = RESULTS / "crossed.jsonl", range(int(first), int(first) + int(count))

    def kept():
        lines = path.read_text().splitlines() if path.exists() else []
        return {each["seed"]: each for each in map(json.loads, lines) if each["seed"] in seeds}

    for seed in (each for each in seeds if each not in kept()):
        try:
            record = trial(seed)
        except Exception:
            print(f"seed {seed} crashed:\n{traceback.format_exc()}", flush=True)
            continue
        print(record, file=sys.stderr, flush=True)
        with path.open("a") as file:
            file.write(json.dumps(record) + "\n")
    records = list(kept().values())
    print("| kind | studies | runs | interval holds | settled | converged, 10% off | false `met` |")
    print("| --- " * 7 + "|")
    for kind in (*INPUTS, *MARGINS, *GOALS):
        if own := [each for each in records if kind in each["kinds"]]:
            print(row(kind, own))
    print(row("**all**", records), f"\n\n{len(seeds) - len(records)} crashed.", end=" ")
    asked = [each["what-if holds"] for each in records if "what-if holds" in each]
    print(f"The what-if holds in {sum(asked)} of {len(asked)}.")


if __name__ == "__main__":
    main(*sys.argv[1:])
