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
_MINUS = re.compile(r"(?<![\w.-])-(?=\.?[0-9])")
# This group takes a sign as it takes a digit.
_ANY_WORD = r"(\S+)"
# A number that stands apart from any word and from any other number.
_WHOLE = re.compile(
    r"(?<![\w.])(?:(?<!-)[-−])?"
    r"(?:[0-9]++\.?+[0-9]*+|\.[0-9]++)(?:[eEdD][-+]?[0-9]++)?+(?!\.[0-9])"
)
_LONGEST_NUMBER = 40
# A pattern that counts columns, or spells the sign or digits before its group, cuts on purpose.
_DELIBERATE = re.compile(r"\{[0-9]+\}|\.\.|\\d\\d|[-.0-9]\??\(")


def matches(pattern: str, file: TextIO) -> Iterator[str]:
    """The text of the first group at each match, or of the whole match if there is no group."""
    regex = re.compile(pattern, re.MULTILINE)
    widen = not _DELIBERATE.search(pattern)
    text, start = "", 0
    while block := file.read(_BLOCK) + file.readline(_BLOCK):
        text += block
        for found in _search(regex, text, start):
            yield _captured(found, text, widen)
            start = found.end()
        start = max(start, len(text) - _OVERLAP)
        # One more character is kept, so that ^ and \b still see what came before.
        text, start = text[max(start - 1, 0) :], min(start, 1)


def _search(regex: re.Pattern[str], text: str, start: int) -> list[re.Match[str]]:
    """The matches, and those that a NaN, a row of stars or a minus sign spoilt.

    A pattern of digits would skip `g = NaN` or `g = -1` and give an earlier line's value. Such
    a line is found by searching again with digits in the place of what spoils it.
    """
    found = {match.start(): match for match in regex.finditer(text, start)}
    masked, count = _NO_NUMBER.subn(lambda word: "0." + "0" * (len(word[0]) - 2), text)
    for match in regex.finditer(masked, start) if count else ():
        first, last = match.span(_group(match))
        if text[match.start() : first].strip() and _NO_NUMBER.search(text, first, last):
            found.setdefault(match.start(), match)
    masked, count = (text, 0) if _ANY_WORD in regex.pattern else _MINUS.subn("0", text)
    for match in regex.finditer(masked, start) if count else ():
        first = match.start(_group(match))
        label = masked[match.start() : first]
        if label.strip() and text.startswith(label + "-", match.start()):
            found.setdefault(match.start(), match)
    return [found[position] for position in sorted(found)]


def _group(found: re.Match[str]) -> int:
    return next((i for i, part in enumerate(found.groups(), 1) if part is not None), 0)


def _captured(found: re.Match[str], text: str, widen: bool) -> str:
    first, last = found.span(_group(found))
    if widen:
        first, last = _whole_number(text, first, last)
    rest = _EXPONENT.match(text, last)
    return text[first : rest.end() if rest else last]


def _whole_number(text: str, first: int, last: int) -> tuple[int, int]:
    """Of -190.98, `.*([0-9]+)` captures only 8, and `\\D+([0-9.]+)` loses the sign."""
    neighbours = text[first - 1 : first] + text[last : last + 1]
    if first < last and neighbours.strip():
        around = max(first - _LONGEST_NUMBER, 0), last + _LONGEST_NUMBER
        for number in _WHOLE.finditer(text, *around):
            if number.start() <= first and last <= number.end():
                return number.span()
    return first, last
