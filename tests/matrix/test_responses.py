"""Outputs' own figures, indices of failure and yearly rates, against closed forms."""

import numpy as np
import pytest
from scipy.stats import norm

from benchmarks.questions.problems import (
    COPULAS,
    FLOOD,
    PRODUCT_INDICES,
    PRODUCTS,
    RATE,
    flood,
    pair,
)
from limen import PlanningError, Study
from tests.matrix.features import INPUTS
from tests.matrix.test_evidence import CAPACITY, POSTERIOR, READING, restarted
from tests.matrix.test_matrix import assert_holds
from tests.support.planning import NORMAL, solved

slow = pytest.mark.slow


def assert_near(figure, truth, most):
    """As `assert_holds`, and no wider than `most`."""
    low, high = figure.value + 2 * (np.array(figure.interval) - figure.value)
    assert low - 1e-6 <= truth <= high + 1e-6 and np.ptp(figure.interval) < most


def test_a_study_may_ask_only_for_an_output():
    asked = {"g": {"quantiles": [1e-4, 0.5], "sobol": True}}
    planner = restarted(lambda p: 1 + 3 * p["x"] + 4 * p["y"], failure=None, responses=asked)
    own = planner.responses["g"]
    assert (planner.stop_reason, planner.estimate, planner.warnings) == ("converged", None, [])
    for each in own.quantiles:
        assert_near(each, norm(1, 5).ppf(each.level), 0.7)
    assert_near(own.mean, 1, 0.05)
    assert_near(own.std, 5, 0.05)
    assert_near(own.sobol["x"].first, 0.36, 0.02)
    assert_near(own.sobol["y"].total, 0.64, 0.02)
    with pytest.raises(PlanningError, match="only responses"):
        planner.sensitivity()


@slow
def test_responses_go_beside_a_verdict():
    def simulate(point):
        return {"g": point["a"] - point["x"], "h": np.exp(0.3 * point["y"]) * point["x"]}

    asked = {"g": {"quantiles": [0.999]}, "h": {"sobol": True}}
    planner = restarted(simulate, responses=asked, target={"probability": 0.05})
    assert (planner.stop_reason, planner.verdict) == ("decided", "met")
    assert_near(planner.responses["g"].quantiles[0], CAPACITY + norm.ppf(0.999), 0.05)
    h = planner.responses["h"]
    assert_near(h.std, np.exp(0.09), 0.06)
    assert_near(h.sobol["x"].first, np.exp(-0.09), 0.06)
    assert_near(h.sobol["y"].total, 1 - np.exp(-0.09), 0.06)


@slow
@pytest.mark.parametrize("name", list(INPUTS)[1:])
def test_a_quantile_is_right_for_each_kind_of_input(name):
    feature = INPUTS[name]
    asked = {"g": {"quantiles": [1 - float(feature.truth(2.8))], "moments": True}}
    planner = restarted(
        feature.load, feature.inputs, failure=None, responses=asked, **feature.fields
    )
    assert planner.stop_reason == "converged"
    assert_near(planner.responses["g"].quantiles[0], 2.8, 0.1)
    rises = np.linspace(-8, 12, 401)
    assert planner.responses["g"].mean.value == pytest.approx(
        np.trapezoid([feature.truth(a) for a in rises], rises) - 8, abs=0.025
    )


@slow
def test_responses_go_with_evidence_and_with_scatter():
    fields = {"failure": None, "responses": {"g": {"quantiles": [0.99]}}}
    planner = restarted(lambda p: p["x"], given=[READING], **fields)
    assert_near(planner.responses["g"].quantiles[0], POSTERIOR.ppf(0.99), 0.05)
    fields["responses"]["g"]["sobol"] = True
    own = restarted(
        lambda p: 0.8 * p["x"] + np.random.default_rng(p["run_seed"]).normal(0, 0.6),
        scatter="real",
        design={"batch_size": 36},
        stop={"max_evaluations": 120},
        **fields,
    ).responses["g"]
    assert_near(own.quantiles[0], norm.ppf(0.99), 1)
    assert_near(own.std, 1, 0.4)
    assert_near(own.sobol["x"].first, 0.64, 0.4)


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"responses": {"x": {"moments": True}}}, "not an output"),
        ({"responses": {"g": {}}}, "give quantiles"),
        ({"responses": {"g": {"quantiles": [95]}}}, "less than"),
        ({"no_value": "failure"}, "a number from every run"),
        ({"given": [READING]}, "no moments"),
        ({"correlations": [{"between": ["x", "y"], "pearson": 0.5}]}, "independent"),
        ({"target": {"probability": 0.1}}, "is required"),
    ],
)
def test_a_response_that_cannot_be_given_is_refused(fields, cause):
    with pytest.raises(ValueError, match=cause):
        Study(inputs={"x": NORMAL, "y": NORMAL}, **{"responses": {"g": {"sobol": True}}} | fields)


def test_the_indices_of_failure_and_the_values_of_information():
    for each in solved(Study(**PRODUCTS.fields, seed=0), PRODUCTS.simulate).sensitivity().inputs:
        first, total, value = PRODUCT_INDICES[each.name]
        assert each.first_order == pytest.approx(first, abs=0.003)
        assert each.total == pytest.approx(total, abs=0.02)
        assert each.value_of_information == pytest.approx(value, rel=0.03)


@slow
@pytest.mark.parametrize(
    ("name", "known"), [("a vector", "v"), ("correlated", "x"), ("a list of words", "soil")]
)
def test_the_indices_of_failure_for_other_inputs(name, known):
    feature, p = INPUTS[name], INPUTS[name].truth(CAPACITY)
    found = restarted(feature.simulate, feature.inputs, **feature.fields).sensitivity().inputs
    z = norm.ppf((np.arange(20_000) + 0.5) / 20_000)
    given = {"x": norm.sf((CAPACITY - 0.75**0.5 * z) / 0.5)}
    given["soil"] = np.repeat(norm.sf([CAPACITY, CAPACITY - 1]), [9, 1])
    first = 1 if known == "v" else np.var(given[known]) / (p * (1 - p))
    (own,) = (each for each in found if each.name == known)
    assert own.first_order == pytest.approx(first, abs=0.01)


@slow
def test_a_copula_gives_its_probability_and_a_what_if_changes_the_family():
    planner = solved(Study(**FLOOD, correlations=[pair("gumbel")], seed=0), flood)
    assert_holds(planner.estimate, COPULAS["gumbel"])
    for family in ("gaussian", "clayton"):
        assert_holds(planner.what_if(correlations=[pair(family)]).estimate, COPULAS[family])
    surge, waves = planner.sensitivity().inputs
    assert (surge.importance, waves.importance) == pytest.approx((0.5, 0.5), abs=0.1)


@slow
def test_the_yearly_rate_has_its_closed_form_and_a_short_range_warns():
    planner = solved(Study(**RATE.fields, seed=0), RATE.simulate)
    assert planner.stop_reason == "converged" and not planner.warnings
    assert_near(planner.annual_rate["system"], RATE.truth, 0.1 * RATE.truth)
    short = {"design_variables": {"pga": {"lower": 0.35, "upper": 0.6}}, "stop": {"tolerance": 0.1}}
    warnings = solved(Study(**RATE.fields | short, seed=0), RATE.simulate).warnings
    assert [each.code for each in warnings] == ["hazard-cut-off"] * 2


def test_a_hazard_is_read_from_a_file_and_return_periods_are_refused(tmp_path):
    (tmp_path / "hazard.csv").write_text("pga [g];rate\n0,1;2E-02\n1,0;4E-05\n")
    fields = RATE.fields | {"hazard": {"variable": "pga", "rates": str(tmp_path / "hazard.csv")}}
    assert Study(**fields).hazard.rates == [(0.1, 0.02), (1, 4e-5)]
    with pytest.raises(ValueError, match="not return periods"):
        Study(**fields | {"hazard": {"variable": "pga", "rates": [[0.1, 50], [1, 2475]]}})
