"""The registry of warnings has every code that the source gives, and the manual has them all."""

import ast
import re
from pathlib import Path

import pytest

import limen
from limen.present.warnings import GROUPS, WARNINGS
from limen.results.documents import HOLD_UPS
from tests.present import warnings_page

CODE = re.compile(r"[a-z]+(-[a-z]+)*")


def codes_in(source):
    """The texts that are given as `code`, or that stand first in a pair with a sentence."""
    if "StudyWarning" not in source:
        return set()
    found = []
    for node in ast.walk(ast.parse(source)):
        match node:
            case ast.keyword("code", value) | ast.Assign([ast.Name("code")], value):
                found += [value.body, value.orelse] if isinstance(value, ast.IfExp) else [value]
            case ast.Assign([ast.Tuple([ast.Name("code"), *_])], ast.Tuple([value, *_])):
                found.append(value)
            case ast.Tuple([ast.Constant(str(first)) as value, second]) if "-" in first:
                found += [] if is_code(second) else [value]
    return {node.value for node in found if is_code(node)}


def is_code(node):
    return isinstance(node, ast.Constant) and CODE.fullmatch(str(node.value))


@pytest.mark.parametrize(
    "line",
    [
        'StudyWarning(code="new-one", message=text)',
        'code = "new-one"',
        'code, message = "new-one", "Something is new."',
        'pairs.append(("new-one", f"There are {count}."))',
    ],
)
def test_each_way_to_give_a_code_is_found(line):
    assert codes_in(f"import StudyWarning\n{line}") == {"new-one"}


def test_every_code_in_the_source_is_registered_once():
    sources = (path.read_text("utf-8") for path in Path(limen.__file__).parent.rglob("*.py"))
    given = set().union(*map(codes_in, sources))
    assert len(given) > 25
    assert (given | HOLD_UPS) - WARNINGS.keys() == set(), "add them to limen/present/warnings.py"
    assert sum(map(len, GROUPS.values())) == len(WARNINGS)


def test_the_manual_has_the_registry():
    remedy = "run python -m tests.present.warnings_page"
    assert warnings_page.PAGE.read_text("utf-8") == warnings_page.text(), remedy
