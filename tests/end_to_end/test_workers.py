"""`limen worker`, on Linux and on Windows's Python under Wine."""

import json
import subprocess
from collections import Counter
from contextlib import ExitStack, suppress

import psutil
import pytest

from limen.results.documents import ENDED
from limen_simulators.logs import STDERR, STDOUT
from tests.support.compose import ROOT
from tests.support.hosts import Network
from tests.support.node import survivors
from tests.support.programs import require, unavailable
from tests.support.server import LIMEN, Server, clean_environment
from tests.support.studies import (
    LINEAR_PF,
    Signals,
    external,
    outcome,
    planned,
    register_simulators,
    to_budget,
)
from tests.support.waiting import DEADLINE, until

pytestmark = pytest.mark.slow
TOKENS = {"token": "main", "environment": {"LIMEN_WORKER_TOKEN": "worker"}}
WINDOWS = ROOT / ".venv-windows"


@pytest.fixture
def stack():
    with ExitStack() as opened:
        yield opened


@pytest.fixture
def server(tmp_path, stack):
    register_simulators(tmp_path / "simulators")
    return stack.enter_context(Server(tmp_path, "--executor", "local", **TOKENS))


@pytest.fixture
def start_worker(server, stack):
    def start(name, *options):
        command = [*LIMEN, "worker", "--server", server.url, "--data-dir", server.data_dir]
        command += ["--simulator", server.folder / "simulators" / f"{name}.yaml", *options]
        process = subprocess.Popen(command, env=clean_environment(LIMEN_WORKER_TOKEN="worker"))
        stack.callback(process.wait)
        stack.callback(process.terminate)
        return process

    return start


def test_eight_workers_race_while_some_are_killed(server, start_worker):
    signals, client = Signals(server.folder), server.client
    workers = [start_worker("gated", "--lease-seconds", "5") for _ in range(8)]
    study = external("gated", {"key": signals.key}, design={"initial_points": 12, "batch_size": 8})
    study_id = client.submit(study).id
    signals.until_started(8)
    for worker in workers[:3]:
        worker.kill()
    signals.let_through()
    result = client.wait(study_id, DEADLINE)
    assert result.stop_reason == "converged" and outcome(client, study_id) == planned(study)
    starts = Counter(signals.words("starts"))
    assert len(starts) == result.evaluations.succeeded == starts.total() - 3


def test_a_worker_holds_its_runs_through_its_own_restart_and_the_coordinators(server, start_worker):
    signals = Signals(server.folder)
    study = external("gated", {"key": signals.key}, stop=to_budget(12))
    study_id = server.client.submit(study).id
    worker = start_worker("gated", "--workers", "2")
    first, _ = signals.until_started(2)
    worker.kill()
    worker.wait()
    server.kill()
    signals.let_through(first)
    start_worker("gated", "--workers", "2")
    server.start()
    signals.let_through()
    server.client.wait(study_id, DEADLINE)
    assert outcome(server.client, study_id) == planned(study)
    assert len(signals.words("starts")) == 12


def test_a_worker_whose_solver_is_out_spends_no_budget(server, start_worker):
    signals = Signals(server.folder)
    study = external("licensed", {"key": signals.key}, stop=to_budget(16), no_value="failure")
    study_id = server.client.submit(study).id
    start_worker("licensed", "--workers", "2")
    waiting = server.until(study_id, lambda r: any(w.code == "outage" for w in r.warnings))
    assert "Licence checkout failed" in waiting.warnings[-1].message
    signals.let_through("back")
    server.client.wait(study_id, DEADLINE)
    assert outcome(server.client, study_id) == planned(study)


def test_a_cancelled_study_leaves_no_process_on_its_worker(server, start_worker):
    signals = Signals(server.folder)
    study_id = server.client.submit(external("hanging", {"key": signals.key})).id
    start_worker("hanging")
    pids = [int(pid) for pid in until(lambda: signals.words("pids"))]
    server.client.cancel(study_id)
    until(lambda: not survivors(pids), "the run to end")


SOLVER = """
import subprocess, sys, time
if float(sys.argv[2]):
    subprocess.Popen([sys.executable, "-c", "import time; time.sleep(600)", "left-behind"])
    time.sleep(600)
print("g =", 3 - float(sys.argv[1]))
"""


def under_wine(prefix, text):
    found = []
    for process in psutil.process_iter():
        with suppress(psutil.Error):
            if (
                text in " ".join(process.cmdline())
                and process.environ().get("WINEPREFIX") == prefix
            ):
                found.append(process)
    return found


# No `%`: unlike Windows's, the cmd.exe of Wine 8 reads a variable's value again.
WORDS = ["job=x", "R&D", "a & echo x > injected", "a b", "(c)|^!", ""]
START = """
import json, os, pathlib, subprocess, sys
from limen_simulators.command.simulator import _start
words = json.loads(pathlib.Path("words.json").read_text())
sys.exit(_start(["abaqus", *words], pathlib.Path.cwd(), os.environ).wait())
"""


def a_batch_file_on_the_path_gets_its_words_as_text(wine, python, folder, environment):
    (folder / "Program Files").mkdir()
    show = "import json, sys; print(json.dumps(sys.argv[1:]))"
    (folder / "Program Files/abaqus.bat").write_text(f'@"{python}" -S -c "{show}" %*\r\n')
    (folder / "words.json").write_text(json.dumps(WORDS))
    path = {"WINEPATH": f"{environment['WINEPATH']};Z:{folder}/Program Files"}
    command = [wine, WINDOWS / "python.exe", "-c", START]
    done = subprocess.run(
        command, cwd=folder, env=environment | path, input=b"", capture_output=True
    )
    assert done.returncode == 0, (done.stderr, (folder / STDERR).read_text())
    assert json.loads((folder / STDOUT).read_text()) == WORDS
    assert not (folder / "injected").exists()


@pytest.mark.timeout(900)
def test_windows_python_serves_a_batch_file_in_a_folder_with_spaces(tmp_path, stack):
    wine = require("wine")
    if not (WINDOWS / "ready").exists():
        unavailable("run .ci/windows-python to get a Python for this test")
    folder = tmp_path / "My Models"
    (folder / "solver files").mkdir(parents=True)
    (folder / "solver files/solve.py").write_text(SOLVER)
    python = "Z:" + str(WINDOWS / "python.exe").replace("/", "\\")
    batch = f'@echo off\r\n"{python}" -S "solver files\\solve.py" %1 %2 > result.txt\r\n'
    (folder / "solver files/run it.bat").write_text(batch)
    (folder / "rig.yaml").write_text(
        "kind: command\n"
        r"""command: '"solver files\run it.bat" {{ x1 }} {{ hang }}'"""
        "\nfiles: [solver files]\n"
        r"outputs: {g: {file: result.txt, pattern: 'g = (\S+)'}}"
    )
    sources = (f"Z:{ROOT / name}" for name in ("service", "workers", "simulators"))
    environment = clean_environment(
        WINEPREFIX=str(tmp_path / "wine"),
        WINEDLLOVERRIDES="mscoree,mshtml=",
        WINEDEBUG="-all",
        WINEPATH=f"Z:{WINDOWS}/Library/bin",
        PYTHONPATH=";".join(sources),
        LIMEN_WORKER_TOKEN="worker",
    )
    stack.enter_context(stack.enter_context(Network(tmp_path, ["pc"]))["pc"].entered())
    server = stack.enter_context(Server(tmp_path, "--executor", "local", **TOKENS))
    client = server.client

    def limen(*arguments, **extra):
        command = [wine, WINDOWS / "python.exe", "-m", "limen", *arguments, "--server", server.url]
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
        return subprocess.Popen(command, cwd=folder, env=environment | extra, text=True, **pipes)

    worker = limen("worker", "--simulator", "rig.yaml", "--workers", "2")
    stack.callback(lambda: print(worker.communicate()[0]))
    # It ends the processes of this test's own prefix, and no others.
    stack.callback(subprocess.run, [require("wineserver"), "--kill"], env=environment)
    study = client.submit(external("rig", {"hang": 0})).id
    result = server.until(study, lambda r: r.state in ENDED or worker.poll(), 4 * DEADLINE)
    assert (result.stop_reason, result.evaluations.failed) == ("converged", 0)
    assert result.estimate.probability == pytest.approx(LINEAR_PF, rel=0.05)

    a_batch_file_on_the_path_gets_its_words_as_text(wine, python, folder, environment)

    hung = client.submit(external("rig", {"hang": 1}, stop=to_budget(1))).id
    until(lambda: under_wine(environment["WINEPREFIX"], "left-behind"), "the solver's child")
    printed = limen("cancel", hung, "--json", LIMEN_TOKEN="main").communicate()[0]
    assert json.loads(printed)["state"] == "cancelled"
    for part in ("left-behind", "solve.py", "limen_workers"):
        until(lambda: not under_wine(environment["WINEPREFIX"], part), part)  # noqa: B023
