"""A user's table as text, whether it was saved as text or as a spreadsheet."""

import csv
import io
import json
import subprocess
import sys
from collections.abc import Collection
from pathlib import Path
from typing import Any

from limen.files.limits import MAX_OBSERVATIONS_BYTES
from limen.files.text import decode_text, read_bytes, read_text
from limen.results.study_error import StudyError
from limen_syntax.table import MAX_PREAMBLE, fold

_WORKBOOKS = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")
# How a ZIP archive begins, and a file of Excel 97.
_WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_READER = Path(__file__).with_name("workbook.py")


def table_text(path: Path, field: str, wanted: Collection[str] = ()) -> str:
    """Of a workbook, the first sheet that names most of `wanted`, with tabs between its cells."""
    if path.suffix.lower() not in _WORKBOOKS:
        return read_text(path, MAX_OBSERVATIONS_BYTES, field, wanted)
    return _workbook_text(read_bytes(path, MAX_OBSERVATIONS_BYTES, field), str(path), field, wanted)


def uploaded_text(content: bytes, wanted: Collection[str]) -> str:
    """Likewise for a file that has come without its name."""
    if content.startswith(_WORKBOOK_MARKS):
        return _workbook_text(content, "the file", "", wanted)
    return decode_text(content, wanted)


def _workbook_text(content: bytes, title: str, field: str, wanted: Collection[str]) -> str:
    done = subprocess.run([sys.executable, "-P", _READER], input=content, capture_output=True)
    if done.returncode or len(done.stdout) > MAX_OBSERVATIONS_BYTES:
        message = f"{title} is too large to read; clear any cell far from the table, or save as CSV"
        raise StudyError.about(field, message)
    sheets = json.loads(done.stdout)
    if isinstance(sheets, str):
        message = f"cannot read {title} as a spreadsheet ({sheets}); save it again, or as CSV"
        raise StudyError.about(field, message)
    folded = set(map(fold, wanted))

    def merit(rows: list[list[Any]]) -> tuple[int, bool]:
        named = folded & {fold(str(cell)) for row in rows[:MAX_PREAMBLE] for cell in row}
        return len(named), any(isinstance(cell, int | float) for row in rows for cell in row)

    text = io.StringIO()
    csv.writer(text, delimiter="\t").writerows(max(sheets, key=merit, default=[]))
    return text.getvalue()
