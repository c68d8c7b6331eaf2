"""Serving a coordinator over HTTP, on a thread, for as long as a `with` block lasts."""

import socket
import threading
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress

import sqlalchemy as sa
import uvicorn

from limen.coordinator.coordinator import Coordinator
from limen.coordinator.settings import Settings, SetupError
from limen.store.database import Database, default_file, default_url
from limen.store.errors import StoreError
from limen.store.users import has_had_users
from limen_workers.node import is_loopback_host

_GRACE_SECONDS = 3
# Longer than any client keeps an idle connection, so that the server never closes one in use.
_KEEP_ALIVE_SECONDS = 75


def listen(settings: Settings) -> socket.socket:
    """Take the port first, so that a refusal comes before anything has been started."""
    _check_token(settings)
    family = socket.AF_INET6 if ":" in settings.host else socket.AF_INET
    try:
        listener = socket.create_server((settings.host, settings.port), family=family)
    except OSError as error:
        raise SetupError(
            f"cannot listen on {settings.host} port {settings.port}: {error.strerror}"
        ) from None
    # Connections inherit this. Without it, a reply's body waits 40 ms behind its headers.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


@contextmanager
def serving(coordinator: Coordinator, listener: socket.socket) -> Iterator[str]:
    """Give the coordinator's address. Requests wait in the socket until the server is up."""
    # Imported only now, so that Ray starts while FastAPI loads.
    from limen.server.api.app import create_app

    config = uvicorn.Config(
        create_app(coordinator),
        log_config=None,
        access_log=False,
        lifespan="off",
        timeout_keep_alive=_KEEP_ALIVE_SECONDS,
        timeout_graceful_shutdown=_GRACE_SECONDS,
    )
    server = uvicorn.Server(config)
    host, port = listener.getsockname()[:2]
    thread = threading.Thread(target=server.run, args=([listener],), name="http", daemon=True)
    thread.start()
    try:
        yield f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"
    finally:
        server.should_exit = True
        thread.join()


def _check_token(settings: Settings) -> None:
    token = settings.token
    for name, secret in (("LIMEN_TOKEN", token), ("LIMEN_WORKER_TOKEN", settings.worker_token)):
        if secret and not (secret.isascii() and secret.isprintable() and " " not in secret):
            raise SetupError(f"{name} may hold only ASCII letters, digits and signs")
    is_public = settings.public_hosts or not is_loopback_host(settings.host)
    is_open = (
        token is None and bool(is_public or settings.worker_token) and not _has_users(settings)
    )
    if settings.worker_token and (is_open or token == settings.worker_token):
        raise SetupError("LIMEN_WORKER_TOKEN limits nothing unless LIMEN_TOKEN is another secret")
    if is_open:
        raise SetupError(
            "other machines could reach this coordinator, so set LIMEN_TOKEN to a long secret, "
            "such as the output of `openssl rand -hex 32`, or add a user with `limen user add`"
        )


def _has_users(settings: Settings) -> bool:
    if not (settings.database or default_file(settings.data_dir).is_file()):
        return False
    url = settings.database or default_url(settings.data_dir)
    with suppress(StoreError, sa.exc.DatabaseError), closing(Database(url)) as database:
        return has_had_users(database)
    return False
