"""Users' text stays text, and the browser is told to run and fetch nothing foreign."""

from contextlib import closing

import httpx
import pytest
from playwright.sync_api import expect
from pydantic_core import to_jsonable_python

from limen.coordinator.analyst.questions import StoredStudy
from limen.questions import question_named
from limen.report.render import render_report
from limen.store.database import Database, default_url
from limen.store.record import Record
from tests.dashboard.studies import MARKUP, renamed


def assert_is_text(page):
    expect(page.locator(".limit-state .xtitle")).to_have_text(MARKUP)
    expect(page.locator(".threshold .xtitle")).to_have_text(f"Threshold of {MARKUP}!")
    expect(page.locator("tbody th", has_text=MARKUP).first).to_be_visible()
    expect(page.locator("main :is(img, b, a:not([download]))")).to_have_count(0)
    assert page.evaluate("window.hacked") is None


def spiked(document):
    for old, new in (("x1", MARKUP), ("g", f"{MARKUP}!")):
        document = renamed(document, old, new)
        document = renamed(document, f"Threshold of {old}", f"Threshold of {new}")
    return document


class SpikedStudy:
    """A study whose answers have markup for names."""

    def __init__(self, study):
        self._study = study
        self.result, self.rounds, self.evaluations = study.result, study.rounds, study.evaluations
        self.definition = study.definition

    def ask(self, question, **arguments):
        answer = self._study.ask(question, **arguments)
        if question == "predict":
            return answer
        changed = question_named(question).read_answer(spiked(to_jsonable_python(answer)))
        # The points of the regions are asked about again, by their true names.
        if question == "sensitivity":
            return changed.model_copy(update={"regions": answer.regions})
        return changed


@pytest.mark.slow
def test_markup_in_an_inputs_or_outputs_name_is_text_in_the_page(tab, finished):
    def spike(route):
        response = route.fetch()
        route.fulfill(response=response, json=spiked(response.json()))

    tab.page.route("**/api/v1/studies/*/*", spike)
    assert_is_text(tab.open_study(finished.id))


@pytest.mark.slow
def test_markup_in_an_inputs_or_outputs_name_is_text_in_the_report(tab, server, finished):
    with closing(Database(default_url(server.data_dir))) as database:
        record = Record.load(database, finished.id)
    study = SpikedStudy(StoredStudy(record))
    assert_is_text(tab.open_report(render_report(study, record.simulator)))


def test_the_policy_stops_an_inline_script(tab):
    page = tab.open("#/cluster")
    page.evaluate("""() => {
        const script = Object.assign(document.createElement("script"), {text: "window.hacked = 1"});
        document.head.append(script);
    }""")
    assert page.evaluate("window.hacked") is None
    tab.wait_for_polls(1)
    assert "Content Security Policy" in tab.errors.pop()


@pytest.mark.parametrize("path", ["/", "/docs", "/static/index.html", "/static/plotly.js"])
def test_files_need_no_token_carry_the_policy_and_are_sent_once(server, path):
    with httpx.Client(base_url=server.url, trust_env=False) as anonymous:
        headers = anonymous.head(path).raise_for_status().headers
        assert anonymous.get(path, headers={"If-None-Match": headers["ETag"]}).status_code == 304
    assert "default-src 'none'; script-src 'self'" in headers["Content-Security-Policy"]


@pytest.mark.slow
def test_the_apis_reference_works_offline(tab):
    page = tab.open("docs")
    expect(page.get_by_text("OAS 3.1")).to_be_visible()
    page.locator(".opblock-summary", has_text="/healthz").click()
    tab.button("Try it out").click()
    tab.button("Execute").click()
    expect(page.locator(".live-responses-table")).to_contain_text('"ok"')
