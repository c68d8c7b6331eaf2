"""Who may call, and how much they may send. This runs before any body is read."""

import re
import secrets
from urllib.parse import urlsplit

from starlette.concurrency import run_in_threadpool
from starlette.datastructures import Headers
from starlette.exceptions import HTTPException
from starlette.responses import Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from limen.archive import layout
from limen.coordinator.coordinator import Coordinator
from limen.results.team import Identity
from limen.server.api.limits import MAX_BODY_BYTES, MAX_RESULT_BYTES
from limen.server.api.peers import is_other_user
from limen.server.api.problems import problem
from limen.store import users
from limen.store.errors import StoreUnavailableError
from limen_workers.node import is_loopback_host

_NEEDS_TOKEN = ("/api/", "/metrics")
_FOR_WORKERS = re.compile(r"/api/v1(/claims|/studies/\w+/(claims|evaluations/\d+/(lease|result)))")
_NO_TOKEN = (
    "send your token, or the coordinator's LIMEN_TOKEN, as `Authorization: Bearer TOKEN`; "
    "the command line and limen.Client take it from LIMEN_TOKEN"
)
_ANYONE = Identity(name=None, role="admin")


class Access:
    """Puts the caller's identity in the request's state. `roles` says what the caller may do."""

    def __init__(self, app: ASGIApp, coordinator: Coordinator) -> None:
        self._app, self._coordinator = app, coordinator
        settings = coordinator.settings
        self._token, self._worker_token = settings.token, settings.worker_token
        self._on_loopback = is_loopback_host(settings.host)
        self._public_hosts = {_hostname(f"//{host}") for host in settings.public_hosts} - {""}
        self._was_open = False

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        refusal = await self._refusal(scope) if scope["type"] == "http" else None
        await (refusal or self._app)(scope, _bounded(receive, _most_bytes(scope)), send)

    async def _refusal(self, scope: Scope) -> Response | None:
        headers = Headers(scope=scope)
        if self._on_loopback and (foreign := self._foreign_header(headers)):
            return problem(403, f"the {foreign} is foreign; a proxy's name goes in --public-host")
        if scope["path"].startswith(_NEEDS_TOKEN):
            try:
                caller = await self._identify(headers, scope)
            except StoreUnavailableError as error:
                return problem(503, str(error), headers={"Retry-After": "2"})
            if caller is None:
                return problem(401, _NO_TOKEN, headers={"WWW-Authenticate": "Bearer"})
            scope.setdefault("state", {})["caller"] = caller
        if int(headers.get("content-length", 0)) > _most_bytes(scope):
            return problem(413, _too_large(_most_bytes(scope)))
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

    async def _identify(self, headers: Headers, scope: Scope) -> Identity | None:
        scheme, _, given = headers.get("authorization", "").partition(" ")
        token = given.strip() if scheme.lower() == "bearer" else ""
        if _matches(token, self._token):
            return Identity(name=users.OPERATOR, role="admin")
        if _matches(token, self._coordinator.own_token):
            return _ANYONE
        if _matches(token, self._worker_token):
            may = scope["method"] == "POST" and _FOR_WORKERS.fullmatch(scope["path"])
            return Identity(name=users.WORKER, role="admin") if may else None
        try:
            caller = await run_in_threadpool(self._look_up, token)
        except StoreUnavailableError:
            # What needs no database, such as the metrics, stays open while that is away.
            if not self._was_open:
                raise
            caller = _ANYONE
        # One command's coordinator may well be on a login node, and is its own user's alone.
        if caller is _ANYONE and self._coordinator.settings.private:
            ends = scope["client"], scope["server"]
            return None if await run_in_threadpool(is_other_user, *ends) else caller
        return caller

    def _look_up(self, token: str) -> Identity | None:
        database = self._coordinator.database
        is_local = self._on_loopback and not self._public_hosts
        self._was_open = is_local and self._token is None and not users.has_had_users(database)
        if self._was_open:
            return _ANYONE
        user = users.user_with(database, token) if token else None
        return Identity(name=user.name, role=user.role) if user else None


def _matches(given: str, token: str | None) -> bool:
    return token is not None and secrets.compare_digest(given.encode(), token.encode())


def _hostname(url: str | None) -> str:
    try:
        return urlsplit(url or "").hostname or ""
    except ValueError:
        return ""


def _most_bytes(scope: Scope) -> int:
    path = scope.get("path", "")
    if path == "/api/v1/archives":
        return layout.MAX_BYTES
    has_outputs = path.endswith(("/result", "/results", "/correction"))
    return MAX_RESULT_BYTES if has_outputs else MAX_BODY_BYTES


def _too_large(most: int) -> str:
    return f"a body may have at most {most:,} bytes"


def _bounded(receive: Receive, most: int) -> Receive:
    """A chunked body states no length, so it is counted as it arrives."""
    size = 0

    async def counting() -> Message:
        nonlocal size
        message = await receive()
        size += len(message.get("body", b""))
        if size > most:
            raise HTTPException(413, _too_large(most))
        return message

    return counting
