"""YAML 1.2 as plain data, within bounds, and with errors in a user's words."""

import re
from typing import Any

from ruamel.yaml import YAML
from ruamel.yaml.composer import Composer
from ruamel.yaml.constructor import DuplicateKeyError, SafeConstructor
from ruamel.yaml.error import MarkedYAMLError, YAMLError
from ruamel.yaml.events import AliasEvent
from ruamel.yaml.reader import Reader

from limen.files.limits import MAX_DOCUMENT_DEPTH, MAX_YAML_NODES
from limen.results.study_error import StudyError

_TOO_MANY = (
    f"YAML may hold at most {MAX_YAML_NODES:,} values, with its aliases written out; "
    "put observations in a CSV file, or write the study in JSON"
)
_INDENTATION_OR_TAB = re.compile(r"^([ \t]++)(?=[^#\n])|\t", re.MULTILINE)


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


class _TabReader(Reader):
    """YAML allows a tab anywhere but in indentation, and the library almost nowhere.

    So its scanner is shown spaces, while the values are cut from the text as it was written.
    """

    written = ""

    def prefix(self, length: int = 1) -> str:
        return self.written[self.pointer : self.pointer + length]


def read_yaml(text: str) -> Any:
    """Raise ValueError for a text that is not YAML, and RecursionError for one too deep."""
    # A rough count refuses a huge text at once; the composer's is exact, but slow.
    if text.count(",") + text.count("\n") > MAX_YAML_NODES:
        raise StudyError.about("", _TOO_MANY)
    yaml = YAML(typ="safe", pure=True)
    yaml.Composer, yaml.Constructor = _BoundedComposer, _PlainConstructor
    yaml.Reader = _TabReader
    yaml.reader.written = text
    spaced = _INDENTATION_OR_TAB.sub(lambda found: found[1] or " ", text)
    try:
        documents = [document for document in yaml.load_all(spaced) if document is not None]
    except YAMLError as error:
        raise ValueError(_cause(error, text)) from None
    except (TypeError, LookupError, AttributeError, AssertionError, OverflowError) as error:
        # The library lets these out for odd keys, tags and directives.
        raise ValueError(f"cannot read a key, tag or directive ({error})") from None
    if len(documents) > 1:
        raise ValueError("the file holds several documents; keep one")
    return documents[0] if documents else None


def _cause(error: Exception, text: str) -> str:
    if not isinstance(error, MarkedYAMLError) or error.problem_mark is None:
        return str(error)[:300]
    problem = str(error.problem)
    if isinstance(error, DuplicateKeyError):
        problem = problem.split(" with value")[0].replace("found duplicate key ", "")
        problem += " is given twice"
    elif "'\\t'" in problem:
        problem = "indent with spaces, not tabs"
    elif "<block end>" in problem or "mapping values" in problem:
        problem += "; check the indentation, and put text that holds a colon in quotes"
    elif "escape" in problem:
        problem += "; put text with backslashes in single quotes"
    line, column = _place_of_slip(error, [*text.splitlines(), ""])
    return f"line {line + 1}, column {column + 1}: {problem[:300]}"


def _place_of_slip(error: MarkedYAMLError, lines: list[str]) -> tuple[int, int]:
    """A missing colon or bracket is noticed only on a later line than its own."""
    problem, noticed, begun = str(error.problem), error.problem_mark, error.context_mark
    if "expected ':'" in problem and begun:
        return begun.line, begun.column
    if "expected ',' or" in problem and begun and noticed.line > begun.line:
        # A line that is indented further still belongs inside the brackets.
        depths = [len(lines[m.line]) - len(lines[m.line].lstrip()) for m in (begun, noticed)]
        if depths[1] <= depths[0]:
            return begun.line, begun.column
    if "mapping values" in problem and ":" not in lines[noticed.line][: noticed.column]:
        for line in reversed(range(noticed.line)):
            if code := lines[line].partition("#")[0].rstrip():
                return (noticed.line, noticed.column) if ":" in code else (line, len(code))
    return noticed.line, noticed.column
