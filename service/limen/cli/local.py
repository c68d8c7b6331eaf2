"""Commands that do their work on this machine."""

import json
import logging
import os
import time
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer
from typer import Option

from limen.cli import options
from limen.cli.exits import TARGET_NOT_MET
from limen.coordinator.settings import DEFAULT_DATA_DIR, Settings, SetupError
from limen.driver.imports import frozen_imports
from limen.executors import NO_RAY, has_ray
from limen.results.address import DEFAULT_HOST, DEFAULT_PORT

commands = typer.Typer()


@commands.command()
def run(
    study: options.StudyFile,
    as_json: options.Json = False,
    data_dir: options.DataDir = DEFAULT_DATA_DIR,
    workers: options.Workers = None,
    ray_address: options.RayAddress = None,
    simulators: options.Simulators = None,
    server: Annotated[str | None, Option(metavar="URL", help="Run on this coordinator.")] = None,
    report: options.Report = None,
    executor: options.Executor = "ray",
    scheduler_option: options.SchedulerOptions = None,
    require_target: Annotated[
        bool, Option("--require-target", help="Exit with 3 unless the verdict is met.")
    ] = False,
    database: Annotated[
        str | None,
        Option(
            metavar="URL", help="PostgreSQL, or sqlite:///FILE, in place of the data directory's."
        ),
    ] = None,
    reuse: Annotated[
        bool, Option("--reuse", help="Start from the stored runs of the same simulator.")
    ] = False,
) -> None:
    """Run a study to its end, or resume it."""
    with frozen_imports():
        from limen.cli import display, earlier, progress
        from limen.cli.session import private_settings, running
        from limen.driver.logs import configure_logging
        from limen.study import Study, StudyError

    configure_logging(logging.WARNING)
    settings = private_settings(
        data_dir, workers, ray_address, simulators, executor, scheduler_option or ()
    )
    settings = replace(settings, database=database)
    loaded = Study.load(study)
    if reuse and not loaded.reuse:
        loaded = loaded.model_copy(update={"reuse": "all"})
    if require_target and not loaded.targets():
        raise StudyError.about("target", "--require-target needs a target in the study")
    with running(loaded, settings, server) as session:
        verb = "Resuming" if session.resumed else "Running"
        display.show([f"{verb} study {session.study_id}: {session.page}"], err=True)
        notes = [f"Warning: {slip}" for slip in session.slips]
        if not session.resumed:
            notes += earlier.stored_run_lines(session.client, session.study_id, bool(loaded.reuse))
            notes += [] if server else earlier.other_store_lines(study, data_dir)
        display.show(notes, err=True)
        try:
            result = progress.follow(session.client, session.study_id)
        except KeyboardInterrupt:
            kept_in = "its database" if database else data_dir
            fate = "goes on at the server" if server else f"is kept in {kept_in}"
            display.show([f"Interrupted. The study {fate}: run this again to resume."], err=True)
            raise
        try:
            progress.conclude(result, as_json)
        finally:
            if report:
                display.write(session.client.report(result.id), report)
    if require_target and result.verdict != "met":
        raise typer.Exit(TARGET_NOT_MET)


@commands.command()
def serve(
    host: Annotated[
        str, Option(envvar="LIMEN_HOST", help="Any but loopback needs LIMEN_TOKEN.")
    ] = DEFAULT_HOST,
    port: Annotated[
        int, Option(envvar="LIMEN_PORT", min=0, max=65535, help="0 takes a free one.")
    ] = DEFAULT_PORT,
    data_dir: options.DataDir = DEFAULT_DATA_DIR,
    database: Annotated[
        str | None,
        Option(envvar="LIMEN_DATABASE", metavar="URL", help="PostgreSQL, in place of SQLite."),
    ] = None,
    workers: options.Workers = None,
    ray_address: options.RayAddress = None,
    simulators: options.Simulators = None,
    public_host: Annotated[
        list[str] | None,
        Option(envvar="LIMEN_PUBLIC_HOST", metavar="NAME", help="A reverse proxy's host name."),
    ] = None,
    executor: options.Executor = "ray",
    scheduler_option: options.SchedulerOptions = None,
    notify: options.Notify = None,
    process_memory: options.ProcessMemory = None,
    process_seconds: options.ProcessSeconds = None,
    failed_runs_space: options.FailedRunsSpace = None,
) -> None:
    """Start a coordinator: the API and the dashboard."""
    from limen_workers.container import stand_guard

    stand_guard()
    settings = Settings(
        host=host,
        port=port,
        data_dir=data_dir,
        database=database,
        token=os.environ.get("LIMEN_TOKEN", "").strip() or None,
        workers=workers,
        ray_address=ray_address,
        simulators=simulators,
        public_hosts=tuple(public_host or ()),
        executor=executor,
        scheduler_options=tuple(scheduler_option or ()),
        worker_token=os.environ.get("LIMEN_WORKER_TOKEN", "").strip() or None,
        notify=notify,
        process_memory=options.size(process_memory, "--process-memory"),
        process_seconds=process_seconds,
    )
    with suppress(KeyboardInterrupt):
        _serve(settings)


@commands.command()
def check(study: options.StudyFile, simulators: options.Simulators = None) -> None:
    """Validate a study, and simulate once at the medians."""
    with frozen_imports():
        from limen.cli.check import check_study
        from limen.coordinator.registry import Registry
        from limen.study import Study

    check_study(Study.load(study), Registry(simulators))


@commands.command()
def doctor(
    study: Annotated[
        Path | None, typer.Argument(metavar="[STUDY]", help="Ask for its sizes, and its solver.")
    ] = None,
    data_dir: options.DataDir = DEFAULT_DATA_DIR,
    ray_address: options.RayAddress = None,
    simulators: options.Simulators = None,
    executor: options.Executor = "ray",
    scheduler_option: options.SchedulerOptions = None,
    solver: Annotated[
        list[str] | None, Option(metavar="NAME", help="A program that the node must have.")
    ] = None,
    wait: Annotated[
        float, Option(min=1, metavar="SECONDS", help="How long the run may be in the queue.")
    ] = 900,
) -> None:
    """Send one trivial run, and say what is wrong with the site."""
    with frozen_imports():
        from limen.cli.doctor import examine
        from limen.cli.session import private_settings
        from limen.driver.logs import configure_logging
        from limen.study import Study

    configure_logging(logging.ERROR)
    settings = private_settings(
        data_dir, None, ray_address, simulators, executor, scheduler_option or ()
    )
    examine(settings, Study.load(study) if study else None, solver or (), wait)


@commands.command()
def node(
    ray_address: Annotated[
        str, Option(envvar="LIMEN_RAY_ADDRESS", metavar="HOST:PORT", help="The cluster's head.")
    ],
    head: Annotated[bool, Option("--head", help="Be the head; HOST is this machine.")] = False,
    workers: Annotated[
        int | None,
        Option(envvar="LIMEN_WORKERS", min=0, metavar="N", help="Slots [default: the cores]."),
    ] = None,
    resource: Annotated[
        list[str] | None, Option(metavar="NAME=AMOUNT", help="A custom resource of this node.")
    ] = None,
    failed_runs_space: options.FailedRunsSpace = None,
) -> None:
    """Make this machine a node of a Ray cluster."""
    from limen.driver.logs import configure_logging
    from limen_workers.container import stand_guard
    from limen_workers.node import check_setup, keep_running

    if not has_ray():
        raise SetupError(f"{NO_RAY}, so this machine cannot be a node; try `limen worker`")
    stand_guard()
    resources = options.assignments(resource or [], "--resource")
    try:
        check_setup(ray_address, head=head)
    except ValueError as error:
        raise SetupError(str(error)) from None
    configure_logging(logging.INFO)
    with suppress(KeyboardInterrupt):
        keep_running(ray_address, head=head, workers=workers, resources=resources)


@commands.command()
def schema() -> None:
    """Print the study's JSON Schema, for editors."""
    from limen.study.schema import json_schema

    typer.echo(json.dumps(json_schema(), indent=2))


def _serve(settings: Settings) -> None:
    with frozen_imports():
        from limen.coordinator.coordinator import Coordinator
        from limen.coordinator.registry import Registry
        from limen.driver.logs import configure_logging
        from limen.server.api.server import listen, serving

    configure_logging(settings.log_level)
    registry = Registry(settings.simulators)
    with listen(settings) as listener, Coordinator(settings, registry) as coordinator:
        coordinator.supervisor.start()
        with serving(coordinator, listener) as url:
            typer.echo(f"Limen is serving at {url}", err=True)
            while True:
                time.sleep(1)
