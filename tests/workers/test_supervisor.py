"""Real programs under real supervisors, with no Ray."""

import errno
import os
import signal
from contextlib import nullcontext
from pathlib import Path

import pytest

from limen_workers import transcript
from limen_workers.messages import LOG_TAIL_CHARACTERS, NodeFaultError, RunLostError
from tests.support.node import BROOD, python, shell, survivors
from tests.support.waiting import until

POLITE = "trap 'sleep 0.3; echo returned > ../licence; exit 1' TERM; "


def test_an_outcome_is_kept_until_it_is_released_and_its_run_starts_once(run):
    bundle = shell("echo solving; echo start >> ../starts; echo {{x}} > result")
    for _ in range(2):
        outcome = run(bundle, launch=0)
        assert (outcome.outputs, outcome.log) == ({"g": 2.0}, "solving")
    assert (run.home / "starts").read_text() == "start\n"
    [key] = run.spool.survey("study")
    run.spool.release({key: False})
    assert run.spool.survey("study") == {} and not Path(outcome.folder).exists()


def test_a_retry_starts_in_an_empty_folder_and_can_see_the_last_one(run):
    failed = run(shell("echo 7 > result; echo diverged >&2; exit 3"))
    assert "status 3" in failed.error and (failed.log, failed.exit_status) == ("diverged", 3)
    assert run(shell("echo $LIMEN_PREVIOUS_ATTEMPT"), evaluation=11).log == ""
    again = run(shell('test ! -e result && cp "$LIMEN_PREVIOUS_ATTEMPT/result" .'))
    assert again.outputs == {"g": 7.0} and not Path(failed.folder).exists()


def test_the_time_limit_ends_every_process_and_keeps_the_log(run):
    outcome = run(shell(BROOD + "echo stuck; wait"), timeout=1, phrases=("STUCK",))
    assert (outcome.error, outcome.log) == ("the run reached its time limit of 1 s", "stuck")
    assert (outcome.cause, outcome.phrases) == ("time-limit", ("STUCK",))
    assert survivors(run.brood()) == []


@pytest.mark.parametrize("limit", [None, 0.5])
def test_a_run_that_is_cancelled_or_overruns_gets_sigterm_and_time_to_clean_up(run, limit):
    record = run.start(shell(POLITE + BROOD + "wait"))
    pids = run.brood()
    run.spool.cancel([record.key], limit)
    if limit:
        assert run.finish(record).cause == "time-limit"
    assert (run.home / "licence").read_text() == "returned\n" and survivors(pids) == []


def test_one_that_ignores_sigterm_is_killed_after_the_grace(run, monkeypatch):
    monkeypatch.setenv("LIMEN_GRACE_SECONDS", "0.5")
    record = run.start(shell("trap '' TERM; " + BROOD + "wait"))
    pids = run.brood()
    run.spool.cancel([record.key])
    assert survivors(pids) == [] and not record.folder.exists() and not record.exists


@pytest.mark.slow
def test_a_run_that_nobody_asks_after_ends_by_itself(run, monkeypatch):
    monkeypatch.setenv("LIMEN_ORPHAN_SECONDS", "2")
    assert run(shell("sleep 3; echo 1 > result")).outputs == {"g": 1.0}
    record = run.start(shell(BROOD + "wait"))
    pids = [*run.brood(), int(record.started.worker)]
    until(lambda: not survivors(pids), "the run to end")
    assert not record.exists


def test_children_that_linger_after_a_good_run_are_ended(run):
    assert run(shell(BROOD + "echo 1 > result")).outputs == {"g": 1.0}
    assert survivors(run.brood()) == []


def test_a_run_outlives_its_launcher(run, launcher):
    record = run.start(shell("until test -e ../go; do sleep 0.05; done; echo 4 > result"))
    launcher.close()
    (run.home / "go").touch()
    assert run.finish(record).outputs == {"g": 4.0}


def test_a_killed_supervisor_is_a_lost_run_whose_processes_can_still_be_ended(run):
    record = run.start(shell(BROOD + "wait"))
    pids = run.brood()
    os.kill(int(record.started.worker), signal.SIGKILL)
    with pytest.raises(RunLostError):
        run.finish(record)
    run.spool.release({record.key: True})
    assert survivors(pids) == []


@pytest.mark.parametrize(
    "bundle",
    [
        shell("echo It Failed to Converge; yes | head -c 200000000; echo 1 > result"),
        shell("printf 'FAILED TO CONVERGE' | iconv -t utf-16 >&2; exit 4"),
        python("print('failed to converge'); print('x' * 10**6); return 1"),
        python("os.system('echo failed to converge >&2'); os._exit(3)"),
        python("raise ValueError('x' * 9000 + 'failed to converge' + 'x' * 9000)"),
        python(
            "import subprocess as s; s.check_output('echo $A failed to converge; false', shell=1)"
        ),
    ],
)
@pytest.mark.slow
def test_a_phrase_is_found_anywhere_in_what_a_run_printed_or_raised(run, bundle):
    phrases = ("failed to converge", "never printed", "raise ValueError")
    assert run(bundle, phrases=phrases).phrases == ("failed to converge",)


@pytest.mark.slow
def test_a_gigabyte_of_printing_does_not_fill_the_disk(run):
    outcome = run(shell("yes flood | head -c 1000000000; echo end; echo 2 > result"))
    assert outcome.outputs == {"g": 2.0} and outcome.log.endswith("end")
    assert (Path(outcome.folder) / "stdout.log").stat().st_size <= transcript.MAX_LOG_BYTES


def test_a_log_that_holds_an_output_is_not_cut(run):
    script = f"echo g = 2; yes flood | head -c {transcript.MAX_LOG_BYTES + 99}; sleep 0.5"
    assert run(shell(script, g={"pattern": r"g = (\S+)"})).outputs == {"g": 2.0}


def test_a_stale_handle_of_a_log_is_passed_over(tmp_path, monkeypatch):
    (tmp_path / "stdout.log").write_text("licence lost")
    reading, writing = os.pipe()
    os.close(writing)
    followed = transcript.Transcript(reading, tmp_path, ["licence"])

    def stale(*_, **__):
        raise OSError(errno.ESTALE, "Stale file handle")

    with monkeypatch.context() as patch:
        patch.setattr(Path, "stat", stale)
        followed.shorten(["stdout.log"], nullcontext)
    followed.close()
    os.close(reading)
    assert followed.found == {"licence"}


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


@pytest.mark.slow
def test_a_function_that_prints_a_gigabyte_takes_no_memory(run):
    flood = "[os.write(1, b'x' * 10**6) for _ in range(1000)]; print('end')"
    peak = "open(f'/proc/{os.getppid()}/status').read().split('VmHWM:')[1].split()[0]"
    outcome = run(python(f"{flood}; return int({peak})"))
    assert outcome.outputs["g"] < 200_000, "the supervisor's peak, in kB"
    assert len(outcome.log) == LOG_TAIL_CHARACTERS and outcome.log.endswith("xend\n")


def test_each_run_starts_from_a_clean_state(run):
    counter = python("sys.calls = getattr(sys, 'calls', 0) + 1; return sys.calls")
    assert [run(counter).outputs["g"] for _ in range(2)] == [1, 1]


def test_runs_do_not_share_their_random_numbers(run):
    noise = python("import numpy, random; return {'a': numpy.random.rand(), 'b': random.random()}")
    first, second = run(noise).outputs, run(noise).outputs
    assert first["a"] != second["a"] and first["b"] != second["b"]


def test_a_simulator_gets_this_tasks_environment_without_the_secrets(run, monkeypatch):
    for name in ("LIMEN_TOKEN", "LIMEN_WORKER_TOKEN", "LIMEN_DATABASE", "RAY_AUTH_TOKEN"):
        monkeypatch.setenv(name, "hunter2")
    for gpu in ("0", "1"):
        monkeypatch.setenv("CUDA_VISIBLE_DEVICES", gpu)
        outcome = run(shell("env | grep hunter2; echo $CUDA_VISIBLE_DEVICES > result"))
        assert (outcome.outputs, outcome.log) == ({"g": float(gpu)}, "")


def test_a_node_with_nowhere_to_run_does_not_blame_the_point(run):
    run.home.parent.write_text("a file is in the way")
    with pytest.raises(NodeFaultError, match="cannot make a run's folder"):
        run(shell("true"))
