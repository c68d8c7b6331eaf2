"""Collapse, stand-ins, jumps and kinks. The benchmark runs each case over twenty seeds."""

import pytest
from scipy.stats import norm

from benchmarks.accuracy.hard import CASES, Case
from limen import Planner
from tests.support.planning import assert_converged_to, codes, finish, holds, solved, study_of
from tests.support.programs import require_module

FORMULAS = {name: case for name, case in CASES.items() if isinstance(case, Case)}


@pytest.mark.parametrize("name", FORMULAS)
@pytest.mark.slow
def test_a_study_converges_to_the_right_value(name):
    case = FORMULAS[name]
    assert_converged_to(solved(case.study(), case.simulate), case.truth)


@pytest.mark.slow
def test_the_collapse_of_a_real_frame_is_within_the_interval():
    require_module("openseespy")
    case = CASES["OpenSees collapse"]
    planners = [solved(case.study(seed), case.simulate) for seed in range(3)]
    estimates = [each.estimate for each in planners]
    # If 95% of intervals hold, two misses in three come once in 140.
    assert sum(holds(each, case.truth) for each in estimates) >= 2
    # A ragged edge may stay untraced, and then the interval is wide and says why.
    wide = [each for each in planners if each.estimate.interval[1] >= 2 * each.estimate.interval[0]]
    assert len(wide) <= 1
    assert all("untraced-failure" in codes(each) for each in wide)


def test_the_kinks_of_four_planes_are_found():
    planner = solved(study_of("3 - max(x1, -x1, x2, -x2)", 2))
    assert planner.method["surrogate"] == "4 smooth pieces"
    assert_converged_to(planner, 1 - (1 - 2 * norm.sf(3)) ** 2)


@pytest.mark.parametrize(
    ("margin", "safe"),
    [
        ("min(max(2 - x1, 3 - 2*x2), 3 + x3)", (1 - norm.sf(2) * norm.sf(1.5)) * norm.cdf(3)),
        ("max(min(2 - x1, 3 - 2*x2), 2 + x3)", 1 - (1 - norm.cdf(2) * norm.cdf(1.5)) * norm.sf(2)),
    ],
    ids=["a parallel pair in series", "a series pair in parallel"],
)
@pytest.mark.slow
def test_kinks_of_both_kinds_are_not_taken_for_jumps(margin, safe):
    # A classifier would need well over a hundred runs to place a jump so closely.
    assert_converged_to(solved(study_of(margin, 3, stop={"max_evaluations": 64})), 1 - safe)


def test_runs_that_mean_failure_are_also_a_limit_state_of_their_own():
    planner = solved(study_of("3 - x1", 2), lambda p: "failure" if p["x2"] > 2.8 else 3 - p["x1"])
    assert_converged_to(planner, 1 - norm.cdf(3) * norm.cdf(2.8))
    assert holds(planner.limit_states["no_value"].estimate, norm.sf(2.8))


def test_runs_that_mean_safe_take_their_region_out():
    planner = solved(study_of("3 - x1", 2), lambda p: "safe" if p["x2"] > 0 else 3 - p["x1"])
    assert_converged_to(planner, norm.sf(3) / 2)


def test_a_run_that_was_cut_short_never_counts_as_failure():
    planner = Planner(study_of("3 - x1", 2, no_value="failure"))
    finish(planner, lambda p: "unknown" if p["x2"] > 2 else 3 - p["x1"])
    assert (planner.stop_reason, codes(planner)) == ("no-value", {"failed-region"})


def test_two_failing_runs_do_not_settle_a_pass_or_fail_output():
    case = CASES["pass-or-fail plane"]
    planner, failing = Planner(case.study()), 0
    while failing <= 2:
        assert not planner.done
        points = planner.ask(None if planner.rounds == 0 else 1)
        results = list(map(case.simulate, points))
        planner.tell(points, results)
        failing += sum(result["g"] for result in results)
    assert planner.estimate.interval[1] > 2 * planner.estimate.interval[0]
