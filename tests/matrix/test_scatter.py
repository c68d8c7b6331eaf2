"""Scatter with each goal, each question, and the other features. All are judged after a restart."""

import json
from functools import cache

import numpy as np
import pytest
from scipy.stats import norm

from limen import Planner, Study
from tests.matrix.features import CAPACITY, GOALS, INPUTS, MEANINGS, SCATTER, SCATTERS, TARGET
from tests.matrix.test_matrix import assert_holds
from tests.support.planning import NORMAL, codes, finish

PAIR, WHOLE = INPUTS["continuous"], SCATTERS["real"]
slow = pytest.mark.slow


def scattered(simulate):
    stream = np.random.default_rng(1)

    def run(point):
        rng = np.random.default_rng(point["run_seed"]) if "run_seed" in point else stream
        return simulate(point | {"a": point["a"] + SCATTER * rng.standard_normal()})

    return run


def restarted(simulate, inputs=PAIR.inputs, runs=120, **fields):
    inputs = inputs | ({} if "design_variables" in fields else {"a": CAPACITY})
    given = {"failure": "g < 0", "scatter": "real", "design": {"batch_size": 36}}
    planner = Planner(
        Study(inputs=inputs, seed=0, stop={"max_evaluations": runs}, **given | fields)
    )
    made = finish(planner, scattered(simulate))
    stored = json.loads(json.dumps([made, planner.state], allow_nan=False))
    return Planner.restore(planner.study, stored[0], state=stored[1])


@cache
def finished(goal="probability", kind="real"):
    fields = GOALS[goal] | ({"target": {"probability": 3 * TARGET}} if goal == "verdict" else {})
    return restarted(PAIR.simulate, scatter=kind, **fields)


def assert_narrow_about(estimate, truth):
    assert_holds(estimate, truth)
    assert estimate.interval[1] < 8 * estimate.interval[0]


@pytest.mark.parametrize("kind", SCATTERS)
@pytest.mark.parametrize(
    "goal", ["probability", *(pytest.param(g, marks=slow) for g in list(GOALS)[1:])]
)
def test_each_goal_is_right(goal, kind):
    planner, truth = finished(goal, kind), norm(scale=SCATTERS[kind]).sf
    assert planner.verdict == ("met" if "target" in GOALS[goal] else None)
    assert ("scatter-found" in codes(planner)) == (kind is None)
    assert not [each for each in planner.assumptions if each.state == "open"]
    if goal == "curve":
        for point in planner.curve:
            assert_holds(point.estimate, truth(point.design["a"]))
    elif goal == "optimum":
        least = norm(scale=SCATTERS[kind]).isf(TARGET)
        # A design must clear its interval, which 120 runs leave 0.5 to 0.9 wide in the index.
        assert least <= planner.optimum.cost <= 1.5 * least
    else:
        assert_holds(planner.estimate, truth(CAPACITY))


def test_scatter_that_was_found_gives_both_answers_until_the_study_says_which():
    planner = finished(kind=None)
    assert_holds(planner.estimate.if_numerical, norm.sf(CAPACITY))
    assert finished().estimate.if_numerical is None
    assert_holds(planner.what_if(scatter="numerical").estimate, norm.sf(CAPACITY))
    runs = [(run.point, run.result) for run in planner._now.told]
    stated = Study(**dict(planner.study, scatter="numerical"))
    resumed = Planner.restore(stated, runs, state=planner.state)
    assert_narrow_about(resumed.estimate, norm.sf(CAPACITY))
    assert "scatter-found" not in codes(resumed)


def test_a_restart_gives_the_same_points_and_seeds():
    study = Study(inputs=PAIR.inputs | {"a": CAPACITY}, failure="g < 0", scatter="real", seed=1)
    planner, simulate = Planner(study), scattered(PAIR.simulate)
    runs = [(point, simulate(point)) for point in planner.ask()]
    planner.tell(*zip(*runs, strict=True))
    restored = Planner.restore(study, runs[::-1], state=json.loads(json.dumps(planner.state)))
    points = planner.ask()
    assert restored.ask() == points
    assert len({point["run_seed"] for point in [*points, *(p for p, _ in runs)]}) == 16


def test_the_runs_needed_follow_from_the_root_of_their_number():
    estimate = finished().estimate
    half_width = np.ptp(estimate.interval) / 2 / estimate.probability
    assert estimate.runs_needed == pytest.approx(120 * (half_width / 0.05) ** 2, rel=0.3)


def test_a_prediction_has_the_chance_of_a_run():
    (found,) = finished().predict([{"x": 2, "y": 0}])
    assert (found.margin, found.std) == pytest.approx((1, SCATTER), abs=0.25)
    assert found.failure_probability == pytest.approx(norm.sf(1 / SCATTER), abs=0.06)


def test_sensitivity_gives_the_scatter_its_share():
    found = finished().sensitivity()
    # The spread is known to about 10%, and its square to 20%.
    assert found.scatter_importance == pytest.approx((SCATTER / WHOLE) ** 2, abs=0.15)
    assert found.scatter_importance + sum(e.importance for e in found.inputs) == pytest.approx(1)
    assert found.inputs[0].alpha == pytest.approx(-1 / WHOLE, abs=0.1)
    assert found.form.reliability_index == pytest.approx(CAPACITY / WHOLE, abs=0.25)


def test_the_fitted_law_holds_nine_runs_in_ten():
    runs = finished().scatter().runs
    # Three standard deviations of a count of 120.
    inside = np.mean([run.interval[0] < run.margin < run.interval[1] for run in runs])
    assert inside == pytest.approx(0.9, abs=0.08)


@slow
def test_the_other_questions_are_right():
    planner, truth = finished(), norm(scale=WHOLE).sf
    moved = planner.what_if(inputs={"x": NORMAL | {"mean": 0.5}}).estimate
    assert_narrow_about(moved, truth(CAPACITY - 0.5))
    curve = planner.threshold_curve().items
    assert curve[-1].estimate.probability > 100 * curve[0].estimate.probability
    for item in curve:
        assert_holds(item.estimate, truth(CAPACITY - item.threshold))
    cut = planner.limit_state("x", "y", through={"x": 0, "y": 0})
    np.testing.assert_allclose(
        np.array(cut.margin)[len(cut.y) // 2], CAPACITY - np.array(cut.x), atol=0.7
    )
    drawn, simulate = planner.verification_points(300), scattered(PAIR.simulate)
    check = planner.verification([(point, weight, simulate(point)) for point, weight in drawn])
    assert_holds(check, truth(CAPACITY))
    assert check.agrees


def with_scatter(truth):
    """A feature's Pf, with the capacity's normal error integrated out."""
    nodes, weights = np.polynomial.hermite_e.hermegauss(20)
    return np.average([truth(CAPACITY + SCATTER * node) for node in nodes], weights=weights)


@slow
@pytest.mark.parametrize("name", [*list(INPUTS)[1:], "failure", "safe"])
def test_each_kind_of_input_and_each_meaning_of_no_value_is_right(name):
    feature = (INPUTS | MEANINGS)[name]
    planner = restarted(feature.simulate, feature.inputs, **feature.fields)
    assert_holds(planner.estimate, with_scatter(feature.truth))
    assert planner.estimate.interval[1] < 10 * planner.estimate.probability


@slow
@pytest.mark.parametrize(
    ("outputs", "fields", "chance"),
    [
        (lambda m, p: {"g": float(np.sign(m))}, {}, 1),
        (lambda m, p: {"g": float(np.floor(2 * m))}, {}, 1),
        (lambda m, p: {"g": min(m, 1.5)}, {}, 1),
        (lambda m, p: {"g": m} if m > 0 else None, {"no_value": "failure"}, 1),
        (lambda m, p: {"g": [m + 1, m, 5.0]}, {"failure": "min(g) < 0"}, 1),
        (lambda m, p: {"g": m, "h": 1e3 * m}, {"failure": "g < 0 or h < 0"}, 1),
        (lambda m, p: {"g": m}, {"failure": "g < 0 and y < 0"}, 0.5),
        (
            lambda m, p: {"g": m},
            {"limit_states": {"A": "g < 0", "B": "g > 6"}, "failure": "A or B"},
            2,
        ),
    ],
    ids=["pass or fail", "a count", "capped", "collapse", "an array", "alike", "and", "two sides"],
)
def test_each_kind_of_output_is_right(outputs, fields, chance):
    planner = restarted(lambda p: outputs(p["a"] - p["x"], p), runs=200, **fields)
    assert_narrow_about(planner.estimate, chance * norm.sf(CAPACITY / WHOLE))


@slow
@pytest.mark.parametrize("offset", [0, 1, 2])
def test_observations_are_kept_only_if_they_scatter_as_new_runs_do(offset):
    x, y, error = np.random.default_rng(5).standard_normal((3, 60)) * [[1.5], [1.5], [SCATTER]]
    rows = [
        {"x": a, "y": b, "g": CAPACITY - a + e + offset}
        for a, b, e in zip(x, y, error, strict=True)
    ]
    planner = restarted(PAIR.simulate, observations=rows)
    assert ("observations-set-aside" in codes(planner)) == bool(offset)
    assert_narrow_about(planner.estimate, norm.sf(CAPACITY / WHOLE))
