"""A user's table as text, whether it was saved as text or as a spreadsheet."""

import csv
import io
import zipfile
from collections.abc import Collection
from pathlib import Path
from typing import Any

from python_calamine import CalamineError, CalamineWorkbook

from limen.study.errors import StudyError
from limen.study.files import read_text
from limen.study.limits import MAX_OBSERVATIONS_BYTES
from limen.study.table import MAX_PREAMBLE, fold

_WORKBOOKS = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")


def table_text(path: Path, field: str, wanted: Collection[str] = ()) -> str:
    """Of a workbook, the first sheet that names most of `wanted`, with tabs between its cells."""
    if path.suffix.lower() not in _WORKBOOKS or not path.is_file():
        return read_text(path, MAX_OBSERVATIONS_BYTES, field, wanted)
    try:
        if _unpacked_size(path) > MAX_OBSERVATIONS_BYTES:
            raise StudyError.about(field, f"{path} holds over {MAX_OBSERVATIONS_BYTES >> 20} MiB")
        with CalamineWorkbook.from_path(path) as book:
            sheets = [book.get_sheet_by_name(name).to_python() for name in book.sheet_names]
    except (CalamineError, OSError, zipfile.BadZipFile) as error:
        message = f"cannot read {path} as a spreadsheet ({error}); save it again, or as CSV"
        raise StudyError.about(field, message) from None
    folded = set(map(fold, wanted))

    def merit(rows: list[list[Any]]) -> tuple[int, bool]:
        named = folded & {fold(str(cell)) for row in rows[:MAX_PREAMBLE] for cell in row}
        return len(named), any(isinstance(cell, int | float) for row in rows for cell in row)

    text = io.StringIO()
    csv.writer(text, delimiter="\t").writerows(max(sheets, key=merit, default=[]))
    return text.getvalue()


def _unpacked_size(path: Path) -> int:
    if not zipfile.is_zipfile(path):
        return path.stat().st_size
    with zipfile.ZipFile(path) as archive:
        return sum(entry.file_size for entry in archive.infolist())
