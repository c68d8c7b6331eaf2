"""Runs that end without a number."""

import pytest
from playwright.sync_api import expect

from tests.dashboard.browser import value_of
from tests.support.studies import LINEAR_PF, external, linear
from tests.support.waiting import until

pytestmark = pytest.mark.slow

# No value beyond x1 = 3, long before g reaches zero.
COLLAPSE = linear() | {
    "simulator": {"kind": "expression", "outputs": {"g": "6 - x1 + 0 * sqrt(3 - x1)"}}
}


def test_both_readings_stand_in_the_headline_until_one_is_chosen(tab, server):
    result = server.finish(COLLAPSE | {"stop": {"tolerance": 0.2}})
    tab.skip_threshold_curve()
    page = tab.open_study(result.id)
    expect(page.locator(".headline")).to_contain_text("if a run with no value is a failure")
    expect(page.locator(".summary code").nth(1)).to_have_text("no_value: failure")
    expect(page.locator(".title .badge")).to_have_text("Needs no_value")
    assert "if a run with no value is a failure" in server.client.report(result.id)
    page.get_by_label("A run with no value means").select_option("failure")
    tab.button("Estimate").click()
    asked = value_of(tab.fact("Failure probability", "form").inner_text())
    assert asked == pytest.approx(LINEAR_PF, rel=0.3)

    tab.button("No value means failure").click()
    expect(page.locator(".title .badge")).to_have_text("Converged")
    ends = [value_of(end) for end in tab.fact("95% interval").inner_text().split(" to ")]
    assert ends == pytest.approx(server.client.get(result.id).estimate.interval, rel=0.005)
    own = value_of(tab.fact("Limit state no_value").inner_text().split(" ")[0])
    assert own == pytest.approx(LINEAR_PF, rel=0.2)
    meant = server.client.get(result.id).evaluations.meant_failure
    expect(tab.fact("Runs")).to_contain_text(f"{meant} meant failure")
    expect(page.locator(".limit-state .legend")).to_contain_text("Means failure")
    expect(page.get_by_role("option", name=f"means failure ({meant})")).to_be_attached()
    report = server.client.report(result.id)

    tab.button("No value means unknown").click()
    expect(page.locator(".headline")).to_contain_text("if a run with no value is a failure")
    server.client.wait(result.id)
    tab.open_report(report)
    expect(tab.fact("Limit state no_value")).to_be_visible()


def test_a_retry_claims_no_tolerance_while_both_readings_stand(tab, server):
    client = server.client
    study_id = client.submit(external(stop={"tolerance": 0.2})).id

    def has_stopped():
        for run in client.claim(study_id, 12):
            x1 = run.inputs["x1"]
            result = {"error": "no equilibrium"} if x1 > 3 else {"outputs": {"g": 6 - x1}}
            client.answer(study_id, run.id, **result)
        return client.get(study_id).stop_reason

    until(has_stopped, seconds=180)
    tab.skip_threshold_curve()
    page = tab.open(f"#/studies/{study_id}")
    tab.button("Retry runs with no value").click()
    expect(page.locator(".standing")).to_contain_text("still running")
    expect(page.locator(".headline")).to_contain_text("if a run with no value is a failure")
    expect(page.locator(".summary")).not_to_contain_text("within the tolerance")
    client.cancel(study_id)
