"""Running one study to its end, on a coordinator of its own or on a server."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass

from limen.client import Client, ServerError
from limen.client.connection import reconnected
from limen.coordinator.coordinator import Coordinator
from limen.coordinator.private import prepared, private_settings
from limen.coordinator.registry import Registry
from limen.coordinator.rerun import start_or_resume
from limen.coordinator.settings import Settings
from limen.review.slips import likely_slips
from limen.server.api.server import listen, serving
from limen.study import Study
from limen_simulators.bundle import Bundle

__all__ = ["paused_on_interrupt", "private_coordinator", "private_settings", "running"]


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
def running(study: Study, settings: Settings, server: str | None) -> Iterator[Session]:
    """Start or resume the study. On its own coordinator, leaving early pauses it."""
    if server:
        with Client(server) as client:
            yield _start_or_resume(client, study.with_inline_observations(), None)
        return
    study, bundle, settings, registry = prepared(study, settings)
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
        with suppress(ServerError), reconnected(client) as fresh:
            fresh.pause(study_id)
        raise


def _start_or_resume(client: Client, study: Study, bundle: Bundle | None) -> Session:
    slips = likely_slips(study, bundle)
    result = start_or_resume(client, study, bundle)
    counts = result.evaluations
    return Session(client, result.id, counts.succeeded + counts.failed > 0, slips)
