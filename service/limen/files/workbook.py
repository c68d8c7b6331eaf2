"""A script that reads a workbook from standard input, and prints each sheet's rows as JSON.

It runs in a process of its own. Calamine holds all cells up to a sheet's last, so one stray cell
far from the table can take gigabytes, and a failed allocation ends the process at once.
"""

import io
import json
import sys
from contextlib import suppress
from typing import Any

from python_calamine import CalamineError, CalamineSheet, CalamineWorkbook

_MOST_BYTES = 2 << 30


def _rows(sheet: CalamineSheet) -> list[list[Any]]:
    """With the empty rows, so that a message's line is the sheet's row."""
    above: list[list[Any]] = [[]] * (sheet.start[0] if sheet.start else 0)
    return above + [row if row.count("") < len(row) else [] for row in sheet.to_python()]


if __name__ == "__main__":
    with suppress(ImportError, ValueError):
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_AS, (_MOST_BYTES, _MOST_BYTES))
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(sys.stdin.buffer.read()))
        answer: Any = [_rows(book.get_sheet_by_name(name)) for name in book.sheet_names]
    except (CalamineError, OSError) as error:
        answer = str(error)
    print(json.dumps(answer, default=str))
