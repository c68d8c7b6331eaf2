"""The search for regions of failure that the surrogate rules out."""

import numpy as np
import pytest
from scipy.stats import ncx2, norm

from limen import Planner
from limen.acquisition.candidate_regions import CandidateRegions
from limen.estimation.isolated import edge_point, isolated_failures
from tests.support.planning import (
    CLIFF,
    CLIFF_PROBABILITY,
    NORMAL,
    PLANE,
    assert_converged_to,
    beyond_the_cliff,
    codes,
    finish,
    holds,
    solved,
    study_of,
)

SPACE = study_of("x1", 5).input_space()


def test_a_region_begins_at_its_distance_and_ends_a_diameter_on():
    regions = CandidateRegions.draw(np.full(5, True), 1e-4, np.random.default_rng(0))
    width = 2 * regions.radii
    for depth, inside in (
        (-0.01, False),
        (0.01, True),
        (width - 0.01, True),
        (width + 0.01, False),
    ):
        assert (regions.holding(regions.at_depth(depth), SPACE).diagonal() == inside).all()


def test_a_region_is_open_along_the_inputs_that_do_not_bound_it():
    regions = CandidateRegions.draw(np.full(5, True), 1e-4, np.random.default_rng(0))
    assert regions.spans.any(axis=1).all() and not regions.spans.all()
    far_along = regions.at_depth(0.1) + 50 * (1 - regions.spans)
    assert regions.holding(far_along, SPACE).diagonal().all()


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.slow
def test_an_island_that_outweighs_the_plain_boundary_is_found(seed):
    margin = "min(4 - x1, 4*((x1 + 1.5)^2 + (x2 - 2)^2 - 0.36))"
    planner = solved(study_of(margin, 2, seed=seed))
    truth = ncx2.cdf(0.36, 2, 1.5**2 + 2**2) + norm.sf(4)
    assert planner.stop_reason == "converged"
    assert planner.estimate.probability == pytest.approx(truth, rel=0.05)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.slow
def test_an_isolated_failure_is_not_explained_away(seed):
    fields = {"observations": [beyond_the_cliff(6)], "stop": {"max_evaluations": 48}}
    assert holds(solved(study_of(CLIFF, 4, seed=seed, **fields)).estimate, CLIFF_PROBABILITY)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.slow
def test_a_study_that_ends_just_after_a_jump_makes_room_for_it(seed):
    runs = finish(Planner(study_of(PLANE, 4, seed=seed)))
    known = [*(point | outputs for point, outputs in runs), beyond_the_cliff(3.5)]
    study = study_of(CLIFF, 4, seed=seed, observations=known, stop={"max_evaluations": 1})
    planner = solved(study)
    assert holds(planner.estimate, CLIFF_PROBABILITY)
    assert "untraced-failure" in codes(planner)


def test_a_run_goes_to_the_boundary_on_the_way_to_an_isolated_failure():
    grid = [(i, j) for i in range(-2, 3) for j in range(-2, 3)] + [(3, 0), (-3.5, 0)]
    runs = [({"x1": i, "x2": j}, {"g": 9 - i**2}) for i, j in grid]
    system = Planner.restore(study_of("9 - x1^2", 2), runs)._now.model()
    np.testing.assert_allclose(isolated_failures(system), [[-3.5, 0]])
    np.testing.assert_allclose(edge_point(system, system.runs.points.u), [[-3, 0]], atol=0.01)


def test_such_a_run_is_repeated_nearby_if_it_crashed():
    grid = [(i, j) for i in range(-2, 3) for j in range(-2, 3)] + [(3, 0), (-3.5, 0)]
    runs = [({"x1": i, "x2": j}, {"g": 9 - i**2}) for i, j in grid]
    # Among good runs, so that crashes are seen to come by chance and not by place.
    runs += [({"x1": i + 0.1, "x2": j}, None) for i, j in grid[::4]]

    def next_run(runs):
        system = Planner.restore(study_of("9 - x1^2", 2), runs)._now.model()
        return edge_point(system, system.runs.points.u[:0])

    ((x1, x2),) = first = next_run(runs)
    again = next_run([*runs, ({"x1": x1, "x2": x2}, None)])
    assert len(again) == 1 and 0 < np.linalg.norm(again - first) < 0.1


@pytest.mark.parametrize("rare", ["v < 0.001", "v > 0.99"])
@pytest.mark.slow
def test_a_load_at_either_end_of_a_bounded_input_is_found(rare):
    inputs = {"x1": NORMAL, "x2": NORMAL, "v": {"distribution": "uniform", "lower": 0, "upper": 1}}
    planner = solved(study_of(f"3.5 - 0.6*x1 - 0.8*x2 - where({rare}, 3, 0)", inputs))
    share = 0.001 if "<" in rare else 0.01
    assert_converged_to(planner, (1 - share) * norm.sf(3.5) + share * norm.sf(0.5))
