"""`limen run` and `limen.run`, each with a coordinator and a Ray of its own."""

import ipaddress
import json
import os
import re
import signal
import subprocess
import sys
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil
import pytest

import limen
from limen.results.documents import StudyResult
from limen.store import commands, migrations, queries
from limen.store.database import Database, default_url
from limen_simulators.bundle import Bundle
from tests.support.programs import require
from tests.support.server import LIMEN, clean_environment, descendants
from tests.support.studies import Signals, linear, planned, register_simulators, to_budget
from tests.support.waiting import DEADLINE, until

pytestmark = pytest.mark.slow

ROOT = Path(__file__).parents[2]


@contextmanager
def limen_run(folder, *arguments, prefix=()):
    """The command, as a terminal would start it. Status 99 means that a process outlived it."""
    watcher = [sys.executable, "-m", "tests.support.process_tree"]
    (folder / "tmp").mkdir(exist_ok=True)
    with (
        (folder / "stderr").open("w") as stderr,
        subprocess.Popen(
            [*watcher, *prefix, *LIMEN, "run", "--json", *map(str, arguments)],
            cwd=folder,
            env=clean_environment(
                PYTHONPATH=f"{ROOT}:{os.environ.get('PYTHONPATH', ROOT)}",
                TMPDIR=str(folder / "tmp"),
            ),
            stdout=subprocess.PIPE,
            stderr=stderr,
            process_group=0,
        ) as process,
    ):
        try:
            yield process
        finally:
            if process.poll() is None:
                os.killpg(process.pid, signal.SIGINT)


def result_of(process, folder):
    printed = process.communicate(timeout=DEADLINE)[0]
    assert process.returncode == 0, (folder / "stderr").read_text()
    return StudyResult.model_validate_json(printed)


def is_loopback(text):
    address = ipaddress.ip_address(text)
    return (getattr(address, "ipv4_mapped", None) or address).is_loopback


def listeners(pid):
    found = []
    for process in descendants(pid):
        with suppress(psutil.Error):
            found += [c.laddr.ip for c in process.net_connections() if not c.raddr]
    return found


def test_the_beam_converges_and_nothing_but_loopback_is_ever_touched(tmp_path):
    trace = tmp_path / "trace"
    strace = [require("strace"), "-fqq", "--seccomp-bpf", "--trace=bind,connect", "-o", trace]
    study = ROOT / "examples" / "clamped-beam.yaml"
    with limen_run(tmp_path, study, "--workers", 2, "--report", "r.html", prefix=strace) as process:
        result = result_of(process, tmp_path)
    assert (result.state, result.stop_reason) == ("finished", "converged")
    assert result.estimate.probability == pytest.approx(1.86e-3, rel=0.08)
    assert result.evaluations.succeeded <= 64
    assert result.id in (tmp_path / "r.html").read_text()
    lines = (tmp_path / "stderr").read_text().splitlines()
    rounds = [line.split()[:2] for line in lines[1:] if "Still checking" not in line]
    assert rounds == [["round", str(number)] for number in range(1, result.rounds + 1)]
    addresses = set(re.findall(r'inet_(?:addr\(|pton\(AF_INET6, )"([^"]+)"', trace.read_text()))
    assert addresses and all(map(is_loopback, addresses)), addresses


def test_ctrl_c_leaves_nothing_and_the_study_resumes_on_other_workers(tmp_path):
    signals = Signals(tmp_path)
    register_simulators(tmp_path / "models")
    study = signals.study("gated", stop=to_budget(20))
    study["simulator"] = {"kind": "python", "function": "models/moody_simulators.py:gated"}
    (tmp_path / "study.json").write_text(json.dumps(study))

    with limen_run(tmp_path, "study.json", "--data-dir", "data", "--workers", 1) as process:
        for count in range(1, 15):
            signals.let_through(signals.until_started(count)[count - 1])
        in_flight = signals.until_started(15)[-1]
        url, study_id = re.search(
            r"(http\S+)/#\S*/(\w+)", (tmp_path / "stderr").read_text()
        ).groups()
        with limen.Client(url) as client:
            until(lambda: client.get(study_id).evaluations.succeeded == 14)
        addresses = listeners(process.pid)
        assert len(addresses) > 3 and all(map(is_loopback, addresses))
        os.killpg(process.pid, signal.SIGINT)
        assert process.wait(DEADLINE) == 130, (tmp_path / "stderr").read_text()

    signals.let_through()
    with limen_run(tmp_path, "study.json", "--data-dir", "data", "--workers", 3) as process:
        result = result_of(process, tmp_path)
    points, estimate = planned(study)
    assert (result.id, result.estimate) == (study_id, estimate)
    once_each = [f"{point['x1']},{point['x2']}" for point in points]
    assert sorted(signals.words("starts")) == sorted([*once_each, in_flight])


def test_run_from_python_takes_files_and_leaves_other_studies_alone(tmp_path):
    points, _ = planned(linear(stop=to_budget(12)))
    rows = [f"{point['x1']},{point['x2']},{3 - point['x1']}" for point in points]
    (tmp_path / "earlier.csv").write_text("\n".join(["x1,x2,g", *rows]))
    study = linear(observations="earlier.csv", stop=to_budget(4))
    study["simulator"] = {
        "kind": "command",
        "command": [require("awk"), "BEGIN { print 3 - ({{x1}}) }"],
        "outputs": {"g": {"pattern": r"(\S+)"}},
    }
    (tmp_path / "study.json").write_text(json.dumps(study))
    other = abandoned_study(tmp_path / "data")
    children = descendants(os.getpid())
    with pytest.warns(UserWarning, match="x2 is in no template"):
        result = limen.run(tmp_path / "study.json", data_dir=tmp_path / "data", workers=1)
    assert (result.evaluations.succeeded, result.rounds) == (4, 1)
    assert result.estimate.probability == pytest.approx(1.35e-3, rel=0.05)
    assert set(descendants(os.getpid())) <= set(children)
    assert other().state == "queued"


def abandoned_study(data_dir):
    """Store a study as a killed coordinator leaves it. Returns a function that reads it."""
    data_dir.mkdir()
    database = Database(default_url(data_dir))
    migrations.upgrade(database)
    study = limen.Study(**linear())
    study_id = commands.submit(database, study, Bundle(study.simulator).to_bytes(), "killed")
    return lambda: queries.result(database, study_id)
