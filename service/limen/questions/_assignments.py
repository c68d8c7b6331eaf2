"""A point or a design on one line, as the command line and a query have it."""

import math


def read_assignments(text: str) -> dict[str, float | str]:
    """Read NAME=VALUE,NAME=VALUE, where a value is a finite number or a word."""
    values: dict[str, float | str] = {}
    for word in text.split(","):
        name, _, given = (part.strip() for part in word.partition("="))
        value = _number_or_word(given)
        is_finite = isinstance(value, str) or math.isfinite(value)
        if not (name and given and is_finite) or name in values:
            raise ValueError(f"{word[:100]!r}: write NAME=VALUE, once for each name")
        values[name] = value
    return values


def _number_or_word(text: str) -> float | str:
    try:
        return float(text.replace("−", "-"))
    except ValueError:
        return text
