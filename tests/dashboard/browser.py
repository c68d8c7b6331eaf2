"""Real Chromium, which contacts nobody, and a tab that notes all that goes wrong in it."""

import json
from contextlib import contextmanager
from pathlib import Path
from tempfile import NamedTemporaryFile

from playwright.sync_api import expect, sync_playwright

from tests.support.programs import require
from tests.support.waiting import STEP

QUIET = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--no-proxy-server",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]
WIDE, NARROW = {"width": 1440, "height": 900}, {"width": 390, "height": 844}


@contextmanager
def chromium(scale=1):
    """One window for all tabs: a window costs seconds, and its tabs share the cached Plotly."""
    program = require("chromium")
    expect.set_options(timeout=1000 * STEP)
    with (
        sync_playwright() as playwright,
        playwright.chromium.launch(executable_path=program, args=QUIET) as browser,
    ):
        window = browser.new_context(viewport=WIDE, locale="en-GB", device_scale_factor=scale)
        window.new_page()
        yield window


def value_of(text):
    """The number that the page writes as, say, 1.35 × 10⁻³."""
    plain = text.translate(str.maketrans("−⁻⁰¹²³⁴⁵⁶⁷⁸⁹", "--0123456789", "\u00a0"))
    return float(plain.replace("×10", "e"))


class Tab:
    """`.page` is Playwright's. `.errors` and `.requests` hold what it has logged and asked for."""

    def __init__(self, browser, url, token=None):
        self.url, self.errors, self.requests = url, [], []
        self.page = browser.new_page()
        self.page.set_default_timeout(1000 * STEP)
        self.page.on("pageerror", lambda error: self.errors.append(error.stack or str(error)))
        self.page.on("console", self._note)
        self.page.on("request", lambda request: self.requests.append(request.url))
        if token:
            self.page.add_init_script(
                f"if (origin === '{url}') sessionStorage['limen.token'] = {json.dumps(token)}"
            )

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.page.close()

    def open(self, address=""):
        self.page.goto(f"{self.url}/{address}")
        return self.page

    def skip_threshold_curve(self):
        """It takes seconds to compute. Null is the API's own answer where there is none."""
        self.page.route("**/threshold-curve", lambda route: route.fulfill(body="null"))

    def open_study(self, study_id):
        """A study that has ended, once every answer is in and every figure is drawn."""
        self.open(f"#/studies/{study_id}")
        # Panels take turns. Once the last is filled, each has asked for its answer.
        expect(self.page.locator("details .settings").last).to_be_attached()
        self.wait_for_answers()
        return self.page

    def open_report(self, report):
        """From a file, as a reviewer would."""
        with NamedTemporaryFile(suffix=".html") as file:
            Path(file.name).write_text(report, "utf-8")
            self.page.goto(Path(file.name).as_uri())
        self.wait_for_answers()
        return self.page

    def wait_for_answers(self):
        expect(self.page.locator(".summary")).to_be_visible()
        expect(self.page.locator(".status p")).to_have_count(0)
        expect(self.page.locator(".plot:visible:not(.js-plotly-plot)")).to_have_count(0)

    def wait_for_polls(self, count=2):
        for _ in range(count):
            self.page.wait_for_event("response", lambda response: "/api/v1/" in response.url)

    def bytes_of_polls(self, count):
        """Headers and bodies, both ways, of each of the next requests."""
        requests = [self.page.wait_for_event("requestfinished") for _ in range(count)]
        return [sum(map(abs, request.sizes().values())) for request in requests]

    def button(self, name):
        return self.page.get_by_role("button", name=name, exact=True)

    def fact(self, label, within=".summary"):
        return self.page.locator(f"{within} dt:text-is('{label}') + dd")

    def plot(self, name):
        """A figure's traces by name, and the ranges of its axes, as Plotly holds them."""
        return self.page.locator(f".{name} .js-plotly-plot").evaluate(
            """({data, layout}) => ({
                traces: Object.fromEntries(data.map((trace) => [trace.name, trace])),
                ranges: [layout.xaxis.range, layout.yaxis.range],
            })"""
        )

    def download(self, button):
        with self.page.expect_download() as started:
            self.button(button).click()
        return started.value.path().read_bytes().decode()

    def expect_refusal(self, status):
        """Chromium logs each error status that the API answers with. This one is meant."""
        logged = [text for text in self.errors if f"status of {status}" in text]
        assert logged
        self.errors = [text for text in self.errors if text not in logged]

    def foreign_requests(self):
        ours = (f"{self.url}/", f"blob:{self.url}/", "data:", "file:")
        return [url for url in self.requests if not url.startswith(ours)]

    def _note(self, message):
        if message.type in ("error", "warning"):
            self.errors.append(message.text)
