"""The `umbridge` simulator: a client of the UM-Bridge protocol, version 1.0."""

import json
import re
from collections.abc import Mapping
from itertools import islice
from typing import Any

import httpx
from pydantic import TypeAdapter, ValidationError

from limen_simulators.logs import TAIL_BYTES
from limen_simulators.protocol import RunContext, RunResult, SimulationError, finite_result
from limen_simulators.specs import UmbridgeSpec
from limen_syntax.names import listing, suggestion

# An evaluation may take hours; the study's own time limit ends it.
_TIMEOUT = httpx.Timeout(None, connect=30.0)
_LOOPBACK = ("localhost", "127.0.0.1", "::1")
_BARE = r"\b(nan|inf)(?=\s*[,\]])"
_SPELLINGS = {"nan": "NaN", "inf": "Infinity"}
_ANSWERS: dict[str, TypeAdapter[Any]] = {
    "models": TypeAdapter(list[str]),
    "inputSizes": TypeAdapter(list[int]),
    "output": TypeAdapter(list[list[float]]),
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
            self._check_model(self._ask(client, "Info", "models"))
            sizes = self._ask(client, "InputSizes", "inputSizes", self._question)
            question = {**self._question, "input": self._vectors(inputs, sizes)}
            vectors = self._ask(client, "Evaluate", "output", question)
        return finite_result(self._named([value for vector in vectors for value in vector]))

    def _check_model(self, models: list[str]) -> None:
        if self._spec.model not in models:
            hint = suggestion(self._spec.model, models, "its models")
            message = f"{self._server} has no model {self._spec.model}; {hint}"
            raise SimulationError(message, permanent=True)

    def _vectors(self, inputs: Mapping[str, float], sizes: list[int]) -> list[list[float]]:
        names = self._spec.inputs or list(inputs)
        if missing := [name for name in names if name not in inputs]:
            raise SimulationError(f"the model needs {listing(missing)}", permanent=True)
        if sum(sizes) != len(names):
            message = (
                f"the model takes {sum(sizes)} numbers, but gets {len(names)} ({listing(names)}); "
                "list the ones to send, in order, under the simulator's inputs"
            )
            raise SimulationError(message, permanent=True)
        values = (inputs[name] for name in names)
        return [list(islice(values, size)) for size in sizes]

    def _named(self, values: list[float]) -> dict[str, float]:
        names = self._spec.outputs
        if len(values) != len(names):
            message = (
                f"the model returns {len(values)} numbers, but outputs names {len(names)} "
                f"({listing(names)}); give one name for each, in order"
            )
            raise SimulationError(message, permanent=True)
        return dict(zip(names, values, strict=True))

    def _ask(self, client: httpx.Client, route: str, key: str, question: Any = None) -> Any:
        try:
            response = client.request("POST" if question else "GET", route, json=question)
        except httpx.HTTPError as error:
            message = f"no answer from {self._server} ({error}); is the server running?"
            raise SimulationError(message) from None
        answer, log = _document(response.text), response.text[-TAIL_BYTES:]
        if response.is_success and key in answer:
            try:
                return _ANSWERS[key].validate_python(answer[key])
            except ValidationError:
                pass
        error_body = answer.get("error")
        reason = error_body.get("message") if isinstance(error_body, dict) else None
        message = f"{self._server} answered {route} with status {response.status_code}"
        raise SimulationError(f"{message}: {reason or f'no readable {key}'!s:.500}", log)


def _document(text: str) -> dict[str, Any]:
    """Servers write `nan` and `inf` bare, and may answer an error with plain text."""
    try:
        document = json.loads(re.sub(_BARE, lambda found: _SPELLINGS[found[1]], text))
    except ValueError:
        return {}
    return document if isinstance(document, dict) else {}
