"""The gallery's studies, each held against its own solver with no surrogate in between."""

import importlib.util

import numpy as np
import pytest
from scipy.stats import norm

from limen import Study
from limen.driver.once import run_once
from limen.study import Stop
from limen_simulators.beam import peak_deflection
from limen_simulators.bundle import Bundle
from tests.docs.gallery import STUDIES, solve
from tests.docs.pages import ROOT
from tests.support.programs import require, unavailable

pytestmark = pytest.mark.slow


def true_run(name, point, folder):
    study = Study.load(ROOT / "examples" / STUDIES[name])
    return run_once(study, Bundle.pack(study.simulator), point, folder).outputs


def test_the_beam_fails_where_its_solver_says(tmp_path):
    result = solve("beam", tmp_path)
    [region] = result.sensitivity().regions
    assert result.stop_reason == "converged"
    assert peak_deflection(**region.point) == pytest.approx(0.23, rel=0.01)
    assert result.estimate.probability == pytest.approx(norm.sf(region.distance), rel=0.3)


def test_calculix_agrees_with_the_built_in_beam_over_the_initial_design(tmp_path):
    require("ccx")
    # A solve takes seconds, so the study is cut short.
    result = solve("calculix", tmp_path, stop=Stop(max_evaluations=8))
    ours = [peak_deflection(**run.inputs) for run in result.runs]
    assert [run.outputs["deflection"] for run in result.runs] == pytest.approx(ours, rel=0.01)


def test_the_memory_cell_has_two_like_regions_on_the_circuits_own_limit(tmp_path):
    require("ngspice")
    result = solve("memory-cell", tmp_path)
    regions = result.sensitivity().regions
    assert [region.share for region in regions] == pytest.approx([0.5, 0.5], abs=0.05)
    for region in regions:
        lobes = true_run("memory-cell", region.point, tmp_path / str(region.distance))
        assert min(np.abs(list(lobes.values()))) == pytest.approx(0.13, abs=0.002)
    first_order = sum(norm.sf(region.distance) for region in regions)
    assert result.estimate.probability == pytest.approx(first_order, rel=0.2)


def test_the_frame_falls_short_of_its_target_and_its_lightest_section_meets_it(tmp_path):
    if not importlib.util.find_spec("openseespy"):
        unavailable("install openseespy to run this test")
    as_built, lightest = (solve(name, tmp_path) for name in ("frame", "frame-sizing"))
    assert as_built.stop_reason == "converged" and as_built.estimate.reliability_index < 3
    assert lightest.verdict == "met" and lightest.optimum.design["depth"] > 0.26
    region = lightest.sensitivity("strength").regions[0]
    point = region.point | lightest.optimum.design
    assert true_run("frame-sizing", point, tmp_path / "one")["util"] == pytest.approx(0.9, abs=0.02)
    assert region.distance == pytest.approx(3.8, abs=0.15)
