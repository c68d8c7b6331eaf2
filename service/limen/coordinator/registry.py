"""The simulators that a coordinator may run, and a study's way to name one over HTTP."""

from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path, PurePath

from limen.files.simulators import load_registered
from limen.results.documents import SimulatorInfo
from limen.study import Study, StudyError
from limen.study.fit import check_bundle
from limen.study.wiring import check_failure, check_simulator
from limen_simulators import specs
from limen_simulators.bundle import Bundle, BundleError, packed_spec
from limen_syntax.names import suggestion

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

    def register_own(self, study: Study, bundle: Bundle | None = None) -> Study:
        """The study with its simulator registered here, if that is one which HTTP cannot carry.

        A function object comes with its `bundle`.
        """
        name = _label(study.simulator)
        if name is None:
            return study
        self._specs[name] = study.simulator
        if bundle:
            self._packed[name] = bundle
        return study.model_copy(update={"simulator": specs.RegisteredSpec(name=name)})

    def pack(self, study: Study) -> Bundle:
        """The study's simulator with its files as they are now, checked against the study."""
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
        """The registered simulator that has the same settings and files as this one, if any."""
        for spec in self._specs.values():
            if spec.kind == packed_spec(packed)["kind"]:
                with suppress(BundleError):
                    if (own := Bundle.pack(spec)).digest == Bundle.from_bytes(packed).digest:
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
