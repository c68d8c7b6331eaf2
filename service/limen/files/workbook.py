"""A script that reads a workbook from standard input, and prints its visible sheets as JSON.

It runs in a process of its own. Calamine holds all cells up to a sheet's last, so one stray cell
far from the table can take gigabytes, and a failed allocation ends the process at once.
"""

import io
import json
import re
import sys
from contextlib import suppress
from typing import Any
from xml.etree import ElementTree
from zipfile import BadZipFile, ZipFile

from python_calamine import CalamineError, CalamineSheet, CalamineWorkbook, SheetVisibleEnum

from limen_syntax.numerals import UNCOMPUTED

_MOST_BYTES = 2 << 30


def _visible_sheets(content: bytes) -> list[list[list[Any]]]:
    book = CalamineWorkbook.from_filelike(io.BytesIO(content))
    names = [each.name for each in book.sheets_metadata if each.visible == SheetVisibleEnum.Visible]
    return [_rows(book.get_sheet_by_name(name), _uncomputed(content, name)) for name in names]


def _rows(sheet: CalamineSheet, uncomputed: list[str]) -> list[list[Any]]:
    """From the first column in use. The empty rows stay, so a message's line is the sheet's row."""
    top, left = sheet.start or (0, 0)
    places = {address: _place(address) for address in uncomputed}
    first = min([left, *(column for _, column in places.values())])
    rows: list[list[Any]] = [[] for _ in range(top)]
    for row in sheet.to_python():
        rows.append([*[""] * (left - first), *row] if row.count("") < len(row) else [])
    for address, (line, column) in places.items():
        rows += [[] for _ in range(line + 1 - len(rows))]
        rows[line] += [""] * (column - first + 1 - len(rows[line]))
        rows[line][column - first] = UNCOMPUTED + address
    return rows


def _place(address: str) -> tuple[int, int]:
    """The row and the column of a cell such as B2, from 0."""
    letters, column = address.rstrip("0123456789"), 0
    for letter in letters:
        column = 26 * column + ord(letter) - ord("A") + 1
    return int(address.removeprefix(letters)) - 1, column - 1


def _uncomputed(content: bytes, name: str) -> list[str]:
    """The cells of an XLSX sheet whose formulas were never computed. Calamine does not tell.

    A library that writes formulas leaves their values out. Or it writes zeros for all of them,
    and asks for the workbook to be computed when it is opened.
    """
    try:
        archive = ZipFile(io.BytesIO(content))
        book = ElementTree.fromstring(archive.read("xl/workbook.xml"))
    except (BadZipFile, KeyError):
        return []
    sheet = next(each for each in book.iterfind(".//{*}sheet") if each.get("name") == name)
    link = next(value for key, value in sheet.items() if key.endswith("}id"))
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    target = next(each.get("Target", "") for each in links if each.get("Id") == link)
    xml = archive.read(target[1:] if target.startswith("/") else f"xl/{target}")
    if not re.search(rb"[<:]f[ >/]", xml):
        return []
    values = {}
    for _, cell in ElementTree.iterparse(io.BytesIO(xml)):
        if cell.tag.endswith("}c"):
            value, address = cell.findtext("{*}v") or "", cell.get("r", "")
            # A formula may have the empty text for its value.
            if address and cell.find("{*}f") is not None and (value or cell.get("t") != "str"):
                values[address] = value
            cell.clear()
    is_asked = any(x.get("fullCalcOnLoad") in ("1", "true") for x in book.iterfind("{*}calcPr"))
    if is_asked and set(values.values()) <= {"", "0"}:
        return list(values)
    return [address for address, value in values.items() if not value]


if __name__ == "__main__":
    with suppress(ImportError, ValueError):
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_AS, (_MOST_BYTES, _MOST_BYTES))
    try:
        answer: Any = _visible_sheets(sys.stdin.buffer.read())
    except (CalamineError, OSError, ElementTree.ParseError, KeyError, StopIteration) as error:
        answer = str(error) or "a sheet is missing"
    print(json.dumps(answer, default=str))
