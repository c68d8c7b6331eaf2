"""Each kind of input, from the editor through the API to the page, the report and the export."""

import pytest
from playwright.sync_api import expect

from limen import Study
from tests.dashboard.browser import value_of
from tests.support.input_cases import BOLTS, DATA, SOIL, normal
from tests.support.studies import to_budget

pytestmark = pytest.mark.slow

MESH = {"points": [0, 0.5, 1, 1.5], "covariance": "matern52", "length": 2, "modes": 2}
STUDY = {
    "inputs": {
        "timber": {
            "distribution": "auto",
            "data": DATA,
            "unit": "MPa",
            "description": "<b>C24</b>",
        },
        "bolts": BOLTS,
        "soil": SOIL,
        "loads": {**normal('where(soil == "clay", 11, 10)', 2), "size": 2},
        "clay": {**normal(1, 0.1), "field": MESH},
    },
    "simulator": {
        "kind": "expression",
        "outputs": {"g": "timber + bolts * mean(clay) - sum(loads) - 8"},
    },
    "failure": "g < 0",
    "units": {"g": "kN"},
    "stop": to_budget(24),
    "seed": 0,
}


@pytest.fixture(scope="module")
def result(server):
    return server.finish(STUDY)


def test_the_page_shows_them_and_asks_about_them(tab, result):
    tab.skip_threshold_curve()
    page = tab.open_study(result.id)
    uncertain = tab.fact("With uncertain parameters").inner_text().split(" ")[0]
    assert value_of(uncertain) == pytest.approx(
        result.estimate.with_parameter_uncertainty.probability, rel=0.01
    )
    expect(tab.fact("If timber is normal")).to_be_visible()
    assert tab.plot("fit")["traces"]["data"]["x"] == DATA
    for title in ("timber [MPa]", "g [kN]"):
        expect(page.get_by_role("columnheader", name=title)).to_be_visible()
    page.get_by_label("Across").filter(visible=True).select_option("soil = clay")
    expect(page.locator(".limit-state .xtitle")).to_have_text("soil = clay")
    assert set(tab.plot("limit-state")["traces"]["Safe run"]["x"]) == {0, 1}

    page.get_by_label("timber [MPa]").fill("30")
    page.get_by_label("bolts", exact=True).fill("4")
    page.get_by_label("loads, one value or all").fill("9, 12")
    tab.button("Predict").click()
    assert value_of(tab.fact("Margin", "form").inner_text()) == pytest.approx(5, abs=0.3)

    page.get_by_text("The inputs' distributions").click()
    page.get_by_label("soil P(sand)").fill("0.1")
    page.get_by_label("soil P(clay)").fill("0.9")
    tab.button("Estimate").click()
    other = value_of(tab.fact("Failure probability", "form").inner_text())
    assert other > 1.3 * result.estimate.probability


def test_the_report_has_their_fits_and_sketches(tab, server, result):
    page = tab.open_report(server.client.report(result.id))
    expect(page.locator(".sketch")).to_have_count(5)
    for text in (
        "<b>C24</b>",
        "Fitted to 8 values",
        "of its variance in 2 modes",
        "With uncertain",
    ):
        expect(page.locator("main")).to_contain_text(text)
    assert "with uncertain parameters" in tab.plot("fit")["traces"]


def test_the_export_reads_back_as_the_runs(server, result, tmp_path):
    (tmp_path / "runs.csv").write_text(
        server.http.get(f"/studies/{result.id}/evaluations.csv").text
    )
    runs = [(run.inputs, run.outputs) for run in server.client.evaluations(result.id)]
    assert Study(**STUDY, observations=tmp_path / "runs.csv").observed_runs() == runs
    assert [type(value) for value in runs[0][0].values()] == [float, int, str, list, list]


def test_the_api_opens_no_file_that_an_input_names(server, result, tmp_path):
    (tmp_path / "tests.csv").write_text("31\n34\n38\n")
    inputs = {"timber": {"distribution": "normal", "data": str(tmp_path / "tests.csv")}}
    for path, body in (
        ("/studies", STUDY | {"inputs": STUDY["inputs"] | inputs}),
        (f"/studies/{result.id}/what-if", {"inputs": inputs}),
    ):
        answer = server.http.post(path, json=body)
        assert answer.status_code == 422 and "may not name a file" in answer.text


def test_the_editor_draws_each_input_as_it_is_typed(tab):
    page = tab.open("#/new")
    expect(page.locator(".preview .sketch").first).to_be_visible()
    text = "inputs:\n  gap: {distribution: uniform, lower: 2, upper: 7}\n  n: {distribution: poi}"
    page.get_by_label("The study").fill(text)
    expect(page.locator(".preview .sketch text")).to_have_text(["2.03", "6.97"])
    page.get_by_label("The study").fill(text.replace("poi", "poisson, mean: 3"))
    expect(page.locator(".preview .masses")).to_have_count(1)
    listed = text.replace("poi", f"discrete, values: {list(range(90))}")
    page.get_by_label("The study").fill(listed)
    expect(page.locator(".preview .warning")).to_contain_text("cover the 90 values of n")
