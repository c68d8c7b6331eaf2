"""When the threshold curve keeps the study's own fit, and that it is right with it."""

import numpy as np
import pytest
from scipy.stats import norm

from limen.models.gp.selection import Regression
from tests.support.planning import holds, solved, study_of

LOGNORMAL = {"distribution": "lognormal", "log_mean": 0, "log_std": 0.3}


def refuse_to_fit(*_):
    raise AssertionError("a new fit")


@pytest.mark.parametrize(
    ("output", "inputs", "failure", "truth"),
    [
        ("3 - 0.6*x1 - 0.8*x2", 2, "g < 0", lambda t: norm.sf(3 - t)),
        (
            "100 * a / b",
            {"a": LOGNORMAL, "b": LOGNORMAL},
            "g > 350",
            lambda t: norm.sf(np.log(t / 100) / np.hypot(0.3, 0.3)),
        ),
    ],
)
def test_an_exact_fit_serves_every_threshold(monkeypatch, output, inputs, failure, truth):
    planner = solved(study_of(output, inputs, failure=failure))
    monkeypatch.setattr(Regression, "tune", refuse_to_fit)
    items = planner.threshold_curve().items
    assert len(items) == 9
    for item in items:
        assert holds(item.estimate, truth(item.threshold))
        # Sampling stops at an error of 3.3%.
        assert item.estimate.probability == pytest.approx(truth(item.threshold), rel=0.033)


def test_any_other_is_made_again(monkeypatch):
    planner = solved(study_of("3 - x1 + sin(3*x2)", 2, stop={"max_evaluations": 12}))
    monkeypatch.setattr(Regression, "tune", refuse_to_fit)
    with pytest.raises(AssertionError, match="a new fit"):
        planner.threshold_curve()
