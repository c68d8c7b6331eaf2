"""From a file in YAML 1.2, JSON or TOML to plain data."""

import json
import re
import tomllib
import unicodedata
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import Any

from ruamel.yaml import YAML
from ruamel.yaml.composer import Composer
from ruamel.yaml.constructor import DuplicateKeyError, SafeConstructor
from ruamel.yaml.error import MarkedYAMLError, YAMLError
from ruamel.yaml.events import AliasEvent

from limen.study.errors import StudyError
from limen.study.files import read_text
from limen.study.limits import MAX_DOCUMENT_BYTES, MAX_DOCUMENT_DEPTH, MAX_YAML_NODES

_TOO_DEEP = f"a document may be nested at most {MAX_DOCUMENT_DEPTH} deep"
_TOML_KEY_PART = r"""[ \t]*+(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+"""
_DEEP_TOML_KEY = re.compile(rf"(?:^|[\n\[{{,])(?:{_TOML_KEY_PART}\.){{{MAX_DOCUMENT_DEPTH}}}")
_TOO_MANY = (
    f"YAML may hold at most {MAX_YAML_NODES:,} values, with its aliases written out; "
    "put observations in a CSV file, or write the study in JSON"
)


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
    except (ValueError, YAMLError) as error:
        raise StudyError.about("", f"not valid {format.upper()}: {_cause(error)}") from None
    if not isinstance(data, dict):
        found = "is empty" if data is None else "is not a mapping of fields"
        raise StudyError.about("", f"the document {found}")
    return data


def _tidy(text: str) -> str:
    """Undo what editors and web pages change unseen: marks, spaces, accents and line ends."""
    text = unicodedata.normalize("NFC", text.lstrip("\ufeff")).replace("\u00a0", " ")
    return re.sub(r"\r+\n?", "\n", text)


def _cause(error: Exception) -> str:
    if not isinstance(error, MarkedYAMLError) or error.problem_mark is None:
        return str(error)[:300]
    problem = str(error.problem)
    if isinstance(error, DuplicateKeyError):
        problem = problem.split(" with value")[0].replace("found duplicate key ", "")
        problem += " is given twice"
    elif "'\\t'" in problem:
        problem = "indent with spaces, not tabs"
    elif "escape" in problem:
        problem += "; put text with backslashes in single quotes"
    mark = error.problem_mark
    return f"line {mark.line + 1}, column {mark.column + 1}: {problem[:300]}"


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


class _BoundedComposer(Composer):
    """Counts nodes as if each alias were written out, so a small text cannot grow huge."""

    def __init__(self, loader: Any = None) -> None:
        super().__init__(loader)
        self._level = self._count = 0
        self._sizes: dict[int, int] = {}

    def compose_node(self, parent: Any, index: Any) -> Any:
        is_alias, before = self.parser.check_event(AliasEvent), self._count
        self._level += 1
        if self._level > MAX_DOCUMENT_DEPTH + 1:
            raise RecursionError
        node = super().compose_node(parent, index)
        self._level -= 1
        # An alias of a node that has no size yet lies inside that node.
        self._count += self._sizes.get(id(node), MAX_YAML_NODES + 1) if is_alias else 1
        self._sizes.setdefault(id(node), self._count - before)
        if self._count > MAX_YAML_NODES:
            raise StudyError.about("", _TOO_MANY)
        return node


class _PlainConstructor(SafeConstructor):
    """YAML 1.2 has no dates: `name: 2024-05-01` is text."""


_PlainConstructor.add_constructor("tag:yaml.org,2002:timestamp", SafeConstructor.construct_scalar)


def _read_yaml(text: str) -> Any:
    # A rough count refuses a huge text at once; the composer's is exact, but slow.
    if text.count(",") + text.count("\n") > MAX_YAML_NODES:
        raise StudyError.about("", _TOO_MANY)
    yaml = YAML(typ="safe", pure=True)
    yaml.Composer, yaml.Constructor = _BoundedComposer, _PlainConstructor
    try:
        documents = [document for document in yaml.load_all(text) if document is not None]
    except (TypeError, LookupError, AttributeError, AssertionError, OverflowError) as error:
        # The library lets these out for odd keys, tags and directives.
        raise ValueError(f"cannot read a key, tag or directive ({error})") from None
    if len(documents) > 1:
        raise ValueError("the file holds several documents; keep one")
    return documents[0] if documents else None


def _read_toml(text: str) -> Any:
    # The library's time grows with the square of a dotted key's parts.
    if _DEEP_TOML_KEY.search(text):
        raise RecursionError
    return tomllib.loads(text)


_READERS: dict[str, Callable[[str], Any]] = {
    "yaml": _read_yaml,
    "json": lambda text: json.loads(text, object_pairs_hook=_unique),
    "toml": _read_toml,
}
