"""A real FMU, against the closed form of its motion."""

import sys

import numpy as np
import pytest

from limen import Study, StudyError
from limen.coordinator.registry import Registry
from limen_simulators.protocol import SimulationError
from tests.support.fmus import build_fmu
from tests.support.simulators import run_once, spec_of

STIFFNESS = {"distribution": "lognormal", "mean": 4, "cov": 0.1}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("fmu")


def fields_of(folder, kind="CoSimulation", **changes):
    file = str(build_fmu(folder, kind))
    return {"kind": "fmu", "file": file, "stop_time": 2, "outputs": ["x", "mass_v"]} | changes


@pytest.mark.parametrize("kind", ["CoSimulation", "ModelExchange"])
def test_the_inputs_set_parameters_and_each_output_is_a_history(folder, kind):
    spec = spec_of(folder, **fields_of(folder, kind, time_step=0.1))
    outputs = run_once(spec, {"spring_c": 8.0, "masses": 2, "limit": 5.0}, folder, seed=3).outputs
    time = np.linspace(0, 2, 21)
    assert outputs["time"] == pytest.approx(time)
    # The solver for model exchange has a relative tolerance of 1e-5 in each step.
    assert outputs["x"] == pytest.approx(np.cos(2 * time), abs=1e-3)
    assert outputs["mass_v"] == pytest.approx(-2 * np.sin(2 * time), abs=1e-3)


@pytest.mark.parametrize(("stiffness", "words"), [(-1.0, "the FMU failed"), (0.0, "no further")])
def test_a_model_that_gives_up_has_no_value(folder, stiffness, words):
    with pytest.raises(SimulationError, match=words) as caught:
        run_once(spec_of(folder, **fields_of(folder)), {"spring_c": stiffness}, folder)
    assert caught.value.cause == "simulator"


def test_a_worker_without_fmpy_says_what_to_install(folder, monkeypatch):
    spec = spec_of(folder, **fields_of(folder))
    monkeypatch.setitem(sys.modules, "fmpy", None)
    with pytest.raises(SimulationError, match=r"limen\[fmu\]") as caught:
        run_once(spec, {}, folder)
    assert caught.value.cause == "setup"


@pytest.mark.parametrize(
    ("inputs", "changes", "words"),
    [
        ({"spring_k": 1}, {}, "inputs.spring_k: the FMU has no parameter .* did you mean spring_c"),
        ({"der_x": 1}, {}, r"works out der\(x\) itself"),
        ({"masses": 1.5}, {}, "only whole numbers"),
        ({}, {"outputs": ["x", "mass_w"]}, "no variable mass_w; did you mean mass_v"),
        ({}, {"file": __file__}, "simulator.file: is not an FMU"),
        ({}, {"file": "absent.fmu"}, "there is no file"),
    ],
)
def test_a_study_that_does_not_fit_its_fmu_is_refused_at_once(folder, inputs, changes, words):
    study = Study(
        inputs={"spring_c": STIFFNESS, "limit": 3, **inputs},
        simulator=fields_of(folder, **changes),
        failure="max(x) > limit",
    )
    with pytest.raises(StudyError, match=words):
        Registry().pack(study)


def test_an_fmu_is_code_and_so_is_not_sent_over_http(folder):
    study = Study(inputs={"spring_c": STIFFNESS}, simulator=fields_of(folder), failure="max(x) > 2")
    assert "runs code" in study.local_references()[0].message
