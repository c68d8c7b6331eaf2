"""Real programs under the real watchdog, with no Ray."""

import pickle
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path

import psutil
import pytest

from limen_simulators.bundle import Bundle, File
from limen_simulators.specs import CommandSpec, PythonSpec
from limen_workers.messages import LOG_TAIL_CHARACTERS, NodeFaultError, RunRequest, WorkerLostError
from limen_workers.runner import Runner
from tests.support.server import alive
from tests.support.waiting import until

# One child stays, one leaves its parent, and one starts a session of its own.
BROOD = """
sleep 600 & echo $! >> ../pids
(sleep 600 & echo $! >> ../pids)
setsid sleep 600 & echo $! >> ../pids
echo $$ >> ../pids
"""


@pytest.fixture(scope="module")
def runner():
    with closing(Runner()) as opened:
        yield opened


@pytest.fixture
def home(tmp_path):
    return tmp_path / "a folder with spaces" / "study"


@pytest.fixture
def run(runner, home):
    return lambda bundle, timeout=None, evaluation=1: runner.run(
        bundle, request(home, timeout, evaluation)
    )


def request(home, timeout=None, evaluation=1):
    return RunRequest(home.name, evaluation, {"x": 2.0}, timeout, str(home.parent))


def shell(script):
    outputs = {"g": {"file": "result", "pattern": r"(\S+)"}}
    return Bundle(CommandSpec(command=["sh", "-c", script], outputs=outputs))


def python(body):
    source = f"import os, sys, time\ndef f(x):\n    {body}\n"
    return Bundle(PythonSpec(function="m.py:f"), {"m.py": File(source.encode())})


def brood(home):
    pids = home / "pids"
    until(lambda: pids.exists() and len(pids.read_text().split()) == 4, "the children")
    return [int(pid) for pid in pids.read_text().split()]


def survivors(pids):
    return [p for p in psutil.process_iter() if p.pid in pids and alive(p)]


def test_a_run_that_succeeds_leaves_its_log_and_no_folder(run, home):
    outcome = run(shell("echo solving; echo {{x}} > result"))
    assert (outcome.outputs, outcome.log, outcome.folder) == ({"g": 2.0}, "solving", None)
    assert [path.name for path in home.iterdir()] == ["files"]


def test_a_failed_run_keeps_its_folder_until_a_retry_cures_it(run):
    failed = run(shell("echo 1 > result; echo diverged >&2; exit 3"))
    assert "status 3" in failed.error and failed.log == "diverged"
    assert (Path(failed.folder) / "result").exists()
    assert run(shell("true"), evaluation=11).outputs is None
    assert Path(failed.folder).exists()
    assert run(shell("echo 5 > result")).outputs == {"g": 5.0}
    assert not Path(failed.folder).exists()


def test_a_run_never_reads_the_file_of_the_attempt_before(run):
    run(shell("echo 1 > result; exit 1"))
    assert run(shell("true")).outputs is None


def test_the_time_limit_ends_every_process_and_keeps_the_log(run, home):
    run(shell("true"))
    outcome = run(shell(BROOD + "echo stuck; wait"), timeout=2)
    assert (outcome.error, outcome.log) == ("the run reached its time limit of 2 s", "stuck")
    assert survivors(brood(home)) == []


def test_children_that_linger_after_a_good_run_are_ended(run, home):
    assert run(shell(BROOD + "echo 1 > result")).outputs == {"g": 1.0}
    assert survivors(brood(home)) == []


def test_killing_the_worker_ends_every_process_and_removes_the_folder(home):
    program = "import pickle, sys; from limen_workers.runner import Runner;"
    program += "Runner().run(*pickle.load(sys.stdin.buffer))"
    with subprocess.Popen([sys.executable, "-c", program], stdin=subprocess.PIPE) as worker:
        worker.stdin.write(pickle.dumps((shell(BROOD + "wait"), request(home))))
        worker.stdin.close()
        try:
            pids = brood(home)
        finally:
            worker.kill()
    until(lambda: not survivors(pids) and not list(home.glob("1-*")), "the clean-up")


def test_a_killed_watchdog_is_a_lost_worker_and_not_a_failed_run(run, home):
    with ThreadPoolExecutor(1) as pool:
        running = pool.submit(run, shell(BROOD.replace("setsid", "") + "wait"))
        pids = brood(home)
        psutil.Process(pids[-1]).parent().parent().kill()
        with pytest.raises(WorkerLostError):
            running.result()
    assert survivors(pids) == []
    assert run(shell("echo 1 > result")).outputs == {"g": 1.0}


@pytest.mark.parametrize(
    ("body", "reason"),
    [
        ("os.kill(os.getpid(), 11)", "signal 11"),
        ("os._exit(0)", "status 0"),
        ("os.killpg(0, 9)", "signal 9"),
        ("os.fork() and os._exit(4); time.sleep(600)", "status 4"),
        ("return float(input())", "EOFError"),
    ],
)
def test_a_function_that_dies_is_a_failed_run_with_its_last_words(run, body, reason):
    outcome = run(python(f"print('last words'); {body}"))
    assert reason in outcome.error and "last words" in outcome.log


def test_a_function_that_prints_a_gigabyte_takes_no_memory(run):
    flood = "[os.write(1, b'x' * 10**6) for _ in range(1000)]; print('end')"
    peak = "open(f'/proc/{os.getppid()}/status').read().split('VmHWM:')[1].split()[0]"
    outcome = run(python(f"{flood}; return int({peak})"))
    assert outcome.outputs["g"] < 200_000, "the watchdog's peak, in kB"
    assert len(outcome.log) == LOG_TAIL_CHARACTERS and outcome.log.endswith("xend\n")


def test_each_run_starts_from_a_clean_state(run):
    counter = python("sys.calls = getattr(sys, 'calls', 0) + 1; return sys.calls")
    assert [run(counter).outputs["g"] for _ in range(2)] == [1, 1]


def test_runs_do_not_share_their_random_numbers(run, runner, home):
    runner.run(shell("true"), request(home.with_name("another study")))
    noise = python("import numpy, random; return {'a': numpy.random.rand(), 'b': random.random()}")
    first, second = run(noise).outputs, run(noise).outputs
    assert first["a"] != second["a"] and first["b"] != second["b"]


def test_a_simulator_gets_this_tasks_environment_without_the_secrets(run, monkeypatch):
    for name in ("LIMEN_TOKEN", "LIMEN_DATABASE", "RAY_AUTH_TOKEN"):
        monkeypatch.setenv(name, "hunter2")
    for gpu in ("0", "1"):
        monkeypatch.setenv("CUDA_VISIBLE_DEVICES", gpu)
        outcome = run(shell("env | grep hunter2; echo $CUDA_VISIBLE_DEVICES > result"))
        assert (outcome.outputs, outcome.log) == ({"g": float(gpu)}, "")


def test_a_node_with_nowhere_to_run_does_not_blame_the_point(run, home):
    home.parent.write_text("a file is in the way")
    with pytest.raises(NodeFaultError, match="cannot make a run's folder"):
        run(shell("true"))
