"""Limen estimates the failure probability of an expensive simulator from a few dozen runs."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from limen.client import Client, ServerError
    from limen.documents import StudyResult
    from limen.inference.planner import Planner
    from limen.local import run
    from limen.study import Study, StudyError

    __version__: str

__all__ = [
    "Client",
    "Planner",
    "ServerError",
    "Study",
    "StudyError",
    "StudyResult",
    "__version__",
    "run",
]

# Imported on first use, so that the command line starts quickly.
_HOMES = {
    "Client": "limen.client",
    "Planner": "limen.inference.planner",
    "ServerError": "limen.client",
    "Study": "limen.study",
    "StudyError": "limen.study",
    "StudyResult": "limen.documents",
    "run": "limen.local",
}


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version("limen")
    if name in _HOMES:
        return getattr(import_module(_HOMES[name]), name)
    raise AttributeError(f"module 'limen' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
