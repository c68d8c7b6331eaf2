"""Studies on closed-form margins, run through the planner alone."""

import numpy as np
import pytest
from scipy.stats import norm

from limen import Planner, Study
from limen_syntax.expression import parse

NORMAL = {"distribution": "normal", "mean": 0, "std": 1}
FOUR_BRANCHES = [
    "3 + 0.1*(x1 - x2)^2 - (x1 + x2)/sqrt(2)",
    "3 + 0.1*(x1 - x2)^2 + (x1 + x2)/sqrt(2)",
    "x1 - x2 + 7/sqrt(2)",
    "x2 - x1 + 7/sqrt(2)",
]
FOUR_BRANCH = f"min({', '.join(FOUR_BRANCHES)})"
FOUR_BRANCH_PROBABILITY = 2.2228e-3
PLANE = "3.3 - 0.8*x1 - 0.6*x4"
CLIFF = f"where(0.6*x2 - 0.8*x3 > 3.3, -1, {PLANE})"
CLIFF_PROBABILITY = 1 - norm.cdf(3.3) ** 2


def beyond_the_cliff(distance):
    return {"x1": 0, "x2": 0.6 * distance, "x3": -0.8 * distance, "x4": 0, "g": -1}


def study_of(outputs, inputs=1, **fields):
    """`outputs` is the expression of g, or a mapping; `inputs` may be a count of normals."""
    if isinstance(inputs, int):
        inputs = {f"x{index + 1}": NORMAL for index in range(inputs)}
    outputs = {"g": outputs} if isinstance(outputs, str) else outputs
    simulator = {"kind": "expression", "outputs": outputs}
    return Study(
        **{"inputs": inputs, "simulator": simulator, "failure": "g < 0", "seed": 0} | fields
    )


def simulator_of(study):
    expressions = {name: parse(text) for name, text in study.simulator.outputs.items()}
    return lambda point: {name: float(each.evaluate(point)) for name, each in expressions.items()}


def finish(planner, simulate=None):
    """Run to the stop, and give every (point, outputs)."""
    simulate, runs = simulate or simulator_of(planner.study), []
    while not planner.done:
        points = planner.ask()
        outputs = [simulate(point) for point in points]
        planner.tell(points, outputs)
        runs += zip(points, outputs, strict=True)
    return runs


def solved(study, simulate=None):
    planner = Planner(study)
    finish(planner, simulate)
    return planner


def holds(estimate, truth):
    return estimate.interval[0] <= truth <= estimate.interval[1]


def assert_converged_to(planner, truth):
    assert planner.stop_reason == "converged"
    assert planner.estimate.probability == pytest.approx(truth, rel=0.05)
    # One honest 95% interval in twenty misses. Half as wide again, it is about three sigma.
    half_widths = np.array(planner.estimate.interval) - planner.estimate.probability
    assert 1.5 * half_widths[0] <= truth - planner.estimate.probability <= 1.5 * half_widths[1]


def codes(answer):
    return {warning.code for warning in answer.warnings}


def coordinates(points):
    return np.array([list(point.values()) for point in points])
