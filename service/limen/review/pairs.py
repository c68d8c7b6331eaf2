"""Pairs of inputs that a family of copula joins, drawn so that a wrong tail can be seen."""

from collections.abc import Sequence

import numpy as np
from scipy.special import ndtri
from scipy.stats import qmc

from limen.probability.correlations import Pair, links_of
from limen.results.inputs import Curve, PairSummary
from limen.study.correlations import Correlation

DRAWS, MOST_PAIRS = 512, 12
_SHADES = " .:oO@"


def pairs_of(correlations: Sequence[Correlation]) -> list[PairSummary]:
    return [_summary(each) for each in correlations if each.family][:MOST_PAIRS]


def pair_lines(pair: PairSummary) -> list[str]:
    """The draws as a small picture in text."""
    edges = np.linspace(-3.5, 3.5, 14), np.linspace(-3.5, 3.5, 30)
    counts = np.histogram2d(pair.scores.y, pair.scores.x, edges)[0]
    shades = np.digitize(counts[::-1], [1, 2, 4, 8, 14])
    rows = ["  |" + "".join(_SHADES[each] for each in row) for row in shades]
    title = (
        f"{pair.between[1]} (up) against {pair.between[0]}, in normal scores: {pair.description}"
    )
    return ["", title, *(row.rstrip() for row in rows), "  +" + "-" * shades.shape[1]]


def _summary(stated: Correlation) -> PairSummary:
    assert isinstance(stated.kendall, float)
    first, second = stated.between
    pair = Pair((first, second), "kendall", stated.kendall, (), stated.shape)
    (link,) = links_of([pair], pair.names)
    x, u = ndtri(qmc.Sobol(2, rng=0).random(DRAWS)).T
    y = link.from_standard(u, x)
    sides = ["low" if sign < 0 else "high" for sign in (link.parent_sign, link.child_sign)]
    if stated.family == "clayton":
        sides = [{"low": "high", "high": "low"}[side] for side in sides]
    tails = {
        "gumbel": f"an extremely {sides[0]} {first} comes with a {sides[1]} {second}",
        "student-t": "extremes come together at both ends",
    }
    tails["clayton"] = tails["gumbel"]
    return PairSummary(
        between=pair.names,
        description=f"{stated.family}; {tails.get(stated.family or '', 'extremes come apart')}",
        scores=Curve(x=x.round(2).tolist(), y=y.round(2).tolist()),
    )
