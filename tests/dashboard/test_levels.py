"""Cheaper levels and reused runs on the page."""

import pytest
from playwright.sync_api import expect

from tests.support.studies import external, linear, to_budget

pytestmark = pytest.mark.slow


def test_the_page_says_what_a_level_bought_and_where_runs_came_from(tab, server):
    rough = {"kind": "expression", "outputs": {"g": "3.25 - x1"}}
    old = server.finish(linear(stop=to_budget(8)) | {"simulator": rough})
    levels = {"rough": {"simulator": rough, "cost": 0.1}}
    result = server.finish(linear(fidelities=levels, reuse=[old.id], stop=to_budget(10)))
    page = tab.open(f"#/studies/{result.id}")
    summary = page.get_by_role("region", name="Result", exact=True)
    expect(summary).to_contain_text(f"{result.evaluations.by_fidelity['full']} full")
    expect(summary).to_contain_text("What the cheaper levels bought")
    expect(summary.get_by_role("row", name=old.id)).to_contain_text("8 as rough")
    expect(page.locator(".runs thead")).to_contain_text("Fidelity")


def test_an_open_point_shows_its_level_and_takes_a_result(tab, server):
    levels = {"small": {"inputs": {"size": 0.25}, "cost": 0.1}}
    study_id = server.client.submit(external(constants={"size": 1}, fidelities=levels)).id
    page = tab.open(f"#/studies/{study_id}")
    row = page.locator(".open-points tbody tr", has_text="small").first
    expect(row).to_contain_text("0.25")
    row.locator("input").fill("2.5")
    tab.button("Save results").click()
    server.until(study_id, lambda result: result.evaluations.by_fidelity["small"] == 1)
    server.client.cancel(study_id)
