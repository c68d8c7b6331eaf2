"""Margins of the kinds that break reliability tools. 5% is the default tolerance."""

import json

import numpy as np
import pytest
from scipy.spatial.distance import pdist
from scipy.stats import norm

from limen import Planner
from tests.support.planning import (
    FOUR_BRANCH,
    FOUR_BRANCH_PROBABILITY,
    FOUR_BRANCHES,
    NORMAL,
    assert_converged_to,
    codes,
    coordinates,
    finish,
    holds,
    simulator_of,
    solved,
    study_of,
)

THREE_SIGMA = norm.sf(3)


@pytest.mark.parametrize(
    ("margin", "inputs", "truth"),
    [
        ("5 - x1", 1, norm.sf(5)),
        ("7 - x1", 2, norm.sf(7)),
        ("min(1, 3 - x1)", 1, THREE_SIGMA),
        ("3 - x1", {f"x{i}": NORMAL for i in range(1, 9)} | {"c": 2.0}, THREE_SIGMA),
        ("x1 - 1", 2, norm.cdf(1)),
        (FOUR_BRANCH, 2, FOUR_BRANCH_PROBABILITY),
        ("x - 100", {"x": {"distribution": "lognormal", "mean": 500, "std": 270}}, 1.70e-3),
        ("24 - x", {"x": {"distribution": "gumbel", "location": 10, "scale": 2}}, 9.1147e-4),
    ],
    ids=["rare", "rarer", "flat", "unused", "likely", "kinked", "lognormal", "gumbel"],
)
def test_a_study_converges_to_the_closed_form(margin, inputs, truth):
    planner = solved(study_of(margin, inputs))
    assert_converged_to(planner, truth)
    assert planner.estimate.reliability_index == pytest.approx(norm.isf(truth), abs=0.03)


@pytest.mark.parametrize(("kind", "truth"), [("pearson", 5.98e-4), ("copula", 1.92e-3)])
def test_correlated_lognormals(kind, truth):
    distribution = {"distribution": "lognormal", "log_mean": 0, "log_std": 0.8}
    correlations = [{"between": ["a", "b"], kind: 0.7}]
    planner = solved(
        study_of("6*a - b", {"a": distribution, "b": distribution}, correlations=correlations)
    )
    assert planner.estimate.probability == pytest.approx(truth, rel=0.05)


def test_nearly_collinear_normals():
    correlations = [{"between": ["x1", "x2"], "pearson": 0.995}]
    assert_converged_to(
        solved(study_of("0.3 + x1 - x2", 2, correlations=correlations)), THREE_SIGMA
    )


def test_no_failure_gives_a_bound_and_never_converges():
    planner = solved(study_of("50 - x1", stop={"max_evaluations": 40}))
    assert planner.stop_reason == "budget"
    assert {"no-failure-seen", "budget-exhausted"} <= codes(planner)
    assert planner.estimate.probability == planner.estimate.interval[0] == 0
    assert 0 < planner.estimate.interval[1] < 1e-6


def test_a_flat_output_cannot_rule_out_an_island_between_the_runs():
    island = "sign((x1 - 1)^2 + x2^2 - 0.01)"
    planner = solved(study_of(island, 2, stop={"max_evaluations": 20}))
    assert "no-failure-seen" in codes(planner)
    assert holds(planner.estimate, np.pi * 0.01 * norm.pdf(1) * norm.pdf(0))


def test_the_change_rule_does_not_stop_at_zero():
    planner = solved(study_of("50 - x1", stop={"change": 1e-4, "max_evaluations": 24}))
    assert planner.stop_reason == "budget"


def test_certain_failure_is_one_with_a_warning_in_strict_json():
    planner = solved(study_of("x1 - 5000"))
    assert planner.estimate.probability == 1
    assert planner.estimate.reliability_index is None
    assert "no-safe-run-seen" in codes(planner)
    json.dumps(planner.state, allow_nan=False)


@pytest.mark.parametrize(("failure", "warned"), [("g > 0", True), ("g < 0", False)])
def test_a_criterion_written_the_wrong_way_round_is_warned_of(failure, warned):
    assert ("mostly-failing" in codes(solved(study_of("2 - x1", failure=failure)))) == warned


@pytest.mark.parametrize(
    ("outputs", "failure"),
    [
        ({"g": "sign(2.5 - x1)"}, "g < 0"),
        ({"broke": "where(x1 > 2.5, 1, 0)"}, "broke > 0"),
        ({"broke": "where(x1 > 2.5, 1, 0)"}, "broke >= 1"),
    ],
)
@pytest.mark.slow
def test_a_pass_or_fail_output_is_bracketed_and_warned_of(outputs, failure):
    planner = solved(study_of(outputs, failure=failure, stop={"max_evaluations": 60}))
    assert holds(planner.estimate, norm.sf(2.5))
    assert planner.estimate.interval[1] < 2 * norm.sf(2.5)
    assert "pass-fail-output" in codes(planner)


def test_an_output_clipped_at_the_threshold():
    study = study_of(
        {"damage": "max(x1 - 2.5, 0)"}, failure="damage > 0", stop={"max_evaluations": 60}
    )
    planner = solved(study)
    assert holds(planner.estimate, norm.sf(2.5))
    assert planner.estimate.probability == pytest.approx(norm.sf(2.5), rel=0.2)


def test_the_margins_unit_changes_nothing():
    tiny, huge = (Planner(study_of(f"{unit} * (3 - x1)")) for unit in ("1e-12", "1e12"))
    assert [point for point, _ in finish(tiny)] == [point for point, _ in finish(huge)]
    assert_converged_to(tiny, THREE_SIGMA)
    assert huge.estimate == tiny.estimate


@pytest.mark.parametrize("criterion", ["lsi", "sur", "u"])
def test_a_large_batch_has_distinct_points(criterion):
    design = {"batch_size": 32, "criterion": criterion}
    planner = Planner(study_of("3 - x1 + 0.1*x2^2", 2, design=design))
    runs = finish(planner)
    assert len(runs) >= 12 + 32
    assert pdist(coordinates(point for point, _ in runs)).min() > 1e-4
    nodes, weights = np.polynomial.hermite_e.hermegauss(40)
    assert_converged_to(planner, weights @ norm.sf(3 + 0.1 * nodes**2) / weights.sum())


@pytest.mark.parametrize("difference", [0.0, 1e-3])
def test_observations_may_repeat_a_point(difference):
    rows = [{"x1": x, "g": 3 - x} for x in (-2.0, 0.0, 1.0, 4.0)]
    rows += [{"x1": 1.0, "g": 2 + difference}] * 2
    planner = Planner(study_of("3 - x1", observations=rows))
    assert len(planner.ask()) == 12 - 4
    assert_converged_to(solved(planner.study), THREE_SIGMA)


def test_noise_is_estimated():
    rng = np.random.default_rng(0)
    planner = solved(study_of("3 - x1", 2), lambda p: {"g": 3 - p["x1"] + rng.normal(0, 0.02)})
    assert holds(planner.estimate, THREE_SIGMA)
    assert "noisy-margin" in codes(planner)
    # A standard deviation from some 25 runs is good to about 15%.
    assert planner.predict([{"x1": 3, "x2": 0}])[0].std == pytest.approx(0.02, rel=0.45)


def test_a_region_of_unknown_meaning_soon_ends_the_study_with_both_readings():
    planner = Planner(study_of("3 - x1", 2))
    runs = finish(planner, lambda p: None if p["x2"] > 2 else {"g": 3 - p["x1"]})
    readings, as_safe = planner.estimate.readings, THREE_SIGMA * norm.cdf(2)
    assert (planner.stop_reason, codes(planner)) == ("no-value", {"failed-region"})
    assert holds(readings.safe, as_safe) and holds(readings.failure, as_safe + norm.sf(2))
    assert planner.estimate.interval == (readings.safe.interval[0], readings.failure.interval[1])
    assert "no_value: failure" in planner.warnings[0].message
    assert len({tuple(point.values()) for point, _ in runs}) == len(runs) <= 60


@pytest.mark.parametrize("seed", [0, 1])
@pytest.mark.slow
def test_runs_that_crash_at_random_do_not_move_the_estimate(seed):
    study, rng = study_of(FOUR_BRANCH, 2, seed=seed), np.random.default_rng(seed)
    simulate = simulator_of(study)
    planner = solved(study, lambda point: None if rng.random() < 0.2 else simulate(point))
    assert_converged_to(planner, FOUR_BRANCH_PROBABILITY)


@pytest.mark.parametrize(
    ("crashes", "code"),
    [(lambda i, j: (i + 2 * j) % 5 == 0, "failed-runs"), (lambda i, j: j > 2, "failed-region")],
    ids=["scattered", "together"],
)
def test_crashes_by_chance_are_told_from_a_region(crashes, code):
    grid = [(i, j) for i in range(-4, 5) for j in range(-4, 5)]
    runs = [({"x1": i, "x2": j}, None if crashes(i, j) else {"g": 3 - i}) for i, j in grid]
    assert codes(Planner.restore(study_of("3 - x1", 2), runs)) == {code}


def test_a_series_system_has_one_surrogate_for_each_smooth_part():
    outputs = {f"g{index}": text for index, text in enumerate(FOUR_BRANCHES)}
    planner = Planner(study_of(outputs, 2, failure=" or ".join(f"{g} < 0" for g in outputs)))
    assert len(finish(planner)) <= 32
    assert_converged_to(planner, FOUR_BRANCH_PROBABILITY)


def test_and_binds_inside_or():
    outputs = {"a": "2 - x1", "b": "1 - x2", "c": "3 + x1"}
    planner = solved(study_of(outputs, 2, failure="a < 0 and b < 0 or c < 0"))
    assert_converged_to(planner, norm.sf(2) * norm.sf(1) + norm.sf(3))


def test_a_short_budget_says_so_and_leaves_the_interval_wide():
    planner = solved(study_of(FOUR_BRANCH, 2, stop={"max_evaluations": 18}))
    assert planner.stop_reason == "budget"
    assert "budget-exhausted" in codes(planner)
    assert holds(planner.estimate, FOUR_BRANCH_PROBABILITY)


def test_a_surrogate_that_keeps_missing_says_so():
    fields = {"surrogate": {"alpha": 1e-4, "beta": 20}, "stop": {"max_evaluations": 24}}
    planners = [solved(study_of(FOUR_BRANCH, 2, seed=seed, **fields)) for seed in range(5)]
    assert all("surrogate-misses" in codes(planner) for planner in planners)
    # The kernel is fixed far from the truth, so widening rescues most intervals but not all.
    assert sum(holds(planner.estimate, FOUR_BRANCH_PROBABILITY) for planner in planners) >= 3
