"""Every code block of the README and the manual, run as it stands."""

import doctest
import inspect
import math
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from limen import Study
from limen.results.documents import ENDED
from tests.docs.pages import PAGES, ROOT, Reader, blocks_of, name_of, public_names, unknown_words
from tests.support.planning import solved
from tests.support.programs import require

STUDIES = [
    pytest.param(block.text, id=f"{page.stem}-{index}")
    for page in PAGES
    for index, block in enumerate(blocks_of(page))
    if block.language == "yaml" and "kind: expression" in block.text and not block.saved_as
]


def the_tutorials_two_simulators_agree(reader):
    function, program = (result.estimate for result in reader.results)
    assert program.probability == pytest.approx(function.probability, rel=0.1)  # 5% each
    assert "<html" in Path("rod.html").read_text()
    assert len(Path("runs.csv").read_text().splitlines()) > 12


def the_collapses_count_as_failure(reader):
    [result] = reader.results
    assert result.estimate.probability == pytest.approx(9.16e-4, rel=0.25)  # by quadrature


def the_outage_costs_no_run(reader):
    [result] = reader.results
    assert (result.stop_reason, result.evaluations.failed) == ("converged", 0)
    assert len(Path("calls.txt").read_text().split()) > result.evaluations.succeeded


def the_rod_has_the_size_that_just_meets_its_target(reader):
    [result] = reader.results
    # By quadrature over the strength and the diameter, β = 3.8 needs 21.51 mm.
    assert result.optimum.design["nominal"] == pytest.approx(21.51, abs=0.1)


def the_masts_curves_are_the_lognormals_of_its_inputs(reader):
    variances = math.log1p(0.15**2), math.log1p(0.2**2)
    ratio = 3000 / 1.2 * math.exp((variances[0] - variances[1]) / 2)
    fits = {fit.limit_state: fit for fit in reader.names["result"].fragility}
    assert fits["buckling"].median == pytest.approx(math.sqrt(ratio), rel=0.02)
    assert fits["yielding"].dispersion == pytest.approx(math.sqrt(sum(variances)) / 2, rel=0.05)
    drawn = {trace.name: trace.y for trace in reader.names["result"].plot().data}
    assert drawn["buckling"][-1] == pytest.approx(0.997, abs=0.005)


def the_bars_fail_as_their_normal_forces_say(reader):
    found = {e.label: e.estimate.probability for e in reader.names["result"].sensitivity().members}
    spread = 20 * math.hypot(0.3, 0.7)
    indices = {"left": 48 / spread, "middle": 40 / 12, "right": 47 / spread}
    assert found == pytest.approx({n: math.erfc(b / 2**0.5) / 2 for n, b in indices.items()}, 0.1)


def the_pipe_lasts_until_its_index_is_that_of_the_target(reader):
    year = reader.names["result"].service_life.time
    assert (5 - 0.08 * year) / math.hypot(0.5, 0.02 * year) == pytest.approx(3.09, abs=0.02)
    assert int(year) == 31


def the_tapered_rod_has_the_probability_of_its_exact_stretch(reader):
    [result] = reader.results
    # The stretch is load / (modulus (1 − taper)), and the load's tail is known.
    rng, scale = np.random.default_rng(0), 15 * math.sqrt(6) / math.pi
    spread = math.sqrt(math.log1p(0.08**2))
    moduli = rng.lognormal(math.log(200) - spread**2 / 2, spread, 10**6)
    limits = 2.5 * moduli * rng.uniform(0.3, 0.6, 10**6)
    exact = stats.gumbel_r(100 - np.euler_gamma * scale, scale).sf(limits).mean()
    assert result.estimate.probability == pytest.approx(exact, rel=0.06)
    assert result.evaluations.by_fidelity["coarse"] > 0


def the_example_of_every_docstring_works(reader):
    runner = doctest.DocTestRunner()
    for name, documented in public_names().items():
        text = inspect.getdoc(documented)
        runner.run(doctest.DocTestParser().get_doctest(text, reader.names, name, None, None))
    for result in reader.names["client"].studies():
        if result.state not in ENDED:
            reader.names["client"].cancel(result.id)
    assert runner.failures == 0 and runner.tries > 80


CLAIMS = {
    "use-a-coarse-mesh": the_tapered_rod_has_the_probability_of_its_exact_stretch,
    "which-member-fails": the_bars_fail_as_their_normal_forces_say,
    "service-life": the_pipe_lasts_until_its_index_is_that_of_the_target,
    "size-a-section": the_rod_has_the_size_that_just_meets_its_target,
    "fragility-curve": the_masts_curves_are_the_lognormals_of_its_inputs,
    "reference": the_example_of_every_docstring_works,
    "tutorial": the_tutorials_two_simulators_agree,
    "solver-diverges": the_collapses_count_as_failure,
    "licence-server": the_outage_costs_no_run,
}


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_no_block_escapes_the_tests_or_names_an_option_that_is_not_there(page):
    blocks = blocks_of(page)
    assert 2 * len(blocks) == page.read_text().count("```") - 2 * page.read_text().count("```{")
    assert [word for each in blocks for c in each.commands for word in unknown_words(c)] == []


def test_every_public_name_has_a_docstring_and_is_used_in_an_example():
    texts = {name: inspect.getdoc(each) or "" for name, each in public_names().items()}
    assert [name for name, text in texts.items() if not text] == []
    examples = {name: doctest.DocTestParser().get_examples(text) for name, text in texts.items()}
    for name in [name for name in texts if not examples[name]]:
        owner, _, member = name.partition(".")
        kin = [x.source for other in texts if other.startswith(owner) for x in examples[other]]
        assert member and re.search(rf"\.{member}\b", "".join(kin)), name


@pytest.mark.slow
@pytest.mark.parametrize("page", [page for page in PAGES if blocks_of(page)], ids=name_of)
def test_a_page_works_from_top_to_bottom(page, local, tmp_path, monkeypatch):
    require("awk")
    require("curl")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("LIMEN_SERVER", local.url)
    # Ray takes longer to start than most of these studies take to run.
    monkeypatch.setenv("LIMEN_EXECUTOR", "local")
    reader = Reader(local)
    for block in blocks_of(page):
        reader.follow(block)
    if Path(".limen/limen.db").exists():
        assert [result.error for result in reader.results if result.state == "failed"] == []
    if page.stem in CLAIMS:
        CLAIMS[page.stem](reader)


@pytest.mark.slow
@pytest.mark.parametrize("text", STUDIES)
def test_a_study_of_formulas_converges(text):
    assert solved(Study.from_text(text)).stop_reason in ("converged", "decided")


@pytest.mark.slow
def test_the_map_of_a_feasible_region():
    command = [sys.executable, "examples/feasible-region/map.py"]
    printed = subprocess.check_output(command, cwd=ROOT, text=True)
    rows = re.findall(r"height +(\d+) (\S+)", printed)
    assert len(rows) == 16
    for height, marks in rows:
        for width, mark in enumerate(marks, start=20):
            feasible = 72e6 / (width * int(height) ** 2) <= 235 and int(height) / width <= 3.5
            assert mark in ("?", "#" if feasible else ".")
    assert printed.count("?") < 20


@pytest.mark.parametrize("page", PAGES, ids=name_of)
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
