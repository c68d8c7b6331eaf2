"""A reviewer checks a report against the files, and runs its study again from the report alone."""

import base64
import csv
import hashlib
import html
import re

import pypdfium2
import pytest
from scipy.stats import norm

import limen
from limen.coordinator.analyst.questions import Answerer
from limen.present.decisions import VERDICTS
from limen.store import migrations, queries
from limen.store.database import Database, default_url
from limen_simulators.bundle import Bundle
from limen_simulators.description import describe
from limen_simulators.specs import UmbridgeSpec
from tests.dashboard.browser import Tab
from tests.release.stored import copy_of_release_database
from tests.support.programs import require

FILES = {
    "decks/rod.tpl": "LOAD {{ load }}\nGRADE {{ grade }} <b>\n",
    "solver.awk": '/^LOAD/ { print "stress =", $2 / 0.3 }\n',
}
STUDY = """
name: Tie rod
author: Structures <team>
project: Footbridge 7
inputs:
  load: {distribution: gumbel, mean: 60, cov: 0.15, unit: kN}
  grade: {distribution: discrete, values: ["no", "null"]}
  strength: {distribution: normal, mean: 320, std: 10, truncate: [250, null]}
simulator:
  kind: command
  command: awk -f solver.awk rod.inp
  templates: {rod.inp: decks/rod.tpl}
  outputs: {stress: {pattern: 'stress = (\\S+)'}}
units: {stress: MPa}
limit_states:
  yielding: {failure: stress > strength, target: {reliability_index: 1}}
design: {initial_points: 8}
stop: {max_evaluations: 10, tolerance: 0}
execution: {timeout: 3600}
"""


def run_in(folder, study):
    require("awk")
    for name, text in (FILES | {"study.yaml": study}).items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(text)
    return limen.run(folder / "study.yaml", data_dir=folder / "data", executor="local", workers=1)


@pytest.fixture(scope="module")
def first(tmp_path_factory):
    folder = tmp_path_factory.mktemp("first")
    result = run_in(folder, STUDY)
    return result, result.save_report(folder / "report.html").read_text()


def attached(report, name):
    return base64.b64decode(
        re.search(rf'download="{name}" href="[^,]*,([^"]*)', report)[1]
    ).decode()


@pytest.mark.slow
def test_the_study_in_the_report_makes_the_same_runs_again(first, tmp_path):
    result, report = first
    text = html.unescape(re.search(r'id="study">(.*?)</pre>', report, re.DOTALL)[1])
    assert text == attached(report, "study.yaml") and "timeout: false" in text
    again = run_in(tmp_path, text)
    assert [(r.inputs, r.outputs) for r in again.runs] == [
        (r.inputs, r.outputs) for r in result.runs
    ]
    assert again.estimate == result.estimate
    rows = list(csv.DictReader(attached(report, "runs.csv").splitlines()))
    assert [float(row["load [kN]"]) for row in rows] == [run.inputs["load"] for run in result.runs]


@pytest.mark.slow
def test_on_paper_it_names_people_files_and_every_run(first, browser):
    result, report = first
    with Tab(browser, "") as tab:
        pages = list(pypdfium2.PdfDocument(tab.open_report(report).pdf(format="A4")))
    texts = [page.get_textpage().get_text_range() for page in pages]
    printed = " ".join(" ".join(texts).split())
    for part in (
        "Prepared by Structures <team>",
        "Project: Footbridge 7",
        "awk -f solver.awk rod.inp",
        "GRADE {{ grade }} <b>",
        "stress [MPa]",
        f"{norm.isf(result.estimate.interval[1]):.2f} to",
        f"The target is {VERDICTS[result.verdict]}",
        f"Seed {result.seed}",
        f"limen: {limen.__version__}",
        *(f"{name} {hashlib.sha256(text.encode()).hexdigest()}" for name, text in FILES.items()),
        *(f"{run.inputs['strength']:.6g} {run.outputs['stress']:.6g}" for run in result.runs),
    ):
        assert part in printed
    assert "registered" not in printed
    assert all(f"Study {result.id}" in text for text in texts)


def test_a_password_in_a_models_address_stays_out_of_it():
    spec = UmbridgeSpec(url="https://me:secret@model.example:4242/beam?key=secret")
    assert describe(Bundle(spec).to_bytes()).spec["url"] == "https://model.example:4242/beam"


def test_a_report_of_the_first_release_still_has_its_files(tmp_path):
    copy_of_release_database(tmp_path / "data")
    database = Database(default_url(tmp_path / "data"))
    migrations.upgrade(database)
    [paused] = [each for each in queries.page(database, None, 9).items if each.state == "paused"]
    report = Answerer(database).study(paused.id).report()
    assert "moody_simulators.py</th>" in report and "not noted when the study was" in report
