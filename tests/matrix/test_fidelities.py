"""A cheaper level with each goal, kind of input and question, and where it misleads.

The level's load is a quarter too low. Every study is judged after a restart, against a closed form.
"""

import json
from functools import cache

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.stats import norm

from limen import Planner, Study, StudyError
from tests.matrix import test_matrix
from tests.matrix.features import CAPACITY, GOALS, INPUTS, MEANINGS, PAIR, QUESTIONS, TARGET
from tests.matrix.test_matrix import assert_holds
from tests.support.planning import finish

FEATURES, LEVEL = INPUTS | MEANINGS, {"coarse": {"inputs": {"cells": 2}, "cost": 0.02}}


def study_of(inputs=PAIR, **fields):
    own = {} if "design_variables" in fields else {"a": CAPACITY}
    usual = {"failure": "g < 0", "seed": 0, "fidelities": LEVEL}
    return Study(inputs=inputs | own | {"cells": 16}, **usual | fields)


def restarted(study, simulate):
    planner = Planner(study)
    runs = finish(planner, simulate)
    stored = json.loads(json.dumps([runs, planner.state], allow_nan=False))
    again = Planner.restore(study, stored[0], state=stored[1])
    assert (again.cost, again.estimate) == (planner.cost, planner.estimate)
    return again, runs


def two_levels(full, coarse):
    return lambda point: (full if point["cells"] == 16 else coarse)(point)


def margin(point):
    """No polynomial, so that the level is of use."""
    return (point["a"] - point["x"]) * (2 + np.sin(point["y"]))


@cache
def finished(goal, name):
    feature = FEATURES[name]

    def coarse(point):
        return None if feature.lacks(point) else {"g": point["a"] - 0.75 * feature.load(point)}

    study = study_of(feature.inputs, **GOALS[goal], **feature.fields)
    return restarted(study, two_levels(feature.simulate, coarse))[0]


def slow(*values):
    return pytest.param(*values, marks=pytest.mark.slow)


@pytest.mark.parametrize(
    ("goal", "name"),
    [("probability", "continuous"), ("verdict", "continuous")]
    + [slow(goal, "continuous") for goal in ("curve", "optimum")]
    + [slow("probability", name) for name in [*INPUTS, "failure", "safe"][1:]],
)
def test_the_answer_is_the_full_models(goal, name):
    planner, truth = finished(goal, name), FEATURES[name].truth
    assert planner.stop_reason == ("decided" if goal == "verdict" else "converged")
    assert {each.code: each.state for each in planner.assumptions}["fidelities-checked"] == "tested"
    if goal == "curve":
        for point in planner.curve:
            assert_holds(point.estimate, truth(point.design["a"]))
    elif goal == "optimum":
        least = brentq(lambda a: truth(a) - TARGET, 1, 4)
        assert least <= planner.optimum.cost <= 1.01 * least
    else:
        assert_holds(planner.estimate, truth(CAPACITY))


@pytest.mark.parametrize("question", QUESTIONS[:-1])
def test_a_question_is_about_the_full_model(question):
    getattr(test_matrix, question)(finished("probability", "continuous"), CAPACITY)


def test_the_result_says_what_the_level_bought():
    coarse = lambda point: {"g": margin(point) + 0.5 * (2 + np.sin(point["y"]))}  # noqa: E731
    planner, runs = restarted(study_of(), two_levels(lambda p: {"g": margin(p)}, coarse))
    cheap = [point for point, _ in runs if point["fidelity"] == "coarse"]
    level = planner.fidelities["coarse"]
    assert {point["cells"] for point in cheap} == {2} and level.runs == len(cheap)
    assert planner.cost == pytest.approx(len(runs) - 0.98 * len(cheap))
    assert level.is_used and level.correlation > 0.99 and level.agreeing < level.pairs
    assert_holds(level.estimate, norm.sf(3.5))
    assert_holds(planner.estimate, norm.sf(3))
    # The few full runs at the boundary have tested no finer claim than the tolerance.
    assert planner.estimate.interval[1] == pytest.approx(1.05 * planner.estimate.probability)
    assert_holds(planner.what_if(inputs={"x": PAIR["x"] | {"mean": 0.3}}).estimate, norm.sf(2.7))


@pytest.mark.parametrize(
    "coarse",
    [
        lambda p: {"g": 3 - p["x"]},
        slow(lambda p: {"g": np.cos(3 * p["x"] * p["y"])}),
        lambda p: None,
        slow(lambda p: {"other": 1.0}),
        slow(lambda p: {"g": 1.0 if p["x"] < 3 else -1.0}),
    ],
    ids=["lacks a mode", "useless", "crashes", "lacks the output", "pass or fail"],
)
def test_a_level_that_misleads_gives_no_false_met(coarse):
    truth = 1 - norm.cdf(3) ** 2
    study = study_of(target={"probability": 0.75 * truth})
    planner, _ = restarted(study, two_levels(lambda p: {"g": 3 - max(p["x"], -p["y"])}, coarse))
    assert planner.verdict == "not-met"
    assert_holds(planner.estimate, truth)


@pytest.mark.slow
def test_with_an_array():
    def stresses(factor):
        return lambda point: {"stress": [factor * point["x"], factor * point["y"], 0.0]}

    study = study_of(failure="max(stress) > 3")
    planner, _ = restarted(study, two_levels(stresses(1.0), stresses(0.8)))
    assert planner.stop_reason == "converged"
    assert_holds(planner.estimate, 1 - norm.cdf(3) ** 2)


@pytest.mark.slow
def test_with_evidence_and_responses():
    simulate = two_levels(lambda p: {"g": 3 - p["x"]}, lambda p: {"g": 3 - 0.75 * p["x"]})
    given, _ = restarted(study_of(given=["g < 2"]), simulate)
    assert_holds(given.estimate, norm.sf(3) / norm.sf(1))
    asked = {"g": {"quantiles": [0.01], "moments": True}}
    own = restarted(study_of(failure=None, responses=asked), simulate)[0].responses["g"]
    assert own.quantiles[0].value == pytest.approx(3 - norm.isf(0.01), abs=0.02)
    assert own.std.value == pytest.approx(1, abs=0.02)


@pytest.mark.parametrize("count", [None, 1, 5])
def test_the_budget_counts_full_runs_worth(count):
    levels = {"coarse": {"inputs": {"cells": 2}, "cost": 0.25}}
    planner = Planner(study_of(fidelities=levels, stop={"max_evaluations": 12, "tolerance": 0}))
    while points := planner.ask(count):
        assert len(points) <= (count or len(points))
        planner.tell(points, [point["a"] - point["x"] for point in points])
    assert planner.stop_reason == "budget" and 11 < planner.cost <= 12


def test_a_cost_that_is_left_out_is_measured_once():
    planner = Planner(study_of(fidelities={"coarse": {"inputs": {"cells": 2}}}))
    assert planner.fidelities["coarse"].cost is None
    for cheap in (3.0, 30.0):
        points = planner.ask()
        seconds = [60.0 if point["fidelity"] == "full" else cheap for point in points]
        planner.tell(points, list(map(margin, points)), seconds)
        assert planner.fidelities["coarse"].cost == 0.05


def test_a_result_of_an_unknown_level_is_refused_and_loses_nothing():
    planner = Planner(study_of())
    points = planner.ask()
    with pytest.raises(ValueError, match="'corase' is none of: full, coarse"):
        planner.tell([points[0] | {"fidelity": "corase"}], [1.0])
    planner.tell(points, list(map(margin, points)))
    assert planner.is_fitted


@pytest.mark.parametrize(
    ("fields", "field", "words"),
    [
        ({"scatter": "real"}, "fidelities", "cannot go with scatter"),
        ({"scatter": "numerical"}, "fidelities", "cannot go with scatter"),
        ({"surrogate": {"kernel": "isotropic"}}, "fidelities", "published surrogate"),
        ({"fidelities": {"full": {"inputs": {"cells": 2}}}}, "fidelities.full", "own model"),
        ({"fidelities": {"c": {"inputs": {"cells": 16}}}}, "fidelities.c", "full model itself"),
        ({"fidelities": {"c": {"inputs": {"x": 1}}}}, "fidelities.c.inputs.x", "not a constant"),
        (
            {"fidelities": {"c": {"simulator": {"kind": "expression", "outputs": {"h": "x"}}}}},
            "fidelities.c.simulator",
            "g is not an output",
        ),
    ],
)
def test_what_cannot_work_is_refused_with_the_reason(fields, field, words):
    document = study_of().model_dump(mode="json") | fields
    with pytest.raises(StudyError) as raised:
        Study.from_text(json.dumps(document), "json")
    assert raised.value.problems[0].field == field and words in raised.value.problems[0].message
