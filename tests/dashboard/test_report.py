"""The report as a reviewer gets it: a file, with no coordinator."""

import html
import re

import numpy as np
import pytest
from playwright.sync_api import expect
from scipy.stats import gumbel_r

import limen
from tests.dashboard.browser import Tab, value_of
from tests.dashboard.studies import MARKUP
from tests.support.studies import Signals, linear, to_budget

FIGURES = ["convergence", "limit-state", "threshold", "held-out", "timeline"]


@pytest.fixture(scope="module")
def report(server, finished):
    return server.client.report(finished.id)


@pytest.fixture
def reader(browser, server):
    with Tab(browser, server.url) as tab:
        yield tab
    assert tab.errors == []
    assert [url for url in tab.requests if not url.startswith(("file:", "data:"))] == []


def text_of(report):
    report = re.sub(r"</?(span|code)\b[^>]*>", "", report)
    bare = re.sub(r"<(script|style)\b.*?</\1>|<[^>]+>", " ", report, flags=re.DOTALL)
    return " ".join(html.unescape(bare).split())


def test_its_text_has_all_that_a_reviewer_needs_with_no_script(report, finished):
    text = text_of(report)
    for part in (
        MARKUP,
        "above normal mean: 2, std: 0.1",
        "Failure g < 0",
        "moody_simulators.py:broken",
        "criterion: lsi",
        "max_evaluations: 24",
        "Seed 0",
        f"limen: {limen.__version__}",
        "Every input at its median 3",
        "the mesh is inverted",
        *(warning.message.replace("`", "") for warning in finished.warnings),
    ):
        assert part in text


@pytest.mark.slow
def test_it_draws_the_pages_figures_and_prints_on_a_few_pages(reader, tab, report, finished):
    page = reader.open_report(report)
    tab.open_study(finished.id)
    for name in FIGURES:
        ours, theirs = (each.plot(name)["traces"] for each in (reader, tab))
        assert ours.keys() == theirs.keys()
        assert all(ours[key]["y"] == theirs[key]["y"] for key in ours)
    expect(page.locator(".held-out figcaption")).to_contain_text("before it saw them")
    expect(page.locator(".headline")).to_have_text(tab.page.locator(".headline").inner_text())
    for label in ("If no value means safe", "If no value means failure"):
        expect(reader.fact(label)).to_have_text(tab.fact(label).inner_text())
    assert 3 <= len(re.findall(rb"/Type /Page\b", page.pdf(format="A4"))) <= 9


@pytest.mark.slow
def test_a_study_with_no_estimate_has_a_report(reader, server):
    study_id = server.client.submit(Signals(server.folder).study("gated")).id
    server.client.cancel(study_id)
    page = reader.open_report(server.client.report(study_id))
    expect(page.locator(".headline")).to_have_text("There is no estimate.")
    expect(page.locator(".standing")).to_contain_text("cancelled")


@pytest.mark.slow
def test_one_random_input_gives_a_profile_of_the_margin(reader, server):
    skewed = {"distribution": "gumbel", "location": 0, "scale": 0.5}
    # Both sides of the comparison vary, so no threshold curve has to be computed.
    study = linear(inputs={"x1": skewed}, failure="g < x1", stop=to_budget(12))
    result = server.finish(study)
    reader.open_report(server.client.report(result.id))
    shown = value_of(reader.fact("Failure probability").inner_text())
    assert shown == pytest.approx(result.estimate.probability, rel=0.005)
    ends = [value_of(end) for end in reader.fact("95% interval").inner_text().split(" to ")]
    assert ends == pytest.approx(result.estimate.interval, rel=0.005)
    index = value_of(reader.fact("Reliability index").inner_text())
    assert index == pytest.approx(result.estimate.reliability_index, rel=0.005)
    traces = reader.plot("limit-state")["traces"]
    x = np.array(traces["Margin"]["x"])
    assert traces["Margin"]["y"] == pytest.approx(3 - 2 * x, abs=0.05)
    density = gumbel_r.pdf(x, scale=0.5)
    assert traces["Input density"]["y"] == pytest.approx(density / density.max(), abs=0.05)
