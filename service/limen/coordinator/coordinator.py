"""A coordinator: the store, the driver's supervisor and the analyst, behind one set of verbs."""

import asyncio
import logging
import secrets
import shutil
import sys
from collections.abc import Mapping
from contextlib import ExitStack, closing, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, Self

from limen import executors
from limen.archive.importing import import_study
from limen.coordinator import sizes
from limen.coordinator.analyst import Analyst
from limen.coordinator.export import small_runs_csv
from limen.coordinator.notifier import Notifier, check_webhook
from limen.coordinator.registry import Registry
from limen.coordinator.settings import DEFAULT_PROCESS_SECONDS, Settings, SetupError
from limen.coordinator.verification import require_function
from limen.driver.logs import StudyLog
from limen.driver.messages import DriverConfig
from limen.driver.presence import open_store
from limen.driver.supervisor import Supervisor
from limen.executors.resources import check_for_ray
from limen.pool.limits import Limits
from limen.results.answers import StudyWarning
from limen.results.documents import ACTIVE, Evaluation, StudyResult
from limen.results.queues import Queue
from limen.store import claims, commands, corrections, leases, queries, room
from limen.store.corrections import CorrectionRequest
from limen.store.database import Database, default_file
from limen.store.errors import ConflictError, StoreError, StoreUnavailableError
from limen.study import Execution, Study, StudyError
from limen.study.levels import about_level
from limen_syntax.names import FULL
from limen_workers import capacity
from limen_workers.node import split_address
from limen_workers.spool import Spool

_LEAST_DEFAULT_MEMORY = _LARGEST_CHECKED_BYTES = 10**9


class Coordinator:
    """Open it with `with`. The driver starts when first needed, or on `supervisor.start()`."""

    def __init__(self, settings: Settings, registry: Registry) -> None:
        settings = _with_what_is_installed(settings)
        self.settings, self.registry = settings, registry
        self.own_token = secrets.token_hex(32)
        """For the command that started it, which has the store itself and so may do anything."""
        self._data_dir = settings.data_dir.absolute()
        self._spool = Spool(self._data_dir / "runs")
        _check_cluster(settings)
        if settings.notify:
            check_webhook(settings.notify)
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

    def submit(self, study: Study, key: str | None, user: str | None = None) -> StudyResult:
        if problems := study.local_references():
            raise StudyError(problems)
        for level in (FULL, *study.fidelities):
            with about_level(level):
                self._check_execution(study.at_fidelity(level).execution)
        if not self.settings.private:
            sizes.check_sizes(study)
        bundle = self.registry.pack(study).to_bytes()
        study_id = commands.submit(
            self.database, study, bundle, self._id, key, user, fill_slots=self.settings.fills_slots
        )
        return self._after("submitted", study_id)

    def pause(self, study_id: str, user: str | None = None) -> StudyResult:
        commands.pause(self.database, study_id, user)
        return self._after("paused", study_id)

    def resume(
        self, study_id: str, changes: dict[str, Any], user: str | None = None
    ) -> StudyResult:
        self._check_execution(changes.get("execution", {}))
        if "stop" in changes and not self.settings.private:
            sizes.check_changes(self._study(study_id), changes)
        self._find_own_code(study_id)
        commands.resume(self.database, study_id, user=user, **changes)
        return self._after("resumed", study_id)

    def retry(self, study_id: str, changes: dict[str, Any], user: str | None = None) -> StudyResult:
        self._check_execution(changes.get("execution", {}))
        self._find_own_code(study_id)
        commands.retry(self.database, study_id, user, **changes)
        return self._after("retried", study_id)

    def correct(
        self, study_id: str, evaluation: int, request: CorrectionRequest, user: str | None = None
    ) -> Evaluation:
        self._find_own_code(study_id)
        run = corrections.correct(self.database, study_id, evaluation, request, user)
        try:
            require_function(self.database, study_id, self.settings.functions)
        except ConflictError:
            # It goes on when the session that has its function calls `limen.run` again.
            commands.pause(self.database, study_id, user)
        self._after("corrected", study_id)
        return run

    def cancel(self, study_id: str, user: str | None = None) -> StudyResult:
        commands.cancel(self.database, study_id, user, self._id if self._notifier else None)
        self._stop_runs_here(study_id)
        return self._after("cancelled", study_id)

    async def verify(
        self,
        study_id: str,
        count: int,
        user: str | None = None,
        design: Mapping[str, Any] | None = None,
    ) -> StudyResult:
        batch = await asyncio.to_thread(self._next_verification, study_id, count)
        request = {"count": count, "batch": batch, "design": design}
        points = await self.analyst.call(study_id, "verification_points", request)

        def queue_runs() -> StudyResult:
            commands.verify(self.database, study_id, batch, points, user)
            return self._after("to be verified", study_id)

        return await asyncio.to_thread(queue_runs)

    def delete(self, study_id: str, user: str | None = None) -> None:
        try:
            commands.delete(self.database, study_id, user)
        except StoreUnavailableError:
            file = default_file(self._data_dir)
            if self.settings.database or not room.lacks_room(file):
                raise
            self._delete_without_room(file, study_id, user)
        self._stop_runs_here(study_id)
        self.supervisor.wake(study_id)
        self.analyst.forget(study_id)
        shutil.rmtree(self._spool.root / study_id, ignore_errors=True)
        StudyLog(study_id).info("deleted")

    async def export(self, study_id: str) -> str:
        """The study's runs as CSV."""
        small = await asyncio.to_thread(small_runs_csv, self.database, study_id)
        return small or await self.analyst.call(study_id, "export")

    async def import_archive(self, path: Path, user: str | None = None) -> StudyResult:
        contents = await self.analyst.work(f"import by {user}", "read_archive", path)
        study_id = await asyncio.to_thread(import_study, self.database, contents, user)
        return await asyncio.to_thread(self._after, "imported", study_id)

    def result(self, study_id: str) -> StudyResult:
        return self.with_outages(queries.result(self.database, study_id))

    def with_outages(self, result: StudyResult) -> StudyResult:
        """Add what holds a study up but cannot be stored: no driver, or no room in the store."""
        if result.state not in ACTIVE or not (outage := self._outage()):
            return result
        state = "paused" if outage.code == "store-unavailable" else result.state
        return result.model_copy(update={"state": state, "warnings": [*result.warnings, outage]})

    @property
    def queues(self) -> dict[str, Queue]:
        status = self.supervisor.status
        notices = Queue(waiting=self._notifier.waiting if self._notifier else 0)
        own = {"questions": self.analyst.queue, "notices": notices}
        return {"runs": status.runs, "planning": status.planning} | own

    def _outage(self) -> StudyWarning | None:
        status = self.supervisor.status
        if status.store_error:
            message = f"Paused until it can store its results again: {status.store_error}."
            return StudyWarning(code="store-unavailable", message=message)
        if status.cluster.state == "unavailable":
            message = f"Waiting for the cluster: {status.cluster.error}."
            return StudyWarning(code="cluster-unavailable", message=message)
        return None

    def _check_execution(self, execution: Execution | dict[str, Any]) -> None:
        if self.settings.executor == "ray":
            check_for_ray(Execution.model_validate(execution))

    def _delete_without_room(self, file: Path, study_id: str, user: str | None) -> None:
        # Only the id of a stored study may name a folder.
        queries.result(self.database, study_id)
        shutil.rmtree(self._spool.root / study_id, ignore_errors=True)
        room.delete_without_room(file, study_id, user)
        if self.database.refusal:
            with closing(Database(self.database.url)) as copy:
                commands.delete(copy, study_id, user)

    def _find_own_code(self, study_id: str) -> None:
        """An imported study may go on if the operator has registered the very same simulator."""
        if queries.has_imported_code(self.database, study_id) and (
            own := self.registry.same_as(queries.bundle(self.database, study_id))
        ):
            commands.replace_imported_code(self.database, study_id, own.to_bytes())

    def _study(self, study_id: str) -> Study:
        return claims.validated_study(queries.definition(self.database, study_id))

    def _next_verification(self, study_id: str, count: int) -> int:
        require_function(self.database, study_id, self.settings.functions)
        self._find_own_code(study_id)
        batch = commands.next_verification_batch(self.database, study_id)
        if not self.settings.private:
            sizes.check_verification(self._study(study_id), count)
        return batch

    def _stop_runs_here(self, study_id: str) -> None:
        """The driver does this on every node, but there may be no driver."""
        if self.supervisor.status.cluster.state != "ready":
            for record in self._spool.records(study_id):
                record.cancel()

    def _after(self, event: str, study_id: str) -> StudyResult:
        StudyLog(study_id).info(event)
        result = self.result(study_id)
        if result.state in ACTIVE:
            self.supervisor.start()
        self.supervisor.wake(study_id)
        return result

    def _open(self, stack: ExitStack) -> None:
        store = open_store(self._data_dir, self.settings.database)
        self.database, self._id = stack.enter_context(store)
        stack.callback(self._leave)
        if not (self.settings.private or self.database.refusal):
            _check_small_store(self.database)
            claims.extend_leases(self.database)
        self.analyst = stack.enter_context(closing(Analyst(self.database, _limits(self.settings))))
        self.supervisor = Supervisor(self._driver_config(), self.database.refusal)
        stack.callback(self.supervisor.stop)
        self._notifier: Notifier | None = None
        if url := self.settings.notify:
            notifier = Notifier(url, self.database, self._id, self._outage)
            self._notifier = stack.enter_context(closing(notifier))

    def _driver_config(self) -> DriverConfig:
        return DriverConfig(
            owner=self._id,
            database=self.database.url,
            data_dir=self._data_dir,
            workers=self.settings.workers,
            ray_address=self.settings.ray_address,
            executor=self.settings.executor,
            scheduler_options=list(self.settings.scheduler_options),
            private=self.settings.private,
            log_level=self.settings.log_level,
            functions=self.settings.functions,
            limits=_limits(self.settings),
            notifies=bool(self.settings.notify),
        )

    def _leave(self) -> None:
        with suppress(StoreError):
            if self.settings.private:
                # Its driver has ended the runs, unless it was not up to be asked.
                mine = leases.assignments(self.database, self._id)
                self._spool.cancel([r.key for r in self._spool.records() if r.key.study in mine])
                leases.leave(self.database, self._id)


def _check_small_store(database: Database) -> None:
    """Damage is best found before more is written. A large store would take too long to read."""
    if database.file and database.file.stat().st_size < _LARGEST_CHECKED_BYTES:
        database.check_integrity()


def _limits(settings: Settings) -> Limits:
    """A private coordinator has no other study to protect."""
    if settings.private:
        return Limits(settings.process_memory, settings.process_seconds)
    memory = settings.process_memory or max(capacity.memory().total // 4, _LEAST_DEFAULT_MEMORY)
    return Limits(memory, settings.process_seconds or DEFAULT_PROCESS_SECONDS)


def _with_what_is_installed(settings: Settings) -> Settings:
    if settings.executor != "ray" or executors.has_ray():
        return settings
    if settings.ray_address:
        raise SetupError(f"{executors.NO_RAY}, so --ray-address cannot be used")
    logging.getLogger(__name__).warning("%s, so the local executor is used", executors.NO_RAY)
    return replace(settings, executor="local")


def _check_cluster(settings: Settings) -> None:
    if sys.platform == "win32":
        raise SetupError("a coordinator needs Linux or macOS; give one's address as --server")
    if settings.workers is not None and settings.workers < 1:
        raise SetupError("the number of workers must be at least 1")
    if settings.executor not in executors.NAMES:
        known = ", ".join(executors.NAMES)
        raise SetupError(f"there is no executor {settings.executor!r}; the executors are {known}")
    if settings.executor == "slurm" and not all(map(shutil.which, ("sbatch", "squeue", "scancel"))):
        raise SetupError("--executor slurm needs sbatch, squeue and scancel on the PATH")
    if settings.scheduler_options and settings.executor != "slurm":
        raise SetupError("--scheduler-option needs --executor slurm")
    if settings.ray_address is None:
        return
    if settings.executor != "ray":
        raise SetupError(f"--ray-address cannot go with --executor {settings.executor}")
    if settings.workers is not None:
        raise SetupError("--workers sizes the embedded Ray, so it cannot go with --ray-address")
    try:
        split_address(settings.ray_address)
    except ValueError as error:
        raise SetupError(str(error)) from None
