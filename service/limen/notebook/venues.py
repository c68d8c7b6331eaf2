"""Where `limen.run` runs a study, and where its result later verifies it."""

import sys
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol

from limen.coordinator.analyst.questions import StoredStudy
from limen.coordinator.refusals import as_server_errors
from limen.coordinator.registry import Registry
from limen.coordinator.rerun import start_or_resume
from limen.coordinator.settings import SetupError
from limen.driver.once import TRIAL_SEED
from limen.driver.presence import open_store
from limen.notebook.in_process import InProcessRunner, opened
from limen.notebook.named_files import are_unedited
from limen.notebook.progress import Watcher
from limen.present.view import StudyView
from limen.results.documents import ACTIVE, StudyResult
from limen.results.errors import PlanningError
from limen.review.slips import likely_slips, medians
from limen.store import queries
from limen.store.corrections import CorrectionRequest
from limen.store.database import Database
from limen.store.errors import ConflictError, StoreError, UnknownStudyError
from limen.store.record import Record
from limen.study import Study, StudyError
from limen.study.levels import about_level, own_simulators
from limen_simulators import python
from limen_simulators.bundle import Bundle, BundleError
from limen_simulators.held_function import HeldFunction
from limen_simulators.protocol import SimulationError
from limen_simulators.specs import PythonSpec, SimulatorSpec
from limen_syntax.names import FULL

if TYPE_CHECKING:
    from limen.coordinator.private import DirectClient
    from limen.questions.verification import VerifyRequest


class Venue(Protocol):
    """Makes one study's runs. A method that makes some returns the study as it then stands."""

    def run(self, watch: Watcher) -> StudyView: ...

    def verify(self, study_id: str, request: "VerifyRequest", watch: Watcher) -> StudyView: ...

    def correct(
        self, study_id: str, run: int, request: CorrectionRequest, watch: Watcher
    ) -> StudyView: ...

    def archive(self, study_id: str, path: Path) -> None: ...


@dataclass(frozen=True)
class ServerVenue:
    """A coordinator elsewhere."""

    study: Study
    url: str

    def run(self, watch: Watcher) -> StudyView:
        from limen.client import Client
        from limen.client.served import ServedStudy

        if _is_object(self.study):
            raise StudyError(self.study.local_references())
        study = self.study.with_inline_observations()
        _warn(likely_slips(study, None))
        with Client(self.url) as client:
            result = client.wait(start_or_resume(client, study, None).id, progress=watch)
        return ServedStudy(self.url, result.id)

    def verify(self, study_id: str, request: "VerifyRequest", watch: Watcher) -> StudyView:
        from limen.client import Client
        from limen.client.served import ServedStudy

        with Client(self.url) as client:
            client.verify(study_id, request.evaluations, request.design)
            client.wait(study_id, progress=watch)
        return ServedStudy(self.url, study_id)

    def correct(
        self, study_id: str, run: int, request: CorrectionRequest, watch: Watcher
    ) -> StudyView:
        from limen.client import Client
        from limen.client.served import ServedStudy

        with Client(self.url) as client:
            client.correct(study_id, run, **dict(request))
            client.wait(study_id, progress=watch)
        return ServedStudy(self.url, study_id)

    def archive(self, study_id: str, path: Path) -> None:
        from limen.client import Client

        with Client(self.url) as client:
            client.archive(study_id, path)


@dataclass(frozen=True)
class LocalVenue:
    """This process, or an executor that a private coordinator drives. See `limen.run`."""

    study: Study
    data_dir: Path
    workers: int | None
    ray_address: str | None
    simulators: Path | None
    executor: str | None
    scheduler_options: tuple[str, ...]

    def run(self, watch: Watcher) -> StudyView:
        with self._runner() as (runner, study, bundle):
            _warn(self._unheeded() + likely_slips(study, None if self._is_in_process else bundle))
            holds = partial(are_unedited, self.data_dir)
            study_id = start_or_resume(runner, study, bundle, still_holds=holds).id
            runner.wait(study_id, watch)
            return StoredStudy(Record.load(runner.database, study_id))

    def verify(self, study_id: str, request: "VerifyRequest", watch: Watcher) -> StudyView:
        with self._runner() as (runner, _, bundle):
            try:
                result = queries.result(runner.database, study_id)
                if _is_object(self.study):
                    self._require_unchanged(runner.database, result, bundle)
                if result.state == "paused" and result.stop_reason:
                    # A verification was interrupted, and its finished runs are paid for.
                    runner.resume(study_id)
                else:
                    runner.verify(study_id, request.evaluations, request.design)
            except (ConflictError, UnknownStudyError) as error:
                raise PlanningError(f"{error}, in {self.data_dir}") from None
            runner.wait(study_id, watch)
            return StoredStudy(Record.load(runner.database, study_id))

    def correct(
        self, study_id: str, run: int, request: CorrectionRequest, watch: Watcher
    ) -> StudyView:
        with self._runner() as (runner, _, bundle), as_server_errors():
            result = queries.result(runner.database, study_id)
            if _is_object(self.study):
                self._require_unchanged(runner.database, result, bundle)
            runner.correct(study_id, run, request)
            if result.state == "paused":
                runner.resume(study_id)
            if queries.state(runner.database, study_id) in ACTIVE:
                runner.wait(study_id, watch)
            return StoredStudy(Record.load(runner.database, study_id))

    def archive(self, study_id: str, path: Path) -> None:
        from limen.archive.writing import write_archive

        with as_server_errors(), open_store(self.data_dir) as (database, _):
            path.write_bytes(write_archive(database, study_id))

    def __reduce__(self) -> tuple[Any, ...]:
        """No pickle holds a function object, so its copy has no venue."""
        if _is_object(self.study):
            return type(None), ()
        return LocalVenue, tuple(vars(self).values())

    @property
    def _is_in_process(self) -> bool:
        """Limen's own simulators can run beside a function, but no other."""
        specs = own_simulators(self.study).values()
        fits = all(_is_function(spec) or spec.is_deterministic for spec in specs)
        return fits and _is_object(self.study) and not (self.executor or self.ray_address)

    @contextmanager
    def _runner(self) -> Iterator[tuple["InProcessRunner | DirectClient", Study, Bundle]]:
        """What makes the runs, with the study as that stores it and its simulator."""
        try:
            held = _held(self.study)
            if self._is_in_process:
                registry, bundles = Registry(), {level: x.bundle for level, x in held.items()}
                study = registry.register_own(self.study.with_inline_observations(), bundles)
                with opened(self.data_dir, bundle := registry.pack(study), held) as runner:
                    yield runner, study, bundle
            else:
                with self._coordinator(held) as started:
                    yield started
        except BundleError as error:
            raise StudyError.about(error.field, error.message) from None
        except StoreError as error:
            raise SetupError(f"cannot use the store: {error}") from None

    @contextmanager
    def _coordinator(
        self, held: Mapping[str, HeldFunction]
    ) -> Iterator[tuple["DirectClient", Study, Bundle]]:
        # Imported only here, since a function that runs in place needs no coordinator.
        from limen.coordinator.private import direct_client, prepared, private_settings

        settings = private_settings(
            self.data_dir,
            self.workers,
            self.ray_address,
            self.simulators,
            self.executor,
            self.scheduler_options,
        )
        if held and (settings.executor == "slurm" or sys.platform != "linux"):
            raise StudyError.about(
                "simulator",
                'a function object can be sent only to the executors "ray" and "local", on Linux; '
                "save it in a file, and name it as {kind: python, function: model.py:simulate}",
            )
        functions = {name: x for each in held.values() for name, x in each.for_workers().items()}
        study, bundle, settings, registry = prepared(
            self.study,
            replace(settings, functions=functions),
            {level: each.bundle for level, each in held.items()},
        )
        with direct_client(settings, registry) as client:
            yield client, study, bundle

    def _unheeded(self) -> list[str]:
        execution = self.study.execution
        given = {
            "workers": (self.workers or 1) > 1,
            "execution.timeout": not execution.adaptive_timeout and execution.timeout,
            "execution.memory": execution.memory,
        }
        return [
            f'{name} has no effect on a function in this process; add executor="local"'
            for name, is_given in given.items()
            if is_given and self._is_in_process
        ]

    def _require_unchanged(self, database: Database, result: StudyResult, bundle: Bundle) -> None:
        then = Bundle.from_bytes(queries.bundle(database, result.id))
        is_same = all(then.of(n).spec == bundle.of(n).spec for n in (FULL, *bundle.levels))
        if not is_same or not are_unedited(self.data_dir, result):
            raise StudyError.about(
                "simulator",
                "the function, or something that it reads, has changed since the study ran, so "
                "its runs would not be of that study; call limen.run again",
            )


def _is_object(study: Study) -> bool:
    """Whether one of its simulators is a function object."""
    return any(map(_is_function, own_simulators(study).values()))


def _is_function(spec: SimulatorSpec) -> bool:
    return isinstance(spec, PythonSpec) and callable(spec.function)


def _held(study: Study) -> dict[str, HeldFunction]:
    """The study's function objects by level, if they can take the study's inputs."""
    found, seed = {}, TRIAL_SEED if study.has_run_seeds else None
    for level, spec in own_simulators(study).items():
        if isinstance(spec, PythonSpec) and callable(spec.function):
            held = found[level] = HeldFunction(spec)
            with about_level(level):
                try:
                    python.keywords_for(held.name, held.function, medians(study), seed)
                except SimulationError as error:
                    raise StudyError.about("simulator", error.message) from None
    return found


def _warn(messages: list[str]) -> None:
    """At the line that called `limen.run`."""
    for message in messages:
        warnings.warn(message, stacklevel=4)
