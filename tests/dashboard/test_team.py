"""Users and their roles, the record of what they did, and corrections."""

import pytest
from playwright.sync_api import expect

from limen import Client
from tests.dashboard.browser import Tab
from tests.dashboard.studies import MARKUP
from tests.dashboard.test_accessibility import check
from tests.dashboard.test_report import text_of
from tests.support.studies import external, linear, to_budget

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def tokens(server):
    roles = {"owner": "engineer", "colleague": "engineer", "reader": "viewer"}
    added = (server.http.post("/users", json={"name": n, "role": r}) for n, r in roles.items())
    return {user["name"]: user["token"] for user in (answer.json() for answer in added)}


def test_each_user_is_offered_what_the_role_allows(browser, server, tokens):
    with Client(server.url, tokens["owner"]) as client:
        study_id = client.submit(external()).id
    with Tab(browser, server.url) as tab:
        page = tab.open(f"#/studies/{study_id}")
        for name, role, may_steer in [
            ("reader", "viewer", False),
            ("colleague", "engineer", False),
            ("owner", "engineer", True),
        ]:
            page.get_by_label("Token", exact=True).fill(tokens[name])
            page.keyboard.press("Enter")
            expect(page.locator("#identity")).to_contain_text(f"{name}, {role}")
            expect(page.locator(".title")).to_contain_text("by owner")
            expect(tab.button("Download report")).to_be_visible()
            expect(tab.button("Pause")).to_be_visible(visible=may_steer)
            expect(page.get_by_role("link", name="New study")).to_be_visible(
                visible=role != "viewer"
            )
            expect(tab.button("Copy as a new study…")).to_be_visible(visible=role != "viewer")
            if not may_steer:
                tab.button("Sign out").click()
        page.get_by_text("Who did what").click()
        tab.button("Pause").click()
        events = page.get_by_role("region", name="Events").locator("td:not(.prose)")
        expect(events).to_have_text(["owner", "submit", "owner", "pause"])
        check(page)
    server.client.cancel(study_id)


def test_a_run_is_corrected_and_the_report_lists_it(browser, server, tokens):
    with Client(server.url, tokens["owner"]) as client:
        study_id = client.wait(client.submit(linear(stop=to_budget(12))).id).id
    before = server.client.evaluations(study_id)[2].outputs["g"]

    def name_an_outlier(route):
        response = route.fetch()
        named = {"json": response.json() | {"outliers": [5]}} if response.ok else {}
        route.fulfill(response=response, **named)

    with Tab(browser, server.url, tokens["owner"]) as tab:
        tab.skip_threshold_curve()
        tab.page.route(f"**/studies/{study_id}", name_an_outlier)
        page = tab.open_study(study_id)
        tab.button("Run 3").click()
        tab.button("Correct…").click()
        dialog = page.get_by_role("dialog")
        dialog.get_by_label("g", exact=True).fill(f"{before:.3f}")
        dialog.get_by_label("Reason").fill(MARKUP)
        check(page, part="dialog")
        tab.button("Correct the run").click()
        expect(page.locator(".details")).to_contain_text(f"by owner: {MARKUP}")
        tab.button("Repeat run 5…").click()
        tab.button("Correct the run").click()
        expect(dialog).to_have_count(0)
        page.unroute_all(behavior="wait")
        assert tab.errors == []
    server.client.wait(study_id)
    runs = server.client.evaluations(study_id)
    assert runs[2].outputs == {"g": round(before, 3)}
    assert [each.kind for each in runs[4].corrections] == ["repeat"]
    text = text_of(server.client.report(study_id))
    assert "2 corrections to the runs are listed" in text
    assert f"3 g = {before} g = {round(before, 3)} {MARKUP} owner," in text
    assert f"repeated: g = {runs[4].outputs['g']} It disagrees with all" in text
