"""Keeping a command's output from replacing results that a person has typed."""

import re
import zipfile
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from limen.coordinator.settings import SetupError
from limen_syntax.text import encoding_of

if TYPE_CHECKING:
    from limen.client import Client

_HEAD_BYTES = 1 << 20
_TITLE_LINES = 20


def is_sheet_of_points(path: Path) -> bool:
    """Whether the file is a workbook, or has the header that `limen ask` writes."""
    if not path.is_file():
        return False
    with suppress(zipfile.BadZipFile), zipfile.ZipFile(path) as packed:
        return "xl/workbook.xml" in packed.namelist()
    with path.open("rb") as file:
        head = file.read(_HEAD_BYTES)
    for line in head.decode(encoding_of(head), "replace").lower().splitlines()[:_TITLE_LINES]:
        titles = {title.strip('"_ ') for title in re.split("[,;\t]", line)}
        # An export has those three too.
        if {"id", "means", "error"} <= titles and not {"round", "state"} <= titles:
            return True
    return False


def check_all_told(client: "Client", study_id: str, path: Path) -> None:
    """Raise SetupError unless the study has every result that the file holds."""
    from limen.results.study_error import StudyError

    content = path.read_bytes() if path.is_file() else b""
    if len(content.strip().splitlines()) < 2:
        return
    try:
        receipt = client.answer_table(study_id, content, dry_run=True)
    except StudyError as error:
        reason = f"may hold results, but cannot be read as this study's table ({error})"
    else:
        if not (receipt.accepted or receipt.problems):
            return
        reason = "holds results that the study does not have; `limen tell` takes them"
    raise SetupError(f"{path} {reason}. It is left as it is: write the points to another file")
