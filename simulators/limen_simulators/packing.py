"""Which files a simulator needs, and what each is called in its bundle."""

import ast
import os
import shutil
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path

from limen_simulators.specs import CommandSpec, FmuSpec, PythonSpec, SimulatorSpec

# A bundle is kept in the database and sent to every node. Larger data belongs on a shared disk.
MAX_BUNDLE_BYTES = 512 * 2**20
MAX_BUNDLE_FILES = 20_000
# Where a command's templates go, apart from the files that are copied as they are.
_TEMPLATES = ".templates"
# These change by themselves, which would make every bundle a new one.
_SKIPPED_FOLDERS = {"__pycache__", ".git", ".limen", ".venv"}

Sources = dict[str, Path]


class BundleError(ValueError):
    def __init__(self, field: str, message: str) -> None:
        super().__init__(field, message)
        self.field, self.message = field, message

    def __str__(self) -> str:
        return f"{self.field}: {self.message}"


def gather(spec: SimulatorSpec) -> tuple[SimulatorSpec, Sources]:
    """The spec as it reads inside the bundle, and where each file of the bundle comes from."""
    if not isinstance(spec, PythonSpec | CommandSpec | FmuSpec):
        return spec, {}
    start = Path(spec.directory or ".").absolute()
    files = dict(_listed_files(spec, start))
    if isinstance(spec, PythonSpec):
        function, others = _python_sources(spec.model_dump(mode="json")["function"], start)
        changes: dict[str, object] = {"function": function}
    elif isinstance(spec, FmuSpec):
        others = {run_name(spec.file): _existing_file(start, spec.file, "simulator.file")}
        changes = {"file": run_name(spec.file)}
    else:
        command, named = _command_sources(spec, start)
        files = _without_results(spec, named | files)
        templates = {target: f"{_TEMPLATES}/{target}" for target in spec.templates}
        others = {
            templates[target]: _existing_file(start, source, f"simulator.templates.{target}")
            for target, source in spec.templates.items()
        }
        changes = {"command": command, "templates": templates}
    sources = files | others
    _check_size(sources)
    return spec.model_copy(update={**changes, "files": sorted(files), "directory": None}), sources


def copy_files(names: Iterable[str], unpacked: Path, folder: Path) -> None:
    """Give a run copies of its own, which it may change."""
    for name in names:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(unpacked / name, folder / name)


def local_sources(modules: Iterable[str]) -> Sources:
    """Those modules that lie in the working folder or beside the script, and what they import."""
    sources: Sources = {}
    for root in (Path.cwd(), Path(sys.path[0]).absolute()):
        found = [path for module in modules for path in _local_module(root, module)]
        sources |= _with_imports(root, found)
    return sources


def _listed_files(
    spec: PythonSpec | CommandSpec | FmuSpec, start: Path
) -> Iterator[tuple[str, Path]]:
    listed = spec.files
    pairs = listed.items() if isinstance(listed, dict) else [(run_name(p), p) for p in listed]
    seen: Sources = {}
    for target, source in pairs:
        path = start / Path(source).expanduser()
        if seen.setdefault(target, path) != path:
            message = f"two files would be called {target}; write files as {{name: path}}"
            raise BundleError("simulator.files", message)
        if path.is_dir():
            yield from ((str(target / f.relative_to(path)), f) for f in _files_under(path))
        else:
            yield target, _existing_file(start, source, "simulator.files")


def _is_inside(path: str) -> bool:
    return not path.startswith(("/", "~")) and ".." not in Path(path).parts


def run_name(path: str) -> str:
    """What a file is called in a run's folder."""
    return str(Path(path)) if _is_inside(path) else Path(path).expanduser().resolve().name


def _files_under(folder: Path) -> Iterator[Path]:
    count = 0
    for parent, folders, names in os.walk(folder, followlinks=True):
        folders[:] = sorted(set(folders) - _SKIPPED_FOLDERS)
        if (count := count + 1 + len(names)) > MAX_BUNDLE_FILES:
            raise BundleError("simulator.files", f"{folder} has over {MAX_BUNDLE_FILES:,} files")
        yield from filter(Path.is_file, (Path(parent, name) for name in sorted(names)))


def _existing_file(start: Path, source: str, field: str) -> Path:
    path = start / Path(source).expanduser()
    if not _is_file(path):
        hint = "a path starts from the folder of the file that names it"
        raise BundleError(field, f"there is no file {path} ({hint})")
    return path


def _is_file(path: Path) -> bool:
    # Unlike Path.is_file, this says no to a word that is too long to be a path.
    return os.path.isfile(path)  # noqa: PTH113


def _check_size(sources: Sources) -> None:
    if sum(path.stat().st_size for path in sources.values()) > MAX_BUNDLE_BYTES:
        message = (
            f"the simulator's files exceed {MAX_BUNDLE_BYTES // 2**20} MiB; put the large ones "
            "on a disk that the workers share, and have the simulator read them there"
        )
        raise BundleError("simulator.files", message)


def _command_sources(spec: CommandSpec, start: Path) -> tuple[list[str], Sources]:
    """A word of the command that names a file beside the study brings that file along."""
    command, sources = [], {}
    for word in spec.command:
        if not word.startswith(("/", "~")) and _is_file(start / word):
            name = run_name(word)
            sources[name] = start / word
            if word.endswith(".py"):
                modules = _with_imports((start / word).parent, [start / word])
                sources |= {str(Path(name).parent / n): path for n, path in modules.items()}
            word = word if _is_inside(word) else f"./{name}"
        command.append(word)
    return command, sources


def _without_results(spec: CommandSpec, files: Sources) -> Sources:
    """What a run writes is never copied in: an old result must not pass for a new one."""
    written = {*spec.templates, *(output.file for output in spec.outputs.values())}
    return {name: path for name, path in files.items() if name not in written}


def _python_sources(function: str, start: Path) -> tuple[str, Sources]:
    """The function's module and all that it imports from beside it. The rest must be installed."""
    module, _, name = function.rpartition(":")
    if module == "__main__":
        message = (
            f"{name} is in __main__, which no worker can import; name its file, as in "
            f"model.py:{name}, or give the function itself to limen.Study and call limen.run"
        )
        raise BundleError("simulator.function", message)
    if module.endswith(".py"):
        path = _existing_file(start, module, "simulator.function")
        return f"{path.name}:{name}", _with_imports(path.parent, [path])
    return function, _with_imports(start, _local_module(start, module))


def _with_imports(root: Path, waiting: list[Path]) -> Sources:
    sources: Sources = {}
    while waiting:
        path = waiting.pop()
        if (relative := str(path.relative_to(root))) not in sources:
            sources[relative] = path
            for imported in _imports(path):
                waiting += _local_module(root, imported)
    return sources


def _local_module(root: Path, module: str) -> list[Path]:
    top = module.partition(".")[0]
    in_package = [file for file in _files_under(root / top) if file.suffix in (".py", ".so")]
    return in_package + [file for end in ("py", "so", "*.so") for file in root.glob(f"{top}.{end}")]


def _imports(path: Path) -> set[str]:
    try:
        tree = ast.parse(path.read_bytes() if path.suffix == ".py" else b"")
    except (SyntaxError, ValueError, OSError):
        # The run reports this, with Python's own words.
        return set()
    modules = set()
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            modules |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom) and node.module and not node.level:
            modules.add(node.module)
    return modules
