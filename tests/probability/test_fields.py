import numpy as np
import pytest
from scipy import stats
from scipy.spatial.distance import cdist

from limen import Planner, Study
from limen.probability import fields
from limen.probability.fields import Modes
from limen.study.stored import upgraded
from tests.support.documents import STANDARD, problem_of, study_of
from tests.support.planning import finish

EVEN = np.linspace(0, 10, 41)
UNEVEN = np.append(np.linspace(0, 1, 191), np.linspace(2, 10, 9))


def mesh(points, length, covariance="squared-exponential", **others):
    return {"points": list(points), "covariance": covariance, "length": length, **others}


def normal(field, **others):
    return {"distribution": "normal", "mean": 30, "std": 5, "field": field} | others


def lengths(points):
    """Each point's share of the line, by the trapezoidal rule."""
    edges = np.concatenate([points[:1], (points[1:] + points[:-1]) / 2, points[-1:]])
    return np.diff(edges) / np.ptp(points)


def first_value():
    law = {"distribution": "lognormal", "mean": 30, "cov": 0.2, "field": mesh(EVEN, 3)}
    return law, lambda values: values[0] - 15, 3.357e-4


def weighted_mean():
    weights, covariance = lengths(UNEVEN), np.exp(-(np.subtract.outer(UNEVEN, UNEVEN) ** 2) / 8)
    limit = 30 - 3 * 5 * np.sqrt(weights @ covariance @ weights)
    return normal(mesh(UNEVEN, 2)), lambda values: weights @ values - limit, stats.norm.sf(3)


@pytest.mark.parametrize("covariance", ["squared-exponential", "matern52"])
@pytest.mark.parametrize("points", [EVEN, UNEVEN, np.geomspace(1e-4, 10, 300)], ids=len)
def test_every_point_keeps_its_variance_on_any_mesh(points, covariance):
    basis = Modes(points[:, None] / 2, covariance).basis
    exact = fields.COVARIANCES[covariance][1](np.abs(np.subtract.outer(points, points)) / 2)
    assert np.abs(basis @ basis.T - exact).max() < 1e-3
    assert basis.shape[1] <= {"squared-exponential": 8, "matern52": 16}[covariance]


def test_a_given_number_of_modes_is_not_spent_on_the_fine_part_of_a_mesh():
    graded = np.append(np.linspace(0, 1, 400)[:-1], EVEN[4:])
    even, uneven = (Modes(x[:, None] / 2, "exponential", 8) for x in (EVEN, graded))
    assert uneven.left_out[-37:] == pytest.approx(even.left_out[4:], abs=0.05)
    unweighted = Modes(graded[:, None] / 2, "exponential", 8, "points")
    assert unweighted.left_out.max() > 2 * uneven.left_out.max()


@pytest.mark.slow
def test_the_modes_of_many_points_are_those_of_the_whole_matrix():
    points = np.random.default_rng(0).random((1600, 2)) ** 2 / 0.2
    modes = Modes(points, "exponential", 60)
    roots = np.sqrt(modes.weights)
    exact = np.linalg.eigvalsh(np.outer(roots, roots) * np.exp(-cdist(points, points)))[::-1][:60]
    assert modes.weights @ modes.basis**2 == pytest.approx(exact, rel=2e-3)


def test_what_is_left_out_completes_the_field_and_keeps_its_modes():
    points = np.geomspace(0.1, 10, 12)
    law = {"distribution": "lognormal", "log_mean": 0, "log_std": 1}
    space = study_of(
        inputs={"x": law | {"field": mesh(points, 3, "exponential", modes=2)}}
    ).input_space()
    field, rng = space.inputs["x"], np.random.default_rng(0)
    x = rng.standard_normal((2000, 2))
    kept = space.points(x)
    whole = [space.tidy(space.with_left_out(point, rng)) for point in kept]
    assert np.array([space.row(point) for point in whole]) == pytest.approx(x, abs=1e-9)
    logs, kept_logs = (np.log([point["x"] for point in each]) for each in (whole, kept))
    # A covariance from 2,000 draws has a standard error of up to 0.03.
    exact = np.exp(-np.abs(np.subtract.outer(points, points)) / 3)
    assert np.cov(logs.T) == pytest.approx(exact, abs=0.1)
    assert field.left_out_share == pytest.approx((logs - kept_logs).var(axis=0).max(), rel=0.1)
    assert field.left_out_share > 0.3


@pytest.mark.parametrize("covariance", fields.COVARIANCES)
def test_a_large_mesh_draws_what_is_left_out_with_the_right_variance(covariance, monkeypatch):
    modes, rng = (
        Modes(np.random.default_rng(1).random((9, 2)), covariance, 2),
        np.random.default_rng(0),
    )
    monkeypatch.setattr(fields, "_FEW_POINTS", 0)
    draws = np.array([modes.draw_left_out(rng) for _ in range(150)])
    # 150 draws give a variance within 12%, and the mean over the points within about 7%.
    assert (draws**2).mean() == pytest.approx(modes.left_out.mean(), rel=0.2)


def test_a_field_that_0_2_0_stored_keeps_its_basis():
    document = study_of(inputs={"x": normal(mesh(UNEVEN, 2))}).model_dump(mode="json")
    assert upgraded(document) == document
    del document["inputs"]["x"]["field"]["weighting"]
    basis = Study(**upgraded(document)).input_space().inputs["x"].modes.basis
    # As release 0.2.0 printed them.
    assert basis.shape == (200, 2)
    assert basis[[0, 195], 0] == pytest.approx([0.9687547943733069, 0.02720858352789992], rel=1e-9)


def test_a_fields_parameters_may_be_formulas_of_other_inputs():
    level = {"distribution": "uniform", "lower": 20, "upper": 40}
    law = normal(mesh(EVEN, 3), mean="level", std="level * share")
    space = study_of(inputs={"x": law, "level": level, "share": 0.1}).input_space()
    plain = study_of(inputs={"x": normal(mesh(EVEN, 3), mean=0, std=1)}).input_space()
    x = space.to_physical(np.random.default_rng(0).standard_normal((5, space.dimension)))
    points = space.points(x)
    for point, standard in zip(points, plain.points(x[:, :-1]), strict=True):
        assert point["x"] == pytest.approx(point["level"] * (1 + 0.1 * np.array(standard["x"])))
    assert np.array([space.row(point) for point in points]) == pytest.approx(x)
    assert space.row(space.with_left_out(points[0], np.random.default_rng(0))) == pytest.approx(
        x[0]
    )
    assert np.transpose(space.for_formulas(x)["x"]) == pytest.approx(
        np.array([p["x"] for p in points])
    )
    invalid = {"x": normal(mesh(EVEN, 3), std="y"), "y": STANDARD}
    assert "std must be above 0" in problem_of(inputs=invalid)


@pytest.mark.slow
@pytest.mark.parametrize("case", [first_value, weighted_mean])
def test_a_field_converges_to_the_truth(case):
    law, margin, truth = case()
    planner = Planner(Study(inputs={"x": law}, failure="g < 0", seed=0))
    finish(planner, lambda point: {"g": margin(point["x"])})
    assert planner.stop_reason == "converged"
    assert planner.estimate.probability == pytest.approx(truth, rel=0.05)


@pytest.mark.slow
def test_a_fields_mean_may_be_a_design_variable():
    study = Study(
        inputs={"x": normal(mesh(EVEN, 5), mean="grade")},
        design_variables={"grade": {"lower": 20, "upper": 50}},
        failure="g < 0",
        target={"reliability_index": 3},
        minimize="grade",
        seed=0,
    )
    planner = Planner(study)
    finish(planner, lambda point: {"g": point["x"][0] - 15})
    assert planner.optimum.design["grade"] == pytest.approx(15 + 3 * 5, rel=0.01)
