"""Many inputs, and the polynomial chaos trend. The benchmark runs each case over ten seeds."""

import numpy as np
import pytest
from scipy.stats import norm

from benchmarks.accuracy.many import CASES
from limen import Planner, StudyError
from limen.review.slips import likely_slips
from tests.support.planning import assert_converged_to, finish, holds, solved, study_of


@pytest.mark.parametrize(("name", "most"), [("sparse", 72), ("sphere", 56), ("failing-median", 90)])
@pytest.mark.slow
def test_a_study_converges_in_few_runs(name, most):
    planner = Planner(CASES[name].study())
    assert len(finish(planner, CASES[name].simulate)) <= most
    assert_converged_to(planner, CASES[name].truth)


@pytest.mark.slow
def test_the_lower_end_stays_above_zero_while_the_plane_is_still_open():
    slopes = np.linspace(1, 2, 50) / np.linalg.norm(np.linspace(1, 2, 50))
    # With no failing run, the lower end is zero by rule.
    failing = {f"x{index + 1}": 3.5 * slope for index, slope in enumerate(slopes)} | {"g": -0.5}
    planner = Planner(study_of("x1", 50, observations=[failing], stop={"max_evaluations": 52}))
    while not planner.done:
        points = planner.ask()
        planner.tell(points, [3 - slopes @ list(point.values()) for point in points])
        # After the initial design alone, the estimate itself may still be zero.
        assert planner.rounds == 1 or planner.estimate.interval[0] > 0
    assert holds(planner.estimate, norm.sf(3))


@pytest.mark.parametrize(
    ("trend", "is_chaos"), [("chaos", True), ("auto", True), ("constant", False)]
)
def test_a_polynomial_margin_gets_a_chaos_unless_another_trend_is_named(trend, is_chaos):
    fields = {"surrogate": {"trend": trend}, "stop": {"max_evaluations": 24}}
    planner = solved(study_of("9 - x1*x2 - x3^2", 4, **fields))
    assert ("chaos of 3 terms" in planner.method["surrogate"]) == is_chaos


def test_a_chaos_on_a_margin_that_is_no_polynomial_still_holds():
    planner = solved(study_of("3 - x1 + 0.3*sin(3*x1)", 2, surrogate={"trend": "chaos"}))
    assert_converged_to(planner, norm.sf(3.06677))


def test_a_chaos_with_the_published_kernel_is_refused():
    with pytest.raises((StudyError, ValueError), match="chaos needs a fitted kernel"):
        study_of("3 - x1", surrogate={"trend": "chaos", "kernel": "isotropic"})


@pytest.mark.parametrize(("inputs", "is_warned"), [(100, False), (150, True)])
def test_check_says_when_the_budget_is_likely_too_small(inputs, is_warned):
    slips = likely_slips(study_of("3 - x1", inputs), None)
    assert any("raise stop.max_evaluations to 300" in slip for slip in slips) == is_warned
