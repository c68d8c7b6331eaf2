"""A simulator that is a function object, such as a lambda in a notebook.

Its bundle only describes it. The function itself reaches a worker through pipes and Ray's
memory, so no pickle of it is ever written to the store or to a run's folder.
"""

import base64
import hashlib
import inspect
import os
import re
import sys
import textwrap
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from limen_simulators.bundle import Bundle, File, packed_levels, packed_notes
from limen_simulators.fingerprint import Fingerprint
from limen_simulators.packing import BundleError, local_sources
from limen_simulators.specs import IN_MEMORY, PythonSpec, name_of
from limen_syntax.names import FULL

# A function may change its own globals, as one does that counts its calls. That is no edit, so
# the digest that it leaves behind stands for the one that it began with.
_began_as: dict[str, str] = {}


class HeldFunction:
    """A `python` simulator whose function is an object in this process, with its bundle."""

    def __init__(self, spec: PythonSpec) -> None:
        assert callable(spec.function)
        self.function: Callable[..., Any] = spec.function
        self.name = name_of(self.function)
        self._found = Fingerprint(self.function)
        self._digest = _began_as.get(self._found.digest, self._found.digest)
        self._alias = f"{IN_MEMORY}.f{self._digest}:{self.name}"
        listed = Bundle.pack(spec.model_copy(update={"function": self._alias}))
        modules = local_sources(self._found.imports).items()
        files = {name: File(path.read_bytes()) for name, path in modules}
        self.named_files = _hashes(self._found.texts)
        notes = {**listed.notes, "named_files": self.named_files}
        with suppress(OSError, TypeError):
            notes["source"] = textwrap.dedent(inspect.getsource(self.function))
        self.bundle = replace(listed, files={**listed.files, **files}, notes=notes)

    @contextmanager
    def in_use(self) -> Iterator[None]:
        """Within this, whatever changes in the function's state is the function's own doing."""
        try:
            yield
        finally:
            _began_as[Fingerprint(self.function).digest] = self._digest

    def for_workers(self) -> dict[str, str]:
        """What a worker needs in `callables.handed`, or BundleError if it cannot be sent."""
        import cloudpickle

        # Workers cannot import the user's own modules, so their code goes along.
        own = self._found.modules - cloudpickle.list_registry_pickle_by_value()
        modules = [sys.modules[name] for name in own]
        try:
            for module in modules:
                cloudpickle.register_pickle_by_value(module)
            return {self._alias: base64.b64encode(cloudpickle.dumps(self.function)).decode()}
        except Exception as error:
            message = (
                f"{self.name} cannot be sent to workers ({error}); make that object inside "
                "the function, or give no executor, so that it runs in this process"
            )
            raise BundleError("simulator", message) from None
        finally:
            for module in modules:
                cloudpickle.unregister_pickle_by_value(module)


def changed_files(packed: bytes) -> set[str]:
    """The files that a stored function names, and that are no longer as they were then."""
    notes = (packed_notes(packed, level) for level in (FULL, *packed_levels(packed)))
    then = {name: x for each in notes for name, x in each.get("named_files", {}).items()}
    now = _hashes(then)
    return {name for name in then if now.get(name) != then[name]}


def _hashes(texts: Iterable[str]) -> dict[str, str]:
    """Of the files that the texts name, whole or as one word of a command."""
    hashes = {}
    for name in sorted({word for text in texts for word in (text, *re.split(r"[\s<=]", text))}):
        # Unlike Path.is_file, this says no to a word that cannot be a path.
        if os.path.isfile(name):  # noqa: PTH113
            with suppress(OSError), Path(name).open("rb") as file:
                hashes[name] = hashlib.file_digest(file, "sha256").hexdigest()
    return hashes
