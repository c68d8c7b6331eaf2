"""Pf over time, the hazard and the service life, against closed forms."""

import numpy as np
import pytest
from scipy.stats import norm

from limen import Study
from limen.problem.policy import SMALLEST_PROBABILITY
from limen.problem.rulers import Ruler
from limen_syntax.expression.entries import Dimension
from tests.support.planning import NORMAL, assert_converged_to, codes, holds, solved

YEARS = np.arange(21.0)


def study(failure="max(wear) > 5", **fields):
    own = {"axes": {"wear": "year"}, "time": "year", "seed": 0}
    return Study(inputs={"x": NORMAL, "y": NORMAL}, failure=failure, **own | fields)


def wear(point, years=YEARS):
    return {"wear": point["x"] + 0.125 * years, "year": years}


def worn_by(year):
    return norm.cdf(0.125 * year - 5)


def assert_band_holds(planner, truth):
    """Of many 95% intervals from a few samples, a tenth may miss; but by little."""
    items = planner.over_time
    figures = np.array([[each.estimate.probability, *each.estimate.interval] for each in items])
    assert (np.diff(figures, axis=0) >= 0).all() and items[-1].estimate == planner.estimate
    known = [each for each in items if truth(each.time) > SMALLEST_PROBABILITY]
    assert np.mean([holds(each.estimate, truth(each.time)) for each in known]) >= 0.85
    return figures[:, 0] / [truth(each.time) for each in items]


def test_one_set_of_runs_gives_the_band_the_hazard_and_the_life():
    planner = solved(study(target={"probability": 1e-4}, stop={"tolerance": 0.05}), wear)
    assert [each.time for each in planner.over_time] == YEARS.tolist()
    np.testing.assert_allclose(assert_band_holds(planner, worn_by), 1, atol=0.05)
    # Central differences of so steep a curve are 3% high.
    assert planner.over_time[10].hazard == pytest.approx(0.125 * norm.pdf(3.75), rel=0.1)
    life = planner.service_life
    assert life.time == pytest.approx((5 + norm.ppf(1e-4)) / 0.125, abs=0.1)
    assert life.interval in ((9, 11), (10, 11)) and planner.verdict == "not-met"
    (drawn,) = planner.histories()
    assert (drawn.quantity, drawn.axis, drawn.limit) == ("wear", "year", 5)
    assert all(run.is_failing == (max(run.values) >= 5) for run in drawn.runs[:1] + drawn.runs[-1:])


def test_own_steps_are_read_with_no_peak_lost():
    rng = np.random.default_rng(0)
    steps = [np.sort([0, 10, *rng.uniform(0, 10, count)]) for count in (5, 20, 40)]
    dimensions = [Dimension("t", None, each, True) for each in steps]
    ruler = Ruler.of(dimensions, list(map(len, steps)))
    for own in dimensions:
        values = rng.standard_normal((len(own.steps), 1))
        so_far = np.minimum.accumulate(ruler.read(values, own, carries_on=True)[:, 0])
        for time, found in zip(ruler.steps, so_far, strict=True):
            edge = np.interp(time, own.steps, values[:, 0])
            assert found == pytest.approx(min(edge, values[own.steps <= time].min()))


@pytest.mark.slow
def test_runs_have_their_own_steps_and_stop_when_they_fail():
    def simulate(point):
        years = np.linspace(0, 20, 30 + int(1e6 * abs(point["y"])) % 17)
        return wear(point, years[: np.searchsorted(wear(point, years)["wear"], 5) + 1])

    planner = solved(study(), simulate)
    assert_converged_to(planner, worn_by(20))
    np.testing.assert_allclose(assert_band_holds(planner, worn_by), 1, atol=0.06)
    assert planner.service_life is None and not codes(planner)


@pytest.mark.slow
def test_a_history_that_saturates_makes_no_plateau():
    def simulate(point):
        return {"wear": np.minimum(wear(point)["wear"], 5.3), "year": YEARS}

    planner = solved(study(), simulate)
    assert_converged_to(planner, worn_by(20))
    assert_band_holds(planner, worn_by)
    assert "plateau" not in planner.method["surrogate"]


def collapsing(point):
    """It breaks off after year 9 wherever y is above 2, far below the limit."""
    return wear(point, YEARS[:10] if point["y"] > 2 else YEARS)


@pytest.mark.slow
def test_a_history_that_breaks_off_is_never_taken_for_safe():
    planner = solved(study(target={"probability": 0.015}), collapsing)
    assert planner.verdict == "undecided" and "short-history" in codes(planner)
    assert planner.estimate.readings.failure.probability == pytest.approx(0.029, rel=0.3)


@pytest.mark.slow
def test_a_collapse_counts_from_its_own_time():
    planner = solved(study(no_value="failure"), collapsing)
    assert_converged_to(planner, 1 - (1 - worn_by(20)) * norm.cdf(2))
    assert_band_holds(planner, lambda t: 1 - (1 - worn_by(t)) * (norm.cdf(2) if t > 9 else 1))
    assert planner.over_time[5].estimate.interval[1] < 1e-3


@pytest.mark.slow
def test_a_sum_accumulates_and_a_life_may_outlast_the_histories():
    fields = {"target": {"probability": 0.01}, "stop": {"tolerance": 0.05}}
    planner = solved(
        study("sum(wear) > 42", **fields),
        lambda point: {"wear": np.full(21, np.exp(0.25 * point["x"])), "year": YEARS},
    )
    assert_band_holds(planner, lambda t: norm.sf(4 * np.log(42 / (t + 1))))
    assert (planner.service_life.time, planner.service_life.interval) == (None, (20, None))


@pytest.mark.slow
@pytest.mark.parametrize("failure", ["max(wear) < 0", "wear[21] > 5", "mean(wear) < -2"])
def test_a_failure_that_time_can_undo_has_no_curve_and_says_so(failure):
    planner = solved(study(failure), wear)
    assert planner.over_time is None and codes(planner) == {"not-over-time"}
