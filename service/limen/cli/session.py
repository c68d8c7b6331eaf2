"""Running one study to its end, on a coordinator of its own or on a server."""

import os
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path

from limen.cli.rerun import start_or_resume
from limen.client import Client, ServerError
from limen.results.documents import StudyResult
from limen.server.api.server import listen, serving
from limen.server.coordinator import Coordinator
from limen.server.registry import Registry
from limen.server.settings import DEFAULT_DATA_DIR, Settings
from limen.study import Study
from limen.study.review import likely_slips
from limen_simulators.bundle import Bundle
from limen_simulators.python import importing


@dataclass(frozen=True)
class Session:
    """A study that is under way, and the client that reaches it."""

    client: Client
    study_id: str
    resumed: bool
    slips: Sequence[str]
    """What looks wrong in the study."""

    @property
    def page(self) -> str:
        return f"{self.client.url}/#/studies/{self.study_id}"


def run(
    study: Study | str | os.PathLike[str],
    *,
    data_dir: str | os.PathLike[str] = DEFAULT_DATA_DIR,
    workers: int | None = None,
    ray_address: str | None = None,
    simulators: str | os.PathLike[str] | None = None,
    server: str | None = None,
    progress: Callable[[StudyResult], object] | None = None,
    executor: str | None = None,
    scheduler_options: Sequence[str] = (),
) -> StudyResult:
    """Do as `limen run` does, and return the result. A study that fails has `state` "failed".

    Called again after an interruption, it resumes the study.
    """
    if script := importing.get():
        # Or else every run would start the study again, without end.
        raise RuntimeError(
            f"each run imports {script}, which calls limen.run; "
            'put that call under `if __name__ == "__main__":`'
        )
    settings = private_settings(
        Path(data_dir),
        workers,
        ray_address,
        Path(simulators) if simulators else None,
        executor,
        scheduler_options,
    )
    study = study if isinstance(study, Study) else Study.load(Path(study))
    with running(study, settings, server) as session:
        for slip in session.slips:
            warnings.warn(slip, stacklevel=2)
        return session.client.wait(session.study_id, progress=progress)


def private_settings(
    data_dir: Path,
    workers: int | None = None,
    ray_address: str | None = None,
    simulators: Path | None = None,
    executor: str | None = None,
    scheduler_options: Sequence[str] = (),
) -> Settings:
    return Settings(
        port=0,
        data_dir=data_dir,
        token=os.environ.get("LIMEN_TOKEN", "").strip() or None,
        workers=workers,
        ray_address=ray_address,
        simulators=simulators,
        private=True,
        executor=executor or os.environ.get("LIMEN_EXECUTOR") or "ray",
        scheduler_options=tuple(
            scheduler_options or os.environ.get("LIMEN_SCHEDULER_OPTIONS", "").split()
        ),
    )


@contextmanager
def private_coordinator(settings: Settings, registry: Registry, *, eager: bool) -> Iterator[Client]:
    """A coordinator on a free loopback port. Unless `eager`, Ray starts only if runs are needed."""
    with listen(settings) as listener, Coordinator(settings, registry) as coordinator:
        if eager:
            coordinator.supervisor.start()
        with serving(coordinator, listener) as url, Client(url, settings.token) as client:
            yield client


@contextmanager
def running(study: Study, settings: Settings, server: str | None) -> Iterator[Session]:
    """Start or resume the study. On its own coordinator, leaving early pauses it."""
    study = study.with_inline_observations()
    if server:
        with Client(server) as client:
            yield _start_or_resume(client, study, None)
        return
    if study.simulator.kind == "external":
        settings = replace(settings, executor="local", ray_address=None, scheduler_options=())
    registry = Registry(settings.simulators)
    study = registry.register_own(study)
    bundle = registry.pack(study)
    with private_coordinator(settings, registry, eager=True) as client:
        session = _start_or_resume(client, study, bundle)
        with paused_on_interrupt(client, session.study_id):
            yield session


@contextmanager
def paused_on_interrupt(client: Client, study_id: str) -> Iterator[None]:
    """Or else the next `limen serve` on this store would take the study up unasked."""
    try:
        yield
    except KeyboardInterrupt:
        with suppress(ServerError), Client(client.url) as fresh:
            fresh.pause(study_id)
        raise


def _start_or_resume(client: Client, study: Study, bundle: Bundle | None) -> Session:
    slips = likely_slips(study, bundle)
    result = start_or_resume(client, study, bundle)
    counts = result.evaluations
    return Session(client, result.id, counts.succeeded + counts.failed > 0, slips)
