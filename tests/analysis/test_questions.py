"""Predictions, what-if, slices and verification, on margins with closed forms."""

import numpy as np
import pytest
from scipy.stats import binomtest, norm

from limen import Planner, StudyError
from tests.support.planning import (
    FOUR_BRANCH,
    NORMAL,
    codes,
    finish,
    holds,
    simulator_of,
    solved,
    study_of,
)

OUTPUTS = {"g": "c - 0.6*x1 - 0.8*x2", "other": "x1"}
INPUTS = {"x1": NORMAL, "x2": NORMAL, "c": 3.0}


@pytest.fixture(scope="module")
def plane():
    return solved(study_of(OUTPUTS, INPUTS))


def test_predictions_are_in_the_margins_unit(plane):
    safe, failing = plane.predict([{"x1": 0, "x2": 0}, {"x1": 4, "x2": 2, "c": 3}])
    assert (safe.margin, failing.margin) == pytest.approx((3, -1), abs=0.01)
    assert (safe.failure_probability, failing.failure_probability) == pytest.approx((0, 1))
    assert plane.margins({"x1": [0, 4], "x2": [0, 2]}) == pytest.approx([3, -1], abs=0.01)
    assert plane.predict([]) == []


@pytest.mark.parametrize(
    ("point", "message"),
    [
        ({"x1": 0}, "points.0.x2: is required"),
        ({"x1": 0, "x2": 0, "x3": 0}, "points.0.x3: is not an input"),
        ({"x1": 0, "x2": 0, "c": 4}, "points.0.c: was 3"),
        ({"x1": 1e300, "x2": 0}, "points.0.x1: must be finite and within"),
        ({"x1": float("nan"), "x2": 0}, "points.0.x1: must be a finite number"),
    ],
)
def test_a_bad_point_is_named(plane, point, message):
    with pytest.raises(StudyError, match=message):
        plane.predict([point])


@pytest.mark.parametrize(
    ("question", "truth"),
    [
        ({"failure": "g < 0.4"}, norm.sf(2.6)),
        ({"failure": "g < 0 or other < -3"}, 2 * norm.sf(3)),
        ({"inputs": {"x2": NORMAL | {"std": 1.2}}}, norm.sf(3 / np.hypot(0.6, 0.96))),
        ({"inputs": {"x1": 1.0}, "failure": "g < -0.2"}, norm.sf(2.6 / 0.8)),
    ],
)
def test_what_if_matches_the_closed_form(plane, question, truth):
    estimate = plane.what_if(**question).estimate
    assert holds(estimate, truth)
    assert estimate.probability == pytest.approx(truth, rel=0.05)


@pytest.mark.parametrize(
    ("question", "message"),
    [
        ({}, "give another failure"),
        ({"failure": "h < 0"}, "failure"),
        ({"inputs": {"z": NORMAL}}, "inputs.z: is not an input"),
        ({"inputs": {"c": 2.0}}, "inputs.c: was 3 in every run"),
        ({"inputs": {"c": NORMAL}}, "inputs.c: was 3 in every run"),
        ({"inputs": {"x1": NORMAL | {"std": -1}}}, "inputs.x1.std"),
    ],
)
def test_a_what_if_that_the_runs_cannot_answer_is_refused(plane, question, message):
    with pytest.raises(StudyError, match=message):
        plane.what_if(**question)


def test_a_threshold_just_past_the_last_run_is_still_answered():
    rows = [{"x1": x, "g": 3 - x} for x in np.linspace(-3, 3.1, 12).tolist()]
    planner = Planner(study_of("3 - x1", observations=rows))
    near, far = planner.what_if("g < -0.3"), planner.what_if("g < -2")
    assert near.estimate.interval == pytest.approx((norm.sf(3.3),) * 2, rel=0.1)
    assert codes(near) == set()
    assert codes(far) == {"no-failure-seen", "far-from-the-runs"}


def test_far_from_the_runs_the_interval_widens_and_a_warning_says_so():
    planner = solved(study_of(FOUR_BRANCH, 2))
    near, far = (planner.what_if(f"g < {threshold}") for threshold in (0.05, -3))
    assert "far-from-the-runs" in codes(far) - codes(near)
    assert far.estimate.interval[1] > 2 * far.estimate.probability


@pytest.mark.parametrize("failure", ["g < 0", "0 > g"])
def test_the_threshold_curve_follows_the_closed_form(failure):
    curve = solved(study_of("3 - x1", failure=failure)).threshold_curve()
    assert (curve.quantity, curve.operator, curve.threshold) == ("g", "<", 0)
    found = [item.estimate.probability for item in curve.items]
    assert found == pytest.approx([norm.sf(3 - item.threshold) for item in curve.items], rel=0.03)
    assert found[-1] > 300 * found[0]


def test_a_system_has_no_threshold_curve():
    assert solved(study_of(OUTPUTS, INPUTS, failure="g < 0 or other > 4")).threshold_curve() is None


def test_a_slice_goes_through_the_design_point_along_the_leading_inputs():
    view = solved(study_of("3 - 0.1*x1 - 0.5*x2 - 0.86*x3", 3)).limit_state()
    assert (view.x_name, view.y_name) == ("x3", "x2")
    assert view.through["x1"] == pytest.approx(0.3, abs=0.03)
    x, y = np.meshgrid(view.x, view.y)
    np.testing.assert_allclose(view.margin, 2.97 - 0.86 * x - 0.5 * y, atol=0.03)


def verified(planner, simulate, batch=0):
    plan = planner.verification_points(100, batch)
    return planner.verification([(point, weight, simulate(point)) for point, weight in plan])


@pytest.mark.parametrize("believed", [3.0, 3.3])
@pytest.mark.slow
def test_verification_is_unbiased_whatever_the_surrogate_believes(believed):
    planner, simulate = solved(study_of(f"{believed} - x1")), simulator_of(study_of("3 - x1"))
    results = [verified(planner, simulate, batch) for batch in range(60)]
    ratios = np.array([result.probability for result in results]) / norm.sf(3)
    assert abs(ratios.mean() - 1) < 3 * ratios.std() / np.sqrt(60)
    assert sum(holds(result, norm.sf(3)) for result in results) >= 52  # fewer: 0.3% at 95%
    alarms = sum("verification-disagrees" in codes(result) for result in results)
    assert alarms <= 8 if believed == 3 else alarms >= 52


@pytest.mark.parametrize("failures", [1, 10, 18, 20])
def test_the_lower_end_of_a_verification_with_equal_weights_is_the_binomial_one(failures):
    runs = [({"x1": 0.0}, 0.01, {"g": -1.0 if n < failures else 1.0}) for n in range(20)]
    lower, _ = solved(study_of("3 - x1")).verification(runs).interval
    assert lower == pytest.approx(0.01 * binomtest(failures, 20).proportion_ci().low)


def test_verification_spans_both_readings_of_failed_runs():
    result = verified(solved(study_of("3 - x1")), lambda p: None if p["x1"] > 3 else {"g": 1.0})
    assert result.interval[0] == 0
    assert result.interval[1] > norm.sf(3)
    assert "verification-failed-runs" in codes(result)


def test_answers_are_the_same_after_a_restart():
    planner = Planner(study_of("3 - x1 + 0.1*x2^2", 2))
    restored = Planner.restore(planner.study, finish(planner), state=planner.state)
    assert restored.sensitivity() == planner.sensitivity()
    assert restored.what_if("g < 0.3") == planner.what_if("g < 0.3")
    assert restored.verification_points(5) == planner.verification_points(5)
