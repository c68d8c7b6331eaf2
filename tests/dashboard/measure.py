"""What the page costs with few runs and with many: python -m tests.dashboard.measure

Times are the processor time of the page's main thread, each the median of a few tries.
"""

from statistics import median
from tempfile import TemporaryDirectory

from playwright.sync_api import expect

from tests.dashboard.browser import Tab, chromium
from tests.dashboard.studies import add_runs
from tests.support.server import Server
from tests.support.studies import linear, to_budget

SIZES, FIRST_ROUND, TRIES = (50, 2000), 12, 5
NEXT_FRAME = "new Promise((done) => requestAnimationFrame(() => setTimeout(done)))"


class Stopwatch:
    def __init__(self, page):
        self._page = page
        self._session = page.context.new_cdp_session(page)
        self._session.send("Performance.enable", {"timeDomain": "threadTicks"})

    def milliseconds(self, action):
        return round(1000 * median(self._once(action) for _ in range(TRIES)))

    def _once(self, action):
        before = self._busy()
        action()
        return self._busy() - before

    def _busy(self):
        self._page.evaluate(NEXT_FRAME)
        metrics = self._session.send("Performance.getMetrics")["metrics"]
        return next(metric["value"] for metric in metrics if metric["name"] == "TaskDuration")


def measure(tab, server, size):
    study_id = server.finish(linear(stop=to_budget(FIRST_ROUND))).id
    add_runs(server, study_id, size - FIRST_ROUND - TRIES)
    page = tab.open_study(study_id)
    watch = Stopwatch(page)
    sort = page.locator("[data-key=margin] button").element_handle()

    def take_in_a_run():
        with page.expect_response(lambda response: "/evaluations?" in response.url) as news:
            add_runs(server, study_id, 1)
        count = news.value.json()["items"][0]["id"]
        expect(page.locator(".pager")).to_contain_text(f"of {count:,}")
        expect(page.locator(".limit-state .scatterlayer .point")).to_have_count(count)

    return {
        "a new run, ms": watch.milliseconds(take_in_a_run),
        "sorting the table, ms": watch.milliseconds(lambda: sort.evaluate("(e) => e.click()")),
        "a poll with no news, ms": watch.milliseconds(lambda: tab.wait_for_polls(1)),
        "a poll with no news, bytes": max(tab.bytes_of_polls(2)),
    }


def main():
    with (
        TemporaryDirectory() as folder,
        Server(folder, "--executor", "local") as server,
        chromium() as browser,
    ):
        for size in SIZES:
            with Tab(browser, server.url) as tab:
                print(f"{size:,} runs: {measure(tab, server, size)}")


if __name__ == "__main__":
    main()
