"""Verdicts, curves and optima, from a coordinator to the page, the report and the terminal."""

import csv
import io
import json
import subprocess

import numpy as np
import pytest
from playwright.sync_api import expect
from scipy.stats import norm

from tests.dashboard.browser import NARROW, value_of
from tests.support.server import LIMEN, clean_environment
from tests.support.studies import NORMAL
from tests.support.waiting import until

pytestmark = pytest.mark.slow

SIMULATOR = {"kind": "expression", "outputs": {"sway": "1e-3 * x1 / a", "stress": "1e3 * x2 / b"}}
COMMON = {"simulator": SIMULATOR, "seed": 0}
INPUTS = {"x1": NORMAL, "x2": NORMAL}
# Their indices are a and b.
MODES = {"sway": "sway > 1e-3", "strength": "stress > 1e3"}
TARGETED = {
    name: {"failure": failure, "target": {"reliability_index": 2}}
    for name, failure in MODES.items()
}
RANGE = {"lower": 1, "upper": 4}
VERDICT = COMMON | {"inputs": INPUTS | {"a": 3, "b": 1.5}, "limit_states": TARGETED}
CURVE = COMMON | {
    "inputs": INPUTS | {"b": 3},
    "limit_states": MODES | {"cracks": "sway > 1.5e-3", "collapse": "sway > 2e-3"},
    "design_variables": {"a": RANGE},
}
OPTIMUM = COMMON | {
    "inputs": INPUTS,
    "limit_states": TARGETED,
    "design_variables": {"a": RANGE, "b": RANGE},
    "minimize": "a + 2 * b",
}
CUT = "(all) => all.filter((it) => it.scrollWidth > it.clientWidth).map((it) => it.ariaLabel)"


def row_of(page, heading):
    return page.locator(".decision tr").filter(has=page.locator(f"th:text-is('{heading}')"))


def fit_to_a_phone(page):
    """Fails if the page or a table of an answer would scroll sideways."""
    page.set_viewport_size(NARROW)
    until(lambda: page.evaluate("document.documentElement.scrollWidth <= innerWidth"), "a fit")
    assert page.locator(".block .scroll:visible").evaluate_all(CUT) == []


def limen(server, *words):
    environment = clean_environment(LIMEN_SERVER=server.url, LIMEN_TOKEN=server.token)
    return subprocess.run([*LIMEN, *words], env=environment, capture_output=True, text=True)


def test_the_verdict_leads_and_each_limit_state_has_its_own_details(tab, server, tmp_path):
    (tmp_path / "study.json").write_text(json.dumps(VERDICT))
    done = limen(
        server, "run", tmp_path / "study.json", "--server", server.url, "--json", "--require-target"
    )
    result = json.loads(done.stdout)
    assert (done.returncode, result["stop_reason"], result["verdict"]) == (3, "decided", "not-met")
    tab.skip_threshold_curve()
    tab.page.route("**/threshold-curve?*", lambda route: route.fulfill(body="null"))
    page = tab.open_study(result["id"])
    expect(page.locator(".headline")).to_contain_text("The target of strength is not met.")
    expect(row_of(page, "sway").locator(".verdict")).to_have_text("met")
    expect(page.get_by_role("columnheader", name="Margin of sway")).to_be_attached()
    page.get_by_label("Show the details of").select_option("sway")
    expect(page.locator(".limit-state .legend")).to_contain_text("Limit state sway")
    expect(tab.fact("FORM", "main")).to_contain_text("β = 3.0")
    expect(page.locator(".convergence figcaption")).to_contain_text("This is limit state sway.")
    drawn = tab.plot("convergence")["traces"]["Estimate"]["y"]
    assert norm.isf(drawn[-1]) == pytest.approx(3, abs=0.1)
    fit_to_a_phone(page)
    expect(page.get_by_role("region", name="Importance of the inputs")).to_be_visible()
    server.client.resume(result["id"], {"tolerance": 0.2})
    assert server.client.wait(result["id"]).stop_reason == "converged"


def test_a_curve_is_drawn_and_exported(tab, server):
    result = server.finish(CURVE | {"stop": {"tolerance": 0.2, "max_evaluations": 24}})
    assert (result.estimate, result.limit_states, len(result.curve)) == (None, None, 21)
    page = tab.open_study(result.id)
    line = tab.plot("curve-tail")["traces"]["sway"]
    assert norm.isf(line["y"]) == pytest.approx(np.linspace(1, 4, 21), abs=0.2)
    rows = list(csv.DictReader(io.StringIO(tab.download("Download the curve"))))
    assert [float(r["probability"]) for r in rows if r["limit_state"] == "sway"] == line["y"]
    page.locator("[name='design.a']").fill("2")
    tab.button("Estimate").click()
    asked = value_of(tab.fact("Limit state sway", "form").inner_text().split(" ")[0])
    assert norm.isf(asked) == pytest.approx(2, abs=0.2)
    page.locator("[name='at.a']").fill("2.5")
    page.keyboard.press("Enter")
    region = page.get_by_role("region", name="Failure regions").locator("tbody td")
    assert value_of(region.nth(1).inner_text()) == pytest.approx(2.5, abs=0.1)
    page.get_by_label("New runs").fill("10")
    tab.button("Verify").click()
    expect(tab.fact("Design", ".card:has(.held-out)")).to_have_text("a = 2.5")
    fit_to_a_phone(page)
    assert "Pf of sway" in limen(server, "status", result.id).stdout
    tab.open_report(server.client.report(result.id))
    assert tab.plot("curve-tail")["traces"]["sway"]["y"] == line["y"]


def test_a_curve_with_a_target_marks_the_designs_that_meet_it(tab, server):
    fields = {"inputs": {"x1": NORMAL, "x2": 0, "b": 1}, "failure": MODES["sway"]}
    fields |= {"design_variables": {"a": RANGE | {"unit": "mm"}}}
    result = server.finish(COMMON | fields | {"target": {"reliability_index": 2.6}})
    page = tab.open_study(result.id)
    expect(page.locator(".headline")).to_contain_text("values of a: from 2.65 to 4.")
    marks = tab.plot("curve-tail")["traces"]
    assert max(marks["Not met"]["x"]) < 2.6 < min(marks["Met"]["x"])
    expect(page.get_by_role("columnheader", name="Median [mm]")).to_be_visible()


def test_the_nearest_design_lies_below_a_target_that_none_meets(tab, server):
    fields = {"inputs": {"x1": NORMAL, "x2": 0, "b": 1}, "failure": MODES["sway"]}
    fields |= {"design_variables": {"a": {"lower": 1, "upper": 2, "unit": "mm"}}, "minimize": "a"}
    result = server.finish(COMMON | fields | {"target": {"reliability_index": 3}})
    page = tab.open_study(result.id)
    expect(page.locator(".headline")).to_have_text("No design meets the targets.")
    expect(row_of(page, "a [mm]").locator("td")).to_have_text("2")
    assert tab.plot("design-map")["traces"]["Nearest"]["y"] == [pytest.approx(2 - 3, abs=0.1)]


def test_an_optimum_survives_a_pause_and_is_verified_and_drawn(tab, server):
    study_id = server.client.submit(OPTIMUM).id
    until(lambda: server.client.get(study_id).rounds, "a round")
    server.client.pause(study_id)
    server.client.resume(study_id)
    # The cost's tolerance, and as much again for an error of 0.01 in each sampled index.
    assert 6 <= server.client.wait(study_id).optimum.cost <= 6 * 1.01
    server.client.verify(study_id, 20)
    result = server.client.wait(study_id)
    checks = [run for run in server.client.evaluations(study_id) if run.purpose == "verification"]
    assert all(run.inputs.items() >= result.optimum.design.items() for run in checks)
    assert (len(checks), result.verification.agrees, result.verdict) == (20, True, "met")
    assert "not met" in limen(server, "what-if", study_id, "--design", "a=1.5").stdout
    page = tab.open_study(study_id)
    expect(page.locator(".headline")).to_contain_text("that meets the targets costs 6.0")
    price = row_of(page, "the target of strength").locator("td").inner_text()
    assert float(price) == pytest.approx(0.2, rel=0.1)
    assert tab.plot("design-map")["traces"]["Best design"]["x"] == [result.optimum.design["a"]]
    assert float(page.locator("[name='points.0.a']").input_value()) == result.optimum.design["a"]
    tab.button("Extend…").click()
    assert 0 < float(page.get_by_label("could still be cheaper").input_value()) <= 0.0025
    tab.button("Leave as it is").click()
    widths = {card.bounding_box()["width"] for card in page.locator("main .card:visible").all()}
    assert len(widths) == 1, "no card leaves half of its row empty"
    fit_to_a_phone(page)
    tab.open_report(server.client.report(study_id))
    assert tab.plot("cost-path")["traces"]["Best design"]["y"][-1] == result.optimum.cost
    expect(page.get_by_role("heading", name="Limit state sway")).to_be_visible()
