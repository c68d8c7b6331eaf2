"""How laboratories mark a test result that is censored."""

import re

# Of a result that lies above what is written, and of one below, spelt as `plain_mark` does.
ABOVE = re.compile(
    r">=?|≥|ro|runouts?|surviv(ed|or|al)|suspen(ded|sion)|(right)?censored|stopped|intact|unbroken"
    r"|(no|not|non|un|didnot)(fail(ed|ure)?|break|broken|fractured?)|durchl(ä|ae)ufer"
)
BELOW = re.compile(r"<=?|≤|nd|bdl|(<|below)(lo[dq]|m?dl)|no[nt]detect(ed)?|leftcensored")


def plain_mark(text: str) -> str:
    """Without letter case and punctuation, so that Run-out is runout and a workbook's 1.0 is 1."""
    return re.sub(r"(?<=^[0-9])[.,]0+$|(?<![0-9])\.|[-\s_/?]", "", text.casefold()) or text


def is_mark(text: str) -> bool:
    return any(marks.fullmatch(plain_mark(text)) for marks in (ABOVE, BELOW))
