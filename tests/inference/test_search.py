"""The search for regions of failure that the surrogate rules out."""

import numpy as np
import pytest
from scipy.stats import ncx2, norm

from limen.inference.hiding_places import HidingPlaces
from tests.support.planning import codes, holds, solved, study_of


def test_a_place_begins_at_its_distance_and_ends_a_diameter_on():
    places = HidingPlaces.imagine(5, 1e-4, np.random.default_rng(0))
    width = 2 * places.radii
    for depth, inside in (
        (-0.01, False),
        (0.01, True),
        (width - 0.01, True),
        (width + 0.01, False),
    ):
        assert (places.holding(places.at_depth(depth)).diagonal() == inside).all()


def test_a_place_is_open_along_the_inputs_that_do_not_bound_it():
    places = HidingPlaces.imagine(5, 1e-4, np.random.default_rng(0))
    assert places.spans.any(axis=1).all() and not places.spans.all()
    assert places.holding(places.at_depth(0.1) + 50 * (1 - places.spans)).diagonal().all()


@pytest.mark.parametrize("seed", range(4))
def test_an_island_that_outweighs_the_plain_boundary_is_found(seed):
    margin = "min(4 - x1, 4*((x1 + 1.5)^2 + (x2 - 2)^2 - 0.36))"
    planner = solved(study_of(margin, 2, seed=seed))
    truth = ncx2.cdf(0.36, 2, 1.5**2 + 2**2) + norm.sf(4)
    assert planner.stop_reason == "converged"
    assert planner.estimate.probability == pytest.approx(truth, rel=0.05)


@pytest.mark.parametrize("seed", range(3))
def test_a_stray_failing_run_is_not_explained_away(seed):
    margin = "where(0.6*x2 - 0.8*x3 > 3.3, -1, 3.3 - 0.8*x1 - 0.6*x4)"
    stray = {"x1": 0, "x2": 3.6, "x3": -4.8, "x4": 0, "g": -1}
    study = study_of(margin, 4, seed=seed, observations=[stray], stop={"max_evaluations": 48})
    planner = solved(study)
    assert holds(planner.estimate, 2 * norm.sf(3.3))
    assert planner.stop_reason == "budget" and "untraced-failure" in codes(planner)


def test_a_stray_beside_a_known_boundary_is_traced_and_the_study_ends():
    # With this seed the criterion itself sees no reason to go near the stray.
    margin = "sin(5*(x1 + 1.5)/2) + 2 - ((x1 + 1.5)^2 + 4)*(x2 + 1.5)/20"
    planner = solved(study_of(margin, 2, seed=4, stop={"max_evaluations": 44}))
    assert planner.stop_reason == "converged" and "untraced-failure" not in codes(planner)
