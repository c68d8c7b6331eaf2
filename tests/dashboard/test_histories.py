"""A history's members, its runs and its Pf over time, on the page and in the report."""

import numpy as np
import pytest
from playwright.sync_api import expect
from scipy.stats import norm

from tests.support.studies import NORMAL, external
from tests.support.waiting import until

pytestmark = pytest.mark.slow

YEARS, PIERS = np.arange(11.0), ["<b>north</b>", "south"]
HISTORY = external(
    inputs={"x": NORMAL, "y": NORMAL},
    axes={"scour": ["year", "pier"]},
    time="year",
    failure="max(scour) > 4.5",
    target={"probability": 7.5e-4},
    stop={"tolerance": 0.05},
)


def scour(x, y):
    depths = np.column_stack([x + 0.2 * YEARS, y + 0.1 * YEARS])
    return {"scour": depths.tolist(), "year": YEARS.tolist(), "pier": PIERS}


def test_the_page_and_the_report_say_where_and_when_it_fails(tab, server):
    client = server.client
    study_id = client.submit(HISTORY).id

    def has_finished():
        for run in client.claim(study_id, 12):
            client.answer(study_id, run.id, scour(**run.inputs))
        return client.get(study_id).stop_reason

    until(has_finished, seconds=180)
    tab.skip_threshold_curve()
    for page in (tab.open_study, lambda own: tab.open_report(client.report(own))):
        shown = page(study_id)
        expect(shown.locator(".headline")).to_contain_text("service life is between 6 and 7.")
        expect(shown.get_by_text("95%: 6 to 7").first).to_be_visible()
        expect(shown.get_by_text("10, <b>north</b>").first).to_be_visible()
        curve = tab.plot("over-time")["traces"]["Estimate"]
        truth = 1 - norm.cdf(4.5 - 0.2 * YEARS) * norm.cdf(4.5 - 0.1 * YEARS)
        np.testing.assert_allclose(curve["y"], truth, rtol=0.1)
        runs = tab.plot("histories")["traces"]
        assert runs["Limit"]["y"] == [4.5, 4.5]
        assert (
            max(filter(None, runs["Safe runs"]["y"]))
            <= 4.5
            < max(filter(None, runs["Failing runs"]["y"]))
        )
