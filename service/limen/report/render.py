"""A study as one HTML file. Its text needs no script; its figures are drawn by the page's code."""

import base64
import hashlib
import json
import math
import posixpath
import re
import shlex
import sys
from contextlib import suppress
from datetime import UTC, datetime
from functools import cache
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup
from pydantic_core import to_jsonable_python

from limen.present import decisions, wording
from limen.present.assets import PLOTLY, STATIC
from limen.present.corrections import corrections_table
from limen.present.display import Display
from limen.present.fidelities import runs_by_level
from limen.present.figures import result_figures
from limen.present.text import basis_tables, cell_text
from limen.present.view import StudyView
from limen.present.warnings import title_of
from limen.questions import Question, Section, every_question
from limen.report.audit import audit_of
from limen.report.paper import printable_parts
from limen.results.errors import PlanningError
from limen.results.version import VERSION
from limen.review.summaries import summarise
from limen.study import Study
from limen_simulators.description import Description

_STYLES = ("base.css", "result.css", "report.css")
_ENTRY = "report.js"
_IMPORT = re.compile(r'from "(\.[^"]+)"')
# The timeline needs no more, and a log may hold what a reviewer is not meant to see.
_TIMED = {"id", "purpose", "state", "means", "node", "worker"}
_TIMED |= {"queued_at", "started_at", "finished_at"}


def render_report(view: StudyView, simulator: Description) -> str:
    """The report of a study, with a section for each question that it has an answer to."""
    study = Study.model_validate(view.definition)
    described, figures = summarise(study), result_figures(view)
    sections = [section for each in every_question() for section in _sections(each, view)]
    drawn = [*figures, *(each for section in sections for each in section.display.figures)]
    diagnostics = None
    with suppress(PlanningError):
        diagnostics = view.ask("diagnostics")
    documents = {
        "result": view.result,
        "definition": view.definition,
        "described": described,
        "evaluations": view.evaluations,
        "simulator": simulator,
        "diagnostics": diagnostics,
        "plotted": {
            "figures": drawn,
            "inputs": described.items,
            "runs": [run.model_dump(include=_TIMED) for run in view.evaluations],
            "rounds": [each.model_dump(exclude={"estimate"}) for each in view.rounds],
            "updated_at": view.result.updated_at,
        },
    }
    return (
        _environment()
        .get_template("report.html")
        .render(
            to_jsonable_python(documents),
            audit=audit_of(view, study, simulator),
            assumptions=basis_tables(view.result),
            corrections=corrections_table(view.evaluations),
            figures=figures,
            sections=sections,
            drawn=drawn,
            written=datetime.now(UTC),
            **_embedded(),
        )
    )


def _sections(question: Question[Any, Any], view: StudyView) -> list[Section]:
    """The question's sections that have something to show."""
    sections = []
    with suppress(PlanningError):
        for section in question.sections(view):
            if section.display != Display():
                sections.append(section)
    return sections


def _number(style: str, value: Any) -> Markup:
    """A cell in plain notation, which the script rewrites with `format.js`."""
    if style == "interval":
        value = {"interval": value["interval"]}
    call = json.dumps([style, value])
    return Markup('<span data-number="{}">{}</span>').format(call, cell_text((style, value)))


def _digits(value: Any) -> str:
    """A cell of the table of runs, in a form that can be typed back in."""
    if not isinstance(value, float):
        return "–" if value is None else str(value)
    is_infinite = abs(value) >= sys.float_info.max
    return f"{value * math.inf if is_infinite else value:.6g}"


def _attached(text: str) -> str:
    return f"data:text/plain;charset=utf-8;base64,{_base64(text.encode())}"


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader("limen.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals.update(say=wording, decisions=decisions, show=_number, version=VERSION)
    environment.globals.update(
        digits=_digits,
        runs_by_level=runs_by_level,
        title_of=title_of,
        printable_parts=printable_parts,
        attached=_attached,
        command_line=shlex.join,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    return environment


@cache
def _embedded() -> dict[str, Any]:
    """The styles, the scripts, and the hashes by which the file's policy allows just those."""
    scripts = [
        ("text/javascript", PLOTLY.read_text("utf-8")),
        ("importmap", json.dumps({"imports": _modules(_ENTRY)})),
        ("module", f'import "{_ENTRY}";'),
    ]
    return {
        "styles": "".join((STATIC / "css" / name).read_text("utf-8") for name in _STYLES),
        "scripts": scripts,
        "hashes": [_base64(hashlib.sha256(text.encode()).digest()) for _, text in scripts],
    }


def _modules(name: str) -> dict[str, str]:
    """A module and all that it imports, as data addresses.

    Nothing is relative to such an address, so each import is renamed to a key of the map.
    """
    modules: dict[str, str] = {}

    def rename(match: re.Match[str]) -> str:
        imported = posixpath.normpath(posixpath.join(posixpath.dirname(name), match[1]))
        modules.update(_modules(imported))
        return f'from "{imported}"'

    source = _IMPORT.sub(rename, (STATIC / "js" / name).read_text("utf-8"))
    return modules | {name: f"data:text/javascript;base64,{_base64(source.encode())}"}


def _base64(content: bytes) -> str:
    return base64.b64encode(content).decode()
