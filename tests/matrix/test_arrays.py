"""A history with each goal, kind of input, meaning of no value and question, after a restart.

Its load rises by 0.25 a year to the feature's own, so Pf by any year has the feature's closed form.
"""

import json
from functools import cache

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.stats import norm

from limen import Planner, PlanningError, Study
from tests.matrix import test_matrix
from tests.matrix.features import CAPACITY, GOALS, INPUTS, MEANINGS, SCATTER, TARGET
from tests.matrix.test_matrix import assert_holds
from tests.support.planning import finish

pytestmark = pytest.mark.slow

FEATURES, YEARS = INPUTS | MEANINGS, [0, 1, 2]
HISTORY = {"failure": "min(g) < 0", "axes": {"g": "year"}, "time": "year", "seed": 0}


def history(feature, point):
    if (outputs := feature.simulate(point)) is None:
        return None
    if "run_seed" in point:
        outputs["g"] += SCATTER * np.random.default_rng(point["run_seed"]).standard_normal()
    return {"g": [outputs["g"] + 0.25 * (2 - year) for year in YEARS], "year": YEARS}


def restarted(feature, **fields):
    inputs = feature.inputs | ({} if "design_variables" in fields else {"a": CAPACITY})
    planner = Planner(Study(inputs=inputs, **HISTORY, **fields, **feature.fields))
    runs = finish(planner, lambda point: history(feature, point))
    stored = json.loads(json.dumps([runs, planner.state], allow_nan=False))
    return Planner.restore(planner.study, stored[0], state=stored[1])


@cache
def finished(goal="probability", name="continuous"):
    return restarted(FEATURES[name], **GOALS[goal])


def assert_holds_over_time(items, truth, a=CAPACITY):
    assert [each.time for each in items] == YEARS
    for each in items:
        assert_holds(each.estimate, truth(a + 0.25 * (2 - each.time)))


@pytest.mark.parametrize("goal", GOALS)
def test_each_goal_is_right(goal):
    planner = finished(goal)
    assert planner.stop_reason == ("decided" if goal == "verdict" else "converged")
    assert planner.verdict == ("met" if "target" in GOALS[goal] else None)
    assert "members" in planner.method["surrogate"]
    if goal == "curve":
        for point in planner.curve:
            assert_holds(point.estimate, norm.sf(point.design["a"]))
        with pytest.raises(PlanningError, match="design"):
            planner.failure_over_time()
        assert planner.over_time is None
        assert_holds_over_time(planner.failure_over_time(design={"a": 2.4}).items, norm.sf, 2.4)
        return
    a = planner.optimum.cost if goal == "optimum" else CAPACITY
    assert_holds_over_time(planner.over_time, norm.sf, a)
    if goal == "optimum":
        least = brentq(lambda a: norm.sf(a) - TARGET, 1, 4)
        assert least <= a <= 1.01 * least
    if goal != "probability":
        assert planner.service_life.time is None


@pytest.mark.parametrize("name", [*list(INPUTS)[1:], "failure", "safe"])
def test_each_kind_of_input_and_meaning_is_right(name):
    planner = finished(name=name)
    assert planner.stop_reason == "converged"
    assert {e.code for e in planner.assumptions if e.state == "open"} <= {"data-sufficient"}
    assert_holds_over_time(planner.over_time, FEATURES[name].truth)


def test_no_value_of_unknown_meaning_gives_both_readings_by_each_time():
    planner, truth = finished(name="unknown"), MEANINGS["unknown"].truth
    assert planner.stop_reason == "no-value"
    readings = planner.over_time[0].estimate.readings
    assert_holds(readings.safe, truth(CAPACITY + 0.5))
    assert_holds(readings.failure, truth(CAPACITY + 0.5) + norm.sf(1.5))


@pytest.mark.parametrize("goal", ["probability", "optimum"])
@pytest.mark.parametrize(
    "question", ["predict", "sensitivity", "what_if", "threshold_curve", "limit_state"]
)
def test_each_question_is_answered_rightly(goal, question):
    planner = finished(goal)
    getattr(test_matrix, question)(planner, planner.optimum.cost if planner.optimum else CAPACITY)


def test_true_runs_verify_it():
    planner, feature = finished(), INPUTS["continuous"]
    drawn = planner.verification_points(200)
    check = planner.verification([(p, weight, history(feature, p)) for p, weight in drawn])
    assert_holds(check, norm.sf(CAPACITY))
    assert check.agrees


def test_earlier_runs_serve_as_observations():
    feature, drawn = INPUTS["continuous"], np.random.default_rng(0).normal(0, 2, (12, 2)).tolist()
    points = [{"x": x, "y": y, "a": CAPACITY} for x, y in drawn]
    planner = restarted(feature, observations=[p | history(feature, p) for p in points])
    assert planner.method["initial points"] == 0
    assert_holds_over_time(planner.over_time, norm.sf)


def test_scatter_counts_by_each_time_but_names_no_member():
    fields = {"scatter": "real", "design": {"batch_size": 36}, "stop": {"max_evaluations": 120}}
    planner = restarted(INPUTS["continuous"], **fields)
    assert_holds_over_time(planner.over_time, norm(scale=np.hypot(1, SCATTER)).sf)
    assert planner.over_time[0].estimate.interval[1] < planner.estimate.interval[1]
    assert planner.sensitivity().members == []
