"""The simulators that a coordinator may run, and a study's way to name one over HTTP."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path, PurePath

from limen.files.simulators import load_registered
from limen.results.documents import SimulatorInfo
from limen.study import Study, StudyError
from limen.study.fit import check_bundle
from limen.study.levels import about_level, own_simulators, with_simulators
from limen.study.wiring import check_failure, check_simulator
from limen_simulators import specs
from limen_simulators.bundle import Bundle, BundleError
from limen_syntax.names import FULL, suggestion

_BUILT_IN = [
    SimulatorInfo(kind="clamped-beam", name=None, outputs=specs.ClampedBeamSpec().output_names()),
    SimulatorInfo(kind="expression", name=None, outputs=None),
]
_LONGEST_NAME = 200


class Registry:
    def __init__(self, directory: Path | None = None) -> None:
        self._specs: dict[str, specs.SimulatorSpec] = {}
        self._packed: dict[str, Bundle] = {}
        if directory:
            self._specs |= load_registered(directory.absolute())

    def register_own(self, study: Study, held: Mapping[str, Bundle] | None = None) -> Study:
        """The study with those of its simulators registered here which HTTP cannot carry.

        A function object comes with its bundle, which is `held` under its level.
        """
        registered = {}
        for level, spec in own_simulators(study).items():
            if name := _label(spec):
                name = name if level == FULL else f"{name[: _LONGEST_NAME // 4]} for {level}"
                self._specs[name], registered[level] = spec, specs.RegisteredSpec(name=name)
                if held and level in held:
                    self._packed[name] = held[level]
        return with_simulators(study, registered)

    def pack(self, study: Study) -> Bundle:
        """The study's simulators with their files as they are now, checked against the study."""
        bundles = {}
        for level, spec in own_simulators(study).items():
            with about_level(level):
                if spec.kind == "external" and study.simulator.kind != "external":
                    message = "a level can be external only if the study's own simulator is"
                    raise StudyError.about("simulator.kind", message)
                bundles[level] = self._pack(study.at_fidelity(level))
        return replace(bundles.pop(FULL), levels=bundles)

    def _pack(self, study: Study) -> Bundle:
        spec = study.simulator
        if spec == specs.NO_SIMULATOR:
            raise StudyError.about("simulator", "is required; only a limen.Planner needs none")
        if isinstance(spec, specs.RegisteredSpec):
            if spec.name in self._packed:
                return self._packed[spec.name]
            spec = _look_up(self._specs, spec.name)
            check_simulator(spec, study.arguments)
            if (failure := study.failure_criterion()).limit_states:
                check_failure(failure, study.arguments, spec.output_names())
        try:
            bundle = Bundle.pack(spec)
        except BundleError as error:
            raise StudyError.about(error.field, error.message) from None
        check_bundle(study, bundle)
        return bundle

    def same_as(self, packed: bytes) -> Bundle | None:
        """The same simulators from the registered ones, if each that runs code is among them."""
        theirs = Bundle.from_bytes(packed)
        levels = {level: own for level, x in theirs.levels.items() if (own := self._same_as(x))}
        full = self._same_as(theirs)
        return replace(full, levels=levels) if full and len(levels) == len(theirs.levels) else None

    def _same_as(self, theirs: Bundle) -> Bundle | None:
        if theirs.trusted or theirs.spec.kind == "external":
            return Bundle.pack(theirs.spec)
        for spec in self._specs.values():
            if spec.kind == theirs.spec.kind:
                with suppress(BundleError):
                    if (own := Bundle.pack(spec)).digest == theirs.digest:
                        return own
        return None

    def listing(self) -> list[SimulatorInfo]:
        return _BUILT_IN + [
            SimulatorInfo(kind="registered", name=name, outputs=spec.output_names())
            for name, spec in self._specs.items()
        ]


def _look_up(known: Mapping[str, specs.SimulatorSpec], name: str) -> specs.SimulatorSpec:
    if name in known:
        return known[name]
    hint = "none is: see --simulators DIR"
    if known:
        hint = suggestion(name, known, "the registered simulators")
    raise StudyError.about("simulator.name", f"{name} is not registered; {hint}")


def _label(spec: specs.SimulatorSpec) -> str | None:
    """A name that tells a report's reader what ran, and no path or address."""
    match spec:
        case specs.PythonSpec():
            what = PurePath(spec.model_dump(mode="json")["function"]).name
            what = what.removeprefix("__main__:")
        case specs.CommandSpec():
            what = PurePath(spec.command[0]).name
        case specs.UmbridgeSpec():
            what = spec.model
        case specs.FmuSpec():
            what = PurePath(spec.file).name
        case _:
            return None
    return f"{spec.kind} {what}"[:_LONGEST_NAME]
