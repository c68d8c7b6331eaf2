"""Against closed forms, within 3% of each value, or of the largest for those near zero."""

from pathlib import Path

import numpy as np
import pytest
from scipy.stats import norm

from limen import Study
from limen_simulators.beam import peak_deflection
from tests.support.planning import FOUR_BRANCH, codes, solved, study_of

MEANS, STDS, SLOPES = np.array([10.0, 4, 2, 1]), np.array([1.0, 0.8, 0.3, 0.2]), [1, -1, -1, 0]
NAMES = ["r", "s", "t", "idle"]


def distributions(family):
    return {
        name: {"distribution": family, "mean": mean, "std": std}
        for name, mean, std in zip(NAMES, MEANS, STDS, strict=True)
    }


def column(sensitivity, field):
    by_name = {entry.name: getattr(entry, field) for entry in sensitivity.inputs}
    return np.array([by_name[name] for name in NAMES])


def assert_close(actual, expected):
    largest = np.abs(expected).max()
    allowed = 0.03 * np.where(np.abs(expected) < 0.1 * largest, largest, np.abs(expected))
    assert (np.abs(actual - expected) <= allowed).all(), (actual, expected)


def normal_plane(means, stds):
    """g = offset + gradient · u."""
    return means @ SLOPES, stds * SLOPES


def lognormal_plane(means, stds):
    log_stds = np.sqrt(np.log1p((stds / means) ** 2))
    return (np.log(means) - log_stds**2 / 2) @ SLOPES + np.log(2), log_stds * SLOPES


@pytest.mark.parametrize(
    ("family", "margin", "plane"),
    [("normal", "r - s - t", normal_plane), ("lognormal", "2*r - s*t", lognormal_plane)],
)
def test_a_plane_in_standard_space(family, margin, plane):
    def probability(means, stds):
        offset, gradient = plane(means, stds)
        return norm.sf(offset / np.linalg.norm(gradient))

    found = solved(study_of(margin, distributions(family))).sensitivity()
    offset, gradient = plane(MEANS, STDS)
    (region,) = found.regions
    design_point = -offset * gradient / (gradient @ gradient)
    assert_close(np.array(list(region.standard_point.values())), design_point)
    assert_close(column(found, "importance"), gradient**2 / (gradient @ gradient))
    steps = 1e-6 * np.eye(4)
    by_mean = [probability(MEANS + h, STDS) - probability(MEANS - h, STDS) for h in steps]
    by_std = [probability(MEANS, STDS + h) - probability(MEANS, STDS - h) for h in steps]
    assert_close(column(found, "d_probability_d_mean"), np.array(by_mean) / 2e-6)
    assert_close(column(found, "d_probability_d_std"), np.array(by_std) / 2e-6)


def test_a_law_whose_support_moves():
    inputs = {
        "x": {"distribution": "uniform", "lower": 0, "upper": 2},
        "y": distributions("normal")["r"],
    }
    found = solved(study_of("y - x - 6.5", inputs)).sensitivity()
    entry = next(entry for entry in found.inputs if entry.name == "x")
    # Pf = ½ ∫ Φ(x − 3.5) dx over the support, so a shift trades one end for the other.
    assert entry.d_probability_d_mean == pytest.approx(
        (norm.cdf(-1.5) - norm.cdf(-3.5)) / 2, rel=0.05
    )


def test_four_branch_has_four_regions_with_their_true_shares():
    regions = solved(study_of(FOUR_BRANCH, 2)).sensitivity().regions
    along, across = np.meshgrid(*[np.linspace(-7, 7, 1400)] * 2)
    branches = np.array([3 + 0.2 * across**2 - along, 3 + 0.2 * across**2 + along])
    branches = np.concatenate([branches, np.sqrt(2) * np.array([3.5 + across, 3.5 - across])])
    mass = norm.pdf(along) * norm.pdf(across) * (branches.min(axis=0) < 0)
    shares = np.bincount(branches.argmin(axis=0).ravel(), mass.ravel()) / mass.sum()
    np.testing.assert_allclose([region.share for region in regions], shares, atol=0.03)
    np.testing.assert_allclose([r.distance for r in regions], [3, 3, 3.5, 3.5], atol=0.05)


@pytest.mark.slow
def test_the_beams_most_probable_point():
    study = Study.load(Path(__file__).parents[2] / "examples" / "clamped-beam.yaml")
    planner = solved(study, lambda p: {"deflection": peak_deflection(**p)})
    found = planner.sensitivity()
    point = np.array(list(found.regions[0].standard_point.values()))
    assert np.linalg.norm(point - [1.18, -0.47, -0.01, -2.65, 0.00, 0.20]) < 0.15
    assert [entry.name for entry in found.inputs[:2]] == ["modulus", "length"]


def test_no_failure_has_no_region():
    found = solved(study_of("50 - x1", stop={"max_evaluations": 12})).sensitivity()
    assert found.regions == []
    assert "no-failure-region" in codes(found)
