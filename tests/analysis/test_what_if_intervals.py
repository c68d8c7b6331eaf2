"""A question after a study is answered no more surely than the study's own."""

from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import norm

import limen
from limen import Study
from tests.support.planning import (
    CLIFF,
    FOUR_BRANCH,
    PLANE,
    beyond_the_cliff,
    holds,
    solved,
    study_of,
)
from tests.support.programs import require

MEMORY_CELL = Path(__file__).parents[2] / "examples/memory-cell/study.yaml"
MARGINS = [PLANE, CLIFF, FOUR_BRANCH, "sign(2 - x1)", "3 - x1 + 0.3*sin(2*x2)", "50 - x1"]


@settings(max_examples=10, derandomize=True, deadline=None)
@given(st.sampled_from(MARGINS), st.integers(12, 32), st.integers(0, 100))
@pytest.mark.slow
def test_the_studys_own_question_gets_an_interval_no_narrower(margin, budget, seed):
    planner = solved(study_of(margin, 4, seed=seed, stop={"max_evaluations": budget}))
    own, asked = planner.estimate, planner.what_if("g < 0").estimate
    assert asked.interval[0] <= own.interval[0] and own.interval[1] <= asked.interval[1]


@pytest.fixture(scope="module", params=[20, 48])
def cliff(request):
    stop = {"max_evaluations": request.param}
    return solved(study_of(CLIFF, 4, observations=[beyond_the_cliff(4.5)], stop=stop))


def beside_the_cliff(threshold):
    """Beyond the cliff g is −1."""
    before = norm.sf(3.3 - threshold) * norm.cdf(3.3)
    return before + norm.sf(3.3) * (threshold > -1)


def test_a_what_if_beside_a_cliff_holds(cliff):
    assert holds(cliff.what_if("g < 0.01").estimate, beside_the_cliff(0.01))


def test_no_point_of_its_threshold_curve_is_called_reliable_and_wrong(cliff):
    items = cliff.threshold_curve().items
    assert len(items) > 4
    assert not [
        item
        for item in items
        if item.reliable and not holds(item.estimate, beside_the_cliff(item.threshold))
    ]


def test_an_event_inside_the_studys_own_never_has_a_higher_upper_end():
    planner = solved(study_of(FOUR_BRANCH, 2, stop={"max_evaluations": 24}))
    for threshold in (-0.01, -0.5, -3):
        inside = planner.what_if(f"g < {threshold}").estimate
        assert inside.interval[1] <= planner.estimate.interval[1]


@pytest.mark.slow
def test_a_stricter_question_to_the_memory_cell_is_bounded_by_the_studys_own(tmp_path):
    require("ngspice")
    result = limen.run(Study.load(MEMORY_CELL), data_dir=tmp_path, executor="local")
    answer = result.what_if(failure="lobe_l < 0.10 or -lobe_r < 0.10")
    lower, upper = answer.estimate.interval
    assert lower <= 1.5e-8 <= upper <= result.estimate.interval[1]
    [warning] = [each for each in answer.warnings if each.code == "no-failure-seen"] or [None]
    assert warning is None or f"{upper:.2g}" in warning.message
