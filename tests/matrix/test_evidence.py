"""Evidence with each goal, question and other feature, against a conjugate normal posterior.

The load x is standard normal, and 2 x is measured as 1 with an error of 2. So x is N(0.25, 0.5).
"""

import json
from functools import cache

import numpy as np
import pytest
from scipy.stats import norm

from limen import Planner, Study, StudyError
from tests.matrix.features import GOALS, INPUTS, MEANINGS, REFUSED_FIELDS
from tests.matrix.test_matrix import assert_holds
from tests.support.planning import NORMAL, codes, finish

CAPACITY, POSTERIOR = 2.4, norm(0.25, 0.5**0.5)
READING = {"measured": "2 * x", "value": 1, "std": 2}
OF_OUTPUT = READING | {"measured": "twice"}
slow = pytest.mark.slow


def simulate(point):
    return {"g": point["a"] - point["x"], "twice": 2 * point["x"]}


def restarted(simulate=simulate, inputs=None, **fields):
    inputs = inputs or {"x": NORMAL, "y": NORMAL}
    inputs = inputs | ({} if "design_variables" in fields else {"a": CAPACITY})
    planner = Planner(Study(inputs=inputs, seed=0, **{"failure": "g < 0"} | fields))
    stored = json.loads(json.dumps([finish(planner, simulate), planner.state], allow_nan=False))
    return Planner.restore(planner.study, stored[0], state=stored[1])


@cache
def finished():
    return restarted(given=[OF_OUTPUT], costs={"failure": 1e3, "repair": 1})


@cache
def without_evidence():
    return restarted()


def test_the_probability_and_the_inputs_are_those_of_the_posterior():
    planner = finished()
    assert planner.stop_reason == "converged" and not planner.warnings
    assert_holds(planner.estimate, POSTERIOR.sf(CAPACITY))
    assert_holds(planner.prior_estimate, norm.sf(CAPACITY))
    x, y = planner.posterior.values()
    found = x.mean, x.std, x.quantiles["95%"], y.std
    assert found == pytest.approx((0.25, POSTERIOR.std(), POSTERIOR.ppf(0.95), 1), abs=0.01)
    (piece,) = planner.evidence
    assert (piece.probability, piece.surprise) == pytest.approx(
        (2 * norm.sf(8**-0.5), 8**-0.5), abs=0.02
    )


@pytest.mark.parametrize(
    ("given", "truth"),
    [
        ([OF_OUTPUT], POSTERIOR.sf(CAPACITY)),
        (["x > 1 and y < 0"], norm.sf(CAPACITY) / norm.sf(1)),
        (["twice > 2"], norm.sf(CAPACITY) / norm.sf(1)),
        ([{"measured": "x + y", "value": 2, "std": 0.01}], norm(1, 0.5**0.5).sf(CAPACITY)),
    ],
    ids=["an output measured", "inputs known", "an output known", "a precise measurement"],
)
def test_new_evidence_is_a_what_if(given, truth):
    estimate = without_evidence().what_if(given=given).estimate
    assert_holds(estimate, truth)
    assert np.ptp(estimate.interval) < 0.3 * truth


def test_new_evidence_reopens_a_finished_study():
    before = without_evidence()
    runs = [(run.point, run.result) for run in before._now.told]
    planner = Planner.restore(
        Study(**dict(before.study, given=[OF_OUTPUT])), runs, state=before.state
    )
    assert not planner.done
    finish(planner, simulate)
    assert_holds(planner.estimate, POSTERIOR.sf(CAPACITY))


def test_evidence_that_contradicts_the_model_or_itself_warns_and_meets_no_target():
    targeted = restarted(target={"probability": 0.1})
    answer = targeted.what_if(given=[READING, READING | {"value": -12}])
    assert "unlikely-evidence" in codes(answer)
    impossible = targeted.what_if(given=["x > 1", "x < 0"])
    assert "unlikely-evidence" in codes(impossible) and impossible.verdict == "undecided"


@slow
@pytest.mark.parametrize("goal", ["verdict", "curve"])
def test_each_goal_is_right(goal):
    planner = restarted(given=[READING], **GOALS[goal])
    assert planner.stop_reason == ("decided" if goal == "verdict" else "converged")
    assert planner.verdict == ("met" if goal == "verdict" else None)
    for point in planner.curve or []:
        assert_holds(point.estimate, POSTERIOR.sf(point.design["a"]))


@slow
def test_the_other_questions_are_right():
    planner = finished()
    (found,) = planner.predict([{"x": 3, "y": 0}])
    assert found.failure_probability == pytest.approx(1)
    x, y = planner.sensitivity().inputs
    assert (x.name, x.total, x.d_probability_d_mean) == ("x", None, None)
    assert (x.importance, x.first_order, y.first_order) == pytest.approx((1, 1, 0), abs=0.02)
    # A repair is worth making in any case, and knowing x spares it wherever x is safe.
    assert x.value_of_information == pytest.approx(1, abs=0.01)
    for item in planner.threshold_curve().items:
        assert_holds(item.estimate, POSTERIOR.sf(CAPACITY - item.threshold))
    assert_holds(planner.what_if(given=[]).estimate, norm.sf(CAPACITY))
    moved = planner.what_if(inputs={"x": NORMAL | {"mean": 1}}).estimate
    assert_holds(moved, POSTERIOR.sf(CAPACITY - 0.5))
    drawn = planner.verification_points(300)
    check = planner.verification([(point, weight, simulate(point)) for point, weight in drawn])
    assert_holds(check, POSTERIOR.sf(CAPACITY))
    assert check.agrees and check.interval[1] < 2 * check.interval[0]


@slow
@pytest.mark.parametrize("name", [*list(INPUTS)[1:], "failure", "safe"])
def test_each_kind_of_input_and_each_meaning_of_no_value_is_right(name):
    """Here the evidence is on the capacity, which it moves from N(3, 0.5²) to N(2.9, 0.125)."""
    feature = (INPUTS | MEANINGS)[name]
    planner = restarted(
        lambda point: feature.simulate(point | {"a": point["c"]}),
        feature.inputs | {"c": NORMAL | {"mean": 3, "std": 0.5}},
        given=[{"measured": "c", "value": 2.8, "std": 0.5}],
        stop={"tolerance": 0.15},
        **feature.fields,
    )
    nodes, weights = np.polynomial.hermite_e.hermegauss(20)
    truth = np.average([feature.truth(2.9 + 0.125**0.5 * node) for node in nodes], weights=weights)
    assert planner.stop_reason == "converged"
    assert_holds(planner.estimate, truth)


@slow
def test_a_word_can_be_known_and_scatter_goes_with_evidence_on_inputs():
    soil = INPUTS["a list of words"]
    planner = restarted(soil.simulate, soil.inputs, given=["soil == 'clay'"])
    assert_holds(planner.estimate, norm.sf(CAPACITY - 1))
    clay = planner.sensitivity().by_value["soil"][0]
    assert (clay.value, clay.probability) == ("clay", pytest.approx(1))
    planner = restarted(
        lambda p: p["a"] - p["x"] + np.random.default_rng(p["run_seed"]).normal(0, 0.5**0.5),
        given=[READING],
        scatter="real",
        design={"batch_size": 36},
        stop={"max_evaluations": 120},
    )
    assert_holds(planner.estimate, norm.sf(CAPACITY - 0.25))


@slow
def test_an_inspection_extends_a_service_life():
    years = np.linspace(0, 10, 11)

    def wear(point):
        depth = point["x"] + 0.2 * years
        return {"depth": depth.tolist(), "year": years.tolist(), "at_first": depth[0]}

    fields = {"failure": "max(depth) > 3", "axes": {"depth": "year"}, "time": "year"}
    seen = {"measured": "at_first", "value": -0.5, "std": 1}
    planner = restarted(
        wear, given=[seen], target={"probability": 0.01}, stop={"tolerance": 0.1}, **fields
    )
    truth = norm(-0.25, 0.5**0.5)
    for point in planner.over_time:
        assert_holds(point.estimate, truth.sf(3 - 0.2 * point.time))
    # Without the evidence it would be 3.4 years.
    assert planner.service_life.time == pytest.approx(5 * (3 - truth.isf(0.01)), abs=0.2)


@pytest.mark.parametrize(("cell", "reason"), REFUSED_FIELDS.items())
def test_what_cannot_go_with_a_goal_is_refused_with_the_reason(cell, reason):
    fields = {
        "given": [READING],
        "responses": {"g": {"moments": True}},
        "hazard": {"variable": "a", "rates": [[1, 0.1], [4, 0.001]]},
    }
    with pytest.raises(ValueError, match=reason):
        Study(inputs={"x": NORMAL}, failure="g < 0", **GOALS[cell[0]], **{cell[1]: fields[cell[1]]})


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"given": ["x + 1"]}, "not a comparison"),
        ({"given": ["g == 1"]}, "gives no margin"),
        ({"given": [READING | {"std": 0}]}, "greater than 0"),
        ({"given": [OF_OUTPUT], "scatter": "real"}, "only inputs"),
        ({"given": [OF_OUTPUT], **GOALS["curve"]}, "every design"),
    ],
)
def test_a_slip_is_named(fields, cause):
    with pytest.raises(ValueError, match=cause):
        Study(inputs={"x": NORMAL}, failure="g < 0", **fields)


def test_evidence_on_an_output_that_no_run_gave_is_refused():
    with pytest.raises(StudyError, match="thrice"):
        without_evidence().what_if(given=["thrice > 1"])
