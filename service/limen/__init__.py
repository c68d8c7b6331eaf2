"""Limen estimates the failure probability of an expensive simulator from a few dozen runs."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from limen.client import Client
    from limen.notebook.load import load
    from limen.notebook.result import Result, RunTable
    from limen.notebook.run import run
    from limen.planner.planner import Planner
    from limen.results.documents import StudyResult
    from limen.results.errors import PlanningError, ServerError
    from limen.study import Study, StudyError

    __version__: str

__all__ = [
    "Client",
    "Planner",
    "PlanningError",
    "Result",
    "RunTable",
    "ServerError",
    "Study",
    "StudyError",
    "StudyResult",
    "__version__",
    "load",
    "run",
]

# Imported on first use, so that the command line starts quickly.
_HOMES = {
    "Client": "limen.client",
    "Planner": "limen.planner.planner",
    "PlanningError": "limen.results.errors",
    "Result": "limen.notebook.result",
    "RunTable": "limen.notebook.result",
    "ServerError": "limen.results.errors",
    "Study": "limen.study",
    "StudyError": "limen.study",
    "StudyResult": "limen.results.documents",
    "load": "limen.notebook.load",
    "run": "limen.notebook.run",
}


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("limen.results.version").VERSION
    if name in _HOMES:
        return getattr(import_module(_HOMES[name]), name)
    raise AttributeError(f"module 'limen' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
