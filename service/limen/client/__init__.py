"""A coordinator's HTTP interface, from Python."""

import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from pydantic import BaseModel

from limen.client.archives import Archives
from limen.client.connection import path_of, plain_outputs
from limen.client.external import ExternalStudies
from limen.client.questions import RemoteQuestions
from limen.client.team import Team
from limen.results import documents
from limen.results.answers import Outputs
from limen.results.documents import ENDED, StudyResult
from limen.results.errors import ServerError

if TYPE_CHECKING:
    from limen.study import Execution, Stop, Study

__all__ = ["Client", "ServerError"]

_FIRST_POLL_SECONDS, _LONGEST_POLL_SECONDS = 0.05, 0.5
# How long `wait` bears with a coordinator that is restarting or has lost its database.
_OUTAGE_SECONDS = 300
_PASSING_STATUSES = (None, 502, 503, 504)


class Client(RemoteQuestions, ExternalStudies, Archives, Team):
    """Talks to a coordinator that is running, such as `limen serve`.

    A wrong field raises `StudyError`, and every other failure `ServerError`.

    Args:
        url: The coordinator's address. By default LIMEN_SERVER, or port 8000 of this machine.
        token: Its token, if it has one. By default LIMEN_TOKEN.

    Examples:
        >>> with limen.Client() as client:
        ...     client.wait(client.submit(study).id).stop_reason
        'converged'
    """

    def submit(
        self, study: "Study | Mapping[str, Any]", idempotency_key: str | None = None
    ) -> StudyResult:
        """Start a study. Observations in a file are sent along.

        Args:
            study: A `Study`, or a mapping of its fields.
            idempotency_key: Any text. The same key again gives the same study, and no new one.

        Examples:
            >>> client.submit(rig, "once").id == client.submit(rig, "once").id
            True
        """
        body = study if isinstance(study, Mapping) else study.with_inline_observations()
        headers = {"Idempotency-Key": idempotency_key} if idempotency_key else None
        return StudyResult(**self._send("POST", "/studies", body, headers=headers).json())

    def get(self, study_id: str) -> StudyResult:
        """Where the study stands now.

        Examples:
            >>> client.get(study_id).state
            'finished'
        """
        return StudyResult(**self._get(study_id).json())

    def find(self, idempotency_key: str) -> StudyResult | None:
        """The study that was submitted with this key, if there is one.

        Examples:
            >>> client.find("a key that was never used") is None
            True
        """
        page = self._send("GET", "/studies", params={"idempotency_key": idempotency_key}).json()
        return next(iter(documents.StudyPage(**page).items), None)

    def studies(self, search: str = "") -> Iterator[StudyResult]:
        """Every study, newest first; or those whose name holds each word of `search`.

        Examples:
            >>> study_id in [each.id for each in client.studies()]
            True
        """
        after: int | None = 0
        while after is not None:
            query = {"after": after, "search": search}
            page = documents.StudyPage(**self._send("GET", "/studies", params=query).json())
            yield from page.items
            after = page.next

    def wait(
        self,
        study_id: str,
        timeout: float | None = None,
        progress: Callable[[StudyResult], object] | None = None,
    ) -> StudyResult:
        """Poll until the study has finished, failed or been cancelled, or raise TimeoutError.

        It waits through a pause and through a restart of the coordinator.

        Examples:
            >>> client.wait(study_id, timeout=60).stop_reason
            'converged'
        """
        deadline = time.monotonic() + (float("inf") if timeout is None else timeout)
        pause = _FIRST_POLL_SECONDS
        while True:
            result = self._get_patiently(study_id, deadline)
            if progress:
                progress(result)
            if result.state in ENDED:
                return result
            if time.monotonic() > deadline:
                raise TimeoutError(f"study {study_id} is still {result.state} after {timeout} s")
            time.sleep(pause := min(1.5 * pause, _LONGEST_POLL_SECONDS))

    def definition(self, study_id: str) -> dict[str, Any]:
        """The study as it is stored: with its defaults, its seed and its latest settings.

        Examples:
            >>> client.definition(study_id)["failure"]
            'g < 0'
        """
        return self._get(study_id, "/definition").json()

    def rounds(self, study_id: str, after: int = 0) -> list[documents.Round]:
        """Each round after the round `after`, with its estimate and its timings.

        Examples:
            >>> history = [each.estimate.probability for each in client.rounds(study_id)]
        """
        return [documents.Round(**item) for item in self._changes(study_id, "/rounds", after)]

    def evaluations(self, study_id: str) -> list[documents.Evaluation]:
        """Every run, in order. Of an output that is an array, it has a summary under `arrays`.

        Examples:
            >>> list(client.evaluations(study_id)[0].outputs)
            ['g']
        """
        latest = {item["id"]: item for item in self._changes(study_id, "/evaluations")}
        return [documents.Evaluation(**latest[number]) for number in sorted(latest)]

    def outputs(self, study_id: str, evaluation: int) -> Outputs | None:
        """All outputs of one run, with its arrays whole. None if it has none.

        Examples:
            >>> list(client.outputs(study_id, 1))
            ['g']
        """
        return self._get(study_id, f"/evaluations/{evaluation}/outputs").json()["outputs"]

    def export(self, study_id: str) -> str:
        """The evaluations as CSV.

        Examples:
            >>> client.export(study_id)[:20]
            'id,round,state,R,S,g'
        """
        return self._get(study_id, "/evaluations.csv").text

    def export_curve(self, study_id: str) -> str:
        """The curve as CSV, with a row for each design and limit state.

        Examples:
            >>> curve = dict(sizing.model_dump(), minimize=None, stop={"max_evaluations": 12})
            >>> len(client.export_curve(client.wait(client.submit(curve).id).id).splitlines())
            22
        """
        return self._get(study_id, "/curve.csv").text

    def pause(self, study_id: str) -> StudyResult:
        """Start no more runs. Those that are going finish, and are stored.

        Examples:
            >>> client.pause(client.submit(rig).id).state
            'paused'
        """
        return StudyResult(**self._post(study_id, "/pause"))

    def resume(
        self,
        study_id: str,
        stop: "Stop | Mapping[str, Any] | None" = None,
        *,
        execution: "Execution | Mapping[str, Any] | None" = None,
        no_value: str | None = None,
        outcomes: Sequence[Any] | None = None,
        scatter: str | None = None,
        given: Sequence[Any] | None = None,
    ) -> StudyResult:
        """Go on, even with a finished study if it gets new settings.

        The fields given in `stop` and `execution` replace the study's. `no_value`, `outcomes`,
        `scatter` and `given` apply to the runs that are in, too. The `scatter` "unknown" leaves
        it out.

        Examples:
            >>> paused = client.pause(client.submit(rig).id)
            >>> client.resume(paused.id, {"max_evaluations": 300}).max_evaluations
            300
        """
        others = {"execution": _given(execution), "no_value": no_value, "outcomes": outcomes}
        others |= {"scatter": scatter, "given": given}
        body = {"stop": _given(stop)} | {k: v for k, v in others.items() if v is not None}
        return StudyResult(**self._post(study_id, "/resume", body))

    def retry(
        self, study_id: str, execution: "Execution | Mapping[str, Any] | None" = None
    ) -> StudyResult:
        """Run again the points that gave no value, perhaps with new fields of `execution`.

        Examples:
            >>> client.retry(study_id).evaluations.failed
            0
        """
        return StudyResult(**self._post(study_id, "/retry", {"execution": _given(execution)}))

    def correct(
        self,
        study_id: str,
        evaluation: int,
        reason: str,
        *,
        outputs: Mapping[str, Any] | None = None,
        means: str | None = None,
        exclude: bool = False,
        repeat: bool = False,
    ) -> documents.Evaluation:
        """Put a run's result right. The old one stays on record, and a finished study goes on.

        Args:
            study_id: The study.
            evaluation: The run's `id`.
            reason: Why its result is wrong, for the report.
            outputs: The right values. An output that is left out stays as it is.
            means: Or "failure" or "safe", for a run that has no number.
            exclude: Or leave the run out.
            repeat: Or make the run again, at no cost in budget.

        Examples:
            >>> done = client.wait(client.submit(study).id)
            >>> client.correct(done.id, 3, "the gauge had slipped", repeat=True).state
            'pending'
        """
        given = plain_outputs(outputs)
        body = {"outputs": given, "means": means, "exclude": exclude, "repeat": repeat}
        path = f"/evaluations/{evaluation}/correction"
        return documents.Evaluation(**self._post(study_id, path, body | {"reason": reason}))

    def cancel(self, study_id: str) -> StudyResult:
        """End the study and its runs for good. During a verification, end only that.

        Examples:
            >>> client.cancel(client.submit(rig).id).state
            'cancelled'
        """
        return StudyResult(**self._post(study_id, "/cancel"))

    def delete(self, study_id: str) -> None:
        """End the study, and remove all that is stored about it.

        Examples:
            >>> client.delete(client.submit(rig).id)
        """
        self._send("DELETE", path_of(study_id))

    def verify(
        self, study_id: str, evaluations: int = 100, design: Mapping[str, Any] | None = None
    ) -> StudyResult:
        """Start that many true runs. `wait` then gives the result with its `verification`.

        With design variables they check one `design`, by default the best.

        Examples:
            >>> client.wait(client.verify(study_id, 20).id).verification.evaluations
            20
        """
        body = {"evaluations": evaluations} | ({"design": design} if design else {})
        return StudyResult(**self._post(study_id, "/verify", body))

    def simulators(self) -> list[documents.SimulatorInfo]:
        """What a study that is sent to this coordinator may run.

        Examples:
            >>> "expression" in [each.kind for each in client.simulators()]
            True
        """
        return documents.Simulators(**self._send("GET", "/simulators").json()).items

    def cluster(self) -> documents.ClusterStatus:
        """The nodes that make runs, and how many slots are free.

        Examples:
            >>> client.cluster().slots > 0
            True
        """
        return documents.ClusterStatus(**self._send("GET", "/cluster").json())

    def _get_patiently(self, study_id: str, deadline: float) -> StudyResult:
        deadline = min(deadline, time.monotonic() + _OUTAGE_SECONDS)
        while True:
            try:
                return self.get(study_id)
            except ServerError as error:
                if error.status not in _PASSING_STATUSES or time.monotonic() > deadline:
                    raise
            time.sleep(_LONGEST_POLL_SECONDS)


def _given(part: Any) -> Any:
    return part.model_dump(exclude_unset=True) if isinstance(part, BaseModel) else part
