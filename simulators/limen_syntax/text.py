"""Text and numbers as people and old programs write them."""

import codecs
import re

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
# Enough bytes to see whether every other one is zero.
_SAMPLE = 400
# Fortran writes D for E, and drops the letter when the exponent has three digits. So does Nastran.
_NUMBER = re.compile(
    r"(?P<mantissa>[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+))"
    r"(?:[eEdDqQ](?P<exponent>[-+]?[0-9]+| [0-9]{2})|(?P<bare>[-+][0-9]{1,3}))?"
)
_NOT_FINITE = re.compile(r"[-+]?(?:nan|inf|infinity)", re.IGNORECASE)


def encoding_of(start: bytes) -> str:
    """The encoding that a file's first bytes show; UTF-8 if they show none."""
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    sample = start[:_SAMPLE]
    for offset, encoding in enumerate(("utf-16-be", "utf-16-le")):
        if sample[offset::2].count(0) > len(sample) / 4:
            return encoding
    return "utf-8"


def read_number(text: str) -> float | None:
    """The number that `text` spells, in C's or Fortran's way, or None."""
    text = text.strip().replace("−", "-")
    if _NOT_FINITE.fullmatch(text):
        return float(text)
    found = _NUMBER.fullmatch(text)
    if found is None or (found["bare"] and "." not in found["mantissa"]):
        return None
    return float(f"{found['mantissa']}e{(found['exponent'] or found['bare'] or '0').strip()}")
