"""Placeholders: `{{ name }}`, `{{ name:10.4e }}`, `{{ length / 2 }}`, and `{{ "{{" }}`."""

import math
import re
import unicodedata
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

from limen_simulators.protocol import NO_SEED, SimulationError
from limen_syntax.names import NAME, RUN_SEED, suggestion
from limen_syntax.numerals import read_number
from limen_syntax.text import encoding_of

_PLACEHOLDER = re.compile(
    r"""
    \{\{ \s* (?P<quote>["']) \{\{ (?P=quote) \s* \}\}  # the braces alone
    | \{\{ (?P<body>[^{}\n]*) \}\}
    | \{\{ (?!\{)  # never closed
    """,
    re.VERBOSE,
)
_NASTRAN = {"nastran8": 8, "nastran16": 16}
_PLAIN_WORD = r"\w[\w.+-]*"
_WIDTH = re.compile(r"(?:.?[<>=^])?[-+ ]?z?#?0?(?P<width>[0-9]*)")


def render_file(source: Path, target: Path, inputs: Mapping[str, Any], title: str) -> None:
    """All but the placeholders stays byte for byte, except that marked Unicode becomes UTF-8."""
    data = source.read_bytes()
    if not data:
        raise SimulationError(f"{title} is empty", permanent=True)
    text, encoding = decode(data)
    target.parent.mkdir(parents=True, exist_ok=True)
    target.write_bytes(render(text, inputs, title).encode(encoding))
    target.chmod(source.stat().st_mode)


def decode(data: bytes) -> tuple[str, str]:
    """The text, and the encoding to write it in. Latin-1 carries any code page through."""
    try:
        return data.decode(encoding_of(data)), "utf-8"
    except UnicodeDecodeError:
        return data.decode("latin-1"), "latin-1"


def placeholders(text: str) -> Iterator[tuple[str, set[str]]]:
    """Each placeholder, and the words in its formula."""
    for found in _PLACEHOLDER.finditer(text):
        if found["body"]:
            yield found[0], set(re.findall(rf"(?<![\w.]){NAME}", _split(found["body"])[0]))


def render(text: str, inputs: Mapping[str, Any], title: str) -> str:
    """Fill in `text`. An error names the place as `title` and a line."""

    line_end = "\r\n" if "\r\n" in text else "\n"

    def replace(found: re.Match[str]) -> str:
        try:
            if found["quote"]:
                return "{{"
            _check_word(found, inputs)
            return _fill(found["body"], inputs).replace("\n", line_end)
        except ValueError as error:
            line = text.count("\n", 0, found.start()) + 1
            message = f"{title}, line {line}, {found[0][:80]}: {error}"
            raise SimulationError(message, permanent=True) from None

    return _PLACEHOLDER.sub(replace, text)


def check_words(text: str, name: str, words: Iterable[str]) -> None:
    """Raise ValueError unless each word of the input `name` stays text wherever `text` puts it."""
    for found in _PLACEHOLDER.finditer(text):
        if found["body"] and _split(found["body"])[0] == name:
            for word in words:
                _check_word(found, {name: word})


def _check_word(found: re.Match[str], inputs: Mapping[str, Any]) -> None:
    """A shell or a solver could read a word as syntax, and whoever sent the study chose it."""
    word = inputs.get(_split(found["body"] or "")[0])
    if not isinstance(word, str) or re.fullmatch(_PLAIN_WORD, word):
        return
    if not re.fullmatch(rf"{_PLAIN_WORD}(?: [\w.+-]+)+", word):
        raise ValueError(
            f"{word!r} could be read as syntax; a word for a command holds only letters, digits, "
            "spaces and _ . + -, and starts with a letter or a digit"
        )
    start, end = found.span()
    around = found.string[max(start - 1, 0) : start] + found.string[end : end + 1]
    if around not in ("", '""', "''"):
        raise ValueError(
            f"{word!r} could be read as several words; put the placeholder in quotes, make it a "
            "whole argument of the command, or write the word with _ for its spaces"
        )


def _fill(body: str | None, inputs: Mapping[str, Any]) -> str:
    if body is None:
        raise ValueError('close the placeholder with }}, or write {{ "{{" }} for the braces alone')
    formula, specification = _split(body)
    value = _value(formula, inputs)
    return "\n".join(
        _format(x, specification) for x in (value if isinstance(value, list) else [value])
    )


def _split(body: str) -> tuple[str, str]:
    formula, _, specification = body.partition(":")
    return unicodedata.normalize("NFC", formula).strip(), specification.strip()


def _value(formula: str, inputs: Mapping[str, Any]) -> Any:
    if formula in inputs:
        return inputs[formula]
    # Most templates hold only names, and their runs need not load NumPy.
    from limen_syntax.expression import parse

    expression = parse(formula)
    if unknown := min(expression.names - inputs.keys(), default=None):
        if unknown == RUN_SEED:
            raise ValueError(NO_SEED)
        raise ValueError(f"{unknown} is not an input; {suggestion(unknown, inputs, 'the inputs')}")
    values = expression.evaluate_each(inputs)
    if wrong := [value for value in values if not math.isfinite(value)]:
        raise ValueError(f"its value is {wrong[0]}")
    return values


def _format(value: float | str, specification: str) -> str:
    whole, width = specification.endswith("d"), _NASTRAN.get(specification.lower())
    if isinstance(value, str) and (width or specification[-1:] in tuple("dDeEfFgGn%")):
        raise ValueError(f"{value} is a word, which takes no format of a number")
    if width:
        return _nastran(float(value), width).rjust(width)
    if whole and not float(value).is_integer():
        raise ValueError(f"{value!r} is not a whole number; use a format such as .0f or .6e")
    try:
        text = format(int(value) if whole else value, specification)
    except ValueError:
        message = "the format is not nastran8, nastran16 or one of Python's, such as 10.4e or 8d"
        raise ValueError(message) from None
    field = _WIDTH.match(specification)
    if field and field["width"] and len(text) > int(field["width"]):
        raise ValueError(
            f"{text} is wider than the field's {field['width']} characters and would shift "
            "the columns; widen the field, or write fewer digits"
        )
    return text


def _nastran(value: float, width: int) -> str:
    """A real number with the most digits that fit: it always has a point, and never an E."""
    plain, scaled = [], []
    for digits in range(width):
        plain.append(re.sub(r"^(-?)0\.(?=[0-9])", r"\1.", f"{value:#.{digits}f}"))
        mantissa, exponent = f"{value:#.{digits}e}".split("e")
        scaled.append(f"{mantissa}{int(exponent):+d}")
    fitting = [text for text in plain + scaled if len(text) <= width]
    # Of equally exact ones, the first is the shortest with no exponent.
    return min(fitting, key=lambda text: abs((read_number(text) or 0.0) - value))
