"""A digest of all that a function depends on, so that a changed function gets no old runs.

It covers the function's code, defaults and closure, the globals that it names, and the same for
each function, class and object among those. Line numbers and comments are left out. Installed
code counts by its name and version.
"""

import dis
import hashlib
import io
import os
import re
import secrets
import site
import sys
import sysconfig
import threading
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from functools import cache, cached_property
from types import CodeType, FunctionType, GetSetDescriptorType, MemberDescriptorType, ModuleType
from typing import Any

# These hold nothing that a result could depend on.
_STATELESS = (
    type(threading.Lock()),
    type(threading.RLock()),
    threading.Thread,
    GetSetDescriptorType,
    MemberDescriptorType,
)
_CLASS_BOOKKEEPING = {"__doc__", "__firstlineno__", "__slotnames__", "_abc_impl"}
# With these, code can reach a global that only a string names.
_INDIRECT = {"eval", "exec", "globals"}
_LONGEST_PATH = 1024
_THIS_PROCESS = secrets.token_hex(8)


class Fingerprint:
    """`digest` is the same in another process, unless the function holds an opaque object."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self.texts: set[str] = set()
        """The strings that the function can reach. Some may name files."""
        self.imports: set[str] = set()
        """The modules that it imports only when it is called."""
        self.modules: set[str] = set()
        """The user's own modules that it uses."""
        self._hash = hashlib.sha256()
        # Each object is kept, or its id could pass to another.
        self._seen: dict[int, tuple[int, object]] = {}
        try:
            self._add(function)
        except RecursionError:
            self._note(secrets.token_hex(8))
        self._note(*(f"{name}={os.environ[name]}" for name in sorted(self.texts & {*os.environ})))
        self.digest = self._hash.hexdigest()

    def _note(self, *words: object) -> None:
        self._hash.update(ascii(words).encode())

    def _add_all(self, values: Iterable[Any]) -> None:
        for value in values:
            self._add(value)
        self._note("end")

    def _add(self, value: Any) -> None:
        kind = type(value)
        if value is None or kind in (bool, float, complex, bytes):
            self._note(value)
        elif kind is int:
            self._note(hex(value))
        elif kind is str or isinstance(value, os.PathLike):
            self._note(text := os.fsdecode(value))
            if len(text) < _LONGEST_PATH:
                self.texts.add(text)
        elif kind is tuple:
            self._add_all(["tuple", *value])
        elif kind in (set, frozenset):
            # Their order differs from one process to the next.
            self._add_all(["set", *sorted(value, key=repr)])
        elif id(value) in self._seen:
            self._note("again", self._seen[id(value)][0])
        else:
            self._seen[id(value)] = len(self._seen), value
            self._note(kind.__qualname__)
            self._add_all(self._parts(value))

    def _parts(self, value: Any) -> Iterable[Any]:
        if type(value) is list:
            return value
        if type(value) in (dict, type(type.__dict__)):
            return list(value.items())
        if isinstance(value, CodeType):
            shape = value.co_argcount, value.co_kwonlyargcount, value.co_exceptiontable
            return value.co_code, value.co_consts, value.co_names, value.co_varnames, shape
        if isinstance(value, FunctionType):
            return self._function_parts(value)
        if isinstance(value, ModuleType):
            return self._module_parts(value, vars(value))
        if isinstance(value, type):
            if not self._is_own(value.__module__):
                return _release(value.__module__), value.__qualname__
            members = [item for item in vars(value).items() if item[0] not in _CLASS_BOOKKEEPING]
            return [*value.__bases__, *members]
        return self._object_parts(value)

    def _function_parts(self, function: FunctionType) -> Iterator[Any]:
        yield from (function.__defaults__, function.__kwdefaults__)
        code, space = function.__code__, function.__globals__
        steps = list(_instructions(code))
        attributes = {step.argval for step in steps if step.opcode in dis.hasname}
        for cell in function.__closure__ or ():
            with suppress(ValueError):
                yield self._narrowed(cell.cell_contents, attributes)
        if _is_installed(code.co_filename):
            yield from (_release(function.__module__), function.__qualname__)
            return
        self._is_own(function.__module__)
        yield from (code, vars(function))
        names = {step.argval for step in steps if step.opname in ("LOAD_GLOBAL", "LOAD_NAME")}
        for name in sorted(names & space.keys()):
            yield name, self._narrowed(space[name], attributes)
        if names & _INDIRECT:
            for name in sorted({*re.findall(r"\w+", " ".join(self.texts))} & space.keys()):
                yield name, space[name]
        self.imports |= {step.argval for step in steps if step.opname == "IMPORT_NAME"} - {""}

    def _narrowed(self, value: Any, attributes: set[str]) -> Any:
        """Of a module, what the code names. One that is only passed on counts whole."""
        if isinstance(value, ModuleType) and (named := attributes & vars(value).keys()):
            return value if "getattr" in attributes else self._module_parts(value, named)
        return value

    def _module_parts(self, module: ModuleType, names: Iterable[str]) -> list[Any]:
        if not self._is_own(module.__name__):
            return [_release(module.__name__)]
        return [(name, vars(module)[name]) for name in sorted(names) if not name.startswith("__")]

    def _object_parts(self, value: Any) -> Iterable[Any]:
        if isinstance(value, _STATELESS) or _is_numpys_generator(value):
            return ()
        if isinstance(value, io.IOBase) and hasattr(value, "name"):
            return [value.name]
        if isinstance(value, property):
            return value.fget, value.fset
        if isinstance(value, cached_property):
            return [value.func]
        try:
            # Caches and compilers wrap a function, and would pickle as its name alone.
            if wrapped := getattr(value, "__func__", None) or getattr(value, "__wrapped__", None):
                return wrapped, getattr(value, "__self__", None)
            parts = _reduced(value)
        except Exception:
            # Nothing can be read of it, so only the very same object is the same.
            return _THIS_PROCESS, id(value), getattr(value, "__dict__", None)
        if isinstance(parts, str):
            return [parts]
        return [type(value), *(list(x) if isinstance(x, Iterator) else x for x in parts)]

    def _is_own(self, name: str | None) -> bool:
        file = getattr(sys.modules.get(name or ""), "__file__", None)
        if file and not _is_installed(file) and name != "__main__":
            self.modules.add(str(name))
        return name == "__main__" or name in self.modules


def _reduced(value: Any) -> str | tuple[Any, ...]:
    """What `pickle` would ask of the object. NumPy's functions answer through `copyreg`."""
    special = sys.modules["copyreg"].dispatch_table.get(type(value))
    return special(value) if special else value.__reduce_ex__(4)


def _instructions(code: CodeType) -> Iterator[dis.Instruction]:
    yield from dis.get_instructions(code)
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _instructions(constant)


def _is_numpys_generator(value: Any) -> bool:
    """Every SciPy distribution holds it, and it starts from another state in each process."""
    modules: Mapping[str, Any] = sys.modules
    return "numpy.random" in modules and value is modules["numpy.random"].mtrand._rand


def _release(module: str | None) -> str:
    package = sys.modules.get((module or "").partition(".")[0])
    return f"{module} {vars(package).get('__version__', '') if package else ''}"


def _is_installed(file: str) -> bool:
    return file.startswith(("<frozen", *_installed_folders()))


@cache
def _installed_folders() -> tuple[str, ...]:
    folders = sysconfig.get_path("stdlib"), site.getusersitepackages(), *site.getsitepackages()
    return tuple(folder + os.sep for folder in folders)
