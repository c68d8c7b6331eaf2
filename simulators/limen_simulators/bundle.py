"""A simulator with every file that it needs, so that it runs on a worker with no shared disk."""

import hashlib
import io
import json
import shutil
import zipfile
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path, PurePosixPath
from typing import IO, Any, NamedTuple, Self

from pydantic import TypeAdapter

from limen_simulators import specs
from limen_simulators.packing import BundleError, gather, run_name
from limen_simulators.protocol import RunContext, Simulator
from limen_simulators.versions import versions

__all__ = ["Bundle", "BundleError", "extract", "packed_spec", "spec_from_data"]

_SPEC: TypeAdapter[specs.SimulatorSpec] = TypeAdapter(specs.SimulatorSpec)
_SPEC_ENTRY, _NOTES_ENTRY, FILE_PREFIX = "simulator.json", "notes.json", "files/"
_OWNER_EXECUTES = 0o100
# A zip entry keeps its Unix mode in the high half of its attributes.
_MODE_SHIFT = 16


class File(NamedTuple):
    content: bytes
    executable: bool = False

    @property
    def mode(self) -> int:
        return 0o755 if self.executable else 0o644


@dataclass(frozen=True)
class Bundle:
    spec: specs.SimulatorSpec
    """Its paths are those within the bundle."""
    files: Mapping[str, File] = field(default_factory=dict, repr=False)
    notes: Mapping[str, Any] = field(default_factory=dict, repr=False, compare=False)
    """Where it came from, for a report. They are no part of its digest."""

    @classmethod
    def pack(cls, spec: specs.SimulatorSpec) -> Self:
        """Read the files that `spec` names, or raise BundleError."""
        packed, sources = gather(spec)
        files = {name: _read(path) for name, path in sorted(sources.items())}
        templates = getattr(spec, "templates", {}).items()
        names = {target: run_name(source) for target, source in templates}
        return cls(packed, files, {"templates": names, "versions": versions()})

    @cached_property
    def digest(self) -> str:
        """Changes with the spec or any file, but not with the folder that they came from."""
        files = {
            name: [hashlib.sha256(file.content).hexdigest(), file.mode]
            for name, file in self.files.items()
        }
        # Defaults are left out, so that a field added later changes no digest.
        spec = self.spec.model_dump(mode="json", exclude_defaults=True)
        summary = json.dumps([self.spec.kind, spec, files], sort_keys=True)
        return hashlib.sha256(summary.encode()).hexdigest()

    @property
    def trusted(self) -> bool:
        """Whether it runs none of the user's code."""
        return isinstance(self.spec, specs.ClampedBeamSpec | specs.ExpressionSpec)

    def to_bytes(self) -> bytes:
        buffer = io.BytesIO()
        with zipfile.ZipFile(buffer, "w") as archive:
            archive.writestr(zipfile.ZipInfo(_SPEC_ENTRY), self.spec.model_dump_json())
            archive.writestr(zipfile.ZipInfo(_NOTES_ENTRY), json.dumps(self.notes))
            for name, file in self.files.items():
                entry = zipfile.ZipInfo(FILE_PREFIX + name)
                entry.external_attr = file.mode << _MODE_SHIFT
                archive.writestr(entry, file.content, zipfile.ZIP_DEFLATED, compresslevel=1)
        return buffer.getvalue()

    @classmethod
    def from_bytes(cls, data: bytes) -> Self:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            files = {
                entry.filename.removeprefix(FILE_PREFIX): File(
                    archive.read(entry), bool(entry.external_attr >> _MODE_SHIFT & _OWNER_EXECUTES)
                )
                for entry in archive.infolist()
                if entry.filename.startswith(FILE_PREFIX)
            }
            return cls(_SPEC.validate_json(archive.read(_SPEC_ENTRY)), files, packed_notes(data))

    def unpack(self, directory: Path) -> None:
        extract(io.BytesIO(self.to_bytes()), directory)

    def preload(self) -> None:
        """Load all that a run needs of Limen, so that forks of this process start at once."""
        self.build()
        if isinstance(self.spec, specs.ClampedBeamSpec):
            brief = self.spec.model_copy(update={"duration": self.spec.time_step})
            inputs = dict.fromkeys(specs.BEAM_INPUTS, 1.0) | {"poisson": 0.3, "load": 0.0}
            Bundle(brief).build().run(inputs, RunContext(Path(), Path(), {}))

    def build(self) -> Simulator:
        """Each kind is imported only here, so that a run pays for no other kind's libraries."""
        match self.spec:
            case specs.ClampedBeamSpec():
                from limen_simulators.beam import BeamSimulator

                return BeamSimulator(self.spec)
            case specs.ExpressionSpec():
                from limen_simulators.formulas import ExpressionSimulator

                return ExpressionSimulator(self.spec.outputs)
            case specs.PythonSpec():
                from limen_simulators.python import PythonSimulator

                return PythonSimulator(self.spec)
            case specs.CommandSpec():
                from limen_simulators.command.simulator import CommandSimulator

                return CommandSimulator(self.spec)
            case specs.UmbridgeSpec():
                from limen_simulators.umbridge import UmbridgeSimulator

                return UmbridgeSimulator(self.spec)
            case specs.FmuSpec():
                from limen_simulators.fmu.simulator import FmuSimulator

                return FmuSimulator(self.spec)
        raise BundleError("simulator.kind", "a registered simulator must be looked up first")


def spec_from_data(data: Mapping[str, Any]) -> specs.SimulatorSpec:
    return _SPEC.validate_python(data)


def packed_spec(packed: bytes) -> dict[str, Any]:
    """The spec in a bundle's bytes, as JSON data. None of the files is unpacked."""
    with zipfile.ZipFile(io.BytesIO(packed)) as archive:
        return json.loads(archive.read(_SPEC_ENTRY))


def packed_notes(packed: bytes) -> dict[str, Any]:
    """Likewise its notes. Release 0.1.0 made none."""
    with zipfile.ZipFile(io.BytesIO(packed)) as archive:
        return json.loads(archive.read(_NOTES_ENTRY)) if _NOTES_ENTRY in archive.namelist() else {}


def extract(packed: IO[bytes], directory: Path) -> None:
    """Write a bundle's files, with none of them ever whole in memory."""
    directory.mkdir(parents=True, exist_ok=True)
    with zipfile.ZipFile(packed) as archive:
        for entry in (e for e in archive.infolist() if e.filename.startswith(FILE_PREFIX)):
            name = entry.filename.removeprefix(FILE_PREFIX)
            if PurePosixPath(name).is_absolute() or ".." in PurePosixPath(name).parts:
                raise BundleError("simulator.files", f"{name} lies outside the bundle")
            path = directory / name
            path.parent.mkdir(parents=True, exist_ok=True)
            with archive.open(entry) as source, path.open("wb") as target:
                shutil.copyfileobj(source, target)
            executable = entry.external_attr >> _MODE_SHIFT & _OWNER_EXECUTES
            path.chmod(File(b"", bool(executable)).mode)


def _read(path: Path) -> File:
    try:
        return File(path.read_bytes(), bool(path.stat().st_mode & _OWNER_EXECUTES))
    except OSError as error:
        raise BundleError("simulator", f"cannot read {path}: {error.strerror}") from None
