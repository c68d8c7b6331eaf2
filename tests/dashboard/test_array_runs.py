"""Seeds and arrays in the page's tables of open points and of runs."""

import json

import pytest
from playwright.sync_api import expect

from tests.support.studies import external

pytestmark = pytest.mark.slow


def test_an_array_is_typed_beside_its_seed_then_summed_up_fetched_and_corrected(tab, server):
    study = external(failure="max(load) > 9", scatter="real", design={"initial_points": 4})
    study_id = server.client.submit(study).id
    page = tab.open(f"#/studies/{study_id}")
    rows = page.locator(".open-points tbody tr")
    expect(rows).to_have_count(4)
    seed = str(server.client.evaluations(study_id)[0].inputs["run_seed"])
    expect(rows.first).to_contain_text(seed)
    page.get_by_label("load of run 1").fill("[1,5; 4; 2]")
    tab.button("Save results").click()

    row = page.locator(".runs tbody tr").first
    expect(row).to_contain_text("3 values, 1.5 to 4")
    expect(row).to_contain_text(seed)
    page.get_by_role("button", name="Run 1", exact=True).click()
    assert json.loads(tab.download("Download its outputs")) == {"outputs": {"load": [1.5, 4, 2]}}
    tab.button("Correct…").click()
    dialog = page.get_by_role("dialog")
    dialog.get_by_label("load").fill("[1, 7]")
    dialog.get_by_label("Reason").fill("the wrong gauge")
    tab.button("Correct the run").click()
    expect(row).to_contain_text("2 values, 1 to 7")
    expect(page.locator(".runs .details")).to_contain_text("(3 values, 1.5 to 4)")
    server.client.cancel(study_id)
