"""Arrays through the planner, against closed forms."""

import json

import numpy as np
import pytest
from scipy.optimize import approx_fprime
from scipy.stats import norm

from limen import Planner, Study
from limen.models.members.likelihood import SharedLikelihood
from tests.support.planning import NORMAL, assert_converged_to, codes, finish, holds, solved

PAIR = {"x": NORMAL, "y": NORMAL}


def study(failure, inputs=PAIR, **fields):
    return Study(inputs=inputs, failure=failure, **{"seed": 0} | fields)


def uses_members(planner):
    return "members" in planner.method["surrogate"]


@pytest.mark.parametrize("is_tilted", [False, True])
def test_the_shared_likelihood_has_its_gradient(is_tilted):
    rng = np.random.default_rng(0)
    x = rng.standard_normal((20, 3))
    table = np.sin(x @ rng.standard_normal((3, 5))) + x[:, :1]
    likelihood = SharedLikelihood("matern52", x, table.min(axis=1), 0, table, 2.5)
    vector = np.append(rng.standard_normal(3 * is_tilted), likelihood.first_guess(-1.0))
    by_differences = approx_fprime(vector, lambda each: likelihood.cost(each)[0], 1e-6)
    np.testing.assert_allclose(likelihood.cost(vector)[1], by_differences, rtol=1e-3, atol=1e-3)


def test_the_entries_that_fail_are_named_also_after_a_restart():
    planner = Planner(study("max(abs(sway)) > 3"))
    runs = finish(planner, lambda p: {"sway": {"roof": p["x"], "base": 0.0, "deck": p["y"] / 1.1}})
    stored = json.loads(json.dumps([runs, planner.state], allow_nan=False))
    restored = Planner.restore(planner.study, stored[0], state=stored[1])
    assert restored.ask() == planner.ask() and len(runs) <= 32 and uses_members(restored)
    roof, deck = 2 * norm.sf([3, 3.3])
    assert_converged_to(restored, 1 - (1 - roof) * (1 - deck))
    first, second = restored.sensitivity().members
    assert (first.output, first.index, first.label, second.label) == ("sway", 1, "roof", "deck")
    assert first.share == pytest.approx(roof / (roof + deck), abs=0.01)
    assert holds(first.estimate, roof) and holds(second.estimate, deck)


ANGLES = np.linspace(0, 2 * np.pi, 20_000, endpoint=False)
PLACES = np.linspace(-8, 8, 321)
CASES = {
    "all must fail": ("min(v) > 1.5", lambda x, y: [x, y], norm.sf(1.5) ** 2, True),
    "a sum": ("sum(v) > 4", lambda x, y: [x, y], norm.sf(4 / np.sqrt(2)), False),
    "a mean": ("mean(v) > 2", lambda x, y: [x, y], norm.sf(4 / np.sqrt(2)), False),
    "an entry": ("v[2] > 3", lambda x, y: [x, y], norm.sf(3), False),
    "an entry that is missing": (
        "max(v) > 3",
        lambda x, y: [x, None if y > 1 else -x / 2],
        norm.sf(3),
        True,
    ),
    "an array and a number": ("max(v, y) > 3", lambda x, y: [x, 0], 1 - norm.cdf(3) ** 2, True),
    "all near failure": (
        "max(v) > 4",
        lambda x, y: x * np.cos(ANGLES) + y * np.sin(ANGLES),
        np.exp(-8),
        True,
    ),
    "a peak that moves": (
        "max(v) > 2",
        lambda x, y: np.exp(0.25 * x - 0.5 * ((PLACES - y) / 0.6) ** 2),
        norm.sf(4 * np.log(2)),
        False,
    ),
    "a random limit": (
        "max(v) > exp(1 + 0.2 * y)",
        lambda x, y: np.exp(0.25 * x) * np.array([0.5, 1.0, 0.9]),
        norm.sf(1 / np.hypot(0.25, 0.2)),
        True,
    ),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", CASES)
def test_each_kind_of_array_converges_on_the_smoother_model(name):
    failure, array, truth, by_members = CASES[name]
    planner = Planner(study(failure))
    runs = finish(planner, lambda point: {"v": array(**point)})
    assert_converged_to(planner, truth)
    assert len(runs) <= 60 and uses_members(planner) == by_members


@pytest.mark.slow
def test_a_member_that_governs_in_no_early_run_is_found():
    def simulate(point):
        return {"g": [1e-2 * (3.5 - point["x"]), 3 - point["y"]]}

    planner = solved(study("min(g) < 0"), simulate)
    assert_converged_to(planner, 1 - norm.cdf(3.5) * norm.cdf(3))


@pytest.mark.slow
def test_an_outage_that_fails_under_stress_is_also_run_at_ease():
    out = {"distribution": "discrete", "values": ["none", "a", "b"]}
    inputs = {"x": NORMAL, "out": out | {"probabilities": [0.996, 0.002, 0.002]}}

    def simulate(point):
        return {"v": [point["x"], 3.9 + point["x"] if point["out"] == "a" else 0.1 * point["x"]]}

    planner = Planner(study("max(v) > 3.5", inputs))
    runs = finish(planner, simulate)
    assert_converged_to(planner, 0.998 * norm.sf(3.5) + 0.002 * norm.cdf(0.4))
    assert min(point["x"] for point, _ in runs if point["out"] == "a") < 0


@pytest.mark.slow
def test_a_matrix_is_named_by_its_axes_and_answers_other_questions():
    def simulate(point):
        table = [[9.0, 3 + point["x"]], [3.4 + point["y"], 9.0]]
        return {"p": table, "hour": [0, 6], "node": ["well", "hill"], "q": [point["x"], 0]}

    planner = solved(study("min(p) < 0", axes={"p": ["hour", "node"]}, time="hour"), simulate)
    found = [(each.index, each.label) for each in planner.sensitivity().members]
    assert found == [((1, 2), "0, hill"), ((2, 1), "6, well")]
    assert holds(planner.over_time[0].estimate, norm.sf(3))
    assert holds(planner.what_if("max(q) > 2.8").estimate, norm.sf(2.8))
    for item in planner.threshold_curve().items:
        truth = 1 - norm.cdf(3 - item.threshold) * norm.cdf(3.4 - item.threshold)
        assert item.estimate.probability == pytest.approx(truth, rel=0.05)
    drawn = planner.verification_points(100)
    assert planner.verification([(p, weight, simulate(p)) for p, weight in drawn]).agrees
    assert not codes(planner)


@pytest.mark.parametrize("failure", ["max(v) > 3", "v[1] > 3"])
def test_other_inputs_count_after_a_round_too_small_to_tune_the_model(failure):
    planner = Planner(study(failure, design={"initial_points": 24}))
    for count in (24, 1):
        points = planner.ask(count)
        planner.tell(points, [{"v": [each["x"], each["y"] - 9]} for each in points])
    moved = planner.what_if(inputs={"x": NORMAL | {"mean": 1}})
    assert moved.estimate.probability == pytest.approx(norm.sf(2), rel=0.05)
