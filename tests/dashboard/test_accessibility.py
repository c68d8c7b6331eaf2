"""Every view by keyboard, in light and dark, on a phone and on a desk."""

import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

from tests.dashboard.browser import NARROW, WIDE, Tab

pytestmark = pytest.mark.slow

LOOKS = [("light", WIDE), ("dark", NARROW)]
CONTROLS = "a[href], button, input, select, summary, [tabindex='0']"


def check(page, looks=LOOKS, part="html"):
    """Colours follow the scheme and layout follows the width, so two looks cover all four."""
    for scheme, size in looks:
        page.emulate_media(color_scheme=scheme)
        page.set_viewport_size(size)
        # Plotly's own nodes are thousands, and stand in one labelled image.
        found = (
            Axe().run(page, {"include": [part], "exclude": [".plot > *"]}).response["violations"]
        )
        assert [(rule["id"], rule["nodes"][0]["html"]) for rule in found] == []
        assert page.evaluate("document.documentElement.scrollWidth") <= size["width"]


def assert_tab_reaches_every_control(page):
    page.evaluate("addEventListener('focusin', ({target}) => (target.wasReached = true))")
    controls = page.locator(CONTROLS).filter(visible=True)
    for _ in range(controls.count()):
        page.keyboard.press("Tab")
    missed = "(all) => all.filter((e) => !e.wasReached).map((e) => e.outerHTML)"
    assert controls.evaluate_all(missed) == []


def test_a_studys_page_and_its_dialog(tab, finished):
    page = tab.open_study(finished.id)
    assert_tab_reaches_every_control(page)
    tab.button("Run 1").press("Enter")
    page.get_by_text("The inputs' distributions").click()
    light = tab.plot("convergence")["traces"]["Estimate"]["line"]["color"]
    check(page)
    assert tab.plot("convergence")["traces"]["Estimate"]["line"]["color"] != light
    plots = page.locator(".plot").filter(visible=True).all()
    assert len(plots) >= 4
    for plot in plots:
        area = plot.locator(".nsewdrag").bounding_box()["width"]
        assert NARROW["width"] / 2 < area < NARROW["width"]
    tab.button("Extend…").press("Enter")
    expect(page.get_by_role("dialog")).to_be_visible()  # it first fetches the study
    check(page, LOOKS[1:], "dialog")
    page.keyboard.press("Escape")
    expect(tab.button("Extend…")).to_be_focused()


def test_the_list_the_cluster_and_the_editor(tab, finished):
    for address in ("#/", "#/cluster"):
        expect(tab.open(address).locator("tbody tr").first).to_be_visible()
        check(tab.page)
    page = tab.open("#/new")
    expect(page.get_by_label("The study")).not_to_be_empty()
    page.get_by_label("The study").fill("inputs: 3")
    tab.button("Start the study").click()
    expect(tab.button("Line 1")).to_be_visible()
    tab.expect_refusal(422)
    check(page)


def test_the_token_prompt(browser, server):
    with Tab(browser, server.url) as tab:
        expect(tab.open().get_by_label("Token", exact=True)).to_be_focused()
        check(tab.page)


def test_the_report_as_the_api_serves_it(tab, server, finished):
    tab.page.set_extra_http_headers({"Authorization": f"Bearer {server.token}"})
    page = tab.open(f"api/v1/studies/{finished.id}/report")
    expect(page.locator(".js-plotly-plot")).to_have_count(5)
    check(page, LOOKS[1:])
