"""The `umbridge` simulator: a client of the UM-Bridge protocol, version 1.0."""

import json
import re
import socket
import sys
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from itertools import islice
from pathlib import Path
from typing import Any

import httpx
from pydantic import TypeAdapter, ValidationError

from limen_simulators.logs import TAIL_BYTES
from limen_simulators.protocol import RunContext, RunResult, SimulationError, result_of, setup_error
from limen_simulators.specs import UmbridgeSpec
from limen_syntax.arrays import Output, OutputError, as_output
from limen_syntax.names import RUN_SEED, listing, suggestion

# An evaluation may take hours; the study's own time limit ends it.
_TIMEOUT = httpx.Timeout(None, connect=30.0)
# A connection whose other end is gone is given up after a minute.
_KEEP_ALIVE = {"TCP_KEEPIDLE": 30, "TCP_KEEPINTVL": 10, "TCP_KEEPCNT": 3}
_GATEWAY_STATUSES = (502, 503, 504)
_LOOPBACK = ("localhost", "127.0.0.1", "::1")
_BARE = r"\b(nan|inf)(?=\s*[,\]])"
_SPELLINGS = {"nan": "NaN", "inf": "Infinity"}
_ANSWERS: dict[str, TypeAdapter[Any]] = {
    "models": TypeAdapter(list[str]),
    "inputSizes": TypeAdapter(list[int]),
    # The C++ server writes null for NaN.
    "output": TypeAdapter(list[list[float | None]]),
}


class UmbridgeSimulator:
    def __init__(self, spec: UmbridgeSpec) -> None:
        self._spec = spec
        self._question = {"name": spec.model, "config": spec.config}
        # A password in the address stays out of messages.
        self._server = httpx.URL(spec.url).copy_with(userinfo=b"")

    def run(self, inputs: Mapping[str, float], context: RunContext) -> RunResult:
        use_proxy = self._server.host not in _LOOPBACK
        with httpx.Client(base_url=self._spec.url, timeout=_TIMEOUT, trust_env=use_proxy) as client:
            sizes = self._sizes(client, context.shared)
            question = {**self._question, "input": self._vectors(inputs, sizes)}
            if context.seed is not None:
                question["config"] = {**self._spec.config, RUN_SEED: context.seed}
            vectors = self._ask(client, "Evaluate", "output", question)
        try:
            return result_of(self._named(vectors))
        except OutputError as error:
            raise setup_error(f"a vector of the model {error}") from None

    def _sizes(self, client: httpx.Client, shared: Path | None) -> list[int]:
        """Asked once on a node, since a load balancer may queue each question as a job."""
        # A study's levels may be different models.
        model = zlib.crc32(json.dumps([self._spec.url, self._question]).encode())
        note = shared / f"input-sizes-{model:x}.json" if shared else None
        with _one_at_a_time(note):
            if note and note.is_file():
                with suppress(OSError, ValueError):
                    return json.loads(note.read_text())
            self._check_model(self._ask(client, "Info", "models"))
            sizes = self._ask(client, "InputSizes", "inputSizes", self._question)
            if note:
                with suppress(OSError):
                    note.write_text(json.dumps(sizes))
        return sizes

    def _check_model(self, models: list[str]) -> None:
        if self._spec.model not in models:
            hint = suggestion(self._spec.model, models, "its models")
            message = f"{self._server} has no model {self._spec.model}; {hint}"
            raise setup_error(message)

    def _vectors(self, inputs: Mapping[str, float], sizes: list[int]) -> list[list[float]]:
        names = self._spec.inputs or list(inputs)
        if missing := [name for name in names if name not in inputs]:
            raise setup_error(f"the model needs {listing(missing)}")
        given: list[Any] = [inputs[name] for name in names]
        flat = [x for value in given for x in (value if isinstance(value, list) else [value])]
        if sum(sizes) != len(flat):
            message = (
                f"the model takes {sum(sizes)} numbers, but gets {len(flat)} ({listing(names)}); "
                "list the ones to send, in order, under the simulator's inputs"
            )
            raise setup_error(message)
        values = iter(flat)
        return [list(islice(values, size)) for size in sizes]

    def _named(self, vectors: list[list[float | None]]) -> dict[str, Output]:
        """A name is for each number, or else for each vector."""
        names = self._spec.outputs
        values: list[Any] = [value for vector in vectors for value in vector]
        if len(names) == len(vectors):
            values = [vector[0] if len(vector) == 1 else vector for vector in vectors]
        if len(values) != len(names):
            message = (
                f"the model returns {len(values)} numbers, but outputs names {len(names)} "
                f"({listing(names)}); give one name for each, in order, or one for each of its "
                f"vectors, of which it has {len(vectors)}"
            )
            raise setup_error(message)
        return dict(zip(names, map(as_output, values), strict=True))

    def _ask(self, client: httpx.Client, route: str, key: str, question: Any = None) -> Any:
        try:
            response = client.request(
                "POST" if question else "GET", route, json=question, extensions={"trace": _probe}
            )
        except httpx.HTTPError as error:
            message = f"no answer from {self._server} ({error}); is the server running?"
            raise SimulationError(message, cause="setup", raised=str(error)) from None
        answer, log = _document(response.text), response.text[-TAIL_BYTES:]
        if response.is_success and key in answer:
            try:
                return _ANSWERS[key].validate_python(answer[key])
            except ValidationError:
                pass
        error_body = answer.get("error")
        reason = error_body.get("message") if isinstance(error_body, dict) else None
        message = f"{self._server} answered {route} with status {response.status_code}"
        about_point = route == "Evaluate" and response.status_code not in _GATEWAY_STATUSES
        raise SimulationError(
            f"{message}: {reason or f'no readable {key}'!s:.500}",
            log,
            cause="simulator" if about_point else "setup",
            raised=str(reason or response.text),
        )


def _probe(event: str, details: dict[str, Any]) -> None:
    """Have the system test a silent connection: a dead server looks like a long evaluation."""
    if event == "connection.connect_tcp.complete":
        connection = details["return_value"].get_extra_info("socket")
        connection.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
        for name, value in _KEEP_ALIVE.items():
            if hasattr(socket, name):
                connection.setsockopt(socket.IPPROTO_TCP, getattr(socket, name), value)


@contextmanager
def _one_at_a_time(note: Path | None) -> Iterator[None]:
    if note is None or sys.platform == "win32":
        yield
        return
    import fcntl

    with note.with_suffix(".lock").open("a") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        yield


def _document(text: str) -> dict[str, Any]:
    """Servers write `nan` and `inf` bare, and may answer an error with plain text."""
    try:
        document = json.loads(re.sub(_BARE, lambda found: _SPELLINGS[found[1]], text))
    except ValueError:
        return {}
    return document if isinstance(document, dict) else {}
