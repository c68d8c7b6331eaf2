"""Arguments and options that several commands share."""

import math
import os
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, BadParameter, Option

from limen.executors import NAMES
from limen.results.address import DEFAULT_SERVER


def _writable(path: Path | None) -> Path | None:
    """Refuse now what could not be written after a week's runs."""
    if path and not os.access(path if path.exists() else path.absolute().parent, os.W_OK):
        raise BadParameter(f"cannot write {path}; does its folder exist?")
    return path


def replaceable(path: Path | None) -> Path | None:
    from limen.cli.typed_results import is_sheet_of_points

    if path and is_sheet_of_points(path):
        raise BadParameter(f"{path} is a sheet that may hold typed results; choose another name")
    return _writable(path)


def assignments(words: Iterable[str], hint: str) -> dict[str, float]:
    """Read words of the form NAME=NUMBER."""
    values = {}
    for word in words:
        name, _, text = (part.strip() for part in word.partition("="))
        try:
            value = float(text)
        except ValueError:
            value = math.nan
        if not name or name in values or not math.isfinite(value):
            raise BadParameter(f"{word!r}: write NAME=NUMBER, once for each name", param_hint=hint)
        values[name] = value
    return values


def point(text: str, hint: str) -> dict[str, float | str]:
    """Read NAME=VALUE,NAME=VALUE, where a value is a number or a word."""
    from limen.questions import read_assignments

    try:
        return read_assignments(text)
    except ValueError as error:
        raise BadParameter(str(error), param_hint=hint) from None


def design(text: str | None) -> dict[str, float | str] | None:
    """Read the value of `--design`."""
    return point(text, "--design") if text else None


def size(text: str | None, hint: str) -> int | None:
    """Read a number of bytes, such as `4 GB`."""
    from limen_workers.environment import bytes_in

    try:
        return None if text is None else bytes_in(text)
    except ValueError as error:
        raise BadParameter(str(error), param_hint=hint) from None


def _limit_failed_runs(text: str | None) -> str | None:
    """The processes that keep those folders inherit the limit."""
    if text is not None:
        size(text, "--failed-runs-space")
        os.environ["LIMEN_FAILED_RUNS_SPACE"] = text
    return text


def document(text: str) -> Any:
    """Read a value that is written as in a study file."""
    from limen.files.documents import parse_document

    return parse_document(f"value: {text}", "yaml")["value"]


StudyFile = Annotated[Path, Argument(metavar="STUDY", help="A YAML, JSON or TOML file.")]
StudyId = Annotated[str, Argument(metavar="ID", help="A study's id, as `limen list` shows it.")]
Json = Annotated[bool, Option("--json", help="Print the result as JSON.")]
Wait = Annotated[bool, Option("--wait", help="Follow the study to its end.")]
DataDir = Annotated[
    Path, Option(envvar="LIMEN_DATA_DIR", metavar="DIR", help="Where studies and runs are kept.")
]
Workers = Annotated[
    int | None,
    Option(
        envvar="LIMEN_WORKERS", min=1, metavar="N", help="Simulator slots [default: the cores]."
    ),
]
RayAddress = Annotated[
    str | None,
    Option(envvar="LIMEN_RAY_ADDRESS", metavar="HOST:PORT", help="Run on this Ray cluster."),
]
Executor = Annotated[
    str,
    Option(envvar="LIMEN_EXECUTOR", metavar="|".join(NAMES), help="Where the runs go."),
]
SchedulerOptions = Annotated[
    list[str] | None,
    Option(
        envvar="LIMEN_SCHEDULER_OPTIONS",
        metavar="OPTION",
        help="For each Slurm job, as in --scheduler-option=--partition=long.",
    ),
]
Notify = Annotated[
    str | None,
    Option(
        envvar="LIMEN_NOTIFY", metavar="URL", help="POST here when a study ends or starts to wait."
    ),
]
ProcessMemory = Annotated[
    str | None,
    Option(
        envvar="LIMEN_PROCESS_MEMORY",
        metavar="SIZE",
        help="For one study's planning, or one question [default: a quarter of the machine's].",
    ),
]
ProcessSeconds = Annotated[
    float | None,
    Option(
        envvar="LIMEN_PROCESS_SECONDS",
        min=0.1,
        metavar="SECONDS",
        help="Processor time for one step of planning, or one question [default: 1800].",
    ),
]
FailedRunsSpace = Annotated[
    str | None,
    Option(
        envvar="LIMEN_FAILED_RUNS_SPACE",
        metavar="SIZE",
        callback=_limit_failed_runs,
        help="For the folders of failed runs here [default: 10GB, or a tenth of the disk].",
    ),
]
Simulators = Annotated[
    Path | None,
    Option(
        envvar="LIMEN_SIMULATORS", metavar="DIR", help="Register each NAME.yaml in this folder."
    ),
]
Server = Annotated[
    str | None,
    Option(
        envvar="LIMEN_SERVER",
        metavar="URL",
        help=f"The coordinator [default: {DEFAULT_SERVER}, or else the data in ./.limen].",
    ),
]
Store = Annotated[
    Path | None,
    Option("--data-dir", metavar="DIR", help="Use what `limen run` stored here, with no server."),
]


def output_file(text: str, check: Callable[..., Any] = replaceable) -> Any:
    """The option `--output`, with its help `text`. `check` refuses a file that must stay."""
    return Option("--output", "-o", metavar="FILE", dir_okay=False, callback=check, help=text)


Output = Annotated[
    Path | None,
    output_file("Write to this file, not to standard output."),
]
PointsOutput = Annotated[
    Path | None,
    output_file("Write to this file, unless it holds results that have not been told.", _writable),
]
StoreDir = Annotated[
    Path | None,
    Option("--data-dir", metavar="DIR", help="The store's [default: LIMEN_DATA_DIR or .limen]."),
]
StoreDatabase = Annotated[
    str | None,
    Option("--database", metavar="URL", help="Its PostgreSQL [default: LIMEN_DATABASE]."),
]
Report = Annotated[
    Path | None,
    Option(
        metavar="FILE", dir_okay=False, callback=replaceable, help="Write the HTML report here."
    ),
]
LimitState = Annotated[
    str | None, Option(metavar="NAME", help="A named limit state [default: the system].")
]
Design = Annotated[
    str | None, Option(metavar="NAME=VALUE,...", help="Values of the design variables.")
]
Given = Annotated[
    list[str] | None,
    Option(
        metavar="EVIDENCE",
        help="Such as 'M > 230' or '{measured: sag, value: 12, std: 0.5}'. "
        "These replace the study's.",
    ),
]
NoValue = Annotated[
    str | None,
    Option(metavar="unknown|failure|safe", help="What a run means that ends with no value."),
]


def evidence(texts: list[str] | None) -> list[Any] | None:
    """Each `--given`: a measurement in braces, or else a formula."""
    return [document(e) if e.lstrip().startswith("{") else e for e in texts] if texts else None
