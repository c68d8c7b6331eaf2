"""Running one study to its end, on a coordinator of its own or on a server."""

import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path

from limen.client import Client, ServerError
from limen.client.connection import reconnected
from limen.coordinator.coordinator import Coordinator
from limen.coordinator.registry import Registry
from limen.coordinator.rerun import start_or_resume
from limen.coordinator.settings import Settings
from limen.results.documents import StudyResult
from limen.review.slips import likely_slips
from limen.server.api.server import listen, serving
from limen.study import Study
from limen_simulators.bundle import Bundle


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
        token = settings.token or coordinator.own_token
        with serving(coordinator, listener) as url, Client(url, token) as client:
            yield client


@contextmanager
def running(
    study: Study,
    settings: Settings,
    server: str | None,
    bundle: Bundle | None = None,
    still_holds: Callable[[StudyResult], bool] = lambda _: True,
) -> Iterator[Session]:
    """Start or resume the study. On its own coordinator, leaving early pauses it.

    A function object comes with its `bundle`, and with a test of whether an earlier study of it
    `still_holds`.
    """
    study = study.with_inline_observations()
    if server:
        with Client(server) as client:
            yield _start_or_resume(client, study, None, still_holds)
        return
    if study.simulator.kind == "external":
        settings = replace(settings, executor="local", ray_address=None, scheduler_options=())
    registry = Registry(settings.simulators)
    study = registry.register_own(study, bundle)
    bundle = registry.pack(study)
    with private_coordinator(settings, registry, eager=True) as client:
        session = _start_or_resume(client, study, bundle, still_holds)
        with paused_on_interrupt(client, session.study_id):
            yield session


@contextmanager
def paused_on_interrupt(client: Client, study_id: str) -> Iterator[None]:
    """Or else the next `limen serve` on this store would take the study up unasked."""
    try:
        yield
    except KeyboardInterrupt:
        with suppress(ServerError), reconnected(client) as fresh:
            fresh.pause(study_id)
        raise


def _start_or_resume(
    client: Client, study: Study, bundle: Bundle | None, still_holds: Callable[[StudyResult], bool]
) -> Session:
    slips = likely_slips(study, bundle)
    result = start_or_resume(client, study, bundle, still_holds=still_holds)
    counts = result.evaluations
    return Session(client, result.id, counts.succeeded + counts.failed > 0, slips)
