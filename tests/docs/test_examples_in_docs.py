"""The examples of the README and the docs, run as they stand."""

import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

from limen import Study, StudyResult
from tests.support.planning import solved
from tests.support.programs import require
from tests.support.server import LIMEN, clean_environment

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
# The last paragraph before the fence, the language, and the block.
BLOCK = re.compile(r"((?:^.+\n)*)\n```(\w+)\n((?s:.*?))^```", re.MULTILINE)


def blocks(language):
    return [
        pytest.param(text, id=f"{page.stem}-{index}")
        for page in PAGES
        for index, (_, kind, text) in enumerate(BLOCK.findall(page.read_text()))
        if kind == language
    ]


def run(command, folder, **environment):
    done = subprocess.run(
        command, cwd=folder, env=clean_environment(**environment), capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.parametrize("text", blocks("yaml"))
def test_a_study_is_valid_and_one_of_formulas_converges(text):
    study = Study.from_text(text)
    assert study.failure in text
    if study.simulator.kind == "expression":
        assert solved(study).stop_reason == "converged"


@pytest.mark.parametrize("text", blocks("python"))
def test_python_runs(text, server, tmp_path):
    variables = {"LIMEN_SERVER": server.url, "LIMEN_TOKEN": server.token}
    printed = run([sys.executable, "-c", text], tmp_path, **variables)
    assert bool(printed) == ("print(" in text)


def test_the_tutorial_from_top_to_bottom(tmp_path):
    require("awk")
    study_id, results = None, []
    for lead, kind, text in BLOCK.findall((ROOT / "docs/tutorial.md").read_text()):
        if saved := re.search(r"\bas `(\w+\.\w+)`", lead):
            (tmp_path / saved[1]).write_text(text)
        for line in text.splitlines() if kind == "sh" else []:
            program, *words = shlex.split(line)
            if program == "limen":
                words = [study_id if word == "ID" else word for word in words]
                words += ["--json"] * (words[0] == "run")
                words += ["--data-dir", ".limen"] * (study_id in words)
                printed = run([*LIMEN, *words], tmp_path)
                if words[0] == "run":
                    results.append(StudyResult.model_validate_json(printed))
                    study_id = results[-1].id
    function, program = (result.estimate for result in results)
    assert program.probability == pytest.approx(function.probability, rel=0.1)  # 5% each
    assert "<html" in (tmp_path / "rod.html").read_text()
    assert len((tmp_path / "runs.csv").read_text().splitlines()) > 12


def test_the_map_of_a_feasible_region():
    printed = run([sys.executable, "examples/feasible-region/map.py"], ROOT)
    rows = re.findall(r"height +(\d+) (\S+)", printed)
    assert len(rows) == 16
    for height, marks in rows:
        for width, mark in enumerate(marks, start=20):
            feasible = 72e6 / (width * int(height) ** 2) <= 235 and int(height) / width <= 3.5
            assert mark in ("?", "#" if feasible else ".")
    assert printed.count("?") < 20


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    broken = []
    for link in re.findall(r"\]\((?!https?:)([^)\s]+)\)", page.read_text()):
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append(link)
    assert broken == []


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}
