"""Evidence and other questions: python -m benchmarks.questions SUITE SEEDS [PART OF A NAME ...]

The suites are evidence, indices, quantiles, moments, copulas and rate.
"""

import sys
from collections import Counter

import numpy as np

from benchmarks.questions import problems
from benchmarks.scatter.problems import TWO
from limen import Planner, Study
from tests.support.planning import finish, holds


def solved(fields, simulate, seed):
    planner = Planner(Study(**fields, seed=seed))
    return planner, finish(planner, simulate)


def report(name, trials, figures, truth):
    """`figures` gives a finished planner's value and interval."""
    found = [figures(planner) for planner, _ in trials]
    errors = [abs(value - truth) for value, _ in found]
    held = sum(low <= truth <= high for _, (low, high) in found)
    print(
        f"{name}: holds {held} of {len(found)}; median runs "
        f"{np.median([len(runs) for _, runs in trials]):g}, most {max(len(r) for _, r in trials)}; "
        f"worst error {max(errors):.2g}, or {max(errors) / abs(truth):.1%}; "
        f"{dict(Counter(planner.stop_reason for planner, _ in trials))}",
        flush=True,
    )


def probability(planner):
    return planner.estimate.probability, planner.estimate.interval


def evidence(seeds, parts):
    for name, each in problems.EVIDENCE.items():
        if not parts or any(part in name for part in parts):
            trials = [solved(each.fields, each.simulate, seed) for seed in seeds]
            report(name, trials, probability, each.truth)


def indices(seeds, _):
    errors, own = [], problems.PRODUCTS
    for seed in seeds:
        for each in solved(own.fields, own.simulate, seed)[0].sensitivity().inputs:
            first, total, value = problems.PRODUCT_INDICES[each.name]
            ratio = each.value_of_information / value
            errors.append([each.first_order - first, each.total - total, ratio - 1])
    worst = np.abs(errors).max(axis=0)
    print("worst errors: first-order {:.4f}, total {:.3f}, value {:.1%}".format(*worst))


def quantiles(seeds, _):
    def quantile(planner):
        (own,) = planner.responses["g"].quantiles
        return own.value, own.interval

    for level, truth in problems.FOUR_BRANCH_QUANTILES.items():
        asked = {"responses": {"g": {"quantiles": [level]}}, "stop": {"max_evaluations": 70}}
        trials = [solved({"inputs": TWO} | asked, problems.four_branch, seed) for seed in seeds]
        report(f"{level:g}", trials, quantile, truth)


def chaos(runs):
    """The same figures from OpenTURNS's sparse polynomial chaos, at its best of three degrees."""
    import openturns as ot

    x = ot.Sample([list(point.values()) for point, _ in runs])
    y, law = (
        ot.Sample([[value] for _, value in runs]),
        ot.JointDistribution([ot.Uniform(-np.pi, np.pi)] * 3),
    )
    basis, found = ot.OrthogonalProductPolynomialFactory([ot.LegendreFactory()] * 3), []
    for degree in (6, 8, 10):
        terms = ot.FixedStrategy(
            basis, basis.getEnumerateFunction().getBasisSizeFromTotalDegree(degree)
        )
        selection = ot.LeastSquaresStrategy(ot.LeastSquaresMetaModelSelectionFactory())
        fit = ot.FunctionalChaosAlgorithm(x, y, law, terms, selection)
        fit.run()
        moments, sobol = (
            ot.FunctionalChaosRandomVector(fit.getResult()),
            ot.FunctionalChaosSobolIndices(fit.getResult()),
        )
        own = [moments.getMean()[0], moments.getCovariance()[0, 0] ** 0.5]
        found.append(
            [*own, *map(sobol.getSobolIndex, range(3)), *map(sobol.getSobolTotalIndex, range(3))]
        )
    return np.array(found)


def moments(seeds, _):
    fields = {"inputs": problems.ISHIGAMI_INPUTS, "responses": {"g": {"sobol": True}}}
    truths, scales = problems.ISHIGAMI, np.append([problems.ISHIGAMI[1]] * 2, np.ones(6))
    errors, peers, held, counts = [], [], [], []
    for seed in seeds:
        planner, runs = solved(fields | {"stop": {"max_evaluations": 150}}, problems.ishigami, seed)
        own = planner.responses["g"]
        pairs = own.sobol.values()
        figures = [own.mean, own.std, *(e.first for e in pairs), *(e.total for e in pairs)]
        errors.append(np.abs(([each.value for each in figures] - truths) / scales).max())
        peers.append(np.abs((chaos(runs) - truths) / scales).max(axis=1).min())
        held += [holds(each, truth) for each, truth in zip(figures, truths, strict=True)]
        counts.append(len(runs))
    print(
        f"median runs {np.median(counts):g}, most {max(counts)}; holds {sum(held)} of {len(held)}"
    )
    for name, own in (("Limen", errors), ("OpenTURNS", peers)):
        print(f"{name}: a study's largest error: median {np.median(own):.2g}, most {max(own):.2g}")


def copulas(seeds, _):
    for family, truth in problems.COPULAS.items():
        fields = problems.FLOOD | {"correlations": [problems.pair(family)]}
        report(family, [solved(fields, problems.flood, seed) for seed in seeds], probability, truth)


def rate(seeds, _):
    def figures(planner):
        own = planner.annual_rate["system"]
        return own.value, own.interval

    trials = [solved(problems.RATE.fields, problems.RATE.simulate, seed) for seed in seeds]
    report("rate", trials, figures, problems.RATE.truth)


def main(suite, seeds, *parts):
    suites = evidence, indices, quantiles, moments, copulas, rate
    {each.__name__: each for each in suites}[suite](range(int(seeds)), parts)


if __name__ == "__main__":
    main(*sys.argv[1:])
