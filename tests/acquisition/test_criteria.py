"""Each closed form or estimator against plain Monte Carlo."""

import numpy as np
import pytest
from scipy.special import logsumexp
from scipy.stats import multivariate_normal, norm

from limen import Planner
from limen.acquisition.criteria import lsi, lsi_joint, lsi_spsa, sur, u
from limen.acquisition.criteria._context import AcquisitionContext, IntegrationPoints
from limen.acquisition.criteria._greedy import Lookahead
from limen.study.settings import CRITERIA
from tests.support.planning import (
    FOUR_BRANCH,
    FOUR_BRANCH_PROBABILITY,
    finish,
    simulator_of,
    study_of,
)

DRAWS = 200_000


@pytest.fixture(scope="module")
def context():
    planner = Planner(study_of(FOUR_BRANCH, 2, stop={"max_evaluations": 20}))
    finish(planner)
    system = planner._now.model()
    return AcquisitionContext(system, system.runs.points[:0], np.random.default_rng(0))


@pytest.fixture(scope="module")
def experiment(context):
    """Five targets and a batch of three near them: r for each, and joint draws of both."""
    surrogate, rng = context.model.event.surrogates[0], np.random.default_rng(1)
    targets = context.integration_points()[0].points[::60][:5]
    batch = context.model.event.locate(targets.u[:3] + rng.normal(0, 0.3, (3, 2)))
    lookahead = Lookahead(IntegrationPoints(surrogate, targets, np.ones(5)), batch)
    for index in range(3):
        lookahead.assume_run(index)
    both = targets + batch
    draws = rng.multivariate_normal(surrogate.mean(both), surrogate.covariance(both, both), DRAWS)
    noise = np.sqrt(surrogate.run_variance(*surrogate.moments(batch)))
    return lookahead, draws[:, :5], draws[:, 5:] + noise * rng.standard_normal((DRAWS, 3))


def regress(on, values):
    design = np.column_stack([np.ones(len(on)), on])
    return design @ np.linalg.lstsq(design, values)[0]


def test_lsi_is_the_mutual_information_of_the_batch_and_the_noisy_margin(experiment):
    lookahead, margins, results = experiment
    seen = margins + np.sqrt(lsi.TAU) * margins.std(axis=0) * norm.rvs(
        size=margins.shape, random_state=2
    )
    fitted = regress(results, seen)
    conditional = norm.logpdf(seen, fitted, (seen - fitted).std(axis=0))
    sampled = (conditional - norm.logpdf(seen, seen.mean(axis=0), seen.std(axis=0))).mean(axis=0)
    assert sampled.max() > 0.3
    # Four standard errors of a mean of 200,000 terms of order one.
    np.testing.assert_allclose(lsi.information(lookahead.left, None), sampled, atol=0.01)


def test_sur_is_the_expected_chance_of_a_wrong_sign(experiment):
    lookahead, margins, results = experiment
    sampled = ((regress(results, margins) < 0) != (margins < 0)).mean(axis=0)
    closed = sur.expected_misclassification(lookahead.left[:, None], lookahead.scores)[:, 0]
    assert sampled.max() > 0.05
    np.testing.assert_allclose(closed, sampled, atol=0.004)  # four standard errors


def test_a_batch_chosen_jointly_tells_no_less_than_a_greedy_one(context):
    def told(criterion, seed):
        fresh = AcquisitionContext(context.model, context.pending, np.random.default_rng(seed), 4)
        batch, total = criterion.select(fresh, 4), 0.0
        for points in context.integration_points():
            lookahead = Lookahead(points, batch)
            for index in range(4):
                lookahead.assume_run(index)
            total += points.weights @ lsi.information(lookahead.left, None)
        return total

    # Each is judged on other integration points than it saw, which is good to about 2%.
    assert sum(told(lsi_joint, s) for s in range(3)) > 0.98 * sum(told(lsi, s) for s in range(3))


def published_utility(context, size):
    surrogate, weights = lsi_spsa.boundary_distribution(context)
    points = context.samples[0].view.points
    return lsi_spsa.Utility.draw(surrogate, points, weights, size, np.random.default_rng(3))


def test_the_published_utility_matches_nested_monte_carlo(context):
    utility, rng = published_utility(context, 2), np.random.default_rng(4)
    surrogate, batch = (
        utility.surrogate,
        context.model.event.locate(np.array([[2.1, 2.1], [-2.5, 2.5]])),
    )
    z = utility.boundary[rng.choice(utility.owners, 500)]
    (mean, std), cross = surrogate.moments(z), surrogate.covariance(z, batch)
    distributions = [
        multivariate_normal(
            surrogate.mean(batch) - c * m / s**2,
            surrogate.covariance(batch, batch) - np.outer(c, c) / s**2,
        )
        for c, m, s in zip(cross, mean, std, strict=True)
    ]
    y = np.concatenate([distribution.rvs(12, random_state=rng) for distribution in distributions])
    logs = np.array([distribution.logpdf(y) for distribution in distributions])
    own = logs[np.repeat(np.arange(500), 12), np.arange(len(y))]
    nested = np.mean(own - (logsumexp(logs, axis=0) - np.log(500)))
    assert nested > 0.15
    # Both rest on samples (about 0.02 each), and a small Gaussian mixture overstates the entropy.
    assert utility(batch) == pytest.approx(nested, abs=0.08)


def test_spsa_raises_the_utility(context):
    utility, locate = published_utility(context, 2), context.model.event.locate
    start = np.array([[1.2, 0.9], [1.0, 1.3]])
    end = lsi_spsa.spsa(lambda u: utility(locate(u)), start, np.random.default_rng(5))
    assert utility(locate(end)) > utility(locate(start)) + 0.05


def test_spsa_climbs_to_a_known_top():
    # Fifty steps of at most 0.03 must be able to reach it.
    top = np.array([[0.3, -0.3]])
    end = lsi_spsa.spsa(lambda u: -((u - top) ** 2).sum(), 0 * top, np.random.default_rng(0))
    np.testing.assert_allclose(end, top, atol=0.03)


@pytest.mark.parametrize("criterion", CRITERIA)
@pytest.mark.slow
def test_every_criterion_learns(criterion):
    design, stop = (
        {"criterion": criterion, "batch_size": 8},
        {"max_evaluations": 36, "tolerance": 0},
    )
    planner = Planner(study_of(FOUR_BRANCH, 2, design=design, stop=stop))
    points = planner.ask()
    planner.tell(points, list(map(simulator_of(planner.study), points)))
    before = planner.estimate.misclassification
    finish(planner)
    assert planner.estimate.misclassification < before / 3
    assert planner.estimate.probability == pytest.approx(FOUR_BRANCH_PROBABILITY, rel=0.15)


@pytest.mark.parametrize("criterion", [lsi, lsi_joint, sur, u])
def test_a_point_still_running_is_not_crowded(context, criterion):
    def choose(pending):
        return criterion.select(
            AcquisitionContext(context.model, pending, np.random.default_rng(0)), 1
        )

    first = choose(context.pending)
    assert np.linalg.norm(choose(first).u - first.u) > 0.3
