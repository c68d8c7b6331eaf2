"""The list, the cluster, and what the page says when there is little or nothing to show."""

import pytest
from playwright.sync_api import expect

from tests.dashboard.browser import Tab, value_of
from tests.dashboard.studies import MARKUP
from tests.support.server import SHARED_WORKERS, Server
from tests.support.studies import linear, to_budget

pytestmark = pytest.mark.slow


def test_the_list_has_each_studys_state_estimate_and_runs(tab, server, finished):
    plain = server.finish(linear(stop=to_budget(12)))
    page = tab.open()
    row = page.locator(f"tr[data-key='{finished.id}']")
    expect(row.locator("a, .badge, td > p:last-of-type")).to_contain_text(
        [MARKUP, "Budget spent", "95%", "24 of 24 runs"]
    )
    both = [value_of(each) for each in row.locator("strong").inner_text().split(" or ")]
    readings = finished.estimate.readings
    assert both == pytest.approx([readings.safe.probability, readings.failure.probability], 0.005)
    shown = value_of(page.locator(f"tr[data-key='{plain.id}'] strong").inner_text())
    assert shown == pytest.approx(plain.estimate.probability, rel=0.005)
    assert row.locator("a").get_attribute("href") == f"#/studies/{finished.id}"


def test_the_cluster_shows_its_node_and_free_slots(tab, server):
    page = tab.open("#/cluster")
    expect(tab.fact("Free slots", "main")).to_have_text(f"{SHARED_WORKERS} of {SHARED_WORKERS}")
    expect(page.locator("tbody tr")).to_contain_text(server.client.cluster().nodes[0].address)


def test_a_failed_study_shows_its_error_and_a_deleted_one_says_so(tab, server):
    study = linear("broken", stop=to_budget(2), execution={"retries": 0})
    study_id = server.finish(study).id
    page = tab.open(f"#/studies/{study_id}")
    expect(page.locator(".title .badge")).to_have_text("Failed")
    expect(page.locator(".summary .error")).to_contain_text("the mesh is inverted")
    expect(page.get_by_role("heading", name="Is it converging?")).to_be_hidden()

    server.client.delete(study_id)
    expect(page.get_by_role("heading", level=1)).to_have_text("There is no such study")
    tab.expect_refusal(404)


def test_the_page_asks_for_the_token_until_it_is_right(browser, server):
    with Tab(browser, server.url) as tab:
        page = tab.open("#/cluster")
        page.get_by_label("Token", exact=True).fill("a guess")
        page.keyboard.press("Enter")
        expect(page.get_by_role("alert")).to_have_text("That token was not accepted.")
        page.get_by_label("Token", exact=True).fill(server.token)
        page.keyboard.press("Enter")
        expect(tab.fact("Nodes", "main")).to_be_visible()
        page.reload()
        expect(tab.fact("Nodes", "main")).to_be_visible()
    assert not [url for url in tab.requests if server.token in url]


def test_the_page_outlasts_a_restart_of_an_empty_coordinator(browser, tmp_path):
    with Server(tmp_path, "--executor", "local") as server, Tab(browser, server.url) as tab:
        page = tab.open()
        expect(page.get_by_text("There is no study yet")).to_be_visible()
        assert tab.errors == []
        server.stop()
        expect(page.locator("#connection")).to_contain_text("The coordinator is away.")
        expect(page.get_by_text("There is no study yet")).to_be_visible()
        server.start()
        server.client.submit(linear(name="After the restart"))
        expect(page.get_by_role("link", name="After the restart")).to_be_visible()
        expect(page.locator("#connection")).to_be_empty()
