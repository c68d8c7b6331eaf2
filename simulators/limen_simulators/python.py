"""The `python` simulator. It changes its process's folder and import path, so give it its own."""

import contextlib
import importlib
import importlib.util
import inspect
import math
import sys
import traceback
import unicodedata
from collections.abc import Callable, Iterator, Mapping
from contextvars import ContextVar
from pathlib import Path
from types import ModuleType
from typing import Any

from limen_simulators.callables import received
from limen_simulators.logs import TAIL_BYTES
from limen_simulators.packing import copy_files
from limen_simulators.protocol import (
    NO_SEED,
    Cause,
    RunContext,
    RunResult,
    SimulationError,
    ending_of,
    result_of,
    setup_error,
)
from limen_simulators.specs import IN_MEMORY, MAX_OUTPUTS, PythonSpec
from limen_syntax.arrays import Output, OutputError, as_given, is_array, is_array_like
from limen_syntax.names import RUN_SEED, listing, suggestion

_SINGLE_PRECISION = 1e-6

importing: ContextVar[str | None] = ContextVar("importing", default=None)
"""The user's module, while a run imports it."""


class PythonSimulator:
    def __init__(self, spec: PythonSpec) -> None:
        self._spec = spec

    def run(self, inputs: Mapping[str, float], context: RunContext) -> RunResult:
        name = str(self._spec.function)
        copy_files(self._spec.files, context.files, context.folder)
        unpacked = context.files.absolute()
        with contextlib.chdir(context.folder):
            function = _load(name, unpacked)
            shown = name.rpartition(":")[2] if name.startswith(IN_MEMORY) else name
            return call(shown, function, inputs, context.seed)


def call(
    name: str, function: Callable[..., Any], inputs: Mapping[str, Any], seed: int | None = None
) -> RunResult:
    """One run of the function. What it raises is the `__context__` of the SimulationError."""
    keywords = keywords_for(name, function, {k: _as_argument(x) for k, x in inputs.items()}, seed)
    try:
        returned = function(**keywords)
    except (Exception, SystemExit) as error:
        raise _failure(f"{name} raised", error) from None
    given = inputs if seed is None else {**inputs, RUN_SEED: seed}
    result = _result(name, returned, given)
    _check_names(name, result.outputs, given)
    return result


def _load(function: str, unpacked: Path) -> Callable[..., Any]:
    source, _, name = function.rpartition(":")
    if str(unpacked) not in sys.path:
        sys.path.insert(0, str(unpacked))
    if source.startswith(IN_MEMORY):
        return received(function)
    mark = importing.set(source)
    try:
        is_file = source.endswith(".py")
        module = _import_file(unpacked / source) if is_file else importlib.import_module(source)
    except (Exception, SystemExit) as error:
        raise _failure(f"importing {source} raised", error, "setup") from None
    finally:
        importing.reset(mark)
    found: Any = module
    for part in name.split("."):
        found = getattr(found, part, None)
    if not callable(found):
        functions = [key for key, value in vars(module).items() if inspect.isfunction(value)]
        hint = suggestion(name, functions, "its functions")
        raise setup_error(f"{source} has no function {name}; {hint}")
    return found


def _import_file(path: Path) -> ModuleType:
    # A model called `signal.py` must not replace the module that is already loaded.
    name = f"_simulator_{path.stem}" if path.stem in sys.modules else path.stem
    spec = importlib.util.spec_from_file_location(name, path)
    assert spec is not None and spec.loader is not None
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def _failure(what: str, error: BaseException, cause: Cause = "simulator") -> SimulationError:
    message = f"{what} {type(error).__name__}: {error}"[:TAIL_BYTES]
    if isinstance(error, ImportError) and "relative import" in message:
        message += "; name a function in a package as package.module:function"
    elif isinstance(error, ImportError):
        message += "; install the package on every worker, or list the module under files"
    elif isinstance(error, FileNotFoundError):
        message += "; a run has a folder of its own, so list what it reads under files"
    users_frames = error.__traceback__ and error.__traceback__.tb_next
    log = "".join(traceback.format_exception(type(error), error, users_frames))
    if isinstance(error, ImportError | MemoryError):
        cause = "memory" if isinstance(error, MemoryError) else "setup"
    status = error.code if isinstance(error, SystemExit) else getattr(error, "returncode", None)
    if isinstance(status, int) and cause == "simulator":
        cause, status = ending_of(status)
    return SimulationError(
        message,
        log[-TAIL_BYTES:],
        permanent=isinstance(error, SyntaxError),
        cause=cause,
        exit_status=status if isinstance(status, int) else None,
        raised="\n".join(_words(error, set())),
    )


def _words(error: BaseException | None, seen: set[int]) -> Iterator[str]:
    """What an error and its causes say, with what a failed `subprocess.run` captured."""
    if error is not None and id(error) not in seen:
        seen.add(id(error))
        yield from _words(error.__cause__ or error.__context__, seen)
        for stream in ("stdout", "stderr"):
            if isinstance(text := getattr(error, stream, None), str | bytes):
                yield text if isinstance(text, str) else text.decode(errors="replace")
        yield f"{type(error).__name__}: {error}"


def _as_argument(value: Any) -> Any:
    """A vector or a field is an array, wherever there is NumPy. Other runs need not load it."""
    if isinstance(value, list) and importlib.util.find_spec("numpy"):
        return importlib.import_module("numpy").array(value)
    return value


def keywords_for(
    name: str, function: Callable[..., Any], inputs: Mapping[str, float], seed: int | None = None
) -> dict[str, float]:
    """The inputs as the function spells them, and the seed if it names that.

    Raises SimulationError if it cannot take them.
    """
    try:
        signature = inspect.signature(function)
    except ValueError:
        return dict(inputs)
    # Python respells the names in its source: the micro sign becomes a Greek mu.
    spelt = {key: unicodedata.normalize("NFKC", key) for key in inputs}
    keywords = {spelt[k] if spelt[k] in signature.parameters else k: x for k, x in inputs.items()}
    if (wanted := signature.parameters.get(RUN_SEED)) and RUN_SEED not in inputs:
        if seed is not None:
            keywords[RUN_SEED] = seed
        elif wanted.default is wanted.empty:
            raise setup_error(f"{name} takes {RUN_SEED}, but {NO_SEED}")
    try:
        signature.bind(**keywords)
    except TypeError as error:
        message = (
            f"{name} cannot take the study's inputs ({error}): its parameters are "
            f"{listing(signature.parameters)} and the inputs are {listing(inputs)}; "
            "make the names agree, or let it take **others"
        )
        raise setup_error(message) from None
    return keywords


def _result(name: str, returned: Any, inputs: Mapping[str, Any]) -> RunResult:
    if returned is None:
        raise SimulationError(f"{name} returned None; it must return its outputs, or one number")
    named = returned if isinstance(returned, Mapping) else {"g": returned}
    if named and all(value is None for value in named.values()):
        raise SimulationError(f"{name} returned None for {listing(map(str, named))}")
    outputs: dict[str, Output] = {}
    refused, others = {}, []
    for key, value in zip(map(str, named), named.values(), strict=True):
        try:
            output = as_given(value)
        except OutputError as error:
            if is_array_like(value) and key not in inputs:
                refused[key] = str(error)
            else:
                others.append(key)
        else:
            # A vector that is handed back is an input still.
            if not (is_array(output) and key in inputs):
                outputs[key] = output
    if not (outputs or refused) or len(outputs) + len(refused) > MAX_OUTPUTS:
        message = (
            f"{name} returned {returned!r:.200}; it must return one number, "
            f"or a mapping of up to {MAX_OUTPUTS:,} numbers and arrays, such as {{'stress': 1.5}}"
        )
        raise setup_error(message)
    notes = [f"{key} {reason}, so it is left out" for key, reason in refused.items()]
    notes += [f"not numbers, so left out: {listing(others)}"] if others else []
    return result_of(outputs, "\n".join(notes)[-TAIL_BYTES:], refused=refused)


def _check_names(name: str, outputs: Mapping[str, Any], inputs: Mapping[str, float]) -> None:
    """An input may be handed back as it came. With another value, its name is ambiguous."""
    for key in sorted(outputs.keys() & inputs.keys()):
        is_number = isinstance(inputs[key], int | float)
        if not (is_number and math.isclose(outputs[key], inputs[key], rel_tol=_SINGLE_PRECISION)):
            message = (
                f"{name} returned {key} = {outputs[key]:g}, but {key} is also an input, "
                f"of {inputs[key]!s:.40}; rename one"
            )
            raise setup_error(message)
