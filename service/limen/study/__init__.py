"""The study document: its models, and the checks that make it whole."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from limen.results.study_error import Problem, StudyError

if TYPE_CHECKING:
    from limen.study.correlations import Correlation
    from limen.study.design_variables import DesignVariable
    from limen.study.distribution import Input, Law
    from limen.study.observations import Outputs, Point
    from limen.study.outcomes import Outcome
    from limen.study.settings import Design, Execution, Stop, Surrogate
    from limen.study.study import Study
    from limen.study.targets import NamedLimitState, Target

__all__ = [
    "Correlation",
    "Design",
    "DesignVariable",
    "Execution",
    "Input",
    "Law",
    "NamedLimitState",
    "Outcome",
    "Outputs",
    "Point",
    "Problem",
    "Stop",
    "Study",
    "StudyError",
    "Surrogate",
    "Target",
]

# Imported on first use, so that a worker can read its simulator's file without NumPy.
_MODULES = (
    "outcomes",
    "settings",
    "targets",
    "distribution",
    "design_variables",
    "correlations",
    "observations",
    "study",
)


def __getattr__(name: str) -> Any:
    for module in _MODULES if name in __all__ else ():
        if hasattr(found := import_module(f"{__name__}.{module}"), name):
            return getattr(found, name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
