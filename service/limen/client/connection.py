"""Sending requests to a coordinator, and turning its refusals into errors."""

import os
from collections.abc import Iterator, Mapping
from typing import Any, Self, TypeVar
from urllib.parse import quote, urlsplit

import httpx
from pydantic_core import to_jsonable_python

from limen.results import documents
from limen.results.address import DEFAULT_SERVER
from limen.results.documents import API_PREFIX
from limen.results.errors import ServerError
from limen_syntax.arrays import OutputError, as_given, is_array_like

# Questions wait for each other, and one about a large study can take a minute.
_TIMEOUT = httpx.Timeout(600, connect=10)


class Connection:
    """The part of `Client` that all its methods share."""

    def __init__(self, url: str | None = None, token: str | None = None) -> None:
        url = url or os.environ.get("LIMEN_SERVER") or DEFAULT_SERVER
        self.url = (url if "://" in url else f"http://{url}").rstrip("/")
        token = (token or os.environ.get("LIMEN_TOKEN", "")).strip()
        if not (token.isascii() and token.isprintable()):
            raise ServerError("the token may hold only ASCII letters, digits and signs")
        self._token = token
        self._leases: dict[tuple[str, int], int | None] = {}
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
        """Close the connection, as leaving a `with` block does.

        Examples:
            >>> limen.Client().close()
        """
        self._http.close()

    def _changes(self, study_id: str, part: str, after: int = 0) -> Iterator[dict[str, Any]]:
        return self._pages(path_of(study_id) + part, after)

    def _pages(self, path: str, after: int = 0) -> Iterator[dict[str, Any]]:
        while (page := self._send("GET", path, params={"after": after}).json())["items"]:
            yield from page["items"]
            after = page["next"]

    def _get(self, study_id: str, part: str = "", **query: Any) -> httpx.Response:
        given = {name: value for name, value in query.items() if value is not None}
        return self._send("GET", path_of(study_id) + part, params=given)

    def _post(self, study_id: str, part: str, body: Any = None) -> Any:
        return self._send("POST", path_of(study_id) + part, body).json()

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


AnyClient = TypeVar("AnyClient", bound=Connection)


def reconnected(client: AnyClient) -> AnyClient:
    """A client of the same coordinator and token, for when an interrupt has cut a request short."""
    return type(client)(client.url, client._token)


def path_of(study_id: str) -> str:
    if not study_id.strip("."):
        raise ServerError(f"there is no study {study_id!r}", 404)
    return f"/studies/{quote(study_id, safe='')}"


def plain_outputs(outputs: Mapping[str, Any] | None) -> dict[str, Any] | None:
    """With the arrays of NumPy and pandas as JSON has them. Raises StudyError."""
    if outputs is None:
        return None
    plain = dict(outputs)
    for name in (name for name, value in plain.items() if is_array_like(value)):
        try:
            plain[name] = as_given(plain[name])
        except OutputError as error:
            from limen.results.study_error import StudyError

            raise StudyError.about(f"outputs.{name}", str(error)) from None
    return plain


def _refusal(response: httpx.Response) -> Exception:
    status = response.status_code
    try:
        problem = documents.ProblemDocument.model_validate_json(response.content)
    except ValueError:
        return ServerError(f"{response.url} answered {status}; is that a coordinator?", status)
    if not problem.errors:
        return ServerError(problem.detail, status)
    # The study's package loads SciPy, which a client that only polls can do without.
    from limen.results.study_error import Problem, StudyError

    return StudyError(Problem(error.field, error.message) for error in problem.errors)
