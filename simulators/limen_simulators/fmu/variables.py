"""An FMU's variables, under the names that a study gives them. This needs no FMPy."""

import re
import zipfile
import zlib
from collections import defaultdict
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import IO, Any, NamedTuple
from xml.etree import ElementTree

from limen_simulators.packing import BundleError
from limen_simulators.specs import TIME
from limen_syntax.names import suggestion

_WHOLE = re.compile(r"Integer|U?Int[0-9]+|Enumeration|Boolean")
_DAMAGE = (zipfile.BadZipFile, zlib.error, KeyError, ElementTree.ParseError, EOFError)


class Variable(NamedTuple):
    name: str
    kind: str
    """Its type, such as Real or Int32."""
    is_settable: bool


class Variables:
    """A study's name has only letters, digits and _, so it writes `spring.c[2]` as `spring_c_2`."""

    def __init__(self, fmu: Path | IO[bytes]) -> None:
        try:
            with zipfile.ZipFile(fmu) as archive:
                root = ElementTree.fromstring(archive.read("modelDescription.xml"))
        except _DAMAGE as error:
            raise BundleError("simulator.file", f"is not an FMU ({error})") from None
        self._named: dict[str, list[Variable]] = defaultdict(list)
        for element in root.iterfind("ModelVariables/*"):
            # Before FMI 3, the type and the start value are in an element of their own.
            typed = next(iter(element), element) if element.tag == "ScalarVariable" else element
            has_start = "start" in typed.attrib or typed.find("Start") is not None
            is_fixed = element.get("variability") == "constant"
            # The model works out such a variable for itself, and starts from this guess.
            is_guess = element.get("initial") == "approx"
            own = element.get("name", "")
            variable = Variable(own, typed.tag, has_start and not (is_fixed or is_guess))
            self._named[_spelling(own)].append(variable)

    def recorded(self, outputs: Collection[str]) -> dict[str, str]:
        """The variable that each output is, or BundleError."""
        found = {}
        for name in (name for name in outputs if name != TIME):
            variable = self._find(name, "simulator.outputs")
            if variable is None:
                hint = suggestion(name, self._named, "its variables")
                raise BundleError("simulator.outputs", f"the FMU has no variable {name}; {hint}")
            found[name] = variable.name
        return found

    def start_values(self, inputs: Mapping[str, Any], spare: Collection[str]) -> dict[str, Any]:
        """The inputs by the FMU's own names, or BundleError. Only the `spare` may have none."""
        values = {}
        for name, value in inputs.items():
            field, parts = f"inputs.{name}", {name: value}
            if isinstance(value, list) and not self._find(name, field):
                parts = {f"{name}_{number}": x for number, x in enumerate(value, 1)}
            for part, x in parts.items():
                if variable := self._find(part, field):
                    _check_value(variable, x, field)
                    values[variable.name] = x
                elif name not in spare:
                    settable = (key for key, its in self._named.items() if its[0].is_settable)
                    hint = suggestion(part, settable, "its parameters")
                    raise BundleError(field, f"the FMU has no parameter {part}; {hint}")
        return values

    def _find(self, name: str, field: str) -> Variable | None:
        alike = self._named.get(_spelling(name), [])
        found = [variable for variable in alike if variable.name == name] or alike
        if len(found) > 1:
            raise BundleError(field, f"{name} may be the FMU's {found[0].name} or {found[1].name}")
        return found[0] if found else None


def _check_value(variable: Variable, value: Any, field: str) -> None:
    if not variable.is_settable:
        raise BundleError(field, f"the FMU works out {variable.name} itself, so it cannot be set")
    numbers = [x for x in (value if isinstance(value, list) else [value]) if not isinstance(x, str)]
    if not numbers and variable.kind not in ("String", "Boolean"):
        raise BundleError(field, f"the FMU's {variable.name} takes a number, not a word")
    if _WHOLE.fullmatch(variable.kind) and not all(float(x).is_integer() for x in numbers):
        raise BundleError(field, f"the FMU's {variable.name} takes only whole numbers")


def _spelling(name: str) -> str:
    return re.sub(r"\W+", "_", name).strip("_")
