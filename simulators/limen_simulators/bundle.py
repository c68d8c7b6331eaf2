"""A simulator with every file that it needs, so that it runs on a worker with no shared disk."""

import hashlib
import io
import json
import shutil
import zipfile
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path, PurePosixPath
from typing import IO, Any, NamedTuple, Self

from pydantic import TypeAdapter

from limen_simulators import specs
from limen_simulators.packing import BundleError, gather, run_name
from limen_simulators.protocol import RunContext, Simulator
from limen_simulators.versions import versions
from limen_syntax.names import FULL

__all__ = ["Bundle", "BundleError", "extract", "packed_spec", "spec_from_data"]

_SPEC: TypeAdapter[specs.SimulatorSpec] = TypeAdapter(specs.SimulatorSpec)
_SPEC_ENTRY, _NOTES_ENTRY, FILE_PREFIX = "simulator.json", "notes.json", "files/"
# A level's own simulator has the same entries, in a folder of its name under this one.
_LEVELS = "levels/"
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
    levels: Mapping[str, "Bundle"] = field(default_factory=dict, repr=False)
    """The simulators of those cheaper levels that have their own. No part of its digest either."""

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
    def whole_digest(self) -> str:
        """Changes with its levels too."""
        return self.digest + "".join(each.digest for each in self.levels.values())

    def of(self, level: str) -> "Bundle":
        """The one simulator that makes a level's runs."""
        return self.levels.get(level) or (replace(self, levels={}) if self.levels else self)

    @property
    def trusted(self) -> bool:
        """Whether it runs none of the user's code."""
        return isinstance(self.spec, specs.ClampedBeamSpec | specs.ExpressionSpec)

    def to_bytes(self) -> bytes:
        buffer = io.BytesIO()
        with zipfile.ZipFile(buffer, "w") as archive:
            self._write(archive, "")
            for level, bundle in self.levels.items():
                bundle._write(archive, f"{_LEVELS}{level}/")
        return buffer.getvalue()

    def _write(self, archive: zipfile.ZipFile, folder: str) -> None:
        archive.writestr(zipfile.ZipInfo(folder + _SPEC_ENTRY), self.spec.model_dump_json())
        archive.writestr(zipfile.ZipInfo(folder + _NOTES_ENTRY), json.dumps(self.notes))
        for name, file in self.files.items():
            entry = zipfile.ZipInfo(folder + FILE_PREFIX + name)
            entry.external_attr = file.mode << _MODE_SHIFT
            archive.writestr(entry, file.content, zipfile.ZIP_DEFLATED, compresslevel=1)

    @classmethod
    def from_bytes(cls, data: bytes) -> Self:
        levels = {level: cls._part(data, level) for level in packed_levels(data)}
        return replace(cls._part(data, FULL), levels=levels)

    @classmethod
    def _part(cls, data: bytes, level: str) -> Self:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            prefix = folder_of(archive, level) + FILE_PREFIX
            files = {
                entry.filename.removeprefix(prefix): File(
                    archive.read(entry), bool(entry.external_attr >> _MODE_SHIFT & _OWNER_EXECUTES)
                )
                for entry in archive.infolist()
                if entry.filename.startswith(prefix)
            }
        return cls(spec_from_data(packed_spec(data, level)), files, packed_notes(data, level))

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


def folder_of(archive: zipfile.ZipFile, level: str) -> str:
    """Where the entries of the simulator that makes a level's runs are."""
    folder = f"{_LEVELS}{level}/"
    return folder if level != FULL and folder + _SPEC_ENTRY in archive.namelist() else ""


def packed_levels(packed: bytes) -> list[str]:
    """The levels that have a simulator of their own in a bundle's bytes."""
    with zipfile.ZipFile(io.BytesIO(packed)) as archive:
        paths = [name.split("/") for name in archive.namelist() if name.startswith(_LEVELS)]
    return [path[1] for path in paths if path[2:] == [_SPEC_ENTRY] and path[1] != FULL]


def packed_part(packed: bytes, level: str) -> bytes:
    """The bytes of the one simulator that makes a level's runs."""
    return Bundle._part(packed, level).to_bytes() if level in packed_levels(packed) else packed


def packed_spec(packed: bytes, level: str = FULL) -> dict[str, Any]:
    """The spec in a bundle's bytes, as JSON data. None of the files is unpacked."""
    with zipfile.ZipFile(io.BytesIO(packed)) as archive:
        return json.loads(archive.read(folder_of(archive, level) + _SPEC_ENTRY))


def packed_notes(packed: bytes, level: str = FULL) -> dict[str, Any]:
    """Likewise its notes. Release 0.1.0 made none."""
    with zipfile.ZipFile(io.BytesIO(packed)) as archive:
        entry = folder_of(archive, level) + _NOTES_ENTRY
        return json.loads(archive.read(entry)) if entry in archive.namelist() else {}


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
