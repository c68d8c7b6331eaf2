import os
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from limen_simulators.protocol import SimulationError
from tests.support.simulators import run_once, spec_of

FLOOD = "yes flood | head -n 900000;"
FROM_FILE = {"g": {"file": "out.txt", "pattern": r"g = (\S+)"}}


@pytest.fixture
def run(tmp_path):
    def run(command, x=1.5, outputs=FROM_FILE, **fields):
        spec = spec_of(tmp_path, kind="command", command=command, outputs=outputs, **fields)
        return run_once(spec, {"x": x}, tmp_path)

    return run


def shell(script):
    return ["sh", "-c", script]


def test_templates_files_and_the_script_reach_the_run(run, tmp_path):
    (tmp_path / "deck.tpl").write_text("g = {{ x:.2f }}")
    (tmp_path / "data").mkdir()
    (tmp_path / "data/exponent").write_text("e2\n")
    script = tmp_path / "my solver"
    script.write_text("#!/bin/sh\ncat in/deck data/exponent > out.txt; echo done; echo careful >&2")
    script.chmod(0o755)
    result = run("'my solver'", templates={"in/deck": "deck.tpl"}, files=["data"])
    assert (result.outputs, result.log) == ({"g": 150.0}, "done\ncareful")


def test_placeholders_in_the_command_and_no_shell(run):
    result = run("echo '$HOME' {{ x }}", outputs={"g": {"pattern": r"\$HOME (\S+)"}})
    assert result.outputs == {"g": 1.5}


@pytest.mark.parametrize(
    ("script", "reason"),
    [
        ("true", "wrote no out.txt"),
        ("echo g = 1 > output.txt", "did you mean output.txt"),
        (": > out.txt", "out.txt is empty"),
        ("printf 'g =' > out.txt", "matches nothing in out.txt, which ends 'g ='"),
        ("printf 'g = 1.5e-' > out.txt", "'1.5e-' where a number should be"),
        ("echo g = nan > out.txt", "'nan' where a number should be"),
        ("echo g = 1 > out.txt; exit 3", "exit status 3"),
        ("echo g = 1 > out.txt; kill -9 $$", "signal 9"),
    ],
)
def test_a_run_without_a_value_fails_with_its_reason_and_log(run, script, reason):
    with pytest.raises(SimulationError, match=reason) as caught:
        run(shell(f"echo last words >&2; {script}"))
    assert caught.value.log == "last words"
    assert not caught.value.permanent


def test_an_old_result_beside_the_study_is_never_read(run, tmp_path):
    (tmp_path / "out.txt").write_text("g = 7\n")
    with pytest.raises(SimulationError, match=r"wrote no out\.txt"):
        run("true out.txt", files=["out.txt"])


def test_runs_at_once_have_a_folder_each(run):
    script = shell("echo g = {{ x }} > out.txt; sleep 0.1")
    with ThreadPoolExecutor() as pool:
        results = pool.map(lambda x: run(script, x).outputs["g"], [1.0, 2.0, 3.0])
    assert list(results) == [1, 2, 3]


def test_a_program_that_cannot_start_says_how_to_mend_it(run, tmp_path):
    with pytest.raises(SimulationError, match="install it") as caught:
        run("no-such-solver")
    assert caught.value.permanent
    (tmp_path / "solve.sh").write_text("true")
    for command in ("./solve.sh", "solve.sh"):
        with pytest.raises(SimulationError, match="chmod"):
            run(command)
    with pytest.raises(SimulationError, match="list what it reads under files"):
        run(shell("sh solve.sh > out.txt"))


def test_a_python_script_brings_the_modules_beside_it(run, tmp_path):
    (tmp_path / "src").mkdir()
    (tmp_path / "src/solve.py").write_text("import steel\nprint(steel.GRADE)")
    (tmp_path / "src/steel.py").write_text("GRADE = 355")
    assert run([sys.executable, "src/solve.py"], outputs={"g": {}}).outputs == {"g": 355}


def test_stdin_is_closed(run):
    """The test's own input is an open pipe, on which `cat` would wait for ever."""
    saved, (reading, writing) = os.dup(0), os.pipe()
    os.dup2(reading, 0)
    try:
        assert run(shell("timeout 20 cat && echo g = 2 > out.txt")).outputs == {"g": 2.0}
    finally:
        os.dup2(saved, 0)
        for descriptor in (saved, reading, writing):
            os.close(descriptor)


def test_an_output_that_cannot_be_read_is_noted_beside_the_others(run):
    outputs = {name: {"pattern": rf"{name} = (\S+)"} for name in "abcd"}
    result = run(shell("echo a = 1; echo b = NaN; echo c = 312,75; echo d = inf"), outputs=outputs)
    assert result.outputs == {"a": 1, "d": float("inf")}
    # A field that must be set is no collapse, whatever `no_value` says.
    assert {name: why[1] for name, why in result.unread.items()} == {"b": "simulator", "c": "setup"}


@pytest.mark.parametrize(
    ("script", "cause", "status"),
    [
        ("exit 8", "simulator", 8),
        ("kill -SEGV $$", "simulator", 139),
        ("kill -KILL $$", "killed", 137),
        ("no-such-solver", "setup", 127),
    ],
)
def test_only_the_solvers_own_end_is_put_down_to_it(run, script, cause, status):
    with pytest.raises(SimulationError) as caught:
        run(shell(f"echo g = 1 > out.txt; {script}"))
    error = caught.value
    assert (error.cause, error.exit_status, error.partial.outputs) == (cause, status, {"g": 1})


@pytest.mark.slow
@pytest.mark.parametrize(("reduce", "value"), [("last", 3), ("first", 1), ("sum", 6)])
@pytest.mark.parametrize("end", ["", FLOOD])
def test_matches_are_found_wherever_they_lie_in_a_flood(run, reduce, value, end):
    script = f"echo g = 1; {FLOOD} echo g = 2; {FLOOD} echo g = 3; {end}"
    outputs = {"g": {"pattern": r"g = (\S+)", "reduce": reduce}}
    assert run(shell(script), outputs=outputs).outputs == {"g": value}
