"""Finding numbers in a text file of any size."""

import re
from collections.abc import Iterator
from typing import TextIO

# Characters searched at once, and how far a match may reach back into the block before.
_BLOCK, _OVERLAP = 4 * 2**20, 2**16
# What a pattern such as ([0-9.]+) leaves behind of 1.5D-03 or 0.577-104, or of a cut-off 1.5e-.
_EXPONENT = re.compile(r"[eEdD][-+]?[0-9]+|[-+][0-9]{3}(?![0-9.])|[eEdD][-+]?\Z")
# What solvers print in place of a number.
_NO_NUMBER = re.compile(r"\*{3,}|\b(?:nan|inf|infinity)\b", re.IGNORECASE)


def matches(pattern: str, file: TextIO) -> Iterator[str]:
    """The text of the first group at each match, or of the whole match if there is no group."""
    regex = re.compile(pattern, re.MULTILINE)
    text, start = "", 0
    while block := file.read(_BLOCK) + file.readline(_BLOCK):
        text += block
        for found in _search(regex, text, start):
            yield _captured(found, text)
            start = found.end()
        start = max(start, len(text) - _OVERLAP)
        # One more character is kept, so that ^ and \b still see what came before.
        text, start = text[max(start - 1, 0) :], min(start, 1)


def _search(regex: re.Pattern[str], text: str, start: int) -> list[re.Match[str]]:
    """The matches, and those that a NaN or a row of stars spoilt.

    A pattern of digits would skip `g = NaN` and give an earlier line's value. Such a line
    is found by searching again with digits in the place of each non-number.
    """
    found = {match.start(): match for match in regex.finditer(text, start)}
    masked, count = _NO_NUMBER.subn(lambda word: "0." + "0" * (len(word[0]) - 2), text)
    for match in regex.finditer(masked, start) if count else ():
        first, last = match.span(_group(match))
        labelled = text[match.start() : first].strip()
        if labelled and _NO_NUMBER.search(text, first, last):
            found.setdefault(match.start(), match)
    return [found[position] for position in sorted(found)]


def _group(found: re.Match[str]) -> int:
    return next((i for i, part in enumerate(found.groups(), 1) if part is not None), 0)


def _captured(found: re.Match[str], text: str) -> str:
    first, last = found.span(_group(found))
    rest = _EXPONENT.match(text, last)
    return text[first : rest.end() if rest else last]
