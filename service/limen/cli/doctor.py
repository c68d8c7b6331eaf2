"""`limen doctor`: send one trivial run, and say what is wrong with the site."""

import shutil
import tempfile
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Literal, NamedTuple

import psutil
import typer

from limen.cli import display
from limen.cli.exits import FAILED
from limen.cli.session import private_coordinator
from limen.client import Client
from limen.coordinator.private import prepared
from limen.coordinator.registry import Registry
from limen.coordinator.settings import Settings
from limen.present import text
from limen.results.documents import ENDED, UNFINISHED, WAITS
from limen.results.version import VERSION
from limen.study import Execution, Study
from limen_simulators.specs import CommandSpec
from limen_workers.probe import NodeReport

_PROBE = """from limen_workers.probe import print_report

def probe(x):
    print_report({programs!r})
    return {{"g": 1.0}}
"""
_POLL_SECONDS = 0.2
# A network disk may take a minute and a half to show the run's result.
_CLOCK_SECONDS = 120
_LEAST_FREE_BYTES, _LEAST_OPEN_FILES = 10**9, 1024
_NETWORK_DISKS = ("nfs", "lustre", "gpfs", "beegfs", "cifs", "smb", "ceph", "dvs", "panfs")
_INHERITED = "Slurm hands this shell's limits on to jobs, unless it is given --propagate=NONE"


class Finding(NamedTuple):
    state: Literal["ok", "note", "FAULT"]
    subject: str
    words: str


class _NoReportError(Exception):
    """The run did not get through; the message says why."""


def examine(settings: Settings, study: Study | None, solvers: Sequence[str], wait: float) -> None:
    """Print the findings, and exit with a failure if one is a fault."""
    execution = study.execution if study else Execution()
    programs = [*solvers, *(_program_of(study, settings) if study else ())]
    with _trial_folder(settings.data_dir) as folder:
        findings = list(_store_findings(folder))
        try:
            report = _send_run(replace(settings, data_dir=folder), execution, programs, wait)
            findings += _node_findings(report, execution, settings.executor)
        except _NoReportError as error:
            findings.append(Finding("FAULT", "run", str(error)))
    display.show(text.table(findings))
    if any(finding.state == "FAULT" for finding in findings):
        raise typer.Exit(FAILED)


def _program_of(study: Study, settings: Settings) -> list[str]:
    """The first word of its command, unless that is a file which travels with the study."""
    if study.simulator.kind == "external":
        return []
    spec = Registry(settings.simulators).pack(study).spec
    if not isinstance(spec, CommandSpec) or str(Path(spec.command[0])) in spec.files:
        return []
    return [] if "{{" in spec.command[0] else [spec.command[0]]


@contextmanager
def _trial_folder(data_dir: Path) -> Iterator[Path]:
    """On the data directory's disk, and apart from its studies."""
    is_new = not data_dir.exists()
    data_dir.mkdir(mode=0o700, parents=True, exist_ok=True)
    folder = Path(tempfile.mkdtemp(prefix="doctor-", dir=data_dir)).absolute()
    try:
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)
        if is_new:
            with suppress(OSError):
                data_dir.rmdir()


def _send_run(
    settings: Settings, execution: Execution, programs: list[str], wait: float
) -> NodeReport:
    source = settings.data_dir / "limen_doctor.py"
    source.write_text(_PROBE.format(programs=programs))
    document = {
        "inputs": {"x": {"distribution": "normal", "mean": 0, "std": 1}},
        "simulator": {"kind": "python", "function": f"{source}:probe"},
        "failure": "g < 0",
        "stop": {"max_evaluations": 1},
        "execution": execution.model_dump() | {"retries": 0},
    }
    study, _, settings, registry = prepared(Study.model_validate(document), settings)
    with private_coordinator(settings, registry, eager=True) as client:
        return _await_report(client, client.submit(study).id, wait)


def _await_report(client: Client, study_id: str, wait: float) -> NodeReport:
    deadline, waiting = time.monotonic() + wait, "No node has taken it."
    while time.monotonic() < deadline:
        result = client.get(study_id)
        for run in client.evaluations(study_id):
            if run.state not in UNFINISHED:
                if report := NodeReport.in_log(run.log or ""):
                    return report
                raise _NoReportError(f"It failed on {run.node}: {run.error}")
        if result.state in ENDED:
            raise _NoReportError(result.error or "It was not made.")
        for warning in result.warnings:
            if warning.code.startswith("waiting-"):
                if warning.message != waiting:
                    display.show([waiting := warning.message], err=True)
            elif warning.code in WAITS:
                raise _NoReportError(warning.message)
        time.sleep(_POLL_SECONDS)
    raise _NoReportError(f"It has not run within --wait {wait:g}. {waiting}")


def _store_findings(folder: Path) -> Iterator[Finding]:
    disks = [
        d for d in psutil.disk_partitions(True) if folder.resolve().is_relative_to(d.mountpoint)
    ]
    kind = max(reversed(disks), key=lambda disk: len(disk.mountpoint)).fstype if disks else ""
    if any(name in kind for name in _NETWORK_DISKS):
        words = f"The data directory is on {kind}, where SQLite is not safe. Give --database."
        yield Finding("note", "store", words)


def _node_findings(report: NodeReport, execution: Execution, executor: str) -> Iterator[Finding]:
    yield Finding("ok", "run", f"It ran on {report.host}.")
    versions = f"The node has Python {report.python} and Limen {report.limen}"
    if report.limen == VERSION:
        yield Finding("ok", "python", f"{versions}.")
    else:
        yield Finding("FAULT", "python", f"{versions}, but this machine has Limen {VERSION}.")
    shared = "The node sees the data directory. " if executor == "slurm" else ""
    room = f"{shared}Runs have {report.free_bytes / 1e9:,.1f} GB of disk free."
    yield Finding("ok" if report.free_bytes >= _LEAST_FREE_BYTES else "note", "folder", room)
    if report.lock_error:
        words = "Runs do without, but a coordinator on such a node needs --database."
        yield Finding("note", "locks", f"The node's disk has none: {report.lock_error}. {words}")
    else:
        yield Finding("ok", "locks", "They work on the node.")
    for name, path in report.programs.items():
        missing = f"{name} is not on the node's PATH. Load its module first, or give its full path."
        yield Finding("ok", "solver", path) if path else Finding("FAULT", "solver", missing)
    yield _limits_finding(report.limits, execution, executor)
    yield _clock_finding(report.time - time.time())


def _limits_finding(limits: dict[str, int], execution: Execution, executor: str) -> Finding:
    tight = []
    seconds = (execution.time_limit(None) or float("inf")) * max(1, execution.cpus)
    if limits.get("CPU", seconds) < seconds:
        tight.append(f"{limits['CPU']:,} s of processor time (ulimit -t)")
    if "AS" in limits and limits["AS"] < (execution.memory or 0):
        tight.append(f"{limits['AS'] / 1e6:,.0f} MB of memory (ulimit -v)")
    if limits.get("FSIZE", _LEAST_FREE_BYTES) < _LEAST_FREE_BYTES:
        tight.append(f"{limits['FSIZE'] / 1e6:,.0f} MB in a file (ulimit -f)")
    if limits.get("NOFILE", _LEAST_OPEN_FILES) < _LEAST_OPEN_FILES:
        tight.append(f"{limits['NOFILE']} open files (ulimit -n)")
    if not tight:
        return Finding("ok", "limits", "None is tighter than a run needs.")
    cause = f" {_INHERITED}." if executor == "slurm" else ""
    return Finding("FAULT", "limits", f"A solver gets only {', '.join(tight)}.{cause}")


def _clock_finding(ahead: float) -> Finding:
    if abs(ahead) <= _CLOCK_SECONDS:
        return Finding("ok", "clock", "The node's is within two minutes of this machine's.")
    gap = f"{abs(ahead) / 60:,.0f} minutes {'ahead of' if ahead > 0 else 'behind'}"
    return Finding("FAULT", "clock", f"The node's is {gap} this machine's.")
