"""What a finished study's page shows, against the API's documents and closed forms."""

import numpy as np
import pytest
from playwright.sync_api import expect
from scipy.stats import norm

from tests.dashboard.browser import Tab, value_of
from tests.dashboard.studies import MARKUP


@pytest.fixture(scope="module")
def tab(browser, server, finished):
    """One page for all of these tests, since drawing it takes a while."""
    with Tab(browser, server.url, server.token) as opened:
        opened.open_study(finished.id)
        yield opened
    assert opened.errors == []
    assert opened.foreign_requests() == []


@pytest.fixture(scope="module")
def runs(server, finished):
    return server.client.evaluations(finished.id)


def test_the_summary_gives_the_intervals_why_it_stopped_and_every_warning(tab, finished):
    for side, reading in finished.estimate.readings:
        shown = tab.fact(f"If no value means {side}").locator("small").inner_text()
        ends = [value_of(end) for end in shown.split(" to ")]
        assert ends == pytest.approx(reading.interval, rel=0.005)
    expect(tab.page.locator(".standing")).to_contain_text("its budget of runs was spent")
    messages = [warning.message.replace("`", "") for warning in finished.warnings]
    assert messages
    expect(tab.page.locator(".summary .warning")).to_contain_text(messages)


def test_the_summary_has_each_assumption_with_its_state(tab, finished):
    assert finished.assumptions
    for each in finished.assumptions:
        row = tab.page.locator(".summary .assumptions tr", has_text=each.message.replace("`", ""))
        expect(row.locator(".assumed")).to_have_text(each.state)


def test_convergence_has_each_rounds_estimate(tab, server, finished):
    line = tab.plot("convergence")["traces"]["Estimate"]
    rounds = server.client.rounds(finished.id)
    assert line["x"] == [each.evaluations for each in rounds]
    assert line["y"] == [each.estimate.probability for each in rounds]


def test_the_limit_state_follows_the_chosen_inputs_and_round(tab, server, finished, runs):
    figure = tab.page.locator("figure.limit-state")
    tab.page.get_by_label("Across").filter(visible=True).select_option("above")
    tab.page.get_by_label("Up").filter(visible=True).select_option("x1")
    expect(figure.locator(".xtitle")).to_have_text("above")
    expect(figure.locator(".ytitle")).to_have_text("x1")
    expect(figure.locator("figcaption")).to_contain_text("a slice at x2")
    traces = tab.plot("limit-state")["traces"]
    assert min(traces["Failing run"]["y"]) > 3 >= max(traces["Safe run"]["y"])
    assert traces["No value"]["x"] == [run.inputs["above"] for run in runs if run.error]
    marks = [traces[name]["marker"]["symbol"] for name in ("Safe run", "Failing run", "No value")]
    assert len(set(marks)) == 3
    safe, fails = (figure.locator(".annotation", has_text=word) for word in ("safe", "fails"))
    assert fails.bounding_box()["y"] < safe.bounding_box()["y"]

    with tab.page.expect_response(lambda response: response.url.endswith("round=1")):
        tab.page.get_by_role("slider", name="Round").press("Home")
    first = server.client.rounds(finished.id)[0]
    expect(figure.locator(".scatterlayer .point")).to_have_count(first.evaluations)


def test_the_band_of_doubt_lies_on_both_sides_of_the_limit_state(tab):
    grids = "({data}) => data.filter(({type}) => type === 'contour').map(({z}) => z)"
    plot = tab.page.locator(".limit-state .plot")
    maybe_failing, surely_failing, _, margin = map(np.array, plot.evaluate(grids))
    assert (surely_failing < -margin).all()
    assert (-margin < maybe_failing).all()


def test_keys_zoom_and_move_a_figure(tab):
    page = tab.page
    plot, reset = page.locator(".limit-state .plot"), page.locator(".limit-state .reset")
    (left, right), _ = tab.plot("limit-state")["ranges"]
    plot.press("+")
    expect(reset).to_be_visible()
    plot.press("ArrowRight")
    (new_left, new_right), _ = tab.plot("limit-state")["ranges"]
    assert round((new_right - new_left) / (right - left), 6) == 0.5
    assert new_left + new_right > left + right
    plot.press("Escape")
    expect(reset).to_be_hidden()
    assert tab.plot("limit-state")["ranges"][0] == [left, right]


def test_the_timeline_has_a_lane_for_each_run_that_went_at_once(tab, runs):
    # The page's clock counts milliseconds.
    spans = [[int(1000 * t.timestamp()) for t in (r.started_at, r.finished_at)] for r in runs]
    most = max(sum(start <= moment < end for start, end in spans) for moment, _ in spans)
    lanes = tab.page.locator(".timeline .ytick").all_text_contents()
    assert lanes == [*(f"Slot {number + 1}" for number in range(most)), "Planning"]
    expect(tab.page.locator(".timeline figcaption")).to_contain_text("idle")


def test_sensitivity_names_the_input_that_matters_and_its_derivative(tab):
    row = tab.page.get_by_role("region", name="Importance of the inputs").locator("tbody tr").first
    name, importance, by_mean, _ = row.locator("th, td").all_inner_texts()
    assert (name, float(importance.strip("%\n"))) == ("x1", pytest.approx(100, abs=3))
    assert value_of(by_mean) == pytest.approx(norm.pdf(3), rel=0.1)
    region = tab.page.get_by_role("region", name="Failure regions").locator("tbody td")
    assert value_of(region.nth(1).inner_text()) == pytest.approx(3, abs=0.5)


def test_what_if_takes_a_new_threshold_and_a_new_law(tab):
    page, form = tab.page, "form:has([name=failure])"
    page.get_by_label("Failure means").fill("h < 0.2")
    tab.button("Estimate").click()
    expect(page.locator("[data-field=failure] .problem")).to_contain_text("h")
    tab.expect_refusal(422)

    page.get_by_label("Failure means").fill("g < 0.2")
    page.get_by_text("The inputs' distributions").click()
    page.get_by_label("x1 mean").fill("0.1")
    tab.button("Estimate").click()
    shown = value_of(tab.fact("If no value means safe", within=form).inner_text().split(" ")[0])
    assert shown == pytest.approx(norm.sf(2.7), rel=0.1)
    curve = tab.plot("threshold")["traces"]["Estimate"]
    assert curve["y"] == pytest.approx([norm.sf(3 - x) for x in curve["x"]], rel=0.2)
    page.get_by_label("x1 mean").fill("0.2")
    expect(page.locator(f"{form} .facts")).to_have_count(0)

    page.get_by_label("x1 family").select_option("gumbel")
    page.get_by_label("x1 std").fill("0.7")
    with page.expect_request("**/what-if") as asked:
        tab.button("Estimate").click()
    law = {"distribution": "gumbel", "mean": 0, "std": 0.7}
    assert asked.value.post_data_json["inputs"] == {"x1": law}
    expect(tab.fact("If no value means safe", within=form)).to_be_visible()


def test_a_point_is_predicted(tab):
    tab.page.get_by_label("x1", exact=True).fill("3.5")
    tab.button("Predict").click()
    assert value_of(tab.fact("Margin", within="form").inner_text()) == pytest.approx(-0.5, abs=0.05)


def test_runs_are_sorted_by_a_column_with_the_valueless_last(tab, runs):
    table = tab.page.get_by_role("region", name="Runs", exact=True)
    tab.page.get_by_label("Show").filter(visible=True).select_option("all")
    valued = [run.id for run in sorted((r for r in runs if r.outputs), key=lambda r: r.margin)]
    for expected in (valued, valued[::-1]):
        table.get_by_role("button", name="Margin").click()
        ids = [int(text) for text in table.locator(".opener").all_inner_texts()]
        assert ids[: len(valued)] == expected[: len(ids)]


def test_one_click_shows_why_a_run_gave_no_value_with_its_log_as_text(tab, finished):
    tab.button(f"See why {finished.evaluations.failed} runs gave no value").click()
    expect(tab.page.locator(".runs .opener")).to_have_count(finished.evaluations.failed)
    expect(tab.page.locator(".details")).to_contain_text("the mesh is inverted")
    expect(tab.page.locator(".details .log")).to_contain_text("meshing <b>the part</b>")
    expect(tab.page.locator(".details .log")).to_be_in_viewport()


def test_markup_in_the_name_is_text(tab):
    expect(tab.page.get_by_role("heading", level=1)).to_have_text(MARKUP)
    assert tab.page.title() == f"{MARKUP} · Limen"
    expect(tab.page.locator("main img, main b")).to_have_count(0)
