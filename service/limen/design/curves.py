"""Pf against one design variable, or over two, and the lognormal fit of a fragility curve."""

from itertools import product

import numpy as np
from scipy.special import ndtr, ndtri

from limen.design.acquisition import needs_search
from limen.design.estimates import estimates_of, half_width, indices, result_at, with_verdicts
from limen.design.state import Aim, DesignState, Search
from limen.design.surrogate import DesignSurrogate
from limen.estimation.verdict import side_of
from limen.results.answers import Point
from limen.results.designs import DesignResult, Fragility
from limen.study import Study
from limen.study.design_space import DesignSpace

CURVE_POINTS, MAP_POINTS = 21, 11
# Until its band is narrow there, a round looks only at so many values of each variable.
OUTLINE_POINTS = {1: 6, 2: 4}
# Runs narrow the band from Pf = 0.99 down to 1e-5, or to this far beyond a smaller target.
LEAST_INDEX, MOST_INDEX, BEYOND_TARGET = -2.33, 4.26, 0.3
# Each aim costs an importance sample when runs are chosen.
MOST_AIMS = 8
# The search begins once the band is within this many tolerances.
SEARCH_FROM = 3.0
# A lognormal fit needs this many points whose Pf is neither 0 nor 1, as far as runs narrow it.
LEAST_FITTED = 3


def grid(designs: DesignSpace, outline: bool = False) -> list[Point]:
    """The curve's designs, or some of them, with the last variable changing fastest."""
    count, axes = len(designs.variables), []
    for variable in designs.variables.values():
        shares = np.linspace(0, 1, CURVE_POINTS if count == 1 else MAP_POINTS).tolist()
        values = list(dict.fromkeys(map(variable.at, shares)))
        values = (
            values
            if variable.values
            else [values[0], *(float(f"{x:.12g}") for x in values[1:-1]), values[-1]]
        )
        kept = np.linspace(0, len(values) - 1, OUTLINE_POINTS[count] if outline else len(values))
        axes.append([values[index] for index in np.unique(kept.round().astype(int))])
    points = [dict(zip(designs.variables, values, strict=True)) for values in product(*axes)]
    allowed = [point for point in points if designs.is_allowed(designs.shares(point)[None])[0]]
    if allowed:
        return allowed
    return (
        grid(designs)
        if outline
        else [designs.design(designs.allowed_sample(np.random.default_rng(0))[0])]
    )


def completed(
    whole: DesignSurrogate, known: list[DesignResult], is_searched: bool
) -> list[DesignResult]:
    """The whole curve, of which some points are `known`."""
    study, have = whole.designs.study, {tuple(each.design.values()): each for each in known}
    return [
        have.get(tuple(design.values())) or result_at(whole.at(design), design, study, is_searched)
        for design in grid(whole.designs)
    ]


def advanced(whole: DesignSurrogate, before: DesignState, confirming_runs: int) -> DesignState:
    """The state after a round."""
    study, runs = whole.designs.study, len(whole.runs)
    tolerance = study.stop.tolerance
    # Those designs that held the study up in the last round are looked at again.
    designs = grid(whole.designs, outline=True)
    designs += [aim.design for aim in before.aims[:2] if aim.design not in designs]
    designs = [each for each in grid(whole.designs) if each in designs]
    points = [result_at(whole.at(design), design, study, False) for design in designs]
    width = _doubts(points, study)[0][0]
    safest = _safest(points)
    probability = max(safest.estimate.probability, float(ndtr(-MOST_INDEX)))
    search = Search(design=safest.design, limit_state=None, probability=probability)
    is_due = width <= SEARCH_FROM * max(tolerance, Study.model_fields["stop"].default.tolerance)
    search_runs = before.search_runs_after(runs)
    is_searched = is_due and not needs_search(whole, search, search_runs)
    widths = [*(each for each in before.widths if each[0] < runs), (runs, width)]
    older = [index for index, each in enumerate(widths) if runs - each[0] >= confirming_runs]
    widths = widths[older[-1] if older else 0 :]
    has_stood = bool(older) and max(each[1] for each in widths) <= tolerance
    if has_stood and is_searched:
        points = completed(whole, points, False)
    doubts = _doubts(points, study)
    is_narrow = doubts[0][0] <= tolerance
    aims = [aim for each, aim in doubts[:MOST_AIMS] if each >= doubts[0][0] / 4]
    return DesignState(
        aims=aims,
        searches=[search] * (is_due and not is_searched),
        is_searched=is_searched,
        runs=runs,
        search_runs=search_runs,
        is_narrow=is_narrow,
        is_settled=tolerance > 0 and is_narrow and has_stood and is_searched,
        needs_meaning=any(each.estimate.readings for each in points),
        outline=[with_verdicts(each, study, is_searched) for each in points],
        widths=widths,
    )


def fragilities(points: list[DesignResult]) -> list[Fragility]:
    """For each curve over one positive variable that a lognormal can be fitted to."""
    values = [value for each in points for value in each.design.values()]
    if len(values) != len(points) or not points or isinstance(values[0], str):
        return []
    x, found = np.array(values, dtype=float), []
    for name in estimates_of(points[0]):
        low, index, high = np.array([indices(estimates_of(each)[name]) for each in points]).T
        kept = (x > 0) & (index > LEAST_INDEX) & (index < MOST_INDEX)
        if kept.sum() < LEAST_FITTED or x.min() < 0:
            continue
        # As for a probit regression on equal numbers of trials; a wide band counts for less.
        weights = np.exp(-(index**2) / 4) / np.hypot(high - low, 0.2)
        slope, intercept = np.polyfit(np.log(x[kept]), index[kept], 1, w=weights[kept])
        if abs(intercept) < 100 * abs(slope) and np.ptp(index[kept]) > np.median(
            (high - low)[kept]
        ):
            misfit = np.abs(slope * np.log(x[kept]) + intercept - index[kept]).max()
            fit = {"median": np.exp(-intercept / slope), "dispersion": 1 / abs(slope)}
            found.append(Fragility(limit_state=name, rises=bool(slope < 0), misfit=misfit, **fit))
    return found


def _doubts(points: list[DesignResult], study: Study) -> list[tuple[float, Aim]]:
    """Each band's half-width that matters, the widest first."""
    targets, doubts = study.targets(), []
    most = max([MOST_INDEX, *(BEYOND_TARGET - ndtri(each) for each in targets.values())])
    for point in points:
        estimates = estimates_of(point)
        for name, estimate in estimates.items():
            is_open = name in targets and side_of(estimate, targets[name]) == "undecided"
            matters = is_open or not (targets and study.stop.on_verdict)
            is_repeat = name is not None and estimate == estimates[None] and not is_open
            width = half_width(estimate, LEAST_INDEX, most) * matters * (not is_repeat)
            doubts.append((width, Aim(design=point.design, limit_state=name)))
    return sorted(doubts, key=lambda each: -each[0])


def _safest(points: list[DesignResult]) -> DesignResult:
    """Of those whose Pf matters: there a region that no run has found would weigh the most."""
    ranked = sorted(points, key=lambda each: each.estimate.probability)
    return next((each for each in ranked if indices(each.estimate)[1] < MOST_INDEX), ranked[-1])
