import json
import os
import pty
import socket
import subprocess
import sys
from contextlib import suppress
from pathlib import Path
from types import SimpleNamespace

import jsonschema
import pytest

import limen
from limen.cli.earlier import other_store_lines
from limen.cli.progress import follow
from limen.cli.session import private_coordinator, private_settings
from limen.coordinator.registry import Registry
from tests.release.stored import ANSWERS, copy_of_release_database
from tests.support.server import LIMEN, clean_environment
from tests.support.studies import LINEAR_PF, Signals, linear, to_budget
from tests.support.waiting import until


@pytest.fixture
def remote(cli, local, monkeypatch):
    monkeypatch.setenv("LIMEN_SERVER", local.url)
    return cli


def own_function(source):
    Path("model.py").write_text(f"def f(x1, x2):\n    {source}\n")
    return linear() | {"simulator": {"kind": "python", "function": "model.py:f"}}


def test_help_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "limen", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert "what-if" in done.stdout and "typer" in imported
    assert not imported & {"numpy", "pydantic", "httpx", "rich", "sqlalchemy", "ray", "fastapi"}


def test_version_schema_and_completion(cli, monkeypatch):
    assert cli("--version").out == f"limen {limen.__version__}\n"
    jsonschema.validate(linear(), json.loads(cli("schema").out))
    asked = {"_LIMEN_COMPLETE": "complete_bash", "COMP_WORDS": "limen re", "COMP_CWORD": "1"}
    for name, value in asked.items():
        monkeypatch.setenv(name, value)
    assert cli().out.split() == ["resume", "retry", "report", "restore"]


def test_check_shows_quantiles_and_one_run(cli):
    done = cli("check", own_function("return 3 - x1"))
    assert done.status == 0 and "ready to run" in done.out
    assert "With 4 at once, expect about" in done.out and "s of simulation" in done.out
    assert done.out.splitlines()[1].split() == [
        "x1",
        "normal",
        "-3.0902",
        "-1.6449",
        "0",
        "1.6449",
        "3.0902",
    ]
    assert "g=3" in done.out and not list(Path().glob("limen-check-*"))


def test_check_finds_a_wrong_output_name_a_crash_and_a_reversed_failure(cli):
    done = cli("check", own_function("return {'margin': 1}"))
    assert done.status == 2 and "margin" in done.err and "failure" in done.err
    done = cli("check", own_function("print('\\x1b[2J'); return 1 / x1"))
    assert done.status == 1 and "ZeroDivisionError" in done.err and "\x1b" not in done.err
    assert Path(done.err.split("kept in ")[1].strip()).is_dir()
    echo = {"kind": "command", "command": "echo {{x1}}", "outputs": {"g": {"pattern": "(.+)"}}}
    done = cli("check", linear() | {"simulator": echo})
    assert "x2" in done.out.split("Warning:")[1] and "ready to run" not in done.out
    assert "right way round" in cli("check", linear(failure="g > 0")).out


def test_check_tells_a_slip_from_an_input_that_only_failure_uses(cli):
    echo = {"kind": "command", "command": "echo {{x1}}", "outputs": {"g": {}}}
    assert "ready to run" in cli("check", linear(failure="g > 3 + x2") | {"simulator": echo}).out
    assert "exactly 0" in cli("check", own_function("return x1 > 3")).out
    assert "left out: g" in cli("check", own_function("return {'g': 'high', 'h': 1}")).err


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["run", "absent.yaml"], "cannot read absent.yaml"),
        (["run", linear(stop={"tolerence": 1})], "did you mean tolerance"),
        (["run", linear("absent")], "--simulators DIR"),
        (["run", linear(observations="absent.csv")], "absent.csv"),
        (["run", linear(), "--report", "absent/r.html"], "does its folder exist"),
        (["run", linear(), "--workers", 0], "--workers"),
        (["run", linear(), "--ray-address", "auto"], "HOST:PORT"),
        (["run", linear(), "--ray-address", "127.0.0.1:1", "--workers", 2], "cannot go with"),
        (["run", linear(), "--data-dir", "study.json"], "cannot open the store"),
        (["serve", "--port", 0, "--database", "mysql://x"], "must be postgresql"),
        (["node", "--ray-address", "127.0.0.1:1"], "cannot join a head on loopback"),
        (["list", "--data-dir", "absent"], "holds no studies"),
    ],
)
def test_bad_input_exits_with_2_and_names_the_cause(cli, arguments, cause):
    done = cli(*arguments)
    assert (done.status, done.out) == (2, "") and cause in done.err


def test_a_taken_port_and_an_absent_server_are_named(cli):
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        port = deaf.getsockname()[1]
        assert f"port {port}" in cli("serve", "--port", port).err
        done = cli("list", "--server", f"127.0.0.1:{port}")
    assert done.status == 1 and "no coordinator answers" in done.err


def test_the_wrong_folder_is_named(cli, monkeypatch):
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{deaf.getsockname()[1]}"
        monkeypatch.setattr("limen.cli.connect.DEFAULT_SERVER", address)
        done = cli("status", "abc")
    assert done.status == 1 and f"{Path('.limen').absolute()} holds no studies" in done.err


@pytest.mark.slow
def test_run_warns_of_a_slip_and_of_the_runs_that_an_edit_leaves_behind(remote, local):
    signals = Signals(local.folder)
    study = signals.study("gated", name="edited", stop=to_budget(2))
    first = local.client.submit(study).id
    signals.let_through(signals.until_started(1)[0])
    until(lambda: local.client.get(first).evaluations.succeeded)
    local.client.pause(first)
    signals.let_through()
    edited = linear(name="edited", stop=to_budget(2))
    edited["inputs"] = edited["inputs"] | {"x2": {"distribution": "normal", "mean": 1, "cov": 15}}
    done = remote("run", edited, "--server", local.url)
    assert f"limen resume {first}" in done.err and f"limen export {first}" in done.err
    assert "for 15%, write 0.15" in done.err


def test_run_from_another_folder_points_to_the_store_beside_the_study(cli):
    Path("rod").mkdir()
    copy_of_release_database(Path("rod/.limen"))
    copy_of_release_database(Path(".limen"))
    assert "rod/.limen" in other_store_lines(Path("rod/study.yaml"), Path(".limen"))[0]
    assert other_store_lines(Path("study.yaml").absolute(), Path(".limen")) == []


def test_a_server_on_the_default_port_hides_no_stored_study(cli, local, monkeypatch):
    monkeypatch.setattr("limen.cli.connect.DEFAULT_SERVER", local.url)
    copy_of_release_database(Path(".limen"))
    stored = json.loads(ANSWERS.read_text())["partly failed"]["result"]["id"]
    served = local.client.submit(linear(stop=to_budget(1))).id
    assert [cli("status", study).status for study in (stored, served, "absent")] == [0, 0, 2]
    done = cli("list")
    assert served in done.out and "--data-dir" in done.err


@pytest.mark.slow
def test_run_on_a_server_starts_anew_once_the_study_has_ended(remote, local):
    first, second = (remote("run", linear(), "--server", local.url, "--json") for _ in range(2))
    results = [json.loads(done.out) for done in (first, second)]
    assert first.status == 0 and "round  1" in first.err
    assert results[0]["id"] != results[1]["id"] and results[0]["estimate"] == results[1]["estimate"]
    assert results[0] == local.http.get(f"/studies/{results[0]['id']}").json()


def test_a_study_that_fails_exits_with_1_and_the_simulators_message(remote):
    done = remote("submit", linear("broken", stop=to_budget(2)), "--wait")
    assert done.status == 1 and "the mesh is inverted" in done.out


def test_a_server_takes_observations_from_a_file_but_no_code(remote, local):
    Path("earlier.csv").write_text("x1,x2,g\n1,0,2\n")
    study = remote("submit", linear(observations="earlier.csv", stop=to_budget(1))).out.strip()
    assert local.client.definition(study)["observations"] == [{"x1": 1, "x2": 0, "g": 2}]
    done = remote("submit", own_function("return 1"))
    assert done.status == 2 and "--simulators DIR" in done.err


@pytest.mark.slow
def test_a_study_is_steered_and_questioned(remote, local):
    signals = Signals(local.folder)
    study = remote(
        "submit", signals.study("gated", name="[red]rod", stop=to_budget(12))
    ).out.strip()
    assert "paused" in remote("pause", study).out
    signals.let_through()
    done = remote("resume", study, "--max-evaluations", 14, "--wait")
    assert done.status == 0 and "14 of at most 14" in done.out
    assert f"{study} " in remote("list").out and "[red]rod" in remote("status", study).out
    [item] = json.loads(remote("predict", study, "x1=1,x2=0", "--json").out)["items"]
    assert item["margin"] == pytest.approx(2, abs=0.02)
    assert remote("sensitivity", study).out.splitlines()[1].startswith("x1")
    distribution = "x1={distribution: normal, mean: -1, std: 1}"
    answer = json.loads(
        remote("what-if", study, "--failure", "g < 1", "--input", distribution, "--json").out
    )
    assert answer["estimate"]["probability"] == pytest.approx(LINEAR_PF, rel=0.05)
    assert "4 runs" in remote("verify", study, "-n", 4).out
    assert len(remote("export", study).out.splitlines()) == 1 + 14 + 4
    assert (
        remote("report", study, "-o", "r.html").status == 0 and study in Path("r.html").read_text()
    )
    assert remote("cancel", study).status == 2
    assert "--tolerance" in remote("resume", study).err
    assert (remote("delete", study).status, remote("status", study).status) == (0, 2)


def test_what_run_left_is_read_with_no_server(cli, monkeypatch):
    copy_of_release_database(Path(".limen"))
    recorded = json.loads(ANSWERS.read_text())["partly failed"]["result"]
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        monkeypatch.setattr(
            "limen.cli.connect.DEFAULT_SERVER", f"127.0.0.1:{deaf.getsockname()[1]}"
        )
        estimate = json.loads(cli("status", recorded["id"], "--json").out)["estimate"]
        assert estimate.items() >= recorded["estimate"].items()


def test_a_hold_up_that_comes_and_goes_is_said_once(capsys):
    stored = json.loads(ANSWERS.read_text())["partly failed"]["result"] | {"rounds": 0}
    waiting = [{"code": "cluster-unavailable", "message": "Waiting for the cluster."}]
    polls = [limen.StudyResult(**stored | {"warnings": w}) for w in (waiting, [], waiting)]
    follow(SimpleNamespace(wait=lambda _, progress: [*map(progress, polls)]), stored["id"])
    assert capsys.readouterr().err == "Waiting for the cluster.\n"


@pytest.mark.slow
def test_a_terminal_gets_a_live_line_and_its_cursor_back(local, tmp_path):
    (tmp_path / "study.json").write_text(json.dumps(linear()))
    command = [*LIMEN, "submit", tmp_path / "study.json", "--server", local.url, "--wait"]
    environment = clean_environment(TERM="xterm", COLUMNS="120")
    ours, theirs = pty.openpty()
    shown = b""
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=theirs, env=environment
    ) as process:
        os.close(theirs)
        with os.fdopen(ours, "rb", buffering=0) as terminal, suppress(OSError):
            while chunk := terminal.read(4096):
                shown += chunk
        assert b"converged" in process.stdout.read()
    assert b"on workers" in shown and b"round  1" in shown
    assert shown.rindex(b"\x1b[?25h") > shown.rindex(b"\x1b[?25l")


def test_check_shows_each_kind_of_input_as_the_function_gets_it(cli):
    Path("tests.csv").write_text("31\n34\n38\n")
    Path("runs.csv").write_text("case,n,soil,v[1],v[2],R,g\nA,3,clay,0,0,30,1\nTotal,3,,0,0,30,1\n")
    Path("model.py").write_text(
        "def f(n, soil, v, R):\n    return len(range(n)) + len(soil) + v.size + R"
    )
    inputs = {
        "n": {"distribution": "poisson", "mean": 3},
        "soil": {
            "distribution": "discrete",
            "values": ["clay", "ice"],
            "probabilities": [0.7, 0.3],
        },
        "v": {"distribution": "normal", "mean": 0, "std": 1, "size": 2},
        "R": {"distribution": "normal", "data": "tests.csv", "unit": "MPa", "description": "cubes"},
    }
    simulator = {"kind": "python", "function": "model.py:f"}
    fields = {"inputs": inputs, "units": {"g": "kN"}, "observations": "runs.csv"}
    done = cli("check", linear(**fields) | {"simulator": simulator})
    assert done.status == 0, done.err
    for part in ("R [MPa]", "cubes", "clay 70%", "Fitted to 3 values", '"Total"', "g=43.333 kN"):
        assert part in done.out


def test_check_knows_what_a_run_with_no_value_means(cli):
    study = own_function("raise RuntimeError('diverged')")
    done = cli("check", study | {"no_value": "failure"})
    assert done.status == 1 and "counts such a run as failure" in done.err
    assert (
        cli("check", study | {"outcomes": [{"contains": "diverged", "means": "safe"}]}).status == 0
    )
    alone = own_function("return 1") | {"no_value": "failure", "failure": None}
    assert "ready to run" in cli("check", alone).out


def test_check_warns_of_a_table_that_is_read_without_a_column(cli):
    outputs = {"g": {"reduce": "max-abs"}}
    table = {"kind": "command", "command": "printf '1 {{x1}}\\n2 {{x2}}'", "outputs": outputs}
    shown = cli("check", linear() | {"simulator": table}).out
    assert "give it a column" in shown
    assert "g: the max-abs of 4, line 2 of the standard output\n  2 0.0" in shown


@pytest.mark.slow
def test_a_store_answers_questions_as_its_coordinator_does(cli):
    copy_of_release_database(Path(".limen"))
    ids = {name: each["result"]["id"] for name, each in json.loads(ANSWERS.read_text()).items()}
    study, wider = ids["verified"], "x1={distribution: normal, mean: 0, std: 1.2}"
    questions = [
        ("sensitivity", study, "--json"),
        ("threshold", study, "--json"),
        ("predict", study, "x1=1,x2=0", "--json"),
        ("what-if", study, "--failure", "g < 1", "--input", wider, "--json"),
        ("what-if", study, "--input", "x1={distribution: normal, mean: 0, std: -1}"),
        ("what-if", study, "--failure", "h < 1"),
        ("predict", study, "x1=1"),
        ("sensitivity", ids["failed"]),
        ("sensitivity", "no-such-study"),
    ]
    alone = [cli(*question, "--data-dir", ".limen") for question in questions]
    with private_coordinator(private_settings(Path(".limen")), Registry(), eager=False) as client:
        assert [cli(*question, "--server", client.url) for question in questions] == alone
    assert [done.status for done in alone] == 4 * [0] + 5 * [2]
