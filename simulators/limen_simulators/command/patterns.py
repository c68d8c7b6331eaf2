"""Finding numbers in a text file of any size. A number is found whole, whatever the pattern."""

import re
from collections.abc import Iterator
from typing import NamedTuple, TextIO

from limen_simulators.command.numerals import COMMA_CURE, GAPS, TIMES_TEN

# Characters searched at once, and how far a match may reach back into the block before.
_BLOCK, _OVERLAP = 4 * 2**20, 2**16
# What a pattern such as ([0-9.]+) leaves behind of 1.5D-03 or 0.577-104, or of a cut-off 1.5e-.
_EXPONENT = re.compile(r"[eEdD][-+]?[0-9]+|[-+][0-9]{3}(?![0-9.])|[eEdD][-+]?(?=\s*\Z)")
# A scale or a unit, or the rest of Windows' 1.#INF and 1.#QNAN.
_SUFFIX = re.compile(r"(?![eEdDqQ](?![^\W\d]))[^\W\d_]\w*|#[A-Z]{3}\w*")
# What solvers print in place of digits.
_NO_DIGITS = re.compile(r"\*{3,}|(?<!#)\b(?:nan|inf|infinity)\b", re.IGNORECASE)
_MINUS = re.compile(r"(?<![\w.-])[-−](?=[.,]?[0-9])")
# This group takes a sign as it takes a digit.
_ANY_WORD = r"(\S+)"
_LONGEST_NUMBER = 40
# Plain words that start a pattern. A block without them is passed over, many times faster.
_LABEL = re.compile(r"\^?(?:(?:\\s| )[*+])?([A-Za-z_ =:]+)(?![*?{])")
# A pattern that counts columns, or spells the sign or digits before its group, cuts on purpose.
_DELIBERATE = re.compile(r"\{[0-9]+\}|\.\.|\\d\\d|[-.0-9]\??\(")
_COUNTS_CHARACTERS = re.compile(r"\.\{[0-9]+\}|\.\.")
# So does one that spells a comma beside its group, or a letter after it.
_COMMA_BEFORE = re.compile(r"\[\^[^]]*,|,(?:\\s|[ *?+)]|\{[0-9]+\})*\((?!\?)")
_COMMA_AFTER = re.compile(r"\[\^[^]]*,|\)(?:\\s|[ *?+]|\(\?[=:])*,")
_LETTER_AFTER = re.compile(r"\)(?:\\s|[ *?+]|\(\?[=:])*[^\W\d]")
_DOTTED = re.compile(r"(?<![0-9.])[1-9][0-9]{0,2}(?:\.[0-9]{3}){2,}(?:,[0-9]+)?(?![0-9.])")
_AROUND_COMMA = re.compile(r"([0-9.]*[0-9])(?<![eEdD][-+][0-9]{2}),([0-9][0-9.]*)")


def _whole(digits: str, mark: str) -> re.Pattern[str]:
    """A number that stands apart from any word and from any other number."""
    exponent = rf"(?:[eEdDqQ]|{TIMES_TEN})[-+−]?[0-9]++"
    # Nastran and Fortran drop the E, and old Fortran writes a space for the plus.
    bare = rf"(?:[-+][0-9]{{1,3}}|[ED] [0-9]{{2}})(?![0-9]|{mark}[0-9])"
    fraction = rf"(?:{digits}{mark}[0-9]++|{digits}\.|{mark}[0-9]++)"
    return re.compile(
        rf"(?<![\w.])(?:(?<!-)[-−])?"
        rf"(?:(?>{fraction}(?:{exponent}|{bare})?|{digits}(?:{exponent})?)(?!\.[0-9])"
        r"|(?i:nan|infinity|inf)\b)"
    )


_WHOLE = {
    False: _whole(rf"[0-9]++(?:[{GAPS}][0-9]{{3}}(?![0-9]))*+", r"\."),
    True: _whole(rf"[0-9]++(?:[.{GAPS}][0-9]++)*+", ","),
}


class _Cuts(NamedTuple):
    """Where the pattern's author has shown that the number ends."""

    within_digits: bool
    by_count: bool
    at_comma_before: bool
    at_comma_after: bool
    at_letter: bool

    @classmethod
    def of(cls, pattern: str) -> "_Cuts":
        signs = _DELIBERATE, _COUNTS_CHARACTERS, _COMMA_BEFORE, _COMMA_AFTER, _LETTER_AFTER
        return cls(*(sign.search(pattern) is not None for sign in signs))


class Found(NamedTuple):
    """A match's number. `doubt` says why it may be only a part of one, if it may."""

    text: str
    doubt: str | None = None


def matches(pattern: str, file: TextIO, decimal: str | None = None) -> Iterator[Found]:
    """The number at the first group of each match, or at the whole match if there is no group."""
    regex, cuts = re.compile(pattern, re.MULTILINE), _Cuts.of(pattern)
    label = None if re.search(r"\||\(\?", pattern) else _LABEL.match(pattern)
    text, start = "", 0
    while block := file.read(_BLOCK) + file.readline(_BLOCK):
        text += block
        taken = None
        for found in _search(regex, text, start) if not label or label[1] in text else ():
            span = _number_span(found, text, cuts, decimal == "comma")
            # A pattern of digits alone matches twice in 312,75.
            if span != taken:
                yield Found(text[slice(*span)], _comma_doubt(text, *span, cuts, decimal))
            start, taken = found.end(), span
        start = max(start, len(text) - _OVERLAP)
        # One more character is kept, so that ^ and \b still see what came before.
        text, start = text[max(start - 1, 0) :], min(start, 1)


def _search(regex: re.Pattern[str], text: str, start: int) -> list[re.Match[str]]:
    """The matches, and those that a NaN, an infinity, a row of stars or a minus sign spoilt.

    A pattern of digits would skip `g = NaN` or `g = -1` and give an earlier line's value. Such
    a line is found by searching again with digits in the place of what spoils it.
    """
    found = {match.start(): match for match in regex.finditer(text, start)}
    digits, count = _NO_DIGITS.subn(lambda word: "0." + "0" * (len(word[0]) - 2), text)
    for match in regex.finditer(digits, start) if count else ():
        first, last = match.span(_group(match))
        if text[match.start() : first].strip() and digits[first:last] != text[first:last]:
            found.setdefault(match.start(), match)
    masked, count = (text, 0) if _ANY_WORD in regex.pattern else _MINUS.subn("0", digits)
    for match in regex.finditer(masked, start) if count else ():
        first = match.start(_group(match))
        label = masked[match.start() : first]
        if label.strip() and text.startswith((label + "-", label + "−"), match.start()):
            found.setdefault(match.start(), match)
    return [found[position] for position in sorted(found)]


def _group(found: re.Match[str]) -> int:
    return next((i for i, part in enumerate(found.groups(), 1) if part is not None), 0)


def _number_span(found: re.Match[str], text: str, cuts: _Cuts, comma: bool) -> tuple[int, int]:
    """Of -190.98, `.*([0-9]+)` captures only 8, and `\\D+([0-9.]+)` loses the sign."""
    first, last = found.span(_group(found))
    neighbours = text[first - 1 : first] + text[last : last + 3].partition("\n")[0]
    if first == last or cuts.by_count or not neighbours.strip(" \t\n"):
        rest = _EXPONENT.match(text, last)
        return first, rest.end() if rest else last
    around = max(first - _LONGEST_NUMBER, 0), last + _LONGEST_NUMBER
    for number in _WHOLE[comma].finditer(text, *around):
        start, end = number.span()
        if start <= first + (text[first] == "+") and first < end:
            if not cuts.within_digits:
                first, last = min(start, first), max(end, last)
            elif not text[last : last + 1].isdigit():
                last = max(end, last)
            break
    rest = _EXPONENT.match(text, last)
    last = rest.end() if rest else last
    suffix = None if cuts.at_letter or text[last - 1].isspace() else _SUFFIX.match(text, last)
    return first, suffix.end() if suffix else last


def _comma_doubt(text: str, first: int, last: int, cuts: _Cuts, decimal: str | None) -> str | None:
    """A comma between digits may lie inside the number: 312,75, 1,312.75 or 1.312,75."""
    if cuts.by_count or decimal == "comma":
        return None
    for number in _DOTTED.finditer(text, max(first - _LONGEST_NUMBER, 0), last + _LONGEST_NUMBER):
        if number.start() < last and first < number.end():
            return f"{number[0]!r}, whose points separate thousands; set decimal: comma"
    for comma, is_spelt in ((first - 1, cuts.at_comma_before), (last, cuts.at_comma_after)):
        if is_spelt or comma < 0 or text[comma : comma + 1] != ",":
            continue
        start = max(
            text.rfind(",", max(comma - _LONGEST_NUMBER, 0), comma), comma - _LONGEST_NUMBER
        )
        pair = _AROUND_COMMA.search(text, max(start, 0), comma + _LONGEST_NUMBER)
        if pair and pair.end(1) == comma and _may_be_one(pair[1], pair[2].rstrip("."), decimal):
            return f"{pair[0]!r}, of which the pattern takes a part; {COMMA_CURE}"
    return None


def _may_be_one(left: str, right: str, decimal: str | None) -> bool:
    if re.fullmatch(r"[0-9]{1,3},[0-9]{3}(?:\.[0-9]*)?", f"{left},{right}"):
        return True
    whole = re.fullmatch(r"[0-9]+|[1-9][0-9]{0,2}(?:\.[0-9]{3})+", left)
    return decimal is None and whole is not None and "." not in right
