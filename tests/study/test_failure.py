import itertools

import numpy as np
import pytest

from limen.problem.failure import parse_failure
from tests.support.documents import STANDARD, problem_of, study_of

GRID = dict(
    zip("abc", np.array(list(itertools.product([-1.0, 0.0, 1.0], repeat=3))).T, strict=True)
)


@pytest.mark.parametrize(
    "text",
    [
        "a < 0",
        "a <= 0",
        "a >= 0.9 * b",
        "a > 0 or b > 0 and c > 0",
        "(a > 0 or b > 0) and c > 0",
        "(a + b) * 2 < (c) or (a < 0 and (b < 0 or a < 0))",
        "-1 < a <= b",
    ],
)
def test_the_margin_is_negative_exactly_where_the_text_is_true(text):
    failure = parse_failure(text)
    margin = failure.combine([comparison.margin(GRID) for comparison in failure.limit_states])
    points = (dict(zip(GRID, row, strict=True)) for row in zip(*GRID.values(), strict=True))
    assert (margin < 0).tolist() == [bool(eval(text, point)) for point in points]


def test_parts():
    failure = parse_failure("stress > 0.9 * strength or (sag > 2 and stress > 0.9 * strength)")
    first, _ = failure.limit_states
    assert (first.left.text, first.operator, first.right.text) == ("stress", ">", "0.9 * strength")
    assert first.margin({"stress": 5.0, "strength": 10.0}) == 4
    assert failure.names == {"stress", "strength", "sag"}


def test_an_input_named_pi():
    assert study_of(inputs={"pi": STANDARD}, failure="g < pi").failure_criterion().names == {
        "g",
        "pi",
    }


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("g < 0 or h", "h is not a comparison"),
        ("g == 1", "gives no margin"),
        ("g = 1", "found '='"),
        (" or ".join(f"g < {n}" for n in range(100)), "at most 64"),
    ],
)
def test_errors(text, cause):
    assert cause in problem_of(parse_failure, text)
