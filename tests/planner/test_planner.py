"""The ask-and-tell contract."""

import json
from pathlib import Path

import numpy as np
import pytest

from limen import Planner, PlanningError, Study
from tests.support.planning import (
    FOUR_BRANCH,
    NORMAL,
    codes,
    coordinates,
    finish,
    simulator_of,
    solved,
    study_of,
)

PAPER = Path(__file__).parents[2] / "examples" / "paper"


def with_stop(study, **stop):
    return Study(**study.model_dump() | {"stop": stop})


def test_a_planner_restored_at_every_step_repeats_the_unbroken_one():
    study = study_of(FOUR_BRANCH, 2, stop={"max_evaluations": 24})
    true_simulator = simulator_of(study)

    def simulate(point):
        return None if point["x1"] > 3.5 else true_simulator(point)

    unbroken = Planner(study)
    expected, told, state = finish(unbroken, simulate), [], None
    while not (planner := Planner.restore(study, told, state=state)).done:
        points = planner.ask()
        planner = Planner.restore(study, told[::-1], points, state)
        planner.tell(points[::-1], [simulate(point) for point in points[::-1]])
        told += [(point, simulate(point)) for point in points]
        state = json.loads(json.dumps(planner.state, allow_nan=False))
    assert told == expected
    assert planner.state == unbroken.state
    assert planner.predict([{"x1": 1, "x2": 2}]) == unbroken.predict([{"x1": 1, "x2": 2}])


def test_seeds_differ_and_a_missing_one_is_drawn():
    drawn = Planner(study_of("3 - x1", seed=None))
    points = drawn.ask()
    assert Planner(study_of("3 - x1", seed=drawn.seed)).ask() == points
    assert Planner(study_of("3 - x1", seed=drawn.seed + 1)).ask() != points


def test_a_planner_with_no_seed_restores_to_its_own_path():
    planner = Planner(study_of("3 - x1 + 0.1*x2^2", 2, seed=None))
    points = planner.ask()
    runs = list(zip(points, map(simulator_of(planner.study), points), strict=True))
    planner.tell(*zip(*runs, strict=True))
    assert Planner.restore(planner.study, runs, state=planner.state).ask() == planner.ask()


def test_a_run_that_is_told_twice_costs_its_budget_once():
    planner = Planner(study_of("3 - x1", stop={"tolerance": 0, "max_evaluations": 16}))
    points = planner.ask()
    for _ in range(2):
        planner.tell(points, list(map(simulator_of(planner.study), points)))
    assert (planner.rounds, len(planner.ask(100))) == (1, 4)


def test_an_output_that_failure_does_not_use_may_be_nan():
    planner = solved(study_of("3 - x1"), lambda point: {"g": 3 - point["x1"], "mass": np.nan})
    assert (planner.stop_reason, codes(planner)) == ("converged", set())


def test_a_stop_on_time_would_give_the_interval_of_a_stop_on_budget():
    ended, going = (
        Planner(study_of(FOUR_BRANCH, 2, stop={"max_evaluations": budget})) for budget in (20, 200)
    )
    runs = finish(ended)
    for start, end in ((0, 12), (12, 16), (16, 20)):
        going.tell(*zip(*runs[start:end], strict=True))
    # They differ in how finely they are sampled. Unwidened, it would be a third narrower.
    assert np.ptp(going.estimate.interval) == pytest.approx(
        np.ptp(ended.estimate.interval), rel=0.1
    )


def test_a_study_within_its_tolerance_says_what_it_still_checks():
    planner = Planner(study_of("3 - x1 - 0.1*x4", 4))
    reasons = set()
    while not planner.done:
        points = planner.ask()
        planner.tell(points, list(map(simulator_of(planner.study), points)))
        reasons.add(planner.checking)
    assert "whether the design can also fail somewhere else" in reasons
    assert planner.checking is None


def test_points_hold_the_constants_in_the_studys_order():
    points = Planner(study_of("a - x", {"a": 3.0, "x": NORMAL})).ask()
    assert {(tuple(point), point["a"]) for point in points} == {(("a", "x"), 3.0)}


@pytest.mark.parametrize("budget", [1, 2, 5, 14])
def test_the_budget_is_never_exceeded(budget):
    planner = Planner(study_of(FOUR_BRANCH, 2, stop={"max_evaluations": budget}))
    assert len(finish(planner)) == budget
    assert planner.stop_reason == "budget"
    assert planner.ask() == []


def test_a_tolerance_of_zero_runs_to_the_budget():
    planner = Planner(study_of("3 - x1", stop={"tolerance": 0, "max_evaluations": 32}))
    assert len(finish(planner)) == 32
    assert planner.rounds == 1 + (32 - 12) // 4


def test_a_finished_study_goes_on_under_a_tighter_stop():
    planner = Planner(study_of("3 - x1 + 0.3*sin(2*x2)", 2))
    runs = finish(planner)
    assert Planner.restore(planner.study, runs, state=planner.state).stop_reason == "converged"
    tighter = Planner.restore(with_stop(planner.study, tolerance=0.005), runs, state=planner.state)
    assert finish(tighter)
    lower, upper = tighter.estimate.interval
    assert upper - lower <= 2 * 0.005 * tighter.estimate.probability


def test_the_change_rule_stops_and_says_what_it_did_not_test():
    planner = solved(study_of(FOUR_BRANCH, 2, stop={"tolerance": 0, "change": 5e-4}))
    assert planner.stop_reason == "converged"
    assert "stopped-on-change" in codes(planner)


def test_results_may_come_one_at_a_time():
    planner = Planner(study_of("3 - x1 + 0.1*x2^2", 2))
    simulate, running, seen = simulator_of(planner.study), planner.ask(4), []
    while not planner.done:
        seen.append(running.pop(len(seen) % 4))
        planner.tell(seen[-1:], [simulate(seen[-1])])
        running += planner.ask(1)
    assert planner.stop_reason == "converged"
    assert len(np.unique(coordinates(seen), axis=0)) == len(seen) < 40


def test_asks_on_one_fit_never_repeat_a_point():
    planner = Planner(study_of("3 - x1", stop={"tolerance": 0}))
    points = planner.ask()
    planner.tell(points, list(map(simulator_of(planner.study), points)))
    assert len({planner.ask(1)[0]["x1"] for _ in range(60)}) == 60


def test_points_may_come_back_rounded():
    planner = Planner(study_of("3 - x1", stop={"tolerance": 0, "max_evaluations": 20}))
    for _ in range(3):
        points = [{"x1": round(point["x1"], 2)} for point in planner.ask()]
        planner.tell(points, list(map(simulator_of(planner.study), points)))
    assert planner.stop_reason == "budget"


def test_enough_observations_replace_the_initial_design():
    rows = [{"x1": x, "g": 3 - x} for x in np.linspace(-4, 4, 12).tolist()]
    planner = Planner(study_of("3 - x1", observations=rows))
    assert planner.estimate.probability == pytest.approx(1.35e-3, rel=0.05)
    assert (planner.rounds, len(planner.ask())) == (0, 4)


def test_observations_outside_the_support_are_used_where_they_are():
    uniform = {"x": {"distribution": "uniform", "lower": 0, "upper": 1}}
    rows = [{"x": x, "g": 0.9 - x} for x in np.linspace(-2, 3, 12).tolist()]
    planner = Planner(study_of("0.9 - x", uniform, observations=rows))
    assert planner.estimate.probability == pytest.approx(0.1, rel=0.02)


def test_a_missing_output_is_named_and_nothing_is_lost():
    planner = Planner(study_of("3 - x1"))
    points = planner.ask()
    with pytest.raises(PlanningError, match=r"names g.*outputs are: stress"):
        planner.tell(points, [{"stress": 1.0}] * len(points))
    planner.tell(points, list(map(simulator_of(planner.study), points)))
    assert planner.rounds == 1


@pytest.mark.parametrize("result", [None, {"g": float("nan")}])
def test_a_first_round_with_no_value_ends_the_study(result):
    planner = Planner(study_of("3 - x1"))
    with pytest.raises(PlanningError, match="none of the 12 runs"):
        planner.tell(planner.ask(), [result] * 12)


@pytest.mark.parametrize(
    ("points", "outputs", "message"),
    [
        ([{"x1": 0.0}], [], "1 points were told with 0 results"),
        ([{"y": 0.0}], [{"g": 1.0}], "the input x1 is required"),
        ([{"x1": 0.0}], ["high"], "a result is a number, a mapping"),
    ],
)
def test_a_malformed_tell_is_refused(points, outputs, message):
    with pytest.raises((ValueError, TypeError), match=message):
        Planner(study_of("3 - x1")).tell(points, outputs)


def test_questions_wait_for_the_first_round():
    with pytest.raises(PlanningError, match="no surrogate yet"):
        Planner(study_of("3 - x1")).predict([{"x1": 0}])


def test_the_published_kernel_is_alpha_exp_of_minus_distance_squared_over_beta():
    wide = {"x": {"distribution": "normal", "mean": 0, "std": 100}}
    rows = [{"x": x, "g": g} for x, g in ((0.0, 1.0), (200.0, 2.0), (-200.0, 3.0))]
    fields = {"surrogate": {"alpha": 0.2, "beta": 0.8}, "design": {"initial_points": 3}}
    planner = Planner(study_of("x", wide, observations=rows, **fields))
    near, far = planner.predict([{"x": 0.5}, {"x": 100}])
    assert near.margin == pytest.approx(2 - np.exp(-0.25 / 0.8), rel=1e-5)
    # The least deviation of a prediction is a thousandth of the typical margin, which is 2.
    assert far.std == pytest.approx(np.hypot(np.sqrt(0.2 * (1 + 1 / 3)), 2e-3), rel=1e-5)


@pytest.mark.slow
def test_the_papers_examples_load_and_its_smallest_runs():
    assert Study.load(PAPER / "beam.yaml").simulator.duration == 1e-2
    assert Study.load(PAPER / "four-branch.yaml").stop.max_evaluations == 62
    planner = solved(with_stop(Study.load(PAPER / "branin.yaml"), tolerance=0, max_evaluations=6))
    assert planner.rounds == 3
    assert "uncalibrated-surrogate" in codes(planner)
