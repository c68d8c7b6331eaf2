"""What can be asked of a study's surrogate with no new run.

Each public module here is one question, and defines it as `QUESTION`. The routes, the client, the
command line, the notebook, the page and the report all find it through this table.
"""

import pkgutil
from importlib import import_module
from typing import Any

from limen.questions._assignments import read_assignments
from limen.questions._question import DISPLAY_TYPE, Question, Section, validated
from limen.results.study_error import StudyError
from limen_syntax.names import suggestion

__all__ = [
    "DISPLAY_TYPE",
    "Question",
    "Section",
    "every_question",
    "question_named",
    "read_assignments",
    "validated",
]


def question_named(name: str) -> Question[Any, Any]:
    """The question of this name, such as `what_if` or `what-if`. Only its own file is loaded."""
    module = name.replace("-", "_")
    if module not in _names():
        hint = suggestion(module, _names(), "the questions")
        raise StudyError.about("question", f"there is no question {name}; {hint}")
    return import_module(f"{__name__}.{module}").QUESTION


def every_question() -> list[Question[Any, Any]]:
    """All questions, in the order of the page and the report."""
    return sorted(map(question_named, _names()), key=lambda question: question.position)


def _names() -> list[str]:
    return [each.name for each in pkgutil.iter_modules(__path__) if not each.name.startswith("_")]
