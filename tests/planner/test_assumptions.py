"""What an answer rests on is tested with runs. The benchmark has each case over more seeds."""

import numpy as np
import pytest
from scipy.stats import norm

from benchmarks.assumptions.cases import CASES, PAIR
from limen import Planner, Study
from tests.support.input_cases import BOLTS, DATA, normal
from tests.support.planning import NORMAL, codes, finish, holds, solved, study_of

TARGET = {"target": {"probability": 1e-3}}


def states(planner):
    return {each.code: each.state for each in planner.assumptions}


def message(planner, code):
    return next(each.message for each in planner.assumptions if each.code == code)


def run_case(name, **fields):
    planner = Planner(CASES[name].study(0, **fields))
    return planner, finish(planner, CASES[name].simulator(0))


def repeats(runs):
    x = np.array([list(point.values()) for point, _ in runs], dtype=float)
    return int((np.abs(x[:, None] - x).max(axis=2) < 1e-5).sum() - len(x)) // 2


def bent(point):
    return {"g": 3 - point["x"] + 0.3 * np.sin(2 * point["y"])}


@pytest.mark.parametrize(
    ("fields", "simulate", "state", "count"),
    [
        ({}, bent, "tested", 1),
        ({}, lambda point: 3 - point["x"], "tested", 0),
        ({"scatter": "none"}, bent, "stated", 0),
    ],
    ids=["by a repeat", "by sharp predictions", "by the user's word"],
)
def test_repeatability_costs_at_most_one_run(fields, simulate, state, count):
    planner = Planner(Study(**PAIR, failure="g < 0", seed=0, **fields))
    assert repeats(finish(planner, simulate)) == count
    assert planner.stop_reason == "converged"
    assert states(planner) == {"repeatable": state, "regions-searched": "tested"}


def test_scatter_that_is_found_counts_as_real_and_meets_no_target_on_few_runs():
    fields = {"target": {"probability": 0.1}, "stop": {"max_evaluations": 24}, "design": {}}
    planner, _ = run_case("skewed scatter", **fields)
    assert (planner.stop_reason, planner.verdict) == ("budget", "undecided")
    assert states(planner)["scatter-law"] == "open" and "scatter-found" in codes(planner)
    assert planner.what_if("g < -1").verdict == "undecided"


def test_scatter_is_found_where_every_input_is_discrete():
    study = Study(inputs={"n": BOLTS}, failure="g < 0", seed=0, stop={"max_evaluations": 12})
    rng = np.random.default_rng(0)
    planner = solved(study, lambda point: point["n"] - 3 + rng.normal(0, 3))
    assert planner.stop_reason == "budget" and "scatter-found" in codes(planner)


def test_a_discrete_study_that_repeats_ends_one_run_after_its_last_point():
    planner = Planner(Study(inputs={"n": BOLTS}, failure="g < 0", seed=0))
    runs = finish(planner, lambda point: point["n"] - 4.5)
    assert (len(runs), planner.stop_reason) == (len(BOLTS["values"]) + 1, "converged")


@pytest.mark.slow
@pytest.mark.parametrize("name", ["40 outages, as numbers", "40 outages, as words"])
def test_the_one_outage_in_forty_that_matters_is_found_and_named(name):
    planner, runs = run_case(name)
    assert planner.stop_reason == "converged" and len(runs) <= 120
    assert holds(planner.estimate, CASES[name].truth)
    assert len({point["out"] for point, _ in runs}) == 41
    worst, usual, *_ = planner.sensitivity().by_value["out"]
    assert str(worst.value).endswith("29") and worst.share == pytest.approx(0.896, abs=0.01)
    assert worst.estimate.probability == pytest.approx(norm.cdf(3), rel=0.02)
    assert (usual.probability, usual.runs) == (
        pytest.approx(0.92),
        sum(p["out"] == usual.value for p, _ in runs),
    )


def test_values_that_the_budget_cannot_cover_are_in_the_upper_end():
    planner, runs = run_case("40 outages, as numbers", stop={"max_evaluations": 24}, **TARGET)
    untried = 41 - len({point["out"] for point, _ in runs})
    assert planner.estimate.interval[1] >= 0.002 * untried > 0.01
    assert planner.verdict == "undecided" and states(planner)["values-covered"] == "open"
    assert "values-untried" in codes(planner)


def test_each_value_has_its_probability_of_failure():
    planner = solved(study_of("n - 2 - x", {"n": BOLTS, "x": NORMAL}))
    found = {each.value: each for each in planner.sensitivity().by_value["n"]}
    for value, each in found.items():
        assert each.estimate.probability == pytest.approx(norm.sf(value - 2), rel=0.05)
    assert sorted(found) == sorted(BOLTS["values"])
    assert sum(each.share for each in found.values()) == pytest.approx(1)


@pytest.mark.parametrize("name", ["printed to one decimal", "a count", "a field's first value"])
def test_a_study_converges_as_a_smooth_one_does(name):
    planner, runs = run_case(name)
    assert (planner.stop_reason, codes(planner)) == ("converged", set())
    assert holds(planner.estimate, CASES[name].truth) and len(runs) <= 70
    assert "open" not in states(planner).values()


def test_what_too_few_modes_leave_out_is_in_the_interval():
    planner, _ = run_case("the same, in four modes")
    truth = CASES["the same, in four modes"].truth
    assert planner.estimate.probability < 0.9 * truth and holds(planner.estimate, truth)
    assert states(planner)["field-resolved"] == "open" and "field-unresolved" in codes(planner)


@pytest.mark.parametrize("bias", [0.0, 0.3])
def test_observations_of_another_simulator_are_set_aside(bias):
    drawn = 2 * np.random.default_rng(0).standard_normal((30, 2))
    rows = [{"x1": x, "x2": y, "g": 3 - x + bias} for x, y in drawn.tolist()]
    planner = Planner(study_of("3 - x1", 2, observations=rows))
    assert states(planner)["observations-agree"] == "open"
    runs = finish(planner)
    assert holds(planner.estimate, norm.sf(3)) and planner.stop_reason == "converged"
    assert ("observations-set-aside" in codes(planner)) == (bias > 0)
    assert ("all 30 observations" in message(planner, "observations-agree")) == (bias > 0)
    restored = Planner.restore(planner.study, runs, state=planner.state)
    assert (restored.estimate, restored.assumptions) == (planner.estimate, planner.assumptions)


@pytest.mark.parametrize(("target", "state"), [(2e-2, "open"), (0.1, "tested")])
def test_few_data_are_open_where_they_could_change_the_verdict(target, state):
    inputs = {"R": {"distribution": "normal", "data": DATA}, "S": normal(24, 4)}
    planner = solved(study_of("R - S", inputs, target={"probability": target}))
    assert (planner.verdict, states(planner)["data-sufficient"]) == ("met", state)


def test_a_result_with_the_wrong_sign_is_named():
    planner = Planner(study_of("3 - x1 - 0.5 * x2", 2))
    points = planner.ask()
    margins = [3 - point["x1"] - 0.5 * point["x2"] for point in points]
    planner.tell(points, [-g if index == 4 else g for index, g in enumerate(margins)])
    assert planner.outliers == [points[4]] and "outlying-run" in codes(planner)


@pytest.mark.parametrize(("diameter", "truth"), [(25, 2.12e-7), (28, 8.08e-10)])
def test_a_what_if_far_from_the_runs_widens_and_says_so(diameter, truth):
    inputs = {
        "load": {"distribution": "gumbel", "mean": 60000, "cov": 0.15},
        "diameter": normal(20, 0.3),
        "strength": {"distribution": "lognormal", "mean": 355, "std": 25},
    }
    outputs = {"stress": "load / (pi * diameter^2 / 4)"}
    planner = solved(study_of(outputs, inputs, failure="stress > strength", **TARGET))
    answer = planner.what_if(inputs={"diameter": normal(diameter, 0.3)})
    assert holds(answer.estimate, truth) and answer.verdict == "undecided"
    assert "far-from-the-runs" in codes(answer)


def test_a_prediction_far_from_the_runs_widens_and_says_so():
    planner = solved(study_of("R - S", {"R": normal(100, 8), "S": normal(60, 10)}))
    near, far = planner.predict([{"R": 90, "S": 70}, {"R": 100000, "S": 60000}])
    assert (codes(near), codes(far)) == (set(), {"far-from-the-runs"})
    assert abs(far.margin - 40000) < far.std


@pytest.mark.slow
def test_a_scenario_that_fails_in_a_way_of_its_own_is_found():
    out = {"distribution": "discrete", "values": [*range(11)], "probabilities": [0.9] + [0.01] * 10}
    margin = "where(out == 7, min(3.5 - x1, 1.5 - x2), 3.5 - x1)"
    fields = {"target": {"probability": 5e-4}, "stop": {"max_evaluations": 60}}
    planner = solved(study_of(margin, {"x1": NORMAL, "x2": NORMAL, "out": out}, **fields))
    assert holds(planner.estimate, norm.sf(3.5) + 0.01 * norm.sf(1.5)) and planner.verdict != "met"
