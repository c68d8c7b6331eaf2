"""Submitting a study from the page, and steering it."""

import csv
import json

import pytest
from playwright.sync_api import expect

from tests.dashboard.browser import value_of
from tests.support.studies import LINEAR_PF, Signals, linear, to_budget

pytestmark = pytest.mark.slow


@pytest.fixture
def signals(server):
    gate = Signals(server.folder)
    yield gate
    gate.let_through()


def test_a_study_is_submitted_paused_resumed_and_downloaded_with_no_reload(tab, server, signals):
    tab.skip_threshold_curve()
    page = tab.open("#/new")
    page.evaluate("window.neverReloaded = true")
    expect(page.get_by_label("The study")).not_to_be_empty()
    page.get_by_label("The study").fill(json.dumps(signals.study("gated", name="From the page")))
    tab.button("Start the study").click()

    expect(page.get_by_role("heading", level=1)).to_have_text("From the page")
    study_id = page.url.rpartition("/")[2]
    expect(page.locator(".headline")).to_have_text("There is no estimate yet.")
    expect(tab.fact("Runs")).to_contain_text("running")
    tab.button("Pause").click()
    expect(page.locator(".title .badge")).to_have_text("Paused")
    assert server.client.get(study_id).state == "paused"

    signals.let_through()
    tab.button("Resume").click()
    expect(page.locator(".title .badge")).to_have_text("Converged")
    expect(page.locator(".standing")).to_contain_text("the estimate converged")
    shown = value_of(tab.fact("Failure probability").inner_text())
    assert shown == pytest.approx(LINEAR_PF, rel=0.05)
    assert value_of(tab.fact("Reliability index").inner_text()) == pytest.approx(3, abs=0.02)

    tab.button("Extend…").click()
    estimate = server.client.get(study_id).estimate
    reached = max(abs(end / estimate.probability - 1) for end in estimate.interval)
    assert 0 < float(page.get_by_label("Tolerance").input_value()) < reached
    tab.button("Leave as it is").click()

    rows = list(csv.DictReader(tab.download("Download CSV").splitlines()))
    assert len(rows) == server.client.get(study_id).evaluations.succeeded
    assert "<h1>From the page</h1>" in tab.download("Download report")
    assert page.evaluate("window.neverReloaded")


def test_cancelling_asks_first(tab, server, signals):
    study_id = server.client.submit(signals.study("gated")).id
    page = tab.open(f"#/studies/{study_id}")
    tab.button("Cancel…").click()
    tab.button("Keep it").click()
    assert server.client.get(study_id).state in ("queued", "running")

    tab.button("Cancel…").click()
    tab.button("Cancel the study").click()
    expect(page.locator(".title .badge")).to_have_text("Cancelled")
    assert server.client.get(study_id).state == "cancelled"
    expect(tab.button("Resume")).to_have_count(0)


def test_extending_keeps_a_tolerance_that_was_changed_elsewhere(tab, server, signals):
    study_id = server.client.submit(signals.study("gated")).id
    page = tab.open(f"#/studies/{study_id}")
    expect(tab.fact("Runs")).to_contain_text("running")
    # A hidden page does not poll, so it sees no change of state.
    page.evaluate("Object.defineProperty(document, 'hidden', {value: true})")
    server.client.resume(study_id, {"tolerance": 0.02})
    tab.button("Extend…").click()
    expect(page.get_by_label("Tolerance")).to_have_value("0.02")
    server.client.cancel(study_id)


def test_a_study_is_extended_and_verified(tab, server):
    study_id = server.finish(linear(stop=to_budget(12))).id
    tab.skip_threshold_curve()
    page = tab.open(f"#/studies/{study_id}")
    expect(page.locator(".summary .warning").last).to_contain_text("ran to its budget")
    tab.button("Extend…").click()
    budget = page.get_by_label("Most runs in all")
    budget.fill("5")
    tab.button("Extend").click()
    expect(budget).to_have_accessible_description(
        "must be at least 12, the number of points already chosen"
    )
    tab.expect_refusal(422)

    budget.fill("16")
    tab.button("Extend").click()
    # The page behind an open dialog takes no keys.
    expect(page.get_by_role("dialog")).to_have_count(0)
    expect(tab.fact("Runs")).to_have_text("16 of at most 16, in 2 rounds")

    page.get_by_label("New runs").fill("20")
    tab.button("Verify").click()
    expect(tab.fact("Runs", within=".facts.small")).to_have_text("20")
    check = server.client.get(study_id).verification
    shown = tab.fact("Failure probability", within=".facts.small").inner_text()
    assert value_of(shown) == pytest.approx(check.probability, rel=0.005)
    verdict = "Agrees with the surrogate" if check.agrees else "Contradicts the surrogate"
    expect(page.get_by_text(verdict)).to_be_visible()
