"""Running one study to its end from Python."""

import os
import sys
import warnings
from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import replace
from functools import partial
from pathlib import Path

from limen.coordinator.analyst.questions import StoredStudy
from limen.coordinator.registry import Registry
from limen.coordinator.rerun import start_or_resume
from limen.coordinator.settings import DEFAULT_DATA_DIR, Settings, SetupError
from limen.notebook.here import opened
from limen.notebook.named_files import are_unedited
from limen.notebook.progress import Watcher, watching
from limen.notebook.result import Result
from limen.results.documents import StudyResult
from limen.review.slips import likely_slips, medians
from limen.store.database import Database, default_url
from limen.store.errors import StoreError
from limen.store.record import Record
from limen.study import Study, StudyError
from limen_simulators import python
from limen_simulators.bundle import BundleError
from limen_simulators.held_function import HeldFunction
from limen_simulators.protocol import SimulationError
from limen_simulators.specs import PythonSpec


def run(
    study: Study | str | os.PathLike[str],
    *,
    data_dir: str | os.PathLike[str] = DEFAULT_DATA_DIR,
    workers: int | None = None,
    ray_address: str | None = None,
    simulators: str | os.PathLike[str] | None = None,
    server: str | None = None,
    progress: Callable[[StudyResult], object] | bool | None = None,
    executor: str | None = None,
    scheduler_options: Sequence[str] = (),
) -> Result:
    """Run a study to its end, as `limen run` does.

    A simulator that is a Python function runs in this process, unless `executor` or `ray_address`
    is given. Every run is stored as it ends. After an interrupt the same call goes on from there,
    unless the study or its function has changed.

    Args:
        study: A `Study`, or the path of a study file.
        data_dir: The folder that holds the stored studies.
        workers: How many runs an executor makes at once. By default, one for each core.
        ray_address: The head of a Ray cluster, as `host:port`.
        simulators: The folder that defines `registered` simulators.
        server: The address of a coordinator that is to run the study.
        progress: By default progress is shown in a notebook and in a terminal. `False` hides it,
            `True` also writes it to a pipe, and a function is called with each new result instead.
        executor: Where the runs go: "ray", "local" or "slurm".
        scheduler_options: Options for Slurm's `sbatch`.

    Returns:
        The result. A study that could not finish has the `state` "failed", and an `error`.

    Raises:
        StudyError: The study cannot be run as it is written.
        Exception: Whatever a function in this process raises, if that is a slip in its code such
            as a `NameError`, or if no run gave a value.

    Examples:
        >>> study = limen.Study(
        ...     inputs={"R": scipy.stats.norm(100, 5), "S": scipy.stats.norm(60, 12)},
        ...     simulator=lambda R, S: R - S,
        ...     failure="g < 0",
        ... )
        >>> round(limen.run(study).estimate.reliability_index, 1)  # 40 / 13
        3.1
    """
    if script := python.importing.get():
        # Or else every run would start the study again, without end.
        raise RuntimeError(
            f"each run imports {script}, which calls limen.run; "
            'put that call under `if __name__ == "__main__":`'
        )
    study = _with_function(study if isinstance(study, Study) else Study.load(Path(study)))
    folder = Path(data_dir).absolute()
    try:
        held = _held(study, server)
        with watching(progress) as watch:
            if held and not (executor or ray_address):
                return _run_here(study, held, folder, workers, watch)
            # Imported only here, since a function that runs in place needs no server.
            from limen.cli.session import private_settings

            registered = Path(simulators) if simulators else None
            settings = private_settings(
                folder, workers, ray_address, registered, executor, scheduler_options
            )
            return _run_on_coordinator(study, held, settings, server, watch)
    except BundleError as error:
        raise StudyError.about(error.field, error.message) from None


def _with_function(study: Study) -> Study:
    """No worker could import `__main__:model`, so it stands for that function object."""
    spec = study.simulator
    if not (isinstance(spec, PythonSpec) and str(spec.function).startswith("__main__:")):
        return study
    name = str(spec.function).partition(":")[2]
    if not callable(function := getattr(sys.modules["__main__"], name, None)):
        raise StudyError.about("simulator.function", f"__main__ has no function {name}")
    return study.model_copy(update={"simulator": spec.model_copy(update={"function": function})})


def _held(study: Study, server: str | None) -> HeldFunction | None:
    """The study's function object, if it has one, and it can take the study's inputs."""
    if not (isinstance(study.simulator, PythonSpec) and callable(study.simulator.function)):
        return None
    if server:
        raise StudyError(study.local_references())
    held = HeldFunction(study.simulator)
    try:
        python.keywords_for(held.name, held.function, medians(study))
    except SimulationError as error:
        raise StudyError.about("simulator", error.message) from None
    return held


def _run_here(
    study: Study, held: HeldFunction, data_dir: Path, workers: int | None, watch: Watcher
) -> Result:
    unheeded = {
        "workers": (workers or 1) > 1,
        "execution.timeout": not study.execution.adaptive_timeout and study.execution.timeout,
        "execution.memory": study.execution.memory,
    }
    for name in filter(unheeded.get, unheeded):
        _warn(f'{name} has no effect on a function in this process; add executor="local"')
    for slip in likely_slips(study, None):
        _warn(slip)
    study = Registry().register_own(study.with_inline_observations(), held.bundle)
    try:
        with opened(data_dir, held) as here:
            holds = partial(are_unedited, data_dir)
            study_id = start_or_resume(here, study, held.bundle, still_holds=holds).id
            here.drive(study_id, watch)
            record = Record.load(here.database, study_id)
    except StoreError as error:
        raise SetupError(f"cannot use the store: {error}") from None
    return Result._of(record.result, StoredStudy(record))


def _run_on_coordinator(
    study: Study, held: HeldFunction | None, settings: Settings, server: str | None, watch: Watcher
) -> Result:
    from limen.cli.session import running

    if held and (settings.executor == "slurm" or sys.platform != "linux"):
        raise StudyError.about(
            "simulator",
            'a function object can be sent only to the executors "ray" and "local", on Linux; '
            "save it in a file, and name it as {kind: python, function: model.py:simulate}",
        )
    if held:
        settings = replace(settings, functions=held.for_workers())
        started = running(
            study, settings, None, held.bundle, partial(are_unedited, settings.data_dir)
        )
    else:
        started = running(study, settings, server)
    with started as session:
        for slip in session.slips:
            _warn(slip)
        result = session.client.wait(session.study_id, progress=watch)
    if server:
        from limen.client.served import ServedStudy

        return Result._of(result, ServedStudy(server, result.id))
    with closing(Database(default_url(settings.data_dir))) as database:
        return Result._of(result, StoredStudy(Record.load(database, result.id)))


def _warn(message: str) -> None:
    """At the line that called `run`."""
    warnings.warn(message, stacklevel=4)
