"""Running one study to its end from Python."""

import os
import sys
from collections.abc import Callable, Sequence
from pathlib import Path

from limen.coordinator.settings import DEFAULT_DATA_DIR
from limen.notebook.progress import watching
from limen.notebook.result import Result
from limen.notebook.venues import LocalVenue, ServerVenue, Venue
from limen.results.documents import StudyResult
from limen.study import Study, StudyError
from limen.study.levels import about_level, own_simulators, with_simulators
from limen_simulators import python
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
    venue: Venue = (
        ServerVenue(study, server)
        if server
        else LocalVenue(
            study,
            Path(data_dir).absolute(),
            workers,
            ray_address,
            Path(simulators).absolute() if simulators else None,
            executor,
            tuple(scheduler_options),
        )
    )
    with watching(progress) as watch:
        return Result._of(venue.run(watch), venue)


def _with_function(study: Study) -> Study:
    """No worker could import `__main__:model`, so it stands for that function object."""
    found = {}
    for level, spec in own_simulators(study).items():
        if isinstance(spec, PythonSpec) and str(spec.function).startswith("__main__:"):
            name = str(spec.function).partition(":")[2]
            with about_level(level):
                if not callable(function := getattr(sys.modules["__main__"], name, None)):
                    raise StudyError.about("simulator.function", f"__main__ has no function {name}")
            found[level] = spec.model_copy(update={"function": function})
    return with_simulators(study, found)
