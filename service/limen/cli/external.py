"""Commands for studies whose runs are made by others: by hand, or by a worker."""

import hashlib
import logging
import os
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from typer import Argument, Option

from limen.cli import options
from limen.cli.exits import BAD_INPUT
from limen.cli.typed_results import check_all_told
from limen.coordinator.settings import DEFAULT_DATA_DIR, SetupError
from limen.results.address import DEFAULT_SERVER

if TYPE_CHECKING:
    from limen.client import Client
    from limen.results.documents import StudyResult

commands = typer.Typer()

_Study = Annotated[
    str, Argument(metavar="STUDY", help="A study file or, with --server, a study's id.")
]
_Server = Annotated[str | None, Option(envvar="LIMEN_SERVER", metavar="URL", help="A coordinator.")]
_MOST_POINTS = 1000
_POLL_SECONDS = 0.05
# An asynchronous study may have a further point ready within this time, or may want none.
_PATIENCE_SECONDS = 10.0


@commands.command()
def ask(
    study: _Study,
    count: Annotated[
        int | None,
        Option("--count", "-n", min=1, max=_MOST_POINTS, help="At most so many [default: all]."),
    ] = None,
    again: Annotated[
        bool,
        Option("--again", help="Give every point that has no answer, also those given before."),
    ] = False,
    output: options.PointsOutput = None,
    server: _Server = None,
    data_dir: options.DataDir = DEFAULT_DATA_DIR,
) -> None:
    """Write the next points of an external study as CSV, to be filled in."""
    from limen.cli import display
    from limen.present import text

    with _reach(study, server, data_dir, start=True) as (client, study_id):
        if output:
            check_all_told(client, study_id, output)
        result = settled(client, study_id, for_new_points=not again)
        ids = [claim.id for claim in client.claim(study_id, count or _MOST_POINTS)]
        # No evaluation has the id 0, so that gives the header alone.
        display.write(client.open_points(study_id, None if again else ids or [0]), output)
        if result.state not in ("queued", "running"):
            display.show(text.result_lines(result), err=True)
        elif not (ids or again):
            note = "No new point comes before more answers do; --again gives those that are open."
            display.show([note], err=True)


@commands.command()
def tell(
    study: _Study,
    file: Annotated[Path, Argument(metavar="FILE", help="`ask`'s table, as CSV or XLSX.")],
    correct: Annotated[
        bool, Option("--correct", help="A row that differs from what was told corrects it.")
    ] = False,
    reason: Annotated[str, Option(metavar="TEXT", help="For those corrections.")] = "",
    server: _Server = None,
    data_dir: options.DataDir = DEFAULT_DATA_DIR,
    as_json: options.Json = False,
) -> None:
    """Answer points of an external study from a table."""
    from limen.cli import display
    from limen.present import text

    content = file.read_bytes()
    with _reach(study, server, data_dir, start=False) as (client, study_id):
        receipt = client.answer_table(study_id, content, correct=correct, reason=reason)
        counts = f"{receipt.accepted} new, {receipt.repeated} known, {receipt.unanswered} blank"
        if correct:
            counts += f", {receipt.corrected} corrected"
        problems = [f"error: {file.name}, {problem}" for problem in receipt.problems]
        if not correct and any("different answer" in problem for problem in problems):
            problems.append("If the table is right, tell it again with --correct.")
        display.show([f"Answers: {counts}.", *problems], err=True)
        result = settled(client, study_id)
    display.show_document(result, text.result_lines(result), as_json)
    if problems:
        raise typer.Exit(BAD_INPUT)


@commands.command()
def worker(
    simulator: Annotated[
        Path, Option(metavar="FILE", help="NAME.yaml, for the studies whose external name is NAME.")
    ],
    server: Annotated[
        str, Option(envvar="LIMEN_SERVER", metavar="URL", help="The coordinator.")
    ] = DEFAULT_SERVER,
    workers: Annotated[
        int, Option(envvar="LIMEN_WORKERS", min=1, max=_MOST_POINTS, metavar="N", help="Slots.")
    ] = 1,
    lease_seconds: Annotated[
        float, Option(min=1, max=1e6, help="How long others wait for its points if it is lost.")
    ] = 30,
    data_dir: options.DataDir = DEFAULT_DATA_DIR,
) -> None:
    """Make the runs of external studies on this machine."""
    from limen.client import Client
    from limen.client.worker import Worker, own_folder
    from limen.driver.logs import configure_logging
    from limen.files.simulators import load_simulator
    from limen.results.study_error import StudyError
    from limen_simulators.bundle import Bundle, BundleError

    try:
        bundle = Bundle.pack(load_simulator(simulator.absolute()))
    except BundleError as error:
        raise StudyError.about(error.field, error.message) from None
    configure_logging(logging.INFO)
    data_dir.mkdir(mode=0o700, parents=True, exist_ok=True)
    with Client(server, os.environ.get("LIMEN_WORKER_TOKEN")) as client:
        home = hashlib.sha256(f"{client.url} {simulator.stem}".encode()).hexdigest()[:8]
        with own_folder(data_dir.absolute() / "workers" / home) as folder:
            typer.echo(f"Serving {simulator.stem} for {client.url}, in {folder}", err=True)
            with suppress(KeyboardInterrupt):
                Worker(client, simulator.stem, bundle, folder, workers, lease_seconds).serve()


@contextmanager
def _reach(
    study: str, server: str | None, data_dir: Path, *, start: bool
) -> Iterator[tuple["Client", str]]:
    """A client and the study's id. With no server, a coordinator runs for as long as the block."""
    from limen.client import Client

    if server and not Path(study).is_file():
        with Client(server) as client:
            yield client, study
        return
    from limen.cli.session import private_coordinator, private_settings
    from limen.coordinator.private import prepared
    from limen.coordinator.rerun import find_study, start_or_resume
    from limen.study import Study

    loaded = Study.load(Path(study)).with_inline_observations()
    if loaded.simulator.kind != "external":
        raise SetupError("ask and tell need `simulator: {kind: external, name: ...}`")
    with ExitStack() as stack:
        if server:
            client, bundle = stack.enter_context(Client(server)), None
        else:
            settings = private_settings(data_dir, executor="local")
            loaded, bundle, settings, registry = prepared(loaded, settings)
            client = stack.enter_context(private_coordinator(settings, registry, eager=True))
        if not (start or find_study(client, loaded, bundle)):
            raise SetupError(
                f"no points of {study} have been asked for in {server or data_dir}; has the file "
                "changed since, beyond stop, execution, no_value, outcomes, scatter and given?"
            )
        yield client, start_or_resume(client, loaded, bundle, anew=False).id


def settled(client: "Client", study_id: str, *, for_new_points: bool = False) -> "StudyResult":
    """The result, once the planner has done what it can with the answers that are in."""
    definition = client.definition(study_id)
    asynchronous = definition["design"]["asynchronous"]
    levels = definition.get("fidelities", {}).items()
    own = {
        n for n, x in levels if (x.get("simulator") or {"kind": "external"})["kind"] != "external"
    }
    deadline = time.monotonic() + _PATIENCE_SECONDS
    while (result := client.get(study_id)).state in ("queued", "running"):
        runs = client.evaluations(study_id)
        states = [run.state for run in runs]
        unused = states.count("succeeded") + states.count("failed")
        unused -= sum(item.evaluations for item in client.rounds(study_id)[-1:])
        awaited = asynchronous and ((for_new_points and "pending" not in states) or unused > 0)
        is_open = result.state == "running" and {"pending", "running"} & set(states)
        # Limen makes the runs of some levels itself, perhaps only while this command lasts.
        is_busy = any(run.level in own and run.state in ("pending", "running") for run in runs)
        if is_open and not is_busy and not (awaited and time.monotonic() < deadline):
            return client.get(study_id)
        time.sleep(_POLL_SECONDS)
    return result
