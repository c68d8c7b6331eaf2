"""The gallery's studies, each held against its own solver with no surrogate in between."""

import os
import subprocess
import sys

import numpy as np
import pytest
from scipy.stats import norm

from benchmarks.arrays.problems import corroding_references
from benchmarks.scatter.problems import peak_sway, true_capacities
from limen import Study, load
from limen.driver.once import run_once
from limen.study import Stop
from limen_simulators.beam import peak_deflection
from limen_simulators.bundle import Bundle
from tests.docs.gallery import STUDIES, solve
from tests.docs.pages import ROOT
from tests.support.planning import holds
from tests.support.programs import require, require_module, unavailable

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


def test_the_frame_as_built_falls_short_of_an_index_of_three(tmp_path):
    require_module("openseespy")
    assert solve("frame", tmp_path).estimate.interval[0] > norm.sf(3)


def test_the_lightest_frame_yields_at_the_target_index_in_the_solver_itself(tmp_path):
    require_module("openseespy")
    result = solve("frame-sizing", tmp_path)
    assert (result.stop_reason, result.verdict) == ("converged", "met")
    assert result.estimate.probability >= result.limit_states["strength"].estimate.probability
    region = result.sensitivity("strength").regions[0]
    outputs = true_run("frame-sizing", region.point | result.optimum.design, tmp_path / "check")
    assert outputs["util"] == pytest.approx(0.9, rel=0.01)
    # The boundary is nearly flat, so its distance is nearly the index.
    assert region.distance == pytest.approx(3.8, abs=0.1)


def test_the_service_desk_meets_its_target_and_a_run_can_be_made_again(tmp_path):
    require_module("simpy")
    result = solve("service-desk", tmp_path)
    assert result.verdict == "met"
    # By plain sampling, to 4%.
    assert result.estimate.interval[0] < 1.59e-3 < result.estimate.interval[1]
    run = result.runs[-1]
    assert true_run("service-desk", run.inputs, tmp_path / "again") == run.outputs


def test_the_shaken_oscillator_has_the_fragility_of_its_exact_solution(tmp_path):
    require_module("openseespy")
    result = solve("shaken-oscillator", tmp_path, stop=Stop(max_evaluations=100))
    run = result.runs[0]
    noise = np.random.default_rng(run.inputs["run_seed"]).standard_normal(500)
    exact = peak_sway(noise, *(run.inputs[name] for name in ("omega", "zeta", "S")))
    assert run.outputs["sway"] == pytest.approx(exact, rel=0.02)
    # 100 runs with a dispersion of 0.45 fix the median to about 5%.
    assert result.fragility[0].median == pytest.approx(np.median(true_capacities(500)), rel=0.15)


def test_the_corroding_beam_has_its_yearly_probabilities_and_its_life(tmp_path):
    result, references = solve("corroding-beam", tmp_path), corroding_references()
    assert (result.stop_reason, result.verdict) == ("converged", "not-met")
    yearly = zip(result.over_time[::10], references[::10], strict=True)
    assert sum(holds(each.estimate, truth) for each, truth in yearly) >= 19
    life, (earliest, latest) = np.searchsorted(references, 1e-4) / 10, result.service_life.interval
    assert earliest <= life <= latest < earliest + 4


def test_seepage_has_the_probability_of_its_fine_mesh(tmp_path):
    require_module("skfem")
    result = solve("seepage", tmp_path)
    assert result.stop_reason == "converged" and result.fidelities["coarse"].is_used
    assert result.estimate.probability == pytest.approx(2.701e-3, rel=0.05)


@pytest.mark.timeout(1200)
def test_the_grids_outages_and_lines_are_named(tmp_path):
    if not (pandapower := ROOT / ".venv-pandapower").exists():
        unavailable("make .venv-pandapower to run this test")
    script = "from tests.docs.gallery import solve; import sys; "
    script += "solve('grid', sys.argv[1]).save_archive(sys.argv[1] + '/grid.limen')"
    path = os.pathsep.join([str(pandapower), *filter(None, [os.environ.get("PYTHONPATH")])])
    command, environment = (
        [sys.executable, "-c", script, tmp_path],
        os.environ | {"PYTHONPATH": path},
    )
    subprocess.run(command, cwd=ROOT, env=environment, check=True)
    result = load(tmp_path / "grid.limen")
    # By Monte Carlo on the power flow itself, outage by outage.
    assert result.stop_reason == "converged"
    assert result.estimate.probability == pytest.approx(9.44e-3, rel=0.06)
    found = result.sensitivity()
    assert {each.value for each in found.by_value["out"][:5]} == {"L29", "L31", "L35", "L9", "L14"}
    assert {"L31", "bus 7"} <= {each.label for each in found.members[:6]}
