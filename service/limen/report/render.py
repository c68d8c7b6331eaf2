"""A study as one HTML file. Its text needs no script; its figures are drawn by the page's code."""

import base64
import hashlib
import json
import math
import posixpath
import re
import shlex
import sys
from collections.abc import Mapping
from datetime import UTC, datetime
from functools import cache
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from limen.present import decisions, wording
from limen.present.assets import PLOTLY, STATIC
from limen.results.version import VERSION

_STYLES = ("base.css", "result.css", "report.css")
_ENTRY = "report.js"
_IMPORT = re.compile(r'from "(\.[^"]+)"')
# The figures need no log, and a log may hold what a reviewer is not meant to see.
_NOT_PLOTTED = ("log", "folder", "error")
_PLOTTED_PARTS = ("stop", "design_variables")
_PLAIN_FORMATS = {"signed": "+.2f", "number": ".4g", "percent": ".1%"}


def render_report(documents: Mapping[str, Any]) -> str:
    """`documents` holds the API's answers as JSON data.

    Its keys are result, definition, described, rounds, evaluations, simulator and audit; and
    diagnostics, sensitivity, threshold_curve, limit_state and predictions (at the medians, then at
    each failure region's most probable point), which are None where there is no answer. It may
    also have design_map, and by_limit_state with a sensitivity and a threshold curve by name.
    """
    documents = {"design_map": None, "by_limit_state": {}, **documents}
    runs = [
        {field: value for field, value in run.items() if field not in _NOT_PLOTTED}
        for run in documents["evaluations"]
    ]
    definition = {k: v for k, v in documents["definition"].items() if k in _PLOTTED_PARTS}
    # No figure shows a field's values, which would make the file many times larger.
    fields = {
        name
        for name, each in documents["definition"]["inputs"].items()
        if isinstance(each, dict) and "field" in each
    }
    for run in runs:
        run["inputs"] = {name: x for name, x in run["inputs"].items() if name not in fields}
    plotted = {**documents, "evaluations": runs, "definition": definition}
    del plotted["simulator"], plotted["audit"]
    template = _environment().get_template("report.html")
    return template.render(documents, plotted=plotted, written=datetime.now(UTC), **_embedded())


def _number(style: str, value: Any, *options: float) -> Markup:
    """A plain number, which the script rewrites with the function `style` of format.js."""
    if style == "interval":
        plain = " to ".join(f"{end:.3g}" for end in value["interval"])
        value = {"interval": value["interval"]}
    elif isinstance(value, str):
        return Markup.escape(value)
    elif isinstance(value, list):
        plain, value = f"{min(value):.4g} to {max(value):.4g}", [min(value), max(value)]
    else:
        plain = "–" if value is None else format(value, _PLAIN_FORMATS.get(style, ".3g"))
    call = json.dumps([style, value, *options])
    return Markup('<span data-number="{}">{}</span>').format(call, plain)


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
    environment.globals.update(digits=_digits, attached=_attached, command_line=shlex.join)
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
