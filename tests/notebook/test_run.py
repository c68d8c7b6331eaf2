"""`limen.run` of a function object: in this process, and on workers."""

import asyncio
import os
import pickle
import shutil
import subprocess
import sys
import threading
import traceback
from pathlib import Path

import pytest
from scipy import stats

import limen
from limen.coordinator.coordinator import Coordinator
from limen.coordinator.private import private_settings
from limen.coordinator.registry import Registry
from limen.store.errors import ConflictError
from tests.support.studies import linear, to_budget

INPUTS = {"R": stats.norm(100, 5), "S": stats.norm(60, 12)}
EXACT = stats.norm.sf(40 / 13)
SHORT = {"stop": {"max_evaluations": 8}, "design": {"initial_points": 8}}


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def study_of(simulator, **fields):
    return limen.Study(inputs=INPUTS, simulator=simulator, failure="g < 0", seed=0, **fields)


class Model:
    """R − S − `shift`, with an interrupt in its fourth call."""

    def __init__(self):
        self.shift, self.calls = 0.0, []

    def __call__(self, R, S):
        self.calls.append((R, S))
        if len(self.calls) == 4:
            raise KeyboardInterrupt
        return R - S - self.shift


def interrupted(study):
    seen = []
    with pytest.raises(KeyboardInterrupt):
        limen.run(study, progress=seen.append)
    return seen[0].id


def test_a_lambda_runs_in_this_thread_and_its_result_outlives_the_store():
    places = set()
    result = limen.run(study_of(lambda R, S: places.add(threading.get_ident()) or R - S))
    shutil.rmtree(".limen")
    assert places == {threading.get_ident()}
    assert result.estimate.probability == pytest.approx(EXACT, rel=0.05)
    importances = {each.name: each.importance for each in result.sensitivity().inputs}
    assert importances["S"] == pytest.approx(144 / 169, abs=0.03)
    heavier = result.what_if(inputs={"S": stats.norm(62, 12)}).estimate
    assert heavier.probability == pytest.approx(stats.norm.sf(38 / 13), rel=0.1)
    assert pickle.loads(pickle.dumps(result)) == result == limen.StudyResult(**dict(result))
    assert result.id in result.save_report("r.html").read_text() and result.id in str(result)
    frame = result.runs.to_pandas()
    assert (frame.g == frame.R - frame.S).all()
    again = study_of(lambda R, S: R - S, observations=frame).observed_runs()
    assert again == [(run.inputs, run.outputs) for run in result.runs]
    [line] = [trace for trace in result.plot().data if trace.name == "Estimate"]
    assert line.y[-1] == result.estimate.probability
    assert result.plot("importance").data[0].y == ("R", "S")


def test_after_an_interrupt_the_same_call_repeats_no_finished_run():
    model = Model()
    study_id = interrupted(study_of(model, **SHORT))
    result = limen.run(study_of(model, **SHORT))
    assert (result.id, result.evaluations.succeeded) == (study_id, 8)
    assert len(model.calls) == 9 and model.calls[3] == model.calls[4]


def test_a_function_that_has_changed_gets_none_of_the_old_runs():
    model = Model()
    study_id = interrupted(study_of(model, **SHORT))
    model.shift = 5.0
    result = limen.run(study_of(model, **SHORT))
    assert result.id != study_id
    assert all(run.outputs["g"] == run.inputs["R"] - run.inputs["S"] - 5 for run in result.runs)


@pytest.mark.parametrize(("text", "goes_on"), [("0", True), ("5", False)])
def test_nor_does_one_whose_file_has_changed(text, goes_on):
    model = Model()

    def simulate(R, S):
        Path("scratch.txt").write_text("x" * (len(model.calls) + 1))
        return model(R, S) - float(Path("shift.txt").read_text())

    Path("scratch.txt").touch()
    Path("shift.txt").write_text("0")
    study_id = interrupted(study_of(simulate, **SHORT))
    Path("shift.txt").write_text(text)
    assert (limen.run(study_of(simulate, **SHORT)).id == study_id) == goes_on


@pytest.mark.parametrize(
    ("simulate", "error"),
    [(lambda R, S: R / 0, ZeroDivisionError), (lambda R, S: R > 100 or R.typo, AttributeError)],
)
def test_a_slip_or_a_function_that_never_works_raises_with_its_traceback(simulate, error):
    with pytest.raises(error) as caught:
        limen.run(study_of(simulate, **SHORT))
    assert traceback.extract_tb(caught.tb)[-1].name == "<lambda>"


def test_what_a_function_raises_or_prints_means_what_the_study_says():
    def simulate(R, S):
        if S > 75:
            raise RuntimeError("no equilibrium")
        if S < 45:
            os.write(2, b"step FAILED TO CONVERGE\n")
        return R - S

    rules = [{"contains": "failed to converge", "means": "safe"}]
    result = limen.run(study_of(simulate, no_value="failure", outcomes=rules, **SHORT))
    meanings = [(run.means, run.inputs["S"]) for run in result.runs]
    assert {means for means, _ in meanings} == {"failure", "safe", None}
    assert all(m == ("failure" if s > 75 else "safe" if s < 45 else None) for m, s in meanings)


@pytest.mark.parametrize(
    ("simulate", "options", "words"),
    [
        (lambda r, s: r - s, {}, "its parameters are r, s"),
        (lambda R, S: "high", {}, "must return one number"),
        (lambda R, S: R - S, {"executor": "slurm"}, "save it in a file"),
        (lambda R, S, lock=threading.Lock(): R, {"executor": "ray"}, "cannot be sent"),  # noqa: B008
        (lambda R, S: R - S, {"server": "127.0.0.1:1"}, "runs code"),
        ({"kind": "python", "function": "__main__:absent"}, {}, "has no function absent"),
    ],
)
def test_what_cannot_work_is_refused_at_once(simulate, options, words):
    with pytest.raises(limen.StudyError, match=words):
        limen.run(study_of(simulate, **SHORT), **options)


def test_a_function_of_the_main_module_is_found_and_progress_is_shown(monkeypatch, capsys):
    monkeypatch.setattr(sys.modules["__main__"], "model", lambda R, S: R - S, raising=False)
    study = study_of({"kind": "python", "function": "__main__:model"}, **SHORT)
    with pytest.warns(UserWarning, match="workers has no effect"):
        result = limen.run(study, progress=True, workers=4)
    assert f"8 of at most 8; Pf = {result.estimate.probability:.3e}" in capsys.readouterr().err


@pytest.mark.slow
def test_a_closure_reaches_rays_workers_and_is_never_on_disk(tmp_path, monkeypatch):
    Path("helper_of_test.py").write_text("def margin(R, S):\n    return R - S\n")
    monkeypatch.syspath_prepend(tmp_path)
    from helper_of_test import margin

    # A pickle of the function would hold the first two, and one in base 64 begins with the last.
    shift, signs = 5.0, [b"closed over", b"cloudpickle", b"gAWV"]
    store = tmp_path / ".limen"

    def simulate(R, S):
        found = 0
        for folder, _, names in os.walk(store):
            for name in names:
                content = Path(folder, name).read_bytes()
                found += any(sign in content for sign in signs)
        return {"g": margin(R, S) - shift, "process": os.getpid(), "found": found}

    result = limen.run(study_of(simulate, **SHORT), executor="ray", workers=1)
    assert result.evaluations.succeeded == 8, result.error
    for run in result.runs:
        assert run.outputs["g"] == run.inputs["R"] - run.inputs["S"] - shift
        assert run.outputs["process"] != os.getpid() and run.outputs["found"] == 0


def test_a_functions_study_is_verified_from_its_result_and_nowhere_else():
    model = Model()
    model.calls += [None] * 4
    result = limen.run(study_of(model, **SHORT))
    settings = private_settings(Path(".limen"), executor="local")
    with Coordinator(settings, Registry()) as other, pytest.raises(ConflictError) as refusal:
        asyncio.run(other.verify(result.id, 10))
    assert "result.verify" in str(refusal.value)
    assert result.verify(10) is result
    assert (result.verification.evaluations, len(model.calls), len(result.runs)) == (10, 22, 18)
    with pytest.raises(limen.PlanningError, match="is a copy"):
        pickle.loads(pickle.dumps(result)).verify(10)
    model.shift = 5.0
    with pytest.raises(limen.StudyError, match="has changed since"):
        result.verify(10)


def test_an_interrupted_verification_keeps_its_runs():
    model = Model()
    model.calls += [None] * 4
    result = limen.run(study_of(lambda R, S: stop_once(model(R, S), len(model.calls)), **SHORT))
    with pytest.raises(KeyboardInterrupt):
        result.verify(10)
    assert (result.verify(10).verification.evaluations, len(model.calls)) == (10, 23)


def stop_once(margin, calls):
    if calls == 16:
        raise KeyboardInterrupt
    return margin


@pytest.mark.slow
def test_an_executor_needs_no_server_and_no_command_line():
    script = """
import sys, limen, psutil
inputs = {"x": {"distribution": "normal", "mean": 0, "std": 1}}
study = limen.Study(inputs=inputs, simulator=lambda x: 3 - x, failure="g < 0")
sockets = []
look = lambda _: sockets.extend(psutil.Process().net_connections("inet"))
result = limen.run(study, executor="local", workers=1, progress=look).verify(4, progress=look)
fronts = [name for name in sys.modules if name.startswith(("limen.cli", "limen.server", "fastapi"))]
print(result.verification.evaluations, sockets, fronts)
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "4 [] []\n"


def test_a_result_is_corrected_and_archived_where_it_was_run(tmp_path):
    fields = linear(stop=to_budget(12)) | {"simulator": lambda x1, x2: 3 - x1}
    result = limen.run(limen.Study(**fields), data_dir=tmp_path)
    right = result.runs[1].outputs
    assert result.correct(2, "a slip", outputs={"g": right["g"] + 0.01}).runs[1].outputs != right
    run = result.correct(2, "no slip after all", repeat=True).runs[1]
    assert (run.outputs, len(run.corrections), result.state) == (right, 2, "finished")
    kept = limen.load(result.save_archive(tmp_path / "study.limen"))
    assert kept == result and kept.runs == result.runs
