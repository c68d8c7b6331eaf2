"""What a reviewer asks for, against closed forms."""

import numpy as np
import pytest
from scipy.stats import norm

from tests.support.planning import solved, study_of


def test_alpha_design_values_and_partial_factors_of_resistance_less_load():
    inputs = {
        "R": {"distribution": "normal", "mean": 200, "std": 20},
        "S": {"distribution": "normal", "mean": 110, "std": 15, "characteristic": 0.98},
    }
    planner = solved(study_of("R - S", inputs, target={"reliability_index": 3}))
    answer = planner.sensitivity()
    resistance, load = answer.inputs
    design = 200 - 0.8 * 3.6 * 20
    assert (resistance.alpha, load.alpha) == pytest.approx((0.8, -0.6), abs=0.01)
    assert (resistance.design_value, load.design_value) == pytest.approx((design, design), rel=0.01)
    assert resistance.partial_factor == pytest.approx(norm.ppf(0.05, 200, 20) / design, rel=0.01)
    assert load.partial_factor == pytest.approx(design / norm.ppf(0.98, 110, 15), rel=0.01)
    assert answer.form.reliability_index == pytest.approx(3.6, abs=0.01)
    # 0.03 in the index is 0.75 in the threshold.
    assert planner.threshold_curve().at_target.threshold == pytest.approx(90 - 3 * 25, abs=0.75)


def test_sorm_has_the_curvature_of_a_paraboloid_and_form_both_of_its_regions():
    outputs = {"a": "3 - x1 + 0.15 * x2^2", "b": "3 + x1 + 0.15 * x2^2"}
    answer = solved(study_of(outputs, 2, failure="a < 0 or b < 0")).sensitivity()
    first = 2 * norm.sf(3)
    second = first / np.sqrt(1 + 0.3 * norm.pdf(3) / norm.sf(3))
    # The study's own tolerance.
    assert answer.form.probability == pytest.approx(first, rel=0.05)
    assert answer.sorm.probability == pytest.approx(second, rel=0.05)
