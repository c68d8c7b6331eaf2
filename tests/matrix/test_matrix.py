"""Each goal with each kind of input, each meaning of no value and each question.

Every study is judged after a restart, against a closed form.
"""

import json
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.stats import norm

from limen import Planner, PlanningError, Study, StudyError
from tests.matrix.features import (
    CAPACITY,
    GOALS,
    INPUTS,
    MEANINGS,
    NEED_A_DESIGN,
    PAGE,
    QUESTIONS,
    REFUSALS,
    TARGET,
    table,
)
from tests.support.planning import NORMAL, codes, finish

LARGE = {"large batch": replace(INPUTS["continuous"], fields={"design": {"batch_size": 32}})}
FEATURES = INPUTS | MEANINGS | LARGE


@cache
def finished(goal, name):
    feature, fields = FEATURES[name], GOALS[goal]
    inputs = feature.inputs | ({} if "design_variables" in fields else {"a": CAPACITY})
    planner = Planner(Study(inputs=inputs, failure="g < 0", seed=0, **fields, **feature.fields))
    runs = finish(planner, feature.simulate)
    stored = json.loads(json.dumps([runs, planner.state], allow_nan=False))
    return Planner.restore(planner.study, stored[0], state=stored[1])


def assert_holds(estimate, truth):
    # Among hundreds of 95% intervals some must miss. Twice as wide, they reach about four sigma.
    low, high = estimate.probability + 2 * (np.array(estimate.interval) - estimate.probability)
    assert low <= truth <= high


def cells(names):
    marks = {name: () if name == "continuous" else pytest.mark.slow for name in names}
    return [pytest.param(goal, name, marks=marks[name]) for name in names for goal in GOALS]


@pytest.mark.parametrize(("goal", "name"), cells([*INPUTS, *LARGE, "failure", "safe"]))
def test_the_answer_is_right(goal, name):
    planner, truth = finished(goal, name), FEATURES[name].truth
    assert planner.stop_reason == ("decided" if goal == "verdict" else "converged")
    assert planner.verdict == ("met" if "target" in GOALS[goal] else None)
    is_open = {each.code for each in planner.assumptions if each.state == "open"}
    assert is_open <= {"data-sufficient"}
    if goal == "curve":
        for point in planner.curve:
            assert_holds(point.estimate, truth(point.design["a"]))
    elif goal == "optimum":
        assert_holds(planner.estimate, truth(planner.optimum.cost))
        # The tolerance, and as much again for a sampling error of 0.01 in the index.
        least = brentq(lambda a: truth(a) - TARGET, 1, 4)
        assert least <= planner.optimum.cost <= 1.01 * least
    else:
        assert_holds(planner.estimate, truth(CAPACITY))
    if "data" in name:
        estimate = planner.estimate or planner.curve[10].estimate
        assert estimate.with_parameter_uncertainty.probability > 1.5 * estimate.probability


@pytest.mark.parametrize(("goal", "name"), cells(["unknown"]))
def test_no_value_of_unknown_meaning_gives_both_readings(goal, name):
    planner = finished(goal, name)
    assert planner.stop_reason == "no-value" and "failed-region" in codes(planner)
    assert planner.verdict == ("undecided" if "target" in GOALS[goal] else None)
    design = {"a": 2.5} if "design_variables" in GOALS[goal] else None
    estimate = planner.what_if(design=design).estimate if design else planner.estimate
    as_safe = FEATURES[name].truth(2.5 if design else CAPACITY)
    assert_holds(estimate.readings.safe, as_safe)
    assert_holds(estimate.readings.failure, as_safe + norm.sf(1.5))


def predict(planner, a, **design):
    (found,) = planner.predict([{"x": 1, "y": 0, "a": a}])
    assert found.margin == pytest.approx(a - 1, abs=0.01)


def sensitivity(planner, a, **design):
    first = planner.sensitivity(**design).inputs[0]
    assert (first.name, first.design_value) == ("x", pytest.approx(a, abs=0.01))
    assert first.d_probability_d_mean == pytest.approx(norm.pdf(a), rel=0.03)


def what_if(planner, a, **design):
    answer = planner.what_if(inputs={"x": NORMAL | {"mean": 1.5}}, **design)
    assert_holds(answer.estimate, norm.sf(a - 1.5))
    assert answer.verdict == ("not-met" if planner.targets else None)


def threshold_curve(planner, a, **design):
    for item in planner.threshold_curve(**design).items:
        assert_holds(item.estimate, norm.sf(a - item.threshold))


def limit_state(planner, a, **design):
    cut = planner.limit_state("x", "y", **design)
    np.testing.assert_allclose(cut.margin, a - np.meshgrid(cut.x, cut.y)[0], atol=0.02)


def verify(planner, a, **design):
    drawn, simulate = planner.verification_points(200, **design), INPUTS["continuous"].simulate
    check = planner.verification([(point, weight, simulate(point)) for point, weight in drawn])
    assert_holds(check, norm.sf(a))
    assert check.agrees and all(point["a"] == a for point, _ in drawn)


def design_map(planner, a, **design):
    found = planner.design_map()
    np.testing.assert_allclose(found.slack[0], np.array(found.x) - norm.isf(TARGET), atol=0.03)


@pytest.mark.parametrize("goal", GOALS)
@pytest.mark.parametrize("question", QUESTIONS)
def test_a_question_is_answered_rightly_or_refused_with_the_reason(goal, question):
    planner, ask = finished(goal, "continuous"), globals()[question]
    if (goal, question) in REFUSALS:
        with pytest.raises(PlanningError, match=REFUSALS[goal, question]):
            ask(planner, CAPACITY)
    elif (goal, question) in NEED_A_DESIGN:
        with pytest.raises((PlanningError, StudyError), match="design"):
            ask(planner, CAPACITY)
        ask(planner, 2.4, design={"a": 2.4})
    else:
        ask(planner, planner.optimum.cost if planner.optimum else CAPACITY)


def test_the_manual_has_the_table():
    assert table() in PAGE.read_text(), "run python -m tests.matrix.features"
