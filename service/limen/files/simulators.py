"""The simulators that a coordinator's operator provides, one file each."""

from pathlib import Path

from pydantic import TypeAdapter, ValidationError

from limen.files.documents import read_document
from limen.results.study_error import Problem, StudyError
from limen_simulators.specs import ExternalSpec, RegisteredSpec, SimulatorSpec

_SPEC: TypeAdapter[SimulatorSpec] = TypeAdapter(SimulatorSpec)


def load_registered(directory: str | Path) -> dict[str, SimulatorSpec]:
    """Each NAME.yaml in `directory`, by name. A problem's field starts with the file's name."""
    try:
        paths = sorted(Path(directory).absolute().iterdir())
    except OSError as error:
        raise StudyError.about("simulators", f"cannot read {directory}: {error.strerror}") from None
    registered: dict[str, SimulatorSpec] = {}
    for path in paths:
        if path.suffix.lower() in (".yaml", ".yml") and not path.name.startswith("."):
            if path.stem in registered:
                raise StudyError.about(path.name, f"another file also registers {path.stem}")
            registered[path.stem] = load_simulator(path)
    return registered


def load_simulator(path: Path) -> SimulatorSpec:
    """The simulator in one file, whose paths start from its folder."""
    try:
        data = read_document(path)
        # The file may be a study's `simulator` part with or without its heading, or a whole study.
        spec = _SPEC.validate_python(data.get("simulator", data))
    except ValidationError as error:
        raise _in_file(path, StudyError.from_validation(error)) from None
    except StudyError as error:
        raise _in_file(path, error) from None
    if isinstance(spec, RegisteredSpec | ExternalSpec):
        raise StudyError.about(f"{path.name}: kind", f"must be a kind that runs, not {spec.kind}")
    return spec.located(path.parent)


def _in_file(path: Path, error: StudyError) -> StudyError:
    return StudyError(
        Problem(f"{path.name}: {field}" if field else path.name, message)
        for field, message in error.problems
    )
