"""The rows and columns of the matrix. Each study fails where a load is above the capacity `a`.

`python -m tests.matrix.features` writes the table into the manual.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from scipy import stats
from scipy.stats import norm

from tests.support.planning import NORMAL

PAGE = Path(__file__).parents[2] / "docs" / "features.md"
CAPACITY, TARGET = 3.0, 0.015
RANGE = {"design_variables": {"a": {"lower": 1, "upper": 4}}}
GOALS = {
    "probability": {},
    "verdict": {"target": {"probability": TARGET}},
    "curve": RANGE,
    "optimum": RANGE | {"minimize": "a", "target": {"probability": TARGET}},
}


@dataclass(frozen=True)
class Feature:
    """`truth` is Pf at a capacity. With `lacks`, a run there gives no value."""

    inputs: dict
    load: Callable
    truth: Callable = norm.sf
    fields: dict = field(default_factory=dict)
    lacks: Callable = lambda point: False

    def simulate(self, point):
        return None if self.lacks(point) else {"g": point["a"] - self.load(point)}


def listed(values, probabilities):
    return {"distribution": "discrete", "values": values, "probabilities": probabilities}


PAIR, TESTS = {"x": NORMAL, "y": NORMAL}, norm.ppf((np.arange(12) + 0.5) / 12).round(3)
MESH = {"points": [0, 0.5, 1], "covariance": "squared-exponential", "length": 1}
CUT_SHORT = stats.CensoredData(TESTS[:10], right=[1, 1])
INPUTS = {
    "continuous": Feature(PAIR, lambda p: p["x"]),
    "a list of words": Feature(
        {"x": NORMAL, "soil": listed(["sand", "clay"], [0.9, 0.1])},
        lambda p: p["x"] + (p["soil"] == "clay"),
        lambda a: 0.9 * norm.sf(a) + 0.1 * norm.sf(a - 1),
    ),
    "a list of numbers": Feature(
        {"x": NORMAL, "out": listed([0, 1, 2, 3], [0.94, 0.02, 0.02, 0.02])},
        lambda p: p["x"] + 2 * (p["out"] == 2),
        lambda a: 0.98 * norm.sf(a) + 0.02 * norm.sf(a - 2),
    ),
    "a count": Feature(
        {"x": NORMAL, "n": {"distribution": "poisson", "mean": 1}},
        lambda p: p["x"] + 0.2 * p["n"],
        lambda a: stats.poisson(1).expect(lambda n: norm.sf(a - 0.2 * n)),
    ),
    "a vector": Feature({"v": NORMAL | {"size": 2}}, lambda p: sum(p["v"]) / np.sqrt(2)),
    "a field": Feature({"f": NORMAL | {"field": MESH}}, lambda p: p["f"][0]),
    "fitted to data": Feature(
        {"x": {"distribution": "normal", "data": TESTS.tolist()}},
        lambda p: p["x"],
        norm(*norm.fit(TESTS)).sf,
    ),
    "fitted to censored data": Feature(
        {"x": {"distribution": "normal", "data": [*TESTS[:10].tolist(), ">1", ">1"]}},
        lambda p: p["x"],
        norm(*norm.fit(CUT_SHORT)).sf,
    ),
    "correlated": Feature(
        PAIR,
        lambda p: (p["x"] + p["y"]) / np.sqrt(3),
        fields={"correlations": [{"between": ["x", "y"], "pearson": 0.5}]},
    ),
    "joined by a copula": Feature(
        PAIR,
        lambda p: p["y"],
        fields={"correlations": [{"between": ["x", "y"], "family": "gumbel", "kendall": 0.4}]},
    ),
    "conditional": Feature(
        {"x": NORMAL, "y": NORMAL | {"mean": "0.6 * x", "std": 0.8}}, lambda p: p["y"]
    ),
}
MEANINGS = {
    "failure": Feature(
        PAIR,
        lambda p: p["x"],
        lambda a: 1 - norm.cdf(a) * norm.cdf(2.6),
        {"no_value": "failure"},
        lambda p: p["y"] > 2.6,
    ),
    "safe": Feature(
        PAIR, lambda p: p["x"], lambda a: norm.sf(a) / 2, {"no_value": "safe"}, lambda p: p["y"] > 0
    ),
    # Its truth is the reading as safe. As failure, it is Φ(−1.5) more.
    "unknown": Feature(
        PAIR, lambda p: p["x"], lambda a: norm.sf(a) * norm.cdf(1.5), lacks=lambda p: p["y"] > 1.5
    ),
}
# A run's load has a normal error with this standard deviation added, where it has scatter.
SCATTER = 0.75
SCATTERS = {"real": np.hypot(1, SCATTER), "numerical": 1.0, None: np.hypot(1, SCATTER)}
QUESTIONS = ["predict", "sensitivity", "what_if", "threshold_curve", "limit_state", "verify"]
QUESTIONS += ["design_map"]
# The words that each refusal must hold.
REFUSALS = {(goal, "design_map"): "needs minimize" for goal in GOALS if goal != "optimum"}
REFUSED_FIELDS = {
    ("optimum", "given"): "cannot go with minimize",
    **{(goal, "responses"): "cannot go with design variables" for goal in ("curve", "optimum")},
    **{
        (goal, "hazard"): "needs one design variable, with no minimize"
        for goal in GOALS
        if goal != "curve"
    },
}
NEED_A_DESIGN = {("curve", question) for question in QUESTIONS[1:-1]}


def table():
    def question_cell(goal, question):
        if (goal, question) in REFUSALS:
            return f"refused: {REFUSALS[goal, question]}"
        return "at a `design`" if (goal, question) in NEED_A_DESIGN else "yes"

    rows = [["", *GOALS], ["---"] * (len(GOALS) + 1)]
    rows += [[f"input: {name}", *["yes"] * len(GOALS)] for name in INPUTS]
    for name in MEANINGS:
        rows.append([f"no value: `{name}`", *["both readings" if name == "unknown" else "yes"] * 4])
    rows += [[f"scatter: {f'`{kind}`' if kind else 'found'}", *["yes"] * 4] for kind in SCATTERS]
    for name in ("given", "responses", "hazard"):
        reasons = (REFUSED_FIELDS.get((goal, name)) for goal in GOALS)
        rows.append([f"`{name}`", *(f"refused: {each}" if each else "yes" for each in reasons)])
    rows.append(["output: an array or a history", *["yes"] * len(GOALS)])
    rows.append(["`fidelities`", *["yes"] * len(GOALS)])
    rows.append(["`fidelities` with `scatter`", *["refused: cannot go with scatter"] * len(GOALS)])
    rows.append(["a large `batch_size`", *["yes"] * len(GOALS)])
    rows.append(["Pf over time", "yes", "yes", "at a `design`", "yes"])
    rows += [[f"question: `{q}`", *(question_cell(goal, q) for goal in GOALS)] for q in QUESTIONS]
    return "".join(f"| {' | '.join(row)} |\n" for row in rows)


if __name__ == "__main__":
    block = re.compile(r"(<!-- matrix -->\n).*?(<!-- /matrix -->)", re.DOTALL)
    PAGE.write_text(block.sub(lambda match: match[1] + table() + match[2], PAGE.read_text()))
