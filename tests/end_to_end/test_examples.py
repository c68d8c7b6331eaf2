"""The examples that need another program, through `limen run`."""

import importlib.util
import json
import math
import subprocess

import numpy as np
import pytest
from scipy import stats

from limen import Planner, Study
from limen.study import Stop
from limen_simulators.beam import peak_deflection
from tests.support.programs import require, unavailable
from tests.support.server import LIMEN, clean_environment
from tests.support.simulators import EXAMPLES, umbridge_server

pytestmark = pytest.mark.slow


def run(study, folder):
    (folder / "study.json").write_text(study.model_dump_json())
    command = [*LIMEN, "run", "study.json", "--json", "--executor", "local", "--workers", "2"]
    done = subprocess.run(command, cwd=folder, env=clean_environment(), capture_output=True)
    assert done.returncode == 0, done.stderr.decode()
    return json.loads(done.stdout)


def test_a_short_study_in_calculix_agrees_with_the_built_in_beam(tmp_path):
    require("ccx")
    fields = Study.load(EXAMPLES / "calculix/study.yaml").model_dump()
    # With one random input, four solves are enough.
    inputs = {name: distribution["mean"] for name, distribution in fields["inputs"].items()}
    inputs["modulus"] = {"distribution": "uniform", "lower": 1e7, "upper": 2e7}
    short = {"design": {"initial_points": 4}, "stop": {"max_evaluations": 4}}
    study = Study(**fields | short | {"inputs": inputs, "failure": "deflection > 0.21"})
    result = run(study, tmp_path)

    planner = Planner(study)
    points = planner.ask()
    planner.tell(points, [{"deflection": peak_deflection(**point)} for point in points])
    assert result["evaluations"]["succeeded"] == 4
    assert 0.1 < planner.estimate.probability < 0.9
    assert result["estimate"]["probability"] == pytest.approx(
        planner.estimate.probability, rel=0.08
    )


def test_the_field_in_calculix_gives_the_probability_of_beam_theory(tmp_path):
    require("ccx")
    study = Study.load(EXAMPLES / "calculix-field/study.yaml")
    result = run(study, tmp_path)

    # Timoshenko's beam, with G = E / 2. Given the field, the deflection is linear in the load.
    arms = np.linspace(2000, 0, 17)
    compliance = -np.diff(arms**3) / (3 * 100 * 200**3 / 12) + 125 / (5 / 6 * 100 * 200 / 2)
    space = study.input_space()
    u = np.random.default_rng(0).standard_normal((20_000, space.dimension))
    moduli = np.array([point["modulus"] for point in space.points(space.to_physical(u))])
    scale = 400 * math.sqrt(6) / math.pi
    load = stats.gumbel_r(2000 - np.euler_gamma * scale, scale)
    exact = load.sf(16 / (compliance / moduli).sum(axis=1)).mean()
    assert (result["stop_reason"], result["evaluations"]["failed"]) == ("converged", 0)
    # CalculiX makes a beam of bricks. An error of 1% in its deflection moves Pf by about 9%.
    assert result["estimate"]["probability"] == pytest.approx(exact, rel=0.15)


def test_the_umbridge_example_finds_the_exact_probability(tmp_path):
    study = Study.load(EXAMPLES / "umbridge/study.yaml")
    with umbridge_server() as url:
        simulator = study.simulator.model_copy(update={"url": url})
        result = run(study.model_copy(update={"simulator": simulator}), tmp_path)

    # 4 F L³ / (E w h³) is a product of lognormals, with L = 2 and w = 0.05.
    log_mean, log_variance = math.log(4 * 2**3 / 0.05), 0.0
    for distribution, power in zip(study.inputs.values(), (1, -1, -3), strict=True):
        log_mean += power * (math.log(distribution.mean) - math.log1p(distribution.cov**2) / 2)
        log_variance += power**2 * math.log1p(distribution.cov**2)
    exact = stats.norm.sf(math.log(0.028), log_mean, math.sqrt(log_variance))
    assert result["stop_reason"] == "converged"
    assert result["estimate"]["probability"] == pytest.approx(exact, rel=study.stop.tolerance)


def test_the_frame_in_opensees_counts_its_collapses_as_failure(tmp_path):
    if not importlib.util.find_spec("openseespy"):
        unavailable("install openseespy to run this test")
    study = Study.load(EXAMPLES / "portal-frame/study.yaml")
    short = {"stop": Stop(tolerance=0, max_evaluations=24)}
    result = run(study.model_copy(update=short), tmp_path)
    counts = result["evaluations"]
    assert counts["succeeded"] + counts["meant_failure"] == 24 and counts["meant_failure"] > 0
    assert 0 < result["limit_states"]["no_value"]["estimate"]["probability"] < 0.05
