"""A coordinator: the store, the driver's supervisor and the analyst, behind one set of verbs."""

import shutil
from contextlib import ExitStack, closing, suppress
from typing import Any, Self

from limen.driver.logs import StudyLog
from limen.driver.messages import DriverConfig
from limen.driver.presence import Presence
from limen.driver.supervisor import Supervisor
from limen.results.answers import StudyWarning
from limen.results.documents import ACTIVE, StudyResult
from limen.server.analyst import Analyst
from limen.server.registry import Registry
from limen.server.settings import Settings, SetupError
from limen.store import commands, leases, migrations, queries
from limen.store.database import Database, default_url
from limen.store.errors import StoreError
from limen.study import Study, StudyError
from limen_workers.node import split_address


class Coordinator:
    """Open it with `with`. The driver starts when first needed, or on `supervisor.start()`."""

    def __init__(self, settings: Settings, registry: Registry) -> None:
        self.settings, self.registry = settings, registry
        self._data_dir = settings.data_dir.absolute()
        _check_cluster(settings)
        with ExitStack() as stack:
            try:
                self._open(stack)
            except (OSError, StoreError) as error:
                raise SetupError(f"cannot open the store: {error}") from None
            self._resources = stack.pop_all()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._resources.close()

    def submit(self, study: Study, key: str | None) -> StudyResult:
        if problems := study.local_references():
            raise StudyError(problems)
        bundle = self.registry.pack(study).to_bytes()
        return self._after(
            "submitted", commands.submit(self.database, study, bundle, self._id, key)
        )

    def pause(self, study_id: str) -> StudyResult:
        commands.pause(self.database, study_id)
        return self._after("paused", study_id)

    def resume(self, study_id: str, stop: dict[str, Any] | None) -> StudyResult:
        commands.resume(self.database, study_id, stop)
        return self._after("resumed", study_id)

    def cancel(self, study_id: str) -> StudyResult:
        commands.cancel(self.database, study_id)
        return self._after("cancelled", study_id)

    def verify(self, study_id: str, count: int) -> StudyResult:
        batch = commands.next_verification_batch(self.database, study_id)
        points = self.analyst.ask(study_id, "verification_points", count=count, batch=batch)
        commands.verify(self.database, study_id, batch, points)
        return self._after("to be verified", study_id)

    def delete(self, study_id: str) -> None:
        commands.delete(self.database, study_id)
        self.supervisor.wake(study_id)
        shutil.rmtree(self._data_dir / "runs" / study_id, ignore_errors=True)
        StudyLog(study_id).info("deleted")

    def result(self, study_id: str) -> StudyResult:
        return self.with_outages(queries.result(self.database, study_id))

    def with_outages(self, result: StudyResult) -> StudyResult:
        """Add what holds a study up but cannot be stored: no driver, or no room in the store."""
        status = self.supervisor.status
        if result.state not in ACTIVE:
            return result
        if status.store_error:
            code, state = "store-unavailable", "paused"
            message = f"Paused until it can store its results again: {status.store_error}."
        elif status.cluster.state == "unavailable":
            code, state = "cluster-unavailable", result.state
            message = f"Waiting for the cluster: {status.cluster.error}."
        else:
            return result
        warnings = [*result.warnings, StudyWarning(code=code, message=message)]
        return result.model_copy(update={"state": state, "warnings": warnings})

    def _after(self, event: str, study_id: str) -> StudyResult:
        StudyLog(study_id).info(event)
        result = self.result(study_id)
        if result.state in ACTIVE:
            self.supervisor.start()
        self.supervisor.wake(study_id)
        return result

    def _open(self, stack: ExitStack) -> None:
        # Whoever can write to the store can have code run, so it is the owner's alone.
        self._data_dir.mkdir(mode=0o700, parents=True, exist_ok=True)
        self.database = Database(self.settings.database or default_url(self._data_dir))
        stack.callback(self.database.close)
        migrations.upgrade(self.database)
        self._id = stack.enter_context(closing(Presence(self._data_dir))).owner
        leases.beat(self.database, self._id)
        stack.callback(self._leave)
        self.analyst = stack.enter_context(closing(Analyst(self.database.url)))
        self.supervisor = Supervisor(self._driver_config())
        stack.callback(self.supervisor.stop)

    def _driver_config(self) -> DriverConfig:
        return DriverConfig(
            owner=self._id,
            database=self.database.url,
            data_dir=self._data_dir,
            workers=self.settings.workers,
            ray_address=self.settings.ray_address,
            private=self.settings.private,
            log_level=self.settings.log_level,
        )

    def _leave(self) -> None:
        # Without the database, the lease runs out by itself.
        with suppress(StoreError):
            leases.leave(self.database, self._id)


def _check_cluster(settings: Settings) -> None:
    if settings.workers is not None and settings.workers < 1:
        raise SetupError("the number of workers must be at least 1")
    if settings.ray_address is None:
        return
    if settings.workers is not None:
        raise SetupError("--workers sizes the embedded Ray, so it cannot go with --ray-address")
    try:
        split_address(settings.ray_address)
    except ValueError as error:
        raise SetupError(str(error)) from None
