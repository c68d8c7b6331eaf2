"""What a stored bundle ran, for someone who must check a study or repeat it."""

import hashlib
import io
import zipfile
from dataclasses import dataclass, field, replace
from typing import Any
from urllib.parse import urlsplit

from limen_simulators.bundle import (
    FILE_PREFIX,
    folder_of,
    packed_levels,
    packed_notes,
    packed_spec,
    spec_from_data,
)
from limen_simulators.specs import IN_MEMORY
from limen_syntax.names import FULL

# A larger template is mostly a mesh, and only its lines with placeholders are kept.
_WHOLE_TEMPLATE_LINES, _MOST_LINES, _LONGEST_LINE = 60, 60, 200


@dataclass(frozen=True)
class FileHash:
    name: str
    sha256: str


@dataclass(frozen=True)
class Template:
    """`lines` are numbered from 1, and are all of the template's only if it `is_whole`."""

    name: str
    target: str
    lines: list[tuple[int, str]]
    is_whole: bool


@dataclass(frozen=True)
class Description:
    spec: dict[str, Any]
    """As a study would give it, if `files` lay beside that study."""
    files: list[FileHash]
    templates: list[Template]
    is_object: bool
    """Whether it was a function object, which no file defines."""
    source: str | None
    """The text of a function object, if Python had it."""
    versions: dict[str, str]
    """Of the software when the study was submitted. Release 0.1.0 did not note them."""
    levels: dict[str, "Description"] = field(default_factory=dict)
    """Of the cheaper levels that have a simulator of their own."""


def describe(packed: bytes) -> Description:
    """None of the files is ever whole in memory."""
    levels = {level: _describe(packed, level) for level in packed_levels(packed)}
    return replace(_describe(packed, FULL), levels=levels)


def _describe(packed: bytes, level: str) -> Description:
    notes, whole = packed_notes(packed, level), spec_from_data(packed_spec(packed, level))
    spec: dict[str, Any] = {"kind": whole.kind}
    spec |= whole.model_dump(mode="json", exclude_defaults=True)
    targets = {inner: target for target, inner in spec.get("templates", {}).items()}
    names = {
        inner: notes.get("templates", {}).get(target, f"{target}.tpl")
        for inner, target in targets.items()
    }
    hashes, templates = dict(notes.get("named_files", {})), []
    with zipfile.ZipFile(io.BytesIO(packed)) as archive:
        prefix = folder_of(archive, level) + FILE_PREFIX
        for entry in (name for name in archive.namelist() if name.startswith(prefix)):
            inner = entry.removeprefix(prefix)
            with archive.open(entry) as file:
                digest = hashlib.file_digest(file, "sha256")  # type: ignore[call-overload]
            hashes[names.get(inner, inner)] = digest.hexdigest()
            if inner in targets:
                with io.TextIOWrapper(archive.open(entry), "utf-8-sig", "replace") as text:
                    templates.append(Template(names[inner], targets[inner], *_excerpt(text)))
    if targets:
        spec["templates"] = {target: names[inner] for inner, target in targets.items()}
    if is_object := spec.get("function", "").startswith(IN_MEMORY):
        spec["function"] = f"__main__:{spec['function'].rpartition(':')[2]}"
    if "url" in spec:
        # A password or a key in the address is not for a report's readers.
        parts = urlsplit(spec["url"])
        spec["url"] = parts._replace(netloc=parts.netloc.rpartition("@")[2], query="").geturl()
    files = [FileHash(*each) for each in sorted(hashes.items())]
    versions = notes.get("versions", {})
    return Description(spec, files, templates, is_object, notes.get("source"), versions)


def _excerpt(text: io.TextIOWrapper) -> tuple[list[tuple[int, str]], bool]:
    first: list[tuple[int, str]] = []
    marked: list[tuple[int, str]] = []
    count = 0
    for count, line in enumerate(text, start=1):
        shown = count, line.rstrip()[:_LONGEST_LINE] + "…" * (len(line.rstrip()) > _LONGEST_LINE)
        if count <= _WHOLE_TEMPLATE_LINES:
            first.append(shown)
        if "{{" in line and len(marked) < _MOST_LINES:
            marked.append(shown)
    return (first, True) if count <= _WHOLE_TEMPLATE_LINES else (marked, False)
