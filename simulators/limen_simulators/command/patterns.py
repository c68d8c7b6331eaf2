"""Finding numbers in a text file of any size. A number is found whole, whatever the pattern."""

import re
from bisect import bisect_left
from collections.abc import Iterable, Iterator
from itertools import groupby
from typing import NamedTuple, TextIO

from limen_syntax.lines import Line
from limen_syntax.numerals import COMMA_CURE, GAPS, TIMES_TEN, parted, touching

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
    line: int = 0
    doubt: str | None = None
    label: str | None = None


def matches(pattern: str, file: TextIO, decimal: str | None = None) -> Iterator[Found]:
    """The number at the first group of each match, or at the whole match if there is no group."""
    return _matches(
        pattern, iter(lambda: file.read(_BLOCK) + file.readline(_BLOCK), ""), 1, decimal
    )


def matches_within(pattern: str, lines: Iterable[Line], decimal: str | None) -> Iterator[Found]:
    """Likewise in the parts of a file. No match reaches from one part into the next."""
    for _, part in groupby(lines, key=lambda line: line.part):
        first = next(part)
        yield from _matches(pattern, _blocks(first.kept, part), first.number, decimal)  # noqa: B031


def _blocks(start: str, lines: Iterable[Line]) -> Iterator[str]:
    pieces, size = [start], 0
    for line in lines:
        pieces.append(line.kept)
        if (size := size + len(line.kept)) > _BLOCK:
            yield "".join(pieces)
            pieces, size = [], 0
    yield "".join(pieces)


def _matches(
    pattern: str, blocks: Iterable[str], line: int, decimal: str | None
) -> Iterator[Found]:
    regex, cuts = re.compile(pattern, re.MULTILINE), _Cuts.of(pattern)
    label = None if re.search(r"\||\(\?", pattern) else _LABEL.match(pattern)
    text, start = "", 0
    for block in blocks:
        text += block
        counted, here = 0, line
        is_sought = not label or label[1] in text
        found = _search(regex, text, start) if is_sought else []
        spans = [_number_span(match, text, cuts, decimal == "comma") for match in found]
        # A pattern of digits alone matches twice in 312,75, which is one span.
        doubts = {span: _comma_doubt(text, *span, cuts, decimal) for span in spans}
        if is_sought and not cuts.by_count:
            doubts |= _spoilt_by_touching(regex, text, start, found)
        for span in sorted(doubts):
            here, counted = here + text.count("\n", counted, span[0]), span[0]
            yield Found(text[slice(*span)], here, doubts[span])
        start = max(found[-1].end() if found else start, len(text) - _OVERLAP)
        # One more character is kept, so that ^ and \b still see what came before.
        cut = max(start - 1, 0)
        text, start, line = text[cut:], min(start, 1), line + text.count("\n", 0, cut)


def _spoilt_by_touching(
    regex: re.Pattern[str], text: str, start: int, found: list[re.Match[str]]
) -> dict[tuple[int, int], str]:
    """The matches that would be others, or would be there at all, if no two numbers touched.

    A pattern that counts words takes two such numbers for one, and reads the next column.
    """
    places = touching(text)
    if not places:
        return {}
    apart, moved = parted(text), [place + count for count, place in enumerate(places)]
    own, doubts = {match.start(): match for match in found}, {}
    for match in regex.finditer(apart, start + bisect_left(places, start)):
        begin, first, last = (
            place - bisect_left(moved, place)
            for place in (match.start(), *match.span(_group(match)))
        )
        touch = bisect_left(places, begin + 1)
        twin = own.get(begin)
        span = twin.span(_group(twin)) if twin else (first, last)
        is_within = touch < len(places) and places[touch] < match.end() - touch + 1
        if is_within and (twin is None or span != (first, last)):
            word = re.search(r"\S*$", text[max(places[touch] - _LONGEST_NUMBER, 0) : places[touch]])
            rest = text[places[touch] :][:_LONGEST_NUMBER].split()[0]
            doubts[span] = (
                f"{(word[0] if word else '') + rest!r}, in which two numbers touch, so the pattern "
                "miscounts them; give a column and a row, or count characters as in (.{12})"
            )
    return doubts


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
