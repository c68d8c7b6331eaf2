"""A coordinator's HTTP interface, from Python."""

import os
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Self
from urllib.parse import quote, urlsplit

import httpx
from pydantic import BaseModel
from pydantic_core import to_jsonable_python

from limen.results import answers as results
from limen.results import documents
from limen.results.address import DEFAULT_SERVER
from limen.results.claims import Claim, Claims, Lease, Receipt
from limen.results.designs import DesignMap
from limen.results.documents import API_PREFIX, ENDED, StudyResult
from limen.results.errors import ServerError

if TYPE_CHECKING:
    from limen.study import Execution, Stop, Study

__all__ = ["Client", "ServerError"]

# Questions wait for each other, and one about a large study can take a minute.
_TIMEOUT = httpx.Timeout(600, connect=10)
_FIRST_POLL_SECONDS, _LONGEST_POLL_SECONDS = 0.05, 0.5
# How long `wait` bears with a coordinator that is restarting or has lost its database.
_OUTAGE_SECONDS = 300
_PASSING_STATUSES = (None, 502, 503, 504)


class Client:
    """Wrong fields raise `StudyError`, and every other failure `ServerError`.

    By default, `url` is LIMEN_SERVER or else port 8000 of this machine, and `token` is LIMEN_TOKEN.
    """

    def __init__(self, url: str | None = None, token: str | None = None) -> None:
        url = url or os.environ.get("LIMEN_SERVER") or DEFAULT_SERVER
        self.url = (url if "://" in url else f"http://{url}").rstrip("/")
        token = (token or os.environ.get("LIMEN_TOKEN", "")).strip()
        if not (token.isascii() and token.isprintable()):
            raise ServerError("the token may hold only ASCII letters, digits and signs")
        try:
            self._http = httpx.Client(
                base_url=self.url + API_PREFIX,
                headers={"Authorization": f"Bearer {token}"} if token else None,
                timeout=_TIMEOUT,
                # A proxy named in the environment cannot reach this machine's loopback.
                trust_env=urlsplit(self.url).hostname not in ("127.0.0.1", "localhost", "::1"),
            )
        except (httpx.InvalidURL, ValueError) as error:
            raise ServerError(f"{url} is not a coordinator's address: {error}") from None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._http.close()

    def submit(
        self, study: "Study | Mapping[str, Any]", idempotency_key: str | None = None
    ) -> StudyResult:
        """Start a study. Observations in a file are sent along."""
        body = study if isinstance(study, Mapping) else study.with_inline_observations()
        headers = {"Idempotency-Key": idempotency_key} if idempotency_key else None
        return StudyResult(**self._send("POST", "/studies", body, headers=headers).json())

    def get(self, study_id: str) -> StudyResult:
        return StudyResult(**self._get(study_id).json())

    def find(self, idempotency_key: str) -> StudyResult | None:
        """The study that was submitted with this key, if there is one."""
        page = self._send("GET", "/studies", params={"idempotency_key": idempotency_key}).json()
        return next(iter(documents.StudyPage(**page).items), None)

    def studies(self, search: str = "") -> Iterator[StudyResult]:
        """Every study, newest first; or those whose name holds each word of `search`."""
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
        return self._get(study_id, "/definition").json()

    def rounds(self, study_id: str, after: int = 0) -> list[documents.Round]:
        return [documents.Round(**item) for item in self._changes(study_id, "/rounds", after)]

    def evaluations(self, study_id: str) -> list[documents.Evaluation]:
        latest = {item["id"]: item for item in self._changes(study_id, "/evaluations")}
        return [documents.Evaluation(**latest[number]) for number in sorted(latest)]

    def export(self, study_id: str) -> str:
        """The evaluations as CSV."""
        return self._get(study_id, "/evaluations.csv").text

    def export_curve(self, study_id: str) -> str:
        """The curve as CSV, with a row for each design and limit state."""
        return self._get(study_id, "/curve.csv").text

    def design_map(
        self, study_id: str, x: str | None = None, y: str | None = None, round: int | None = None
    ) -> DesignMap:
        """Where an optimisation's targets are met, over two variables through its best design."""
        return DesignMap(**self._get(study_id, "/design-map", x=x, y=y, round=round).json())

    def report(self, study_id: str) -> str:
        """The report as HTML."""
        return self._get(study_id, "/report").text

    def pause(self, study_id: str) -> StudyResult:
        return StudyResult(**self._post(study_id, "/pause"))

    def resume(
        self,
        study_id: str,
        stop: "Stop | Mapping[str, Any] | None" = None,
        *,
        execution: "Execution | Mapping[str, Any] | None" = None,
        no_value: str | None = None,
        outcomes: Sequence[Any] | None = None,
    ) -> StudyResult:
        """Go on, even with a finished study if it gets new settings.

        The fields given in `stop` and `execution` replace the study's. `no_value` and `outcomes`
        apply to the runs that are in, too.
        """
        others = {"execution": _given(execution), "no_value": no_value, "outcomes": outcomes}
        body = {"stop": _given(stop)} | {k: v for k, v in others.items() if v is not None}
        return StudyResult(**self._post(study_id, "/resume", body))

    def retry(
        self, study_id: str, execution: "Execution | Mapping[str, Any] | None" = None
    ) -> StudyResult:
        """Run again the points that gave no value, perhaps with new fields of `execution`."""
        return StudyResult(**self._post(study_id, "/retry", {"execution": _given(execution)}))

    def cancel(self, study_id: str) -> StudyResult:
        return StudyResult(**self._post(study_id, "/cancel"))

    def delete(self, study_id: str) -> None:
        self._send("DELETE", _path(study_id))

    def verify(self, study_id: str, evaluations: int = 100) -> StudyResult:
        """Start that many true runs. `wait` then gives the result with its `verification`."""
        return StudyResult(**self._post(study_id, "/verify", {"evaluations": evaluations}))

    def predict(
        self, study_id: str, points: Sequence[Mapping[str, float]]
    ) -> list[results.Prediction]:
        return documents.Predictions(**self._post(study_id, "/predict", {"points": points})).items

    def sensitivity(self, study_id: str, limit_state: str | None = None) -> results.Sensitivity:
        return results.Sensitivity(
            **self._get(study_id, "/sensitivity", limit_state=limit_state).json()
        )

    def what_if(
        self,
        study_id: str,
        failure: str | None = None,
        inputs: Mapping[str, Any] | None = None,
        no_value: str | None = None,
        design: Mapping[str, Any] | None = None,
    ) -> results.WhatIf:
        from limen.study.from_python import plain_distribution

        inputs = inputs and {name: plain_distribution(each) for name, each in inputs.items()}
        question = {"failure": failure, "inputs": inputs}
        question |= {"no_value": no_value} if no_value else {}
        question |= {"design": design} if design else {}
        return results.WhatIf(**self._post(study_id, "/what-if", question))

    def threshold_curve(
        self, study_id: str, limit_state: str | None = None
    ) -> results.ThresholdCurve | None:
        curve = self._get(study_id, "/threshold-curve", limit_state=limit_state).json()
        return None if curve is None else results.ThresholdCurve(**curve)

    def limit_state(
        self,
        study_id: str,
        x: str | None = None,
        y: str | None = None,
        round: int | None = None,
        limit_state: str | None = None,
    ) -> results.LimitStateSlice:
        chosen = {"x": x, "y": y, "round": round, "limit_state": limit_state}
        return results.LimitStateSlice(**self._get(study_id, "/limit-state", **chosen).json())

    def diagnostics(self, study_id: str) -> documents.Diagnostics:
        return documents.Diagnostics(**self._get(study_id, "/diagnostics").json())

    def claim(
        self, study_id: str, count: int = 1, lease_seconds: float | None = None
    ) -> list[Claim]:
        """Take up to `count` open points of an external study, for a time or until answered."""
        body = {"count": count, "lease_seconds": lease_seconds}
        return Claims(**self._post(study_id, "/claims", body)).items

    def claim_by_name(
        self,
        simulator: str,
        count: int = 1,
        lease_seconds: float | None = None,
        worker: str | None = None,
    ) -> list[Claim]:
        """Likewise, of any study whose external simulator has this name."""
        body = {"simulator": simulator, "count": count, "lease_seconds": lease_seconds}
        return Claims(**self._send("POST", "/claims", body | {"worker": worker}).json()).items

    def renew_lease(
        self, study_id: str, evaluation: int, lease_seconds: float | None = None
    ) -> Lease:
        """Keep a point for longer, and learn whether it is still wanted."""
        body = {"lease_seconds": lease_seconds}
        return Lease(**self._post(study_id, f"/evaluations/{evaluation}/lease", body))

    def answer(
        self,
        study_id: str,
        evaluation: int,
        outputs: Mapping[str, float | None] | None = None,
        **fields: Any,
    ) -> documents.Evaluation:
        """Give a point its `outputs`, or `means=` or `error=`. The same answer twice is one."""
        path = f"/evaluations/{evaluation}/result"
        return documents.Evaluation(**self._post(study_id, path, {"outputs": outputs} | fields))

    def open_points(self, study_id: str, evaluations: Sequence[int] | None = None) -> str:
        """The points that have no answer, or those of them with these ids, as CSV to fill in."""
        return self._get(study_id, "/points.csv", evaluation=list(evaluations or ())).text

    def answer_table(self, study_id: str, table: str | bytes) -> Receipt:
        """Answer the points whose rows of that CSV are filled in."""
        path, headers = _path(study_id) + "/results", {"Content-Type": "text/csv"}
        return Receipt(**self._send("POST", path, content=table, headers=headers).json())

    def simulators(self) -> list[documents.SimulatorInfo]:
        return documents.Simulators(**self._send("GET", "/simulators").json()).items

    def cluster(self) -> documents.ClusterStatus:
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

    def _changes(self, study_id: str, part: str, after: int = 0) -> Iterator[dict[str, Any]]:
        while (page := self._get(study_id, part, after=after).json())["items"]:
            yield from page["items"]
            after = page["next"]

    def _get(self, study_id: str, part: str = "", **query: Any) -> httpx.Response:
        given = {name: value for name, value in query.items() if value is not None}
        return self._send("GET", _path(study_id) + part, params=given)

    def _post(self, study_id: str, part: str, body: Any = None) -> Any:
        return self._send("POST", _path(study_id) + part, body).json()

    def _send(self, method: str, path: str, body: Any = None, **options: Any) -> httpx.Response:
        # NumPy's numbers become plain ones. NaN becomes text, which is refused by name.
        data = to_jsonable_python(body, inf_nan_mode="strings", fallback=float)
        try:
            response = self._http.request(method, path, json=data, **options)
        except httpx.TransportError as error:
            raise ServerError(f"no coordinator answers at {self.url}: {error}") from None
        if not response.is_success:
            raise _refusal(response)
        return response


def _given(part: Any) -> Any:
    return part.model_dump(exclude_unset=True) if isinstance(part, BaseModel) else part


def _path(study_id: str) -> str:
    if not study_id.strip("."):
        raise ServerError(f"there is no study {study_id!r}", 404)
    return f"/studies/{quote(study_id, safe='')}"


def _refusal(response: httpx.Response) -> Exception:
    status = response.status_code
    try:
        problem = documents.ProblemDocument.model_validate_json(response.content)
    except ValueError:
        return ServerError(f"{response.url} answered {status}; is that a coordinator?", status)
    if not problem.errors:
        return ServerError(problem.detail, status)
    # The study's package loads SciPy, which a client that only polls can do without.
    from limen.study.errors import Problem, StudyError

    return StudyError(Problem(error.field, error.message) for error in problem.errors)
