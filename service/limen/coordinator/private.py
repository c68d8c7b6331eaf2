"""A coordinator that serves one command or one call of `limen.run`, and ends with it."""

import asyncio
import os
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from limen.coordinator.coordinator import Coordinator
from limen.coordinator.refusals import as_server_errors
from limen.coordinator.registry import Registry
from limen.coordinator.settings import Settings
from limen.results.documents import ENDED, StudyResult
from limen.store import queries
from limen.store.corrections import CorrectionRequest
from limen.store.errors import ConflictError, StoreError, StoreUnavailableError, UnknownStudyError
from limen.study import Study
from limen.study.levels import own_simulators
from limen_simulators.bundle import Bundle

_POLL_SECONDS = 0.05
# How long `wait` bears with a store that cannot be read.
_OUTAGE_SECONDS = 300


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


def prepared(
    study: Study, settings: Settings, held: Mapping[str, Bundle] | None = None
) -> tuple[Study, Bundle, Settings, Registry]:
    """The study as a private coordinator takes it, its simulator, and that coordinator's setup.

    A function object comes with its bundle, which is `held` under its level.
    """
    if all(spec.kind == "external" for spec in own_simulators(study).values()):
        settings = replace(settings, executor="local", ray_address=None, scheduler_options=())
    # Whoever starts many workers for one study means it to use them.
    is_free = "batch_size" not in study.design.model_fields_set
    has_many = (settings.workers or 0) > study.design.runs_at_once
    settings = replace(settings, fills_slots=is_free and has_many)
    registry = Registry(settings.simulators)
    study = registry.register_own(study.with_inline_observations(), held)
    return study, registry.pack(study), settings, registry


class DirectClient:
    """Those verbs of `Client` that running a study needs, with its errors, and with no HTTP."""

    def __init__(self, coordinator: Coordinator) -> None:
        self._coordinator, self.database = coordinator, coordinator.database

    @as_server_errors()
    def find(self, key: str) -> StudyResult | None:
        return next(iter(queries.page(self.database, None, 1, key).items), None)

    @as_server_errors()
    def submit(self, study: Study, key: str) -> StudyResult:
        return self._coordinator.submit(study, key)

    @as_server_errors()
    def definition(self, study_id: str) -> dict[str, Any]:
        return queries.definition(self.database, study_id)

    @as_server_errors()
    def resume(self, study_id: str, **changes: Any) -> StudyResult:
        return self._coordinator.resume(study_id, changes)

    @as_server_errors()
    def retry(self, study_id: str) -> StudyResult:
        return self._coordinator.retry(study_id, {})

    @as_server_errors()
    def verify(self, study_id: str, count: int, design: Mapping[str, Any] | None) -> StudyResult:
        # A notebook's own thread has an event loop running already.
        with ThreadPoolExecutor(1) as thread:
            starting = self._coordinator.verify(study_id, count, design=design)
            return thread.submit(asyncio.run, starting).result()

    @as_server_errors()
    def correct(self, study_id: str, evaluation: int, request: CorrectionRequest) -> None:
        self._coordinator.correct(study_id, evaluation, request)

    @as_server_errors()
    def wait(self, study_id: str, watch: Callable[[StudyResult], object]) -> StudyResult:
        """Follow the study to its end. Any exception leaves it paused, with its runs."""
        try:
            while True:
                watch(result := self._patiently(study_id))
                if result.state in ENDED:
                    return result
                time.sleep(_POLL_SECONDS)
        except BaseException:
            # Or else the next `limen serve` on this store would take the study up unasked.
            with suppress(StoreError, ConflictError, UnknownStudyError):
                self._coordinator.pause(study_id)
            raise

    def _patiently(self, study_id: str) -> StudyResult:
        deadline = time.monotonic() + _OUTAGE_SECONDS
        while time.monotonic() < deadline:
            with suppress(StoreUnavailableError):
                return self._coordinator.result(study_id)
            time.sleep(10 * _POLL_SECONDS)
        return self._coordinator.result(study_id)


@contextmanager
def direct_client(settings: Settings, registry: Registry) -> Iterator[DirectClient]:
    """A private coordinator whose driver is already starting."""
    with Coordinator(settings, registry) as coordinator:
        coordinator.supervisor.start()
        yield DirectClient(coordinator)
