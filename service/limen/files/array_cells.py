"""An array in one cell of a table: `[1.5, 2]`, `[[1, 2], [3, 4]]` or `{north: 1.5, south: 2}`."""

import json
import re
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from limen_syntax.arrays import MAX_VALUES, Output, OutputError, as_output
from limen_syntax.numerals import Numerals

# A quote that is left open takes the rest, which is then searched only once.
_QUOTED = r""""(?:[^"\\]|\\.)*+"?|'[^']*+'|“[^”]*+”?"""
# Where semicolons part the entries, a comma is a decimal mark.
_TOKENS = {
    True: re.compile(rf"{_QUOTED}|[][{{}}:;]|[^][{{}}:;\s]++"),
    False: re.compile(rf"{_QUOTED}|[][{{}}:,]|[^][{{}}:,\s]++"),
}
_CLOSERS = {"[": "]", "{": "}"}
_SIGNS = frozenset("[]{}:,;")


def is_array_cell(cell: str) -> bool:
    return cell.startswith(tuple(_CLOSERS))


def as_json(value: Any) -> str:
    """With no semicolon, after which a spreadsheet might start a cell."""
    return json.dumps(value, ensure_ascii=False, separators=(",", ":")).replace(";", r"\u003b")


def read_array(cell: str) -> Output:
    """As JSON, Python or NumPy write it, or with decimal commas between semicolons.

    Raises OutputError, whose message follows the array's name.
    """
    bare = re.sub(_QUOTED, "", cell)
    if ";" not in bare and re.search(r"\d,\d", bare) and re.search(r"[\d,]\s+[-+−]?\d", bare):
        raise OutputError("may have decimal commas; put ; between its numbers, or write points")
    if "..." in bare or "…" in bare:
        raise OutputError("was shortened with ... when it was printed; give all of it")
    if "{" not in bare:
        # Many times faster, and how an export writes a large array.
        with suppress(json.JSONDecodeError, RecursionError):
            return as_output(json.loads(cell, parse_int=float))
    tokens = _TOKENS[";" in bare].findall(cell)
    if len(tokens) > 8 * MAX_VALUES:
        raise OutputError(f"has more than the {MAX_VALUES:,} values that a run may give")
    numerals = Numerals(filter(_is_bare, tokens), ";" if ";" in bare else ",")
    rest = iter(tokens)
    try:
        value = _container(next(rest), rest, numerals, depth=2)
    except OutputError:
        raise
    except ValueError as error:
        raise OutputError(f"has an entry that cannot be read: {error}") from None
    if (extra := next(rest, None)) is not None:
        raise OutputError(f"has {extra[:40]!r} after its closing bracket")
    return as_output(value)


def _container(opener: str, rest: Iterator[str], numerals: Numerals, depth: int) -> Any:
    if not depth:
        raise OutputError("has more than two dimensions, and an output may have two")
    items: dict[str | int, Any] = {}
    is_parted = True
    for token in rest:
        if token == _CLOSERS[opener]:
            return items if opener == "{" else list(items.values())
        if token in (",", ";"):
            if is_parted:
                raise OutputError("has an empty entry; write nan for one that is missing")
            is_parted = True
            continue
        key: str | int = len(items)
        if opener == "{":
            key = _text(token)
            if next(rest, "") != ":" or key in items:
                raise OutputError(
                    f"needs one number after the label {key[:40]!r} and a colon; "
                    "put a label that has spaces in quotes"
                )
            token = next(rest, "}")
        items[key], is_parted = _item(token, rest, numerals, depth), False
    raise OutputError(f"lacks its closing {_CLOSERS[opener]}; was the cell cut short?")


def _item(token: str, rest: Iterator[str], numerals: Numerals, depth: int) -> Any:
    if token in _CLOSERS:
        return _container(token, rest, numerals, depth - 1)
    return numerals.read(token) if _is_bare(token) or token in _SIGNS else _text(token)


def _is_bare(token: str) -> bool:
    return token not in _SIGNS and not re.fullmatch(_QUOTED, token)


def _text(token: str) -> str:
    if _is_bare(token) or token in _SIGNS:
        return token
    return json.loads(token, strict=False) if token.startswith('"') else token[1:-1]
