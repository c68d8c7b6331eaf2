"""What a poll costs, and what it leaves alone."""

import pytest
from playwright.sync_api import expect

from tests.dashboard.studies import add_runs
from tests.support.studies import linear, to_budget

pytestmark = pytest.mark.slow

SELECTED = "getSelection().toString()"


def drag_across(page, plot):
    plot.scroll_into_view_if_needed()
    box = plot.locator(".nsewdrag").bounding_box()
    page.mouse.move(box["x"] + 0.3 * box["width"], box["y"] + 0.3 * box["height"])
    page.mouse.down()
    page.mouse.move(box["x"] + 0.8 * box["width"], box["y"] + 0.8 * box["height"], steps=3)
    page.mouse.up()


def test_news_keeps_zoom_scroll_selection_and_typing(tab, server):
    study_id = server.finish(linear(stop=to_budget(12))).id
    tab.skip_threshold_curve()
    page, names = tab.open_study(study_id), ("convergence", "limit-state")
    for name in names:
        drag_across(page, page.locator(f"figure.{name}"))
        expect(page.locator(f".{name} .reset")).to_be_visible()
    zooms = [tab.plot(name)["ranges"] for name in names]
    page.get_by_label("Failure means").fill("g < 0.12")
    tab.button("Run 3").click()
    page.locator(".details dd").first.select_text()
    selected, top = page.evaluate(SELECTED), tab.button("Run 3").bounding_box()["y"]

    server.client.resume(study_id, to_budget(16))
    expect(page.locator(".runs .opener")).to_have_count(16)
    expect(page.locator(".slider").filter(visible=True)).to_contain_text("Round 2 of 2")
    server.client.wait(study_id)
    tab.wait_for_polls()
    tab.wait_for_answers()

    assert len(tab.plot("convergence")["traces"]["Estimate"]["x"]) == 2
    assert [tab.plot(name)["ranges"] for name in names] == zooms
    assert page.evaluate(SELECTED) == selected != ""
    assert abs(tab.button("Run 3").bounding_box()["y"] - top) < 2
    expect(tab.button("Run 3")).to_be_focused()
    expect(page.get_by_label("Failure means")).to_have_value("g < 0.12")
    page.locator(".convergence .reset").click()
    expect(page.locator(".convergence .reset")).to_be_hidden()
    assert tab.plot("convergence")["ranges"][0][1] > 16
    page.locator(".limit-state .plot").dblclick()
    expect(page.locator(".limit-state .reset")).to_be_hidden()


def test_2000_runs_are_fetched_once_and_a_poll_with_no_news_is_under_2_kb(tab, server):
    study_id = server.finish(linear(stop=to_budget(12))).id
    tab.skip_threshold_curve()
    add_runs(server, study_id, 1987)
    page = tab.open_study(study_id)
    expect(page.locator(".pager")).to_contain_text("1 to 20 of 1,999")

    with page.expect_response(lambda response: "/evaluations?" in response.url) as news:
        add_runs(server, study_id, 1)
    assert [run["id"] for run in news.value.json()["items"]] == [2000]
    expect(page.locator(".limit-state .scatterlayer .point")).to_have_count(2000)
    page.get_by_role("columnheader", name="Run").get_by_role("button").click()
    expect(page.locator(".runs .opener").first).to_have_text("2000")
    expect(page.locator(".runs tbody tr")).to_have_count(20)

    already = len(tab.requests)
    assert max(tab.bytes_of_polls(2)) < 2000
    assert set(tab.requests[already:]) == {f"{server.url}/api/v1/studies/{study_id}"}


def test_runs_lost_with_the_connection_are_fetched_when_it_is_back(tab, finished):
    tab.page.route("**/evaluations?*", lambda route: route.abort())
    page = tab.open(f"#/studies/{finished.id}")
    expect(page.locator("#connection")).to_contain_text("away")
    page.unroute("**/evaluations?*")
    expect(page.locator(".pager")).to_contain_text("of 24")
    expect(page.locator("#connection")).to_be_empty()
    tab.errors = [text for text in tab.errors if "ERR_FAILED" not in text]
