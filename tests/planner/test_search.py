"""The search for regions of failure that the surrogate rules out."""

import numpy as np
import pytest
from scipy.stats import ncx2, norm

from limen import Planner
from limen.acquisition.candidate_regions import CandidateRegions
from tests.support.planning import codes, finish, holds, solved, study_of

PLANE = "3.3 - 0.8*x1 - 0.6*x4"
CLIFF = f"where(0.6*x2 - 0.8*x3 > 3.3, -1, {PLANE})"
CLIFF_PROBABILITY = 1 - norm.cdf(3.3) ** 2


def test_a_place_begins_at_its_distance_and_ends_a_diameter_on():
    regions = CandidateRegions.imagine(5, 1e-4, np.random.default_rng(0))
    width = 2 * regions.radii
    for depth, inside in (
        (-0.01, False),
        (0.01, True),
        (width - 0.01, True),
        (width + 0.01, False),
    ):
        assert (regions.holding(regions.at_depth(depth)).diagonal() == inside).all()


def test_a_place_is_open_along_the_inputs_that_do_not_bound_it():
    regions = CandidateRegions.imagine(5, 1e-4, np.random.default_rng(0))
    assert regions.spans.any(axis=1).all() and not regions.spans.all()
    assert regions.holding(regions.at_depth(0.1) + 50 * (1 - regions.spans)).diagonal().all()


@pytest.mark.parametrize("seed", range(4))
def test_an_island_that_outweighs_the_plain_boundary_is_found(seed):
    margin = "min(4 - x1, 4*((x1 + 1.5)^2 + (x2 - 2)^2 - 0.36))"
    planner = solved(study_of(margin, 2, seed=seed))
    truth = ncx2.cdf(0.36, 2, 1.5**2 + 2**2) + norm.sf(4)
    assert planner.stop_reason == "converged"
    assert planner.estimate.probability == pytest.approx(truth, rel=0.05)


def beyond_the_cliff(distance):
    return {"x1": 0, "x2": 0.6 * distance, "x3": -0.8 * distance, "x4": 0, "g": -1}


@pytest.mark.parametrize("seed", range(3))
def test_a_stray_failing_run_is_not_explained_away(seed):
    isolated_failures = [beyond_the_cliff(6)]
    study = study_of(
        CLIFF, 4, seed=seed, observations=isolated_failures, stop={"max_evaluations": 48}
    )
    planner = solved(study)
    assert planner.stop_reason == "budget"
    # No run bounds how far a cliff reaches, so the interval may fall short, but not in silence.
    assert holds(planner.estimate, CLIFF_PROBABILITY) or "untraced-failure" in codes(planner)


@pytest.mark.parametrize("seed", range(4))
def test_a_study_that_ends_just_after_a_jump_makes_room_on_both_sides(seed):
    runs = finish(Planner(study_of(PLANE, 4, seed=seed)))
    known = [*(point | outputs for point, outputs in runs), beyond_the_cliff(3.5)]
    study = study_of(CLIFF, 4, seed=seed, observations=known, stop={"max_evaluations": 1})
    planner = solved(study)
    assert holds(planner.estimate, CLIFF_PROBABILITY)
    assert "untraced-failure" in codes(planner)


def test_a_stray_beside_a_known_boundary_is_traced_and_the_study_ends():
    # With this seed the criterion itself sees no reason to go near the isolated failure.
    margin = "sin(5*(x1 + 1.5)/2) + 2 - ((x1 + 1.5)^2 + 4)*(x2 + 1.5)/20"
    planner = solved(study_of(margin, 2, seed=4, stop={"max_evaluations": 44}))
    assert planner.stop_reason == "converged" and "untraced-failure" not in codes(planner)
