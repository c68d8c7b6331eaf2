"""Scatter, evidence, responses and a hazard, on the page, in the report and the terminal."""

import json

import pytest
from playwright.sync_api import expect
from scipy.stats import norm

from tests.dashboard.test_decisions import fit_to_a_phone, limen
from tests.support.planning import holds
from tests.support.studies import NORMAL, external

pytestmark = pytest.mark.slow


def study(outputs, **fields):
    simulator = {"kind": "expression", "outputs": outputs}
    return {"inputs": {"x": NORMAL, "y": NORMAL}, "simulator": simulator, "seed": 0} | fields


EVIDENCE = study(
    {"g": "2.5 - x"},
    failure="g < 0",
    given=["x > 1"],
    costs={"failure": 100, "repair": 1},
    correlations=[{"between": ["x", "y"], "family": "frank", "kendall": 0.3}],
)
RESPONSES = study({"h": "3 * x + 4 * y"}, responses={"h": {"quantiles": [0.99], "sobol": True}})
# To any surrogate, the sine is as good as random.
SCATTER = study({"g": "2.5 - x + sin(1e12 * (x + y))"}, failure="g < 0", scatter="real")


def shown(tab, server, result, *headings):
    """The study's page, once it and the report have these headings."""
    tab.skip_threshold_curve()
    report = server.client.report(result.id)
    page = tab.open_study(result.id)
    for heading in headings:
        expect(page.get_by_text(heading, exact=True).first).to_be_visible(timeout=60_000)
        assert heading in report
    return page


def test_evidence_is_shown_asked_about_and_resumed_with(tab, server):
    result = server.finish(EVIDENCE)
    assert holds(result.estimate, norm.sf(2.5) / norm.sf(1))
    assert result.prior_estimate.probability == pytest.approx(norm.sf(2.5), rel=0.05)
    assert result.posterior["x"].mean == pytest.approx(norm.pdf(1) / norm.sf(1), abs=0.01)
    page = shown(tab, server, result, "What did the evidence change?", "What to find out next")
    expect(tab.fact("Mean of the failing points", "main")).to_contain_text("2.82")
    expect(page.get_by_role("columnheader", name="dPf/dmean")).to_have_count(0)
    assert "most probable" not in page.locator("main").inner_text().lower()
    page.get_by_text("The inputs and settings").click()
    expect(page.get_by_role("img", name="Draws of y against x")).to_be_visible()
    page.get_by_text("New evidence").click()
    page.get_by_label("Known to be true").fill("x > 2")
    tab.button("Estimate").click()
    expect(page.get_by_text("That is 7 times the study's own estimate.")).to_be_visible()
    fit_to_a_phone(page)
    reading = "{measured: g, value: 2.5, std: 1}"
    done = limen(server, "resume", result.id, "--given", reading, "--wait", "--json")
    found = json.loads(done.stdout)["estimate"]["probability"]
    assert found == pytest.approx(norm.sf(2.5 * 2**0.5), rel=0.05)


def test_a_study_of_responses_alone(tab, server):
    result = server.finish(RESPONSES)
    assert result.responses["h"].quantiles[0].value == pytest.approx(5 * norm.ppf(0.99), abs=0.1)
    page = shown(tab, server, result, "The outputs", "Sobol indices of h")
    expect(page.locator(".headline")).to_have_text("The 0.99 quantile of h is about 11.6.")
    expect(page.get_by_text("Why does it fail?")).to_be_hidden()
    assert set(page.locator(".runs .badge").all_inner_texts()) == {"Has values"}
    expect(page.get_by_role("columnheader", name="Margin")).to_have_count(0)
    fit_to_a_phone(page)
    assert "h: 0.99 quantile" in limen(server, "status", result.id).stdout
    other = server.client.cancel(server.client.submit(external()).id)
    tab.open(f"#/compare/{result.id},{other.id}")
    expect(page.get_by_role("row", name="h: 0.99 quantile")).to_contain_text("11.6")


def test_a_yearly_rate(tab, server):
    fields = {
        "design_variables": {"pga": {"lower": 0.1, "upper": 5}},
        "hazard": {"variable": "pga", "rates": [[0.01, 100], [10, 1e-4]]},
        "stop": {"tolerance": 0.15},
    }
    result = server.finish(study({"g": "0.4 * x - log(pga)"}, failure="g < 0", **fields))
    assert result.annual_rate["system"].value == pytest.approx(0.01 * 1.3771, rel=0.05)
    page = shown(tab, server, result, "Yearly rate of failure")
    expect(page.locator(".headline")).to_contain_text("The yearly rate of failure is about 0.014.")


def test_scatter_is_drawn_and_can_be_read_as_numerical(tab, server):
    settings = {"design": {"batch_size": 24}, "stop": {"max_evaluations": 60}}
    result = server.finish(SCATTER | settings)
    page = shown(tab, server, result, "How do runs scatter?", "Width of the central 90%")
    expect(page.get_by_text("With this scatter, the tolerance needs about")).to_be_visible()
    assert len(tab.plot("scatter-law")["traces"]["Runs"]["y"]) == 60
    fit_to_a_phone(page)
    done = limen(server, "what-if", result.id, "--scatter", "numerical", "--json")
    low, high = json.loads(done.stdout)["estimate"]["interval"]
    assert low < norm.sf(2.5) < high
