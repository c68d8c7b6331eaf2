"""Copulas against their closed forms in many digits, against SciPy, and against OpenTURNS."""

import mpmath
import numpy as np
import pytest
from scipy import stats
from scipy.integrate import quad

from benchmarks.questions.problems import pair
from limen import Study
from limen.review.pairs import pair_lines
from limen.review.summaries import summarise_draft
from tests.support.planning import NORMAL
from tests.support.programs import require_module

FAMILIES = ["gaussian", "student-t", "gumbel", "clayton", "frank"]
SCORES = np.array([[a, b] for a in (-7.5, -3, 0.2, 3, 7.5) for b in (-7.5, -2, 0.1, 4, 7.5)])


def space_of(*correlations):
    inputs = dict.fromkeys(("surge", "waves", "wind", "rain"), NORMAL)
    return Study(inputs=inputs, correlations=list(correlations), failure="g < 0").input_space()


def drawn(space, count=4096):
    return space.to_physical(stats.norm.ppf(stats.qmc.Sobol(4, rng=0).random(count)))


@pytest.mark.parametrize("family", FAMILIES)
def test_a_family_has_its_kendall_and_can_be_inverted_in_both_tails(family):
    space = space_of(pair(family))
    assert stats.kendalltau(*drawn(space).T[:2]).statistic == pytest.approx(0.5, abs=0.005)
    u = np.pad(SCORES, ((0, 0), (0, 2)))
    np.testing.assert_allclose(space.to_standard(space.to_physical(u)), u, atol=1e-6)


@pytest.mark.parametrize(
    ("family", "function"),
    [
        ("gumbel", lambda u, v: mpmath.exp(-mpmath.hypot(mpmath.log(u), mpmath.log(v)))),
        ("clayton", lambda u, v: (u**-2 + v**-2 - 1) ** -0.5),
    ],
)
def test_the_density_is_the_derivative_of_the_closed_form(family, function):
    with mpmath.workdps(120):
        places = [[mpmath.ncdf(z) for z in row] for row in SCORES]
        exact = [float(mpmath.log(mpmath.diff(function, each, (1, 1)))) for each in places]
    x = np.pad(SCORES, ((0, 0), (0, 2)))
    found = space_of(pair(family)).log_density(x) - stats.norm.logpdf(x).sum(axis=1)
    np.testing.assert_allclose(found, exact, atol=1e-5)


@pytest.mark.parametrize("family", FAMILIES)
def test_the_distribution_function_is_that_of_openturns(family):
    require_module("openturns")
    import openturns as ot

    matrix = ot.CorrelationMatrix([[1, 0.5**0.5], [0.5**0.5, 1]])
    peer = {
        "gaussian": ot.NormalCopula(matrix),
        "student-t": ot.StudentCopula(4, matrix),
        "gumbel": ot.GumbelCopula(2),
        "clayton": ot.ClaytonCopula(2),
        "frank": ot.FrankCopula(5.736282707),
    }[family]
    (link,) = space_of(pair(family)).links
    for first, second in ((1e-9, 1e-9), (1e-9, 0.3), (1e-4, 1e-6), (0.6, 0.2), (0.999, 0.99)):
        a, b = stats.norm.ppf([first, second])
        own = quad(
            lambda z, b=b: stats.norm.pdf(z) * stats.norm.cdf(link.to_standard(b, z)),
            -12,
            a,
            epsabs=0,
        )[0]
        # OpenTURNS's own numbers are good to about 1e-15, and for Student's t to five digits.
        assert own == pytest.approx(peer.computeCDF([first, second]), rel=1e-4, abs=1e-15)


@pytest.mark.parametrize(
    ("rotation", "corner"), [(0, (1, 1)), (90, (-1, 1)), (180, (-1, -1)), (270, (1, -1))]
)
@pytest.mark.parametrize("others", [[], [{"between": ["waves", "wind"], "copula": 0.3}]])
def test_a_rotation_moves_the_dependent_corner(rotation, corner, others):
    x = drawn(space_of(pair("gumbel", rotation=rotation), *others), 2**14)[:, :2] * corner
    # Of the 1% that lie far out in one, 59% do in the other at that corner, and 15% opposite.
    shares = [np.mean((side * x > 2.326).all(axis=1)) / 0.01 for side in (1, -1)]
    assert shares == pytest.approx([0.59, 0.15], abs=0.06)


def test_a_tree_keeps_each_pair_and_plain_correlations_at_its_root():
    plain = {"between": ["wind", "rain"], "kendall": 0.2}
    x = drawn(space_of(pair("clayton"), pair("frank", -0.3, ("waves", "wind")), plain))
    found = [stats.kendalltau(x[:, k], x[:, k + 1]).statistic for k in range(3)]
    assert found == pytest.approx([0.5, -0.3, 0.2], abs=0.01)


@pytest.mark.parametrize(
    ("correlations", "cause"),
    [
        ([pair("gumbel", -0.5)], "rotation of 90 or 270"),
        ([pair("frank", rotation=90)], "negative kendall"),
        ([pair("gumbel", rotation=45)], "0, 90, 180 or 270"),
        ([pair("gumble")], "did you mean gumbel"),
        ([pair("gumbel", degrees_of_freedom=3)], "student-t"),
        ([pair("gumbel", between=("surge", "waves", "wind"))], "just two"),
        ([{"between": ["surge", "waves"], "family": "gumbel", "pearson": 0.5}], "kendall"),
        (
            [
                pair("gumbel"),
                pair("frank", 0.1, ("waves", "wind")),
                pair("frank", 0.1, ("wind", "surge")),
            ],
            "tree",
        ),
    ],
)
def test_a_slip_is_named(correlations, cause):
    with pytest.raises(ValueError, match=cause):
        space_of(*correlations)


def test_a_draft_draws_its_pair():
    (found,) = summarise_draft({"inputs": {}, "correlations": [pair("clayton", rotation=90)]}).pairs
    assert "an extremely high surge comes with a low waves" in found.description
    rows = pair_lines(found)[2:-1]
    assert len(rows[-2].rstrip()) > len(rows[1].rstrip())
