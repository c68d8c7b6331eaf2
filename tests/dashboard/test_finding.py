"""Finding studies in the list, comparing them, and reading a slice through many inputs."""

import numpy as np
import pytest
from playwright.sync_api import expect
from scipy.stats import norm

from limen.present.decisions import VERDICTS
from limen.present.warnings import title_of
from tests.dashboard.browser import value_of
from tests.dashboard.studies import MARKUP
from tests.dashboard.test_accessibility import check
from tests.support.studies import NORMAL, external, linear, to_budget

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def two_modes(server):
    """Two planes, at 3.0 and 3.1, in six inputs. Each leans on inputs that the other ignores."""
    outputs = {"g": "3 - (0.8 * a + 0.48 * b + 0.36 * c)", "h": "3.1 - (0.8 * d + 0.6 * e)"}
    study = linear(
        name="Überbau 100%_sicher",
        inputs=dict.fromkeys("abcdef", NORMAL),
        failure="g < 0 or h < 0",
        target={"reliability_index": 3.5},
        stop=to_budget(20),
    )
    return server.finish(study | {"simulator": {"kind": "expression", "outputs": outputs}})


def test_a_search_takes_words_as_they_are_in_any_letter_case(server, two_modes, finished):
    def found(search):
        return [result.id for result in server.client.studies(search)]

    assert found("0%_SICHER überbau") == found(two_modes.id[:8]) == [two_modes.id]
    assert found("Überbau 1%r") == found("Überbau s_cher") == found("\0") == []


def test_studies_are_found_ticked_and_compared(tab, two_modes, finished):
    page = tab.open()
    search, rows = page.get_by_role("searchbox"), page.locator("tbody tr")
    search.fill("überbau")
    expect(rows).to_have_count(1)
    index = value_of(rows.locator(".index").inner_text())
    assert index == pytest.approx(norm.isf(two_modes.estimate.probability), abs=0.005)
    expect(rows.locator(".judged")).to_have_text(VERDICTS[two_modes.verdict].capitalize())
    rows.get_by_role("checkbox").check()
    expect(tab.button("Tick 2 to 5 to compare")).to_be_disabled()
    search.fill(finished.id)
    page.get_by_label(f"Compare {MARKUP}").check()
    tab.button("Compare 2 studies").click()

    answers, differences = (
        page.get_by_role("region", name=n) for n in ("The answers", "Differences")
    )
    expect(answers.locator("thead a")).to_have_text([two_modes.name, MARKUP])
    expect(page.locator(".comparison .js-plotly-plot")).to_be_visible()
    drawn = tab.plot("comparison")["traces"]["Estimate"]["x"]
    assert drawn[0] == two_modes.estimate.probability
    failure = differences.get_by_role("row").filter(has=page.locator("th:text-is('failure')"))
    expect(failure.locator("td")).to_have_text(["g < 0 or h < 0", "g < 0"])
    titles = [title_of(warning.code) for warning in finished.warnings]
    expect(answers.get_by_role("row", name="Warnings")).to_contain_text("; ".join(titles))
    expect(differences).not_to_contain_text("seed")
    check(page)


def test_data_that_differ_far_down_a_list_are_told_apart_and_a_deleted_study_unticked(tab, server):
    ids = []
    for fifteenth in (31, 39):
        data = [*range(30, 44), fifteenth, 35]
        inputs = {"x1": {"distribution": "normal", "data": data}}
        ids.append(server.client.cancel(server.client.submit(external(inputs=inputs)).id).id)
    page = tab.open(f"#/compare/{','.join(ids)}")
    cells = page.get_by_role("region", name="Differences").locator("td")
    expect(cells).to_have_text(["x1, data, value 15: 31", "x1, data, value 15: 39"])
    tab.open("#/")
    for study_id in ids:
        page.locator(f"input[value='{study_id}']").check()
    server.client.delete(ids[0])
    expect(tab.button("Tick 2 to 5 to compare")).to_be_visible()


def test_one_study_is_no_comparison(tab, finished):
    expect(tab.open(f"#/compare/{finished.id}").locator("main")).to_contain_text("Choose 2 to 5")


def test_a_slice_goes_through_the_likeliest_point_and_far_runs_fade(tab, server, two_modes):
    cut = server.client.limit_state(two_modes.id)
    assert (cut.x_name, cut.y_name) == ("a", "b")
    assert cut.through["c"] == pytest.approx(3 * 0.36, abs=0.1)

    tab.skip_threshold_curve()
    page = tab.open_study(two_modes.id)
    runs = [run for run in server.client.evaluations(two_modes.id) if run.margin >= 0]
    distances = [sum((r.inputs[n] - cut.through[n]) ** 2 for n in "cdef") for r in runs]
    opacities = np.array(tab.plot("limit-state")["traces"]["Safe run"]["marker"]["opacity"])
    ordered = opacities[np.argsort(distances)]
    assert (np.diff(ordered) <= 0).all() and ordered[0] > 2 * ordered[-1] > 0
    # The whole slice is over one standard deviation from the medians.
    expect(page.locator(".limit-state figcaption")).to_contain_text("lines are 2, 3 and 4 standard")
