"""Who may call, and how much they may send. This runs before any body is read."""

import re
import secrets
from urllib.parse import urlsplit

from starlette.datastructures import Headers
from starlette.exceptions import HTTPException
from starlette.responses import Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from limen.coordinator.settings import Settings
from limen.server.api.limits import MAX_BODY_BYTES
from limen.server.api.problems import problem
from limen_workers.node import is_loopback_host

_NEEDS_TOKEN = ("/api/", "/metrics")
_FOR_WORKERS = re.compile(r"/api/v1(/claims|/studies/\w+/(claims|evaluations/\d+/(lease|result)))")
_TOO_LARGE = f"a body may have at most {MAX_BODY_BYTES:,} bytes"


class Access:
    def __init__(self, app: ASGIApp, settings: Settings) -> None:
        self._app = app
        self._token, self._worker_token = settings.token, settings.worker_token
        self._on_loopback = is_loopback_host(settings.host)
        self._public_hosts = {_hostname(f"//{host}") for host in settings.public_hosts} - {""}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        refusal = self._refusal(scope) if scope["type"] == "http" else None
        await (refusal or self._app)(scope, _bounded(receive), send)

    def _refusal(self, scope: Scope) -> Response | None:
        headers = Headers(scope=scope)
        if self._on_loopback and (foreign := self._foreign_header(headers)):
            return problem(403, f"the {foreign} is foreign; a proxy's name goes in --public-host")
        if scope["path"].startswith(_NEEDS_TOKEN) and not self._has_token(headers, scope):
            detail = "send the coordinator's LIMEN_TOKEN as `Authorization: Bearer TOKEN`"
            return problem(401, detail, headers={"WWW-Authenticate": "Bearer"})
        if int(headers.get("content-length", 0)) > MAX_BODY_BYTES:
            return problem(413, _TOO_LARGE)
        return None

    def _foreign_header(self, headers: Headers) -> str | None:
        """A web page can reach loopback through its own name (Host), or across sites (Origin)."""
        host, origin = headers.get("host", ""), headers.get("origin")
        name = _hostname(f"//{host}")
        if not (is_loopback_host(name) or name in self._public_hosts):
            return "Host"
        if origin not in (None, f"http://{host}") and _hostname(origin) not in self._public_hosts:
            return "Origin"
        return None

    def _has_token(self, headers: Headers, scope: Scope) -> bool:
        if self._token is None:
            return True
        scheme, _, given = headers.get("authorization", "").partition(" ")
        tokens = [self._token]
        if (
            self._worker_token
            and scope["method"] == "POST"
            and _FOR_WORKERS.fullmatch(scope["path"])
        ):
            tokens.append(self._worker_token)
        matches = any(secrets.compare_digest(given.strip().encode(), t.encode()) for t in tokens)
        return matches and scheme.lower() == "bearer"


def _hostname(url: str | None) -> str:
    try:
        return urlsplit(url or "").hostname or ""
    except ValueError:
        return ""


def _bounded(receive: Receive) -> Receive:
    """A chunked body states no length, so it is counted as it arrives."""
    size = 0

    async def counting() -> Message:
        nonlocal size
        message = await receive()
        size += len(message.get("body", b""))
        if size > MAX_BODY_BYTES:
            raise HTTPException(413, _TOO_LARGE)
        return message

    return counting
