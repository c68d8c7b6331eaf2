"""A coordinator: the store, the driver's supervisor and the analyst, behind one set of verbs."""

import secrets
import shutil
import sys
from collections.abc import Mapping
from contextlib import ExitStack, closing, suppress
from functools import partial
from typing import Any, Self

from limen import executors
from limen.coordinator.analyst import Analyst
from limen.coordinator.registry import Registry
from limen.coordinator.settings import Settings, SetupError
from limen.coordinator.verification import require_function, start_verification
from limen.driver.logs import StudyLog
from limen.driver.messages import DriverConfig
from limen.driver.presence import open_store
from limen.driver.supervisor import Supervisor
from limen.executors.resources import check_for_ray
from limen.results.answers import StudyWarning
from limen.results.documents import ACTIVE, Evaluation, StudyResult
from limen.store import claims, commands, corrections, leases, queries
from limen.store.corrections import CorrectionRequest
from limen.store.errors import StoreError
from limen.study import Execution, Study, StudyError
from limen_workers.node import split_address
from limen_workers.spool import Spool


class Coordinator:
    """Open it with `with`. The driver starts when first needed, or on `supervisor.start()`."""

    def __init__(self, settings: Settings, registry: Registry) -> None:
        self.settings, self.registry = settings, registry
        self.own_token = secrets.token_hex(32)
        """For the command that started it, which has the store itself and so may do anything."""
        self._data_dir = settings.data_dir.absolute()
        self._spool = Spool(self._data_dir / "runs")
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

    def submit(self, study: Study, key: str | None, user: str | None = None) -> StudyResult:
        if problems := study.local_references():
            raise StudyError(problems)
        self._check_execution(study.execution)
        bundle = self.registry.pack(study).to_bytes()
        study_id = commands.submit(self.database, study, bundle, self._id, key, user)
        return self._after("submitted", study_id)

    def pause(self, study_id: str, user: str | None = None) -> StudyResult:
        commands.pause(self.database, study_id, user)
        return self._after("paused", study_id)

    def resume(
        self, study_id: str, changes: dict[str, Any], user: str | None = None
    ) -> StudyResult:
        self._check_execution(changes.get("execution", {}))
        commands.resume(self.database, study_id, user=user, **changes)
        return self._after("resumed", study_id)

    def retry(self, study_id: str, changes: dict[str, Any], user: str | None = None) -> StudyResult:
        self._check_execution(changes.get("execution", {}))
        commands.retry(self.database, study_id, user, **changes)
        return self._after("retried", study_id)

    def correct(
        self, study_id: str, evaluation: int, request: CorrectionRequest, user: str | None = None
    ) -> Evaluation:
        run = corrections.correct(self.database, study_id, evaluation, request, user)
        self._after("corrected", study_id)
        return run

    def cancel(self, study_id: str, user: str | None = None) -> StudyResult:
        commands.cancel(self.database, study_id, user)
        self._stop_runs_here(study_id)
        return self._after("cancelled", study_id)

    def verify(
        self,
        study_id: str,
        count: int,
        user: str | None = None,
        design: Mapping[str, Any] | None = None,
    ) -> StudyResult:
        require_function(self.database, study_id, self.settings.functions)
        ask = partial(self.analyst.ask, study_id)
        start_verification(self.database, study_id, ask, count, design, user)
        return self._after("to be verified", study_id)

    def delete(self, study_id: str, user: str | None = None) -> None:
        commands.delete(self.database, study_id, user)
        self._stop_runs_here(study_id)
        self.supervisor.wake(study_id)
        shutil.rmtree(self._spool.root / study_id, ignore_errors=True)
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

    def _check_execution(self, execution: Execution | dict[str, Any]) -> None:
        if self.settings.executor == "ray":
            check_for_ray(Execution.model_validate(execution))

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
        if not self.settings.private:
            claims.extend_leases(self.database)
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
            executor=self.settings.executor,
            scheduler_options=list(self.settings.scheduler_options),
            private=self.settings.private,
            log_level=self.settings.log_level,
            functions=self.settings.functions,
        )

    def _leave(self) -> None:
        # Without the database, the lease runs out by itself.
        with suppress(StoreError):
            if self.settings.private:
                # Its driver has ended the runs, unless it was not up to be asked.
                mine = leases.assignments(self.database, self._id)
                self._spool.cancel([r.key for r in self._spool.records() if r.key.study in mine])
                leases.leave(self.database, self._id)
            else:
                leases.evict(self.database, self._id)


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
