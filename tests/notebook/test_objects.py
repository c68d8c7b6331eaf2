"""SciPy's distributions and data frames, wherever a user would hand one over."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from limen import Planner, Study, StudyError
from limen.coordinator.registry import Registry

FROZEN = [
    stats.norm(60, 10),
    stats.lognorm(0.1, scale=100),
    stats.lognorm(s=0.4, loc=5, scale=2),
    stats.truncnorm(-1, np.inf, 10, 2),
    stats.uniform(2, 3),
    stats.triang(0.2, 1, 4),
    stats.beta(2, 5, 1, 3),
    stats.gumbel_r(3, 2),
    stats.gumbel_l(3, 2),
    stats.expon(1, 2),
    stats.rayleigh(1, 2),
    stats.logistic(1, 2),
    stats.weibull_min(1.5, 1, 2),
    stats.invweibull(4, 1, 2),
    stats.gamma(3, 1, 2),
    stats.genpareto(0.2, 1, 2),
    stats.genextreme(-0.15, 100, 15),
    stats.t(5, 1, 2),
    stats.burr(2, 3),
    stats.poisson(3),
    stats.rv_discrete(values=([4, 5, 6], [0.2, 0.25, 0.55]))(loc=1),
]
INPUTS = {"R": stats.norm(100, 5), "S": stats.norm(60, 12)}
EXACT = stats.norm.sf(40 / 13)


def marginal(distribution):
    return Study(inputs={"x": distribution}, failure="g < 0").inputs["x"].marginal()


@pytest.mark.parametrize("frozen", FROZEN, ids=lambda frozen: frozen.dist.name)
def test_a_distribution_keeps_scipys_quantiles(frozen):
    u = np.array([-4.0, -1.0, 0.3, 2.0, 4.0])
    assert marginal(frozen).from_standard(u) == pytest.approx(frozen.ppf(stats.norm.cdf(u)), 1e-5)


def test_the_newer_classes_and_a_unit_are_taken_too():
    given = {"distribution": stats.Normal(mu=3, sigma=2), "unit": "kN"}
    assert (marginal(given).mean, marginal(given).std) == (3, 2)


@pytest.mark.parametrize(
    ("given", "words"),
    [
        (stats.norm, "give the distribution its parameters"),
        (stats.norm(0, -1), "does not accept these parameters"),
        (stats.norm([1, 2], 1), "must be one number"),
        (stats.multivariate_normal([0, 0]), "use correlations"),
        (stats.rv_histogram(np.histogram([1, 2, 3]))(), "named distributions"),
    ],
)
def test_what_cannot_be_an_input_is_refused_in_plain_words(given, words):
    with pytest.raises(ValueError, match=words):
        marginal(given)


def test_a_frame_of_observations_may_hold_notes_gaps_and_vectors():
    frame = pd.DataFrame(
        {
            "x": [1, 2, 3],
            "v[2]": [0.2, 0.4, 0.6],
            "v[1]": [0.1, 0.3, 0.5],
            "g": pd.array([2.0, None, None], dtype="Float64"),
            "means": [None, None, "failure"],
            "by": ["day shift", "night shift", None],
            "on": pd.date_range("2024-01-01", periods=3),
        }
    )
    inputs = {"x": stats.norm(), "v": {"distribution": stats.norm(), "size": 2}}
    study = Study(inputs=inputs, failure="g < 0", observations=frame.set_index("x"))
    assert study.observed_runs() == [
        ({"x": 1, "v": [0.1, 0.2]}, {"g": 2.0}),
        ({"x": 2, "v": [0.3, 0.4]}, None),
        ({"x": 3, "v": [0.5, 0.6]}, "failure"),
    ]


def test_a_frame_that_lacks_an_input_is_refused_by_its_name():
    with pytest.raises(ValueError, match="found no S among"):
        Study(inputs=INPUTS, failure="g < 0", observations=pd.DataFrame({"R": [1], "g": [2]}))


def test_a_planner_needs_no_simulator_and_is_told_frames_and_numbers():
    planner = Planner(Study(inputs=INPUTS, failure="g < 0", seed=0))
    forms = [lambda g: g, lambda g: g.to_frame("g"), lambda g: g.to_numpy(), list]
    while not planner.done:
        points = pd.DataFrame(planner.ask())
        planner.tell(points, forms[planner.rounds % 4](points.R - points.S))
    assert planner.estimate.probability == pytest.approx(EXACT, rel=0.05)
    assert planner.predict(points)[0].margin == pytest.approx(points.R[0] - points.S[0], abs=0.1)


def test_a_coordinator_still_needs_a_simulator():
    with pytest.raises(StudyError, match="simulator: is required"):
        Registry().pack(Study(inputs=INPUTS, failure="g < 0"))
