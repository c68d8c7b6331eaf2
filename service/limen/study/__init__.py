"""The study document: its models, and reading it from YAML, JSON and TOML."""

from limen.study.correlations import Correlation
from limen.study.distribution import Input, Law
from limen.study.errors import Problem, StudyError
from limen.study.observations import Outputs, Point
from limen.study.outcomes import Outcome
from limen.study.settings import Design, Execution, Stop, Surrogate
from limen.study.study import Study

__all__ = [
    "Correlation",
    "Design",
    "Execution",
    "Input",
    "Law",
    "Outcome",
    "Outputs",
    "Point",
    "Problem",
    "Stop",
    "Study",
    "StudyError",
    "Surrogate",
]
