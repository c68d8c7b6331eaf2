"""From a file in YAML 1.2, JSON or TOML to plain data."""

import json
import re
import tomllib
import unicodedata
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import Any

from limen.files.limits import MAX_DOCUMENT_BYTES, MAX_DOCUMENT_DEPTH
from limen.files.text import read_text
from limen.files.yaml_reader import read_yaml
from limen.results.study_error import StudyError

_TOO_DEEP = f"a document may be nested at most {MAX_DOCUMENT_DEPTH} deep"
_TOML_KEY_PART = r"""[ \t]*+(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+"""
_DEEP_TOML_KEY = re.compile(rf"(?:^|[\n\[{{,])(?:{_TOML_KEY_PART}\.){{{MAX_DOCUMENT_DEPTH}}}")


def read_document(path: Path) -> dict[str, Any]:
    suffix = path.suffix.lower().removeprefix(".")
    text = read_text(path, MAX_DOCUMENT_BYTES)
    if (broken := text.find("\ufffd")) >= 0:
        line = text.count("\n", 0, broken) + 1
        raise StudyError.about("", f"line {line} has a broken character; retype it, in UTF-8")
    return parse_document(text, suffix if suffix in _READERS else "yaml")


def parse_document(text: str, format: str) -> dict[str, Any]:
    if format not in _READERS:
        raise StudyError.about("", f"the format must be yaml, json or toml, not {format!r}")
    if len(text) > MAX_DOCUMENT_BYTES:
        raise StudyError.about("", f"a document may have at most {MAX_DOCUMENT_BYTES:,} bytes")
    try:
        data = _READERS[format](_tidy(text))
        _check_depth(data)
    except RecursionError:
        raise StudyError.about("", _TOO_DEEP) from None
    except StudyError:
        raise
    except ValueError as error:
        raise StudyError.about("", f"not valid {format.upper()}: {error!s:.400}") from None
    if not isinstance(data, dict):
        found = "is empty" if data is None else "is not a mapping of fields"
        raise StudyError.about("", f"the document {found}")
    return data


def _tidy(text: str) -> str:
    """Undo what editors and web pages change unseen: marks, spaces, accents and line ends."""
    text = unicodedata.normalize("NFC", text.lstrip("\ufeff")).replace("\u00a0", " ")
    return re.sub(r"\r+\n?", "\n", text)


def _check_depth(data: Any) -> None:
    level = [data]
    for _ in range(MAX_DOCUMENT_DEPTH + 1):
        rows = (
            v.values() if isinstance(v, dict) else v for v in level if isinstance(v, dict | list)
        )
        level = [value for row in rows for value in row]
    if level:
        raise RecursionError


def _unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    mapping = dict(pairs)
    if len(mapping) < len(pairs):
        [(twice, _)] = Counter(key for key, _ in pairs).most_common(1)
        raise ValueError(f'"{twice[:100]}" is given twice')
    return mapping


def _read_toml(text: str) -> Any:
    # The library's time grows with the square of a dotted key's parts.
    if _DEEP_TOML_KEY.search(text):
        raise RecursionError
    return tomllib.loads(text)


_READERS: dict[str, Callable[[str], Any]] = {
    "yaml": read_yaml,
    "json": lambda text: json.loads(text, object_pairs_hook=_unique),
    "toml": _read_toml,
}
